"""The time and memory of `leofix solve` on one hour and on ten, against the time that the observations span.

    python -m tests.benchmarks.scaling [HOURS ...]

A still rover and a base hear about three satellites at once, without labels, from a catalogue of 10,000.
"""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

from positioning.simulation import Noise, Scenario, Sky, simulate
from receiver import read_fixes, write_observations
from receiver.formats.orbits import write_orbits
from tests.positioning.scenes import QUICK, error_m, sigma_m

SOLVE = "solve --rover rover.csv --base base.csv --orbits orbits.csv --static -o fix.csv"
# A child's peak memory starts from its parent's, so the command is run from a small process.
LAUNCHER = """
import resource, subprocess, sys
subprocess.run(sys.argv[1:], check=True, stderr=subprocess.DEVNULL)
used = resource.getrusage(resource.RUSAGE_CHILDREN)
print(used.ru_utime + used.ru_stime, used.ru_maxrss / 1024)
"""


def measure(hours, folder):
    sky, noise = Sky(satellites=10_000), Noise(outlier_share=0.01)
    made = simulate(Scenario(duration_s=3_600 * hours, site=QUICK.site, sky=sky, noise=noise))
    write_observations(folder / "rover.csv", made.rover)
    write_observations(folder / "base.csv", made.base)
    write_orbits(folder / "orbits.csv", made.orbits)
    line = [sys.executable, "-c", LAUNCHER, sys.executable, "-m", "receiver", *SOLVE.split()]
    cpu_s, peak_mb = map(float, subprocess.check_output(line, cwd=folder).split())
    fixes = read_fixes(folder / "fix.csv")
    return len(made.rover) + len(made.base), cpu_s, peak_mb, error_m(made, fixes), sigma_m(fixes)


def main():
    print(f"{os.cpu_count()} cores. CPU time includes start-up and reading the files.")
    print("| Hours | Rows | CPU | Times real time | Times the first | Peak memory | Error | Sigma |")
    print("|---|---|---|---|---|---|---|---|")
    first_s = None
    for hours in [float(given) for given in sys.argv[1:]] or [1, 10]:
        with tempfile.TemporaryDirectory() as folder:
            rows, cpu_s, peak_mb, error, sigma = measure(hours, Path(folder))
        first_s = first_s or cpu_s
        speed = f"{cpu_s:.0f} s | {3_600 * hours / cpu_s:.0f} | {cpu_s / first_s:.1f}"
        print(f"| {hours:g} | {rows:,} | {speed} | {peak_mb:,.0f} MB | {error:.2f} m | {sigma:.2f} m |", flush=True)


if __name__ == "__main__":
    main()
