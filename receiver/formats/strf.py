"""strf's `.dat` files of absolute frequencies, and the `sites.txt` that places their observers."""

import os
import re
from decimal import Decimal
from pathlib import Path

import numpy as np

from positioning.arrays import Floats, Ints, groups
from positioning.errors import InputError
from positioning.frames import Site
from positioning.observations import Observations
from positioning.timescale import DAY_NS, SECOND_NS
from receiver.formats.output import atomic_output
from receiver.formats.reading import ReadingSettings
from receiver.formats.text import MEGABYTE, quoted, read_lines, read_text

MJD_AT_EPOCH = 40_587
MJD_RANGE = (36_000, 100_000)  # 1957 to 2132
SITES_NAME = "sites.txt"
SITES_HEAD = "# No ID   Latitude Longitude   Elev   Observer\n"
# From the top, where a number is least likely to be an observer's own.
OWN_NUMBERS = range(9999, 0, -1)
NO_SITE = 0
SAME_SITE_M = 1.0
# Tracks are not named in the file, so each point joins the track whose last points predict it.
MAX_GAP_S = 180.0  # longer than points picked by eye lie apart, shorter than a pass
MAX_RATE_PER_S = 6e-7  # of the carrier: a low satellite overhead
MAX_CURVATURE_PER_S2 = 1e-8  # likewise
SLACK = 1e-7  # of the carrier, for noise
MIN_SLACK_HZ = 1_000.0  # points picked by eye from a waterfall
MAX_PAIRS = 20_000  # of points and open tracks at one instant; a hundred satellites at once stay under it
SAME_BAND = 1e-3  # a frequency within this share of the carrier can be its Doppler


def read_strf(path: Path | str, settings: ReadingSettings) -> tuple[Observations, tuple[str, ...]]:
    """The points, sorted into tracks. The catalogue number in a file's name is a guess, so it labels nothing."""
    time_ns, frequency_hz, numbers, step_ns, warnings = _read_points(path)
    if len(numbers) > 1:
        raise InputError(f"{path}: holds sites {', '.join(map(str, sorted(numbers)))}. Keep one site to a file.")
    order = np.argsort(time_ns, kind="stable")
    time_ns, frequency_hz = time_ns[order], frequency_hz[order]
    carrier_hz = _carrier_hz(path, frequency_hz, settings, warnings)
    if (error_hz := step_ns / SECOND_NS * MAX_RATE_PER_S * carrier_hz / 2) > MIN_SLACK_HZ / 20:
        warnings.append(
            f"{path}: times are rounded to {step_ns / SECOND_NS:.2g} s, which costs up to {error_hz:.0f} Hz."
        )
    site = _find_site(path, numbers.pop(), settings, warnings)
    track = _thread((time_ns - time_ns[0]) / SECOND_NS, frequency_hz, carrier_hz).astype(str).tolist()
    made = Observations.of(time_ns, track, carrier_hz, frequency_hz - carrier_hz, site=site, source=str(path))
    return made, tuple(warnings)


def write_strf(path: Path | str, observations: Observations) -> None:
    """The site is added to the `sites.txt` beside the file, unless it is there already."""
    if not len(observations):
        raise InputError(f"{path}: there are no observations to write, and strf cannot open an empty file.")
    number = _enter_site(Path(path).with_name(SITES_NAME), observations.site) if observations.site else NO_SITE
    days, rest_ns = np.divmod(observations.time_ns + MJD_AT_EPOCH * DAY_NS, DAY_NS)
    frequency_hz = observations.carrier_hz + observations.doppler_hz
    strength = np.nan_to_num(observations.cn0_dbhz, nan=1.0)
    with atomic_output(path) as stream:
        for day, rest, frequency, flux in zip(days.tolist(), rest_ns.tolist(), frequency_hz, strength, strict=True):
            stream.write(f"{day + Decimal(rest) / DAY_NS:.12f}\t{frequency:14.3f}\t{flux:8.3f}\t{number:04d}\n")


def read_sites(path: Path | str) -> dict[int, Site]:
    """Sites by number, at the heights that the file gives. Lines that are no site are passed over."""
    sites = {}
    for line in read_text(path, MEGABYTE).split("\n"):
        if match := re.match(r"\s*(\d{1,9})\s+\S+\s+(\S+)\s+(\S+)\s+(\S+)", line):
            try:
                lat_deg, lon_deg, height_m = (float(cell.replace(",", ".")) for cell in match.groups()[1:])
                sites[int(match[1])] = Site(lat_deg, lon_deg - 360 * (lon_deg > 180), height_m)
            except ValueError:
                continue
    return sites


