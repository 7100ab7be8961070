"""Mean elements, in the units that TLE and OMM share, to and from SGP4's records."""

import math
from typing import NamedTuple

from sgp4.api import WGS72, Satrec

from positioning.orbits import ElementSet
from positioning.timescale import DAY_NS, UNIX_EPOCH_JD

SGP4_EPOCH_JD = 2_433_281.5  # 1949-12-31
MINUTES_PER_DAY = 1_440
RADIANS_PER_MINUTE = 2 * math.pi / MINUTES_PER_DAY  # in one revolution per day
MAX_SATELLITE = 999_999_999
MAX_NAME_CHARACTERS = 80
# From beyond the Moon to beneath the ground.
MEAN_MOTION_RANGE_PER_DAY = (0.01, 20.0)
MAX_DRAG = 1e3  # a satellite in its last hours stays under a hundredth of this
DECAYED = "decayed"
OTHER_THEORY = "not for SGP4"


class BadRecordError(ValueError):
    """One record cannot be used. The text is a few words, by which such records are counted."""


class Skipped(NamedTuple):
    reason: str
    place: str


class Note(NamedTuple):
    """A warning about a whole file."""

    text: str


class Elements(NamedTuple):
    """Named and ordered as in OMM: revolutions, days and degrees."""

    mean_motion: float
    eccentricity: float
    inclination: float
    ra_of_asc_node: float
    arg_of_pericenter: float
    mean_anomaly: float
    bstar: float
    mean_motion_dot: float
    mean_motion_ddot: float


def element_set(satellite: int, name: str, epoch_ns: int, elements: Elements) -> ElementSet:
    motion, eccentricity, inclination, node, perigee, anomaly, bstar, motion_dot, motion_ddot = elements
    if not (
        0 < satellite <= MAX_SATELLITE
        and MEAN_MOTION_RANGE_PER_DAY[0] < motion < MEAN_MOTION_RANGE_PER_DAY[1]
        and 0 <= eccentricity < 1
        and 0 <= inclination <= 180
        and all(abs(angle) <= 360 for angle in (node, perigee, anomaly))
        and all(abs(drag) < MAX_DRAG for drag in (bstar, motion_dot, motion_ddot))
    ):
        raise BadRecordError("out of range")
    days, rest_ns = divmod(epoch_ns, DAY_NS)
    record = Satrec()
    record.sgp4init(
        WGS72, "i", 0, days + UNIX_EPOCH_JD - SGP4_EPOCH_JD + rest_ns / DAY_NS, bstar,
        motion_dot * RADIANS_PER_MINUTE / MINUTES_PER_DAY, motion_ddot * RADIANS_PER_MINUTE / MINUTES_PER_DAY**2,
        eccentricity, math.radians(perigee), math.radians(inclination), math.radians(anomaly),
        motion * RADIANS_PER_MINUTE, math.radians(node),
    )  # fmt: skip
    if record.error or record.altp < 0:
        raise BadRecordError(DECAYED)
    return ElementSet(satellite, name[:MAX_NAME_CHARACTERS], epoch_ns, record)


def elements_of(orbit: ElementSet) -> Elements:
    record = orbit.record
    angles_deg = (math.degrees(angle) % 360 for angle in (record.inclo, record.nodeo, record.argpo, record.mo))
    per_day = [
        rate / RADIANS_PER_MINUTE * MINUTES_PER_DAY**k
        for k, rate in enumerate((record.no_kozai, record.ndot, record.nddot))
    ]
    return Elements._make((per_day[0], record.ecco, *angles_deg, record.bstar, *per_day[1:]))
