"""Points from the files that GNSS receivers and their programs write. None stands for a record of no use."""

import math
import re
from bisect import bisect_right
from collections.abc import Iterator
from datetime import UTC, datetime

import numpy as np

from positioning.errors import InputError
from positioning.frames import to_geodetic
from positioning.timescale import DAY_NS, SECOND_NS
from receiver.formats.markup import BrokenXmlError, xml_records
from receiver.formats.nmea import checksum
from receiver.formats.text import split_lines
from receiver.formats.times import fraction_ns, full_year, nanoseconds, parse_utc
from receiver.formats.truth.track import Point

Points = Iterator[Point | None]
SENTENCE = re.compile(r"\$([A-Z]{2}(GGA|RMC|ZDA),[^$*\n]*)(?:\*([0-9A-Fa-f]{0,2}))?")
NO_FIX_QUALITIES = ("", "0", "6")  # 6 is dead reckoning
GPS_EPOCH_NS = nanoseconds(datetime(1980, 1, 6, tzinfo=UTC))
# GPS time was 13 s ahead of UTC from 1999, and gained a second at the start of each of these months.
FIRST_GPS_LEAD_S = 13
LEAPS_NS = [
    nanoseconds(datetime(*month, 1, tzinfo=UTC)) for month in ((2006, 1), (2009, 1), (2012, 7), (2015, 7), (2017, 1))
]
JST_LEAD_S = 9 * 3_600


def gpx_points(text: str, name: str) -> Points:
    """Track points, or failing those, waypoints. `ele` is above sea level."""
    found = False
    try:
        for record in xml_records(text, name, "trkpt" if "trkpt" in text else "wpt"):
            found = True
            try:
                heights_m = (float(record.get(key) or "nan") for key in ("ele", "geoidheight"))
                point = Point(parse_utc(record["time"]).time_ns, float(record["lat"]), float(record["lon"]), *heights_m)
            except (KeyError, ValueError):
                point = None
            yield None if record.get("fix") == "none" else point
    except BrokenXmlError:
        if not found:
            raise
        yield None


def nmea_points(text: str, name: str) -> Points:
    """GGA's places, or RMC's where there is no GGA, each on the day that puts it nearest the last RMC or ZDA."""
    placing = "GGA" if "GGA," in text else "RMC"
    dated_ns = next((time for kind, cells in _sentences(text) if (time := _dated_ns(kind, cells))), None)
    if dated_ns is None:
        raise InputError(f"{name}: has no RMC or ZDA sentence to give the date. Have the receiver log RMC too.")
    for kind, cells in _sentences(text):
        dated_ns = _dated_ns(kind, cells) or dated_ns
        if kind == placing:
            try:
                dated_ns += (_clock_ns(cells[1]) - dated_ns + DAY_NS // 2) % DAY_NS - DAY_NS // 2
                yield _nmea_point(kind, cells, dated_ns)
            except (ValueError, IndexError):
                yield None


def pos_points(text: str, name: str) -> Points:
    """RTKLIB's solutions, in any of its time scales, as degrees, degrees-minutes-seconds or ECEF."""
    header = re.search(r"^[ \t]*%[ \t]*(GPST|UTC|JST)\b(.*(?:latitude|x-ecef|baseline).*)", text, re.MULTILINE)
    if not header:
        raise InputError(f"{name}: has no header line to say if its times are GPST or UTC, which differ by 18 s.")
    if "baseline" in header[2]:
        raise InputError(f"{name}: holds baselines, not places. Have RTKLIB write latitude, longitude and height.")
    datum_m = math.nan if re.search(r"height=\w+/geodetic", text[: header.start()]) else 0.0
    for line in split_lines(text):
        if line.strip() and not line.lstrip().startswith(("%", "#")):
            try:
                cells = re.split(r"[\s,;]+", line.strip())
                yield Point(_pos_time_ns(*cells[:2], scale=header[1]), *_pos_place(cells[2:], header[2]), datum_m)
            except (ValueError, TypeError, OverflowError):
                yield None


def _sentences(text: str) -> Iterator[tuple[str, list[str]]]:
    """Kinds and cells. A sentence that fails its checksum, or lacks one among others that have it, has no cells."""
    checked = "*" in text
    for match in SENTENCE.finditer(text):
        sound = (match[3] or "").upper() == f"{checksum(match[1]):02X}" or not checked
        yield match[2], match[1].strip().split(",") if sound else []


def _clock_ns(cell: str) -> int:
    if not (match := re.fullmatch(r"([01]\d|2[0-3])([0-5]\d)([0-5]\d)(?:\.(\d*))?", cell)):
        raise ValueError(cell)
    return (int(match[1]) * 3_600 + int(match[2]) * 60 + int(match[3])) * SECOND_NS + fraction_ns(match[4] or "")


def _dated_ns(kind: str, cells: list[str]) -> int | None:
    try:
        if kind == "RMC" and cells[2] == "A":  # before its first fix, a receiver's date is a guess
            day, month, year = (int(cells[9][k : k + 2]) for k in (0, 2, 4))
        elif kind == "ZDA":
            day, month, year = map(int, cells[2:5])
        else:
            return None
        return parse_utc(f"{full_year(year)}-{month}-{day} 00:00").time_ns + _clock_ns(cells[1])
    except (ValueError, IndexError):
        return None


def _nmea_point(kind: str, cells: list[str], time_ns: int) -> Point | None:
    if kind == "RMC":
        return Point(time_ns, *_nmea_place(cells[3:7]), math.nan, math.nan) if cells[2] == "A" else None
    if cells[6] in NO_FIX_QUALITIES:
        return None
    return Point(time_ns, *_nmea_place(cells[2:6]), float(cells[9] or "nan"), float(cells[11] or "nan"))


def _nmea_place(cells: list[str]) -> tuple[float, float]:
    def angle_deg(cell: str, side: str, sides: tuple[str, str]) -> float:
        degrees, minutes = divmod(float(cell), 100)
        return (degrees + minutes / 60) * (1, -1)[sides.index(side)]

    return angle_deg(cells[0], cells[1], ("N", "S")), angle_deg(cells[2], cells[3], ("E", "W"))


def _pos_time_ns(first: str, second: str, *, scale: str) -> int:
    if first.isdigit() and len(first) <= 4 and 0 <= float(second) <= 7 * 86_400:  # GPS week and seconds
        time_ns = GPS_EPOCH_NS + int(first) * 7 * DAY_NS + round(float(second) * 1e6) * 1_000
    else:
        time_ns = parse_utc(f"{first} {second}").time_ns
    lead_s = {"GPST": FIRST_GPS_LEAD_S + bisect_right(LEAPS_NS, time_ns), "JST": JST_LEAD_S, "UTC": 0}[scale]
    return time_ns - lead_s * SECOND_NS


def _pos_place(cells: list[str], header: str) -> tuple[float, float, float]:
    size = 7 if "(d'" in header else 3
    *numbers, _quality = map(float, cells[: size + 1])
    if len(numbers) < size or not all(abs(number) < 1e8 for number in numbers):  # the quality shows the height is whole
        raise ValueError(cells)
    if "x-ecef" in header:
        numbers = [float(value) for value in to_geodetic(np.array(numbers))]
    elif size == 7:
        angles = (math.copysign(abs(d) + m / 60 + s / 3_600, d) for d, m, s in (numbers[:3], numbers[3:6]))
        numbers = [*angles, numbers[6]]
    return numbers[0], numbers[1], numbers[2]
