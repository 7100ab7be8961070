"""Quantities as a reader wants them: with their units, and no more digits than they deserve. NaN gives nothing."""

import math

from positioning.frames import Site
from positioning.timescale import DAY_NS, spell_time

METRES_PER_DEGREE = 111_000.0
COMPASS = ("north", "north-east", "east", "south-east", "south", "south-west", "west", "north-west")
SPACE = "\N{NO-BREAK SPACE}"


def number(value: float, decimals: int = 0, *, signed: bool = False) -> str:
    if not math.isfinite(value):
        return ""
    return f"{value:{'+' * signed}z,.{decimals}f}".replace("-", "\N{MINUS SIGN}")


def decimals_for(size: float, digits: int = 2, most: int = 3) -> int:
    """Enough to show `size` to so many significant digits."""
    if not math.isfinite(size) or not size:
        return 0
    exponent = int(f"{size:.{digits - 1}e}".partition("e")[2])  # after rounding: 9.99 counts as 10
    return min(max(digits - 1 - exponent, 0), most)


def quantity(value: float, unit: str = "", *, sigma: float = math.nan, signed: bool = False) -> str:
    if not math.isfinite(value):
        return ""
    decimals = decimals_for(sigma if sigma > 0 else value)
    spread = ["±", number(sigma, decimals)] if sigma > 0 else []
    return SPACE.join(filter(None, [number(value, decimals, signed=signed), *spread, unit]))


def length(value_m: float, *, signed: bool = False) -> str:
    if abs(value_m) < 1:
        return f"{number(value_m, 2, signed=signed)}{SPACE}m"
    return (
        quantity(value_m, "m", signed=signed) if abs(value_m) < 999.5 else quantity(value_m / 1e3, "km", signed=signed)
    )


def duration(length_s: float) -> str:
    for unit, unit_s, below_s in (("s", 1, 120), ("min", 60, 7_200), ("h", 3_600, 172_800)):
        if length_s < below_s:
            return f"{round(length_s / unit_s, 1 if unit == 'h' else 0):g}{SPACE}{unit}"
    return quantity(length_s / 86_400, "days")


def clock(time_ns: int) -> str:
    return spell_time(time_ns)[-9:-1]


def moment(time_ns: int) -> str:
    return f"{spell_time(time_ns)[:-10]} {clock(time_ns)}"


def period(first_ns: int, last_ns: int) -> str:
    same_day = first_ns // DAY_NS == last_ns // DAY_NS
    return f"{moment(first_ns)} to {clock(last_ns) if same_day else moment(last_ns)} UTC"


def coordinates(lat_deg: float, lon_deg: float, sigma_m: float) -> str:
    """In plain ASCII, to paste into a map."""
    decimals = max(decimals_for(max(sigma_m, 0.01) / METRES_PER_DEGREE, most=7), 2)
    return f"{lat_deg:.{decimals}f}, {lon_deg:.{decimals}f}"


def place(site: Site | None) -> str:
    return "" if site is None else f"{site.lat_deg:.7f}, {site.lon_deg:.7f}, {site.height_m:.2f}{SPACE}m"


def bearing(north_m: float, east_m: float) -> str:
    return COMPASS[round(math.degrees(math.atan2(east_m, north_m)) / 45) % len(COMPASS)]


def sentence(message: str) -> str:
    """Messages are written to follow "error: ". One that opens with a name, such as a file's, keeps its spelling."""
    first = message.partition(" ")[0]
    return message[:1].upper() + message[1:] if first.isalpha() and first != "joint" else message
