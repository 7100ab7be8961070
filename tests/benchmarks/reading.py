"""CPU time and memory of reading ten hours of observations and 10,000 orbits, beside bare readers of the same files.

python -m tests.benchmarks.reading
"""

import csv
import tempfile
import time
import tracemalloc
from pathlib import Path

import numpy as np
from sgp4 import omm
from sgp4.api import Satrec

from positioning import Observations, Orbits
from receiver.formats.observations import read_observations, write_observations
from receiver.formats.orbits import read_orbits, write_orbits
from receiver.formats.orbits.elements import Elements, element_set

START_NS = 1_773_489_600 * 10**9
AT_ONCE, SATELLITES, REPEATS = 5, 10_000, 3


def observations(hours):
    random = np.random.default_rng(1)
    second, channel = np.divmod(np.arange(hours * 3_600 * AT_ONCE), AT_ONCE)
    track = second // 60 * AT_ONCE + channel
    doppler_hz, sigma_hz, cn0_dbhz = random.uniform((-2e5, 0.1, 20), (2e5, 2, 40), (len(track), 3)).T
    return Observations.of(
        START_NS + second * 10**9, track.astype("U5"), 11.325e9, doppler_hz,
        satellite=44_000 + track, sigma_hz=sigma_hz, cn0_dbhz=cn0_dbhz,
    )  # fmt: skip


def catalogue():
    angles_deg = np.random.default_rng(1).uniform(0, 359, (SATELLITES, 3)).round(4).tolist()
    elements = (Elements(15.06, 1e-4, 53.05, *angles, 3e-4, 5e-5, 0) for angles in angles_deg)
    return Orbits(element_set(44_000 + k, f"SAT-{k}", START_NS + k * 10**9, e) for k, e in enumerate(elements))


def bare_csv(path):
    """Rows of text; nothing is converted or checked."""
    with open(path) as stream:
        return list(csv.reader(stream, delimiter=";" if "again" in path.name else ","))


def bare_omm(path):
    with open(path) as stream:
        rows = list(omm.parse_csv(stream))
    records = [Satrec() for _ in rows]
    for record, row in zip(records, rows, strict=True):
        omm.initialize(record, row)
    return records


def bare_tle(path):
    lines = path.read_text().splitlines()
    return list(map(Satrec.twoline2rv, lines[1::3], lines[2::3]))


def cost(reader, path):
    """The least CPU seconds of a few runs, and the peak of megabytes in another."""
    times_s = []
    for _ in range(REPEATS):
        start_s = time.process_time()
        reader(path)
        times_s.append(time.process_time() - start_s)
    tracemalloc.start()
    reader(path)
    peak_mb = tracemalloc.get_traced_memory()[1] / 1e6
    tracemalloc.stop()
    return min(times_s), peak_mb


def main():
    with tempfile.TemporaryDirectory() as name:
        hour, ten, again, as_omm, as_tle = (Path(name, n) for n in ("1.csv", "10.csv", "again.csv", "o.csv", "o.tle"))
        write_observations(hour, observations(1))
        write_observations(ten, observations(10))
        again.write_text(ten.read_text().translate(str.maketrans(",.T", ";, ", "Z")))
        for path in (as_omm, as_tle):
            write_orbits(path, catalogue())
        print(f"{'':36} {'CPU s':>6} {'x bare':>7} {'peak MB':>8} {'x bare':>7}")
        for what, path, reader, bare in (
            ("observations, 1 h", hour, read_observations, bare_csv),
            ("observations, 10 h", ten, read_observations, bare_csv),
            ("the same with decimal commas", again, read_observations, bare_csv),
            ("10,000 orbits, OMM CSV", as_omm, read_orbits, bare_omm),
            ("10,000 orbits, TLE", as_tle, read_orbits, bare_tle),
        ):
            (cpu_s, peak_mb), (bare_s, bare_mb) = cost(reader, path), cost(bare, path)
            print(f"{what:36} {cpu_s:6.2f} {cpu_s / bare_s:7.1f} {peak_mb:8.0f} {peak_mb / bare_mb:7.1f}")


if __name__ == "__main__":
    main()
