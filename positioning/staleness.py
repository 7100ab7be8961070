"""Whether a catalogue is of the right date for some observations."""

import numpy as np

from positioning.errors import InputError
from positioning.observations import UNKNOWN, Observations
from positioning.orbits import Orbits
from positioning.timescale import DAY_NS, spell_time

# A Starlink's elements are typically 8 km off after a day, and hundreds after a fortnight.
STALE_DAYS, USELESS_DAYS = 1.5, 14.0


def check_age(orbits: Orbits, observations: Observations) -> tuple[str, ...]:
    """A warning if the orbits are stale at either end of the observations, and an error if useless at both."""
    labels = np.unique(observations.satellite).tolist()
    ages_days = []
    for time_ns in observations.time_ns[[0, -1]].tolist():
        named = [orbits.nearest(label, time_ns) for label in labels if label in orbits and UNKNOWN not in labels]
        ages_days.append(float(np.median([orbit.age_ns(time_ns) for orbit in named or orbits.at(time_ns)])) / DAY_NS)
    heard = f"{observations.source or 'the observations'} ({spell_time(observations.time_ns[0])})"
    if min(ages_days) > USELESS_DAYS:
        raise InputError(
            f"{orbits.source}: these orbits are {min(ages_days):.0f} days from {heard}, too far to use."
            " Give orbits of the same day, or check the date of the observations."
        )
    if max(ages_days) > STALE_DAYS:
        return (
            f"{orbits.source}: these orbits are stale, {max(ages_days):.1f} days from {heard}."
            " Fewer tracks will be identified; orbits under 12 hours old serve best.",
        )
    return ()
