"""UTC as integer nanoseconds since 1970 with no leap seconds, and the forms that SGP4 and people need."""

import numpy as np

from positioning.arrays import Floats, Ints

SECOND_NS = 1_000_000_000
DAY_NS = 86_400 * SECOND_NS
UNIX_EPOCH_JD = 2_440_587.5


def julian(time_ns: Ints | int) -> tuple[Floats, Floats]:
    """Julian date as a whole and a fraction, which together keep the nanoseconds."""
    days, rest_ns = np.divmod(np.asarray(time_ns, np.int64), DAY_NS)
    return days + UNIX_EPOCH_JD, rest_ns / DAY_NS


def after(origin_ns: Ints | int, elapsed_s: Floats | float) -> Ints:
    """The instants `elapsed_s` after the origin."""
    return origin_ns + np.rint(np.asarray(elapsed_s) * SECOND_NS).astype(np.int64)


def since(origin_ns: Ints | int, time_ns: Ints | int) -> Floats:
    """Seconds from the origin to each instant."""
    return (np.asarray(time_ns, np.int64) - origin_ns) / SECOND_NS


def spell_time(time_ns: int) -> str:
    """To the second, for messages."""
    return f"{np.datetime64(int(time_ns) // SECOND_NS, 's')}Z"
