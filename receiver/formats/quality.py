"""Whether a fix counts as differential, in the formats that grade their fixes."""

from positioning.arrays import Bools
from positioning.solution import Fixes

# A satellite is heard for about 40 s, so an older base has heard few of those that the rover hears now.
STALE_BASE_S = 30.0


def differential(fixes: Fixes) -> Bools:
    """False where the base is stale or absent."""
    return fixes.base_age_s <= STALE_BASE_S
