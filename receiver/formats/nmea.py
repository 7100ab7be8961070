"""Fixes as NMEA 0183 sentences, for gpsd and chart plotters."""

import math
from collections.abc import Iterator
from datetime import datetime, timedelta
from functools import reduce
from operator import xor

import numpy as np

from positioning.arrays import Floats
from positioning.solution import Fixes
from receiver.formats.geoid import sea_level_m
from receiver.formats.quality import STALE_BASE_S
from receiver.formats.times import EPOCH

KNOT_MPS = 1852 / 3600
MINUTE_STEPS = 100_000  # 2 cm; with more decimals GGA would pass the 82 characters that a sentence may have
MAX_AGE_S = 999  # likewise
MAX_SATELLITES = 99


def nmea_lines(fixes: Fixes) -> Iterator[str]:
    for row in range(len(fixes)):
        yield sentences(fixes, row)


def sentences(fixes: Fixes, row: int = -1) -> str:
    """RMC, GGA, GST and ZDA for one fix, each ending in CR LF. With a stale base or none, it is not differential."""
    moment = _moment(int(fixes.time_ns[row]))
    clock, age_s = _clock(moment), fixes.base_age_s[row]
    lat_deg, lon_deg = fixes.lat_deg[row], fixes.lon_deg[row]
    place = f"{_angle(lat_deg, 2, 'NS')},{_angle(lon_deg, 3, 'EW')}"
    sea_m = round(float(sea_level_m(lat_deg, lon_deg)), 1)
    quality, mode = (2, "D") if age_s <= STALE_BASE_S else (1, "A")
    age = f"{min(max(age_s, 0), MAX_AGE_S):.0f}" if math.isfinite(age_s) else ""
    north_mps, east_mps, _ = fixes.velocity_neu_mps[row]
    course_deg = round(math.degrees(math.atan2(east_mps, north_mps)), 1) % 360
    motion = f"{_number(math.hypot(north_mps, east_mps) / KNOT_MPS, 2)},{_number(course_deg, 1)}"
    used = min(fixes.satellites[row], MAX_SATELLITES)
    return "".join(
        map(
            _framed,
            (
                f"GPRMC,{clock},A,{place},{motion},{moment:%d%m%y},,,{mode}",
                f"GPGGA,{clock},{place},{quality},{used:02d},,{fixes.height_m[row] - sea_m:.2f},M,{sea_m:.1f},M,{age},",
                f"GPGST,{clock},,{_errors(fixes.covariance_neu_m2[row])}",
                f"GPZDA,{clock},{moment:%d,%m,%Y},00,00",
            ),
        )
    )


def no_fix_sentences(time_ns: int) -> str:
    """RMC and GGA that say there is no fix, so that a plotter stops showing the last one."""
    moment = _moment(time_ns)
    return _framed(f"GPRMC,{_clock(moment)},V,,,,,,,{moment:%d%m%y},,,N") + _framed(
        f"GPGGA,{_clock(moment)},,,,,0,00,,,M,,M,,"
    )


def checksum(body: str) -> int:
    return reduce(xor, body.encode(), 0)


def _framed(body: str) -> str:
    return f"${body}*{checksum(body):02X}\r\n"


def _moment(time_ns: int) -> datetime:
    return EPOCH + timedelta(milliseconds=(time_ns + 500_000) // 1_000_000)


def _clock(moment: datetime) -> str:
    return f"{moment:%H%M%S}.{moment.microsecond // 1_000:03d}"


def _number(value: float, decimals: int) -> str:
    return f"{value:.{decimals}f}" if math.isfinite(value) else ""


def _angle(angle_deg: float, digits: int, sides: str) -> str:
    degrees, steps = divmod(round(abs(angle_deg) * 60 * MINUTE_STEPS), 60 * MINUTE_STEPS)
    return f"{degrees:0{digits}d}{steps / MINUTE_STEPS:08.5f},{sides[int(angle_deg < 0)]}"


def _errors(covariance_m2: Floats) -> str:
    """The error ellipse's axes and bearing, then the sigmas north, east and up."""
    (north, cross, _), (_, east, _), (_, _, up) = covariance_m2
    middle, spread = (north + east) / 2, math.hypot((north - east) / 2, cross)
    bearing_deg = round(math.degrees(math.atan2(2 * cross, north - east)) / 2, 1) % 180
    major_m, minor_m, *sigma_m = np.sqrt(np.maximum([middle + spread, middle - spread, north, east, up], 0))
    return ",".join(_number(value, 2) for value in (major_m, minor_m, bearing_deg, *sigma_m))