def _read_points(path: Path | str) -> tuple[Ints, Floats, set[int], int, list[str]]:
    time_ns, frequency_hz, numbers, decimals, warnings = [], [], set(), 0, []
    point = re.compile(r"\s*(\d{5})\.(\d{1,20})\s+(\d{7,12}(?:\.\d*)?)\s+\S+\s+(\d{1,9})(?:\s+\d+)?\s*", re.ASCII)
    for number, line in enumerate(read_lines(path), 1):
        if not line.strip() or line.lstrip().startswith("#"):
            continue
        match = point.fullmatch(line.replace(",", "."))
        if time_ns and not line.endswith("\n") and not (match and int(match[4]) in numbers):
            warnings.append(f"{path}: the last line, {number}, was cut short and is left out.")
        elif match and MJD_RANGE[0] <= int(match[1]) < MJD_RANGE[1] and float(match[3]) >= 1e6:
            time_ns.append((int(match[1]) - MJD_AT_EPOCH) * DAY_NS + int(match[2]) * DAY_NS // 10 ** len(match[2]))
            frequency_hz.append(float(match[3]))
            numbers.add(int(match[4]))
            decimals = max(decimals, len(match[2]))
        else:
            raise InputError(
                f"{path}, line {number}: {quoted(line.strip())} is not strf's MJD, frequency in Hz, strength and site."
            )
    if not time_ns:
        raise InputError(f"{path}: holds no points.")
    return np.array(time_ns, np.int64), np.array(frequency_hz), numbers, DAY_NS // 10**decimals, warnings


def _carrier_hz(path: Path | str, frequency_hz: Floats, settings: ReadingSettings, warnings: list[str]) -> float:
    def fits(carrier_hz: float) -> bool:
        return bool(np.abs(frequency_hz - carrier_hz).max() <= SAME_BAND * carrier_hz)

    if settings.strf_carrier_hz is None:
        named_hz = (round(float(mhz) * 1e6) for mhz in re.findall(r"(?<![\d.])\d{2,6}\.\d+", Path(path).name))
        if carrier_hz := next(filter(fits, named_hz), 0.0):
            return float(carrier_hz)
    carrier_hz = settings.strf_carrier_hz or round(float(np.median(frequency_hz)), -3)
    if not fits(carrier_hz):
        raise InputError(
            f"{path}: frequencies from {frequency_hz.min() / 1e6:.3f} to {frequency_hz.max() / 1e6:.3f} MHz cannot "
            f"all belong to a carrier of {carrier_hz / 1e6:.3f} MHz. Keep one carrier to a file, and give it in hertz."
        )
    if settings.strf_carrier_hz is None:
        warnings.append(
            f"{path}: names no carrier, so the middle frequency, {carrier_hz / 1e6:.3f} MHz, stands for it. "
            "Give --strf-carrier-hz if you know it."
        )
    return carrier_hz


def _thread(time_s: Floats, frequency_hz: Floats, carrier_hz: float) -> Ints:
    """A track number, from 1, for each point in time order."""
    track = np.zeros(len(time_s), np.int64)
    ends: dict[int, tuple[float, float, float | None, float]] = {}  # last time and frequency; rate and its span
    slack_hz, made = max(SLACK * carrier_hz, MIN_SLACK_HZ), 0

    def miss(end: tuple[float, float, float | None, float], now_s: float, now_hz: float) -> float:
        """How far the point is from the track's course, as a share of what is possible."""
        last_s, last_hz, rate_hzps, span_s = end
        gap_s = now_s - last_s
        if rate_hzps is None or gap_s == 0:
            fall_hz = MAX_RATE_PER_S * carrier_hz * gap_s / 2
            return abs(now_hz - last_hz + fall_hz) / (slack_hz + fall_hz)
        bend_hz = MAX_CURVATURE_PER_S2 * carrier_hz * gap_s * (gap_s + span_s) / 2
        return abs(now_hz - last_hz - rate_hzps * gap_s) / (slack_hz * (1 + gap_s / span_s) + bend_hz)

    for rows in groups(time_s):
        now_s = float(time_s[rows[0]])
        ends = {k: end for k, end in ends.items() if now_s - end[0] <= MAX_GAP_S}
        if len(ends) * len(rows) > MAX_PAIRS:
            raise InputError("the points of an strf file do not form tracks. Select the tracks in rfplot first.")
        pairs = [(miss(end, now_s, frequency_hz[row]), end[0], k, row) for row in rows for k, end in ends.items()]
        # The freshest track has the first claim: an old one's course is so uncertain that it fits anything.
        for _, last_s, k, row in sorted((pair for pair in pairs if pair[0] <= 1), key=lambda p: (-p[1], p[0])):
            if not track[row] and ends[k][0] < now_s:
                rate_hzps = (frequency_hz[row] - ends[k][1]) / (now_s - last_s)
                track[row], ends[k] = k, (now_s, frequency_hz[row], rate_hzps, now_s - last_s)
        for row in rows[track[rows] == 0]:
            track[row] = made = made + 1
            ends[made] = now_s, frequency_hz[row], None, 0.0
    return track


def _find_site(path: Path | str, number: int, settings: ReadingSettings, warnings: list[str]) -> Site | None:
    places = [Path(path).with_name(SITES_NAME), Path(os.environ.get("ST_SITES_TXT", ""))]
    if "ST_DATADIR" in os.environ:
        places.append(Path(os.environ["ST_DATADIR"], "data", SITES_NAME))
    sites_path = settings.strf_sites or next(filter(Path.is_file, places), None)
    if sites_path is None:
        warnings.append(f"{path}: there is no {SITES_NAME} beside it to place site {number}. Give --strf-sites.")
        return None
    site = read_sites(sites_path).get(number)
    if site is None and settings.strf_sites:
        raise InputError(f"{sites_path}: has no usable line for site {number}, which {path} names.")
    if site is None:
        warnings.append(f"{sites_path}: has no usable line for site {number}, which {path} names.")
    return site


def _enter_site(path: Path, site: Site) -> int:
    sites = read_sites(path) if path.exists() and path.stat().st_size else {}
    for number, known in sites.items():
        if np.linalg.norm(known.ecef_m - site.ecef_m) <= SAME_SITE_M:
            return number
    old = path.read_bytes() if path.exists() else SITES_HEAD.encode()
    number = next((number for number in OWN_NUMBERS if number not in sites), None)
    if number is None or b"\0" in old:
        raise InputError(f"{path}: cannot take another site. Write to another folder.")
    place = f"{number:04d} LF {site.lat_deg:.7f} {site.lon_deg:.7f} {site.height_m:.2f}"
    with atomic_output(path, binary=True) as stream:
        stream.write(old + b"\n" * (not old.endswith(b"\n") and bool(old)) + f"{place:<37} leofix\n".encode())
    return number
