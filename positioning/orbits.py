"""A catalogue of orbits: SGP4 element sets and tabulated ephemerides."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.interpolate import BSpline, make_interp_spline
from sgp4.api import Satrec, SatrecArray

from positioning.arrays import Floats, Ints
from positioning.errors import InputError
from positioning.frames import sidereal_angle_rad, spin_velocity_mps, turn_frame
from positioning.timescale import julian, since


@dataclass(frozen=True, eq=False)
class ElementSet:
    """Mean elements for SGP4. The catalogue number stays outside `record`, which cannot hold nine digits."""

    satellite: int
    name: str
    epoch_ns: int
    record: Satrec

    def age_ns(self, time_ns: int) -> int:
        return abs(time_ns - self.epoch_ns)

    def teme_m(self, time_ns: Ints) -> Floats:
        """Positions, NaN where the satellite has decayed."""
        error, position_km, _ = self.record.sgp4_array(*julian(time_ns))
        return np.where(error[:, None] == 0, position_km * 1e3, np.nan)


@dataclass(frozen=True, eq=False)
class Ephemeris:
    """A table of TEME states at rising times."""

    satellite: int
    name: str
    time_ns: Ints
    position_m: Floats
    velocity_mps: Floats

    @classmethod
    def from_ecef(cls, satellite: int, time_ns: Ints, position_m: Floats, velocity_mps: Floats) -> "Ephemeris":
        back_rad = -sidereal_angle_rad(time_ns)
        inertial_mps = velocity_mps + spin_velocity_mps(position_m)
        return cls(satellite, "", time_ns, turn_frame(position_m, back_rad), turn_frame(inertial_mps, back_rad))

    def age_ns(self, time_ns: int) -> int:
        return max(0, int(self.time_ns[0]) - time_ns, time_ns - int(self.time_ns[-1]))

    def teme_m(self, time_ns: Ints) -> Floats:
        """Positions, NaN outside the table."""
        return self._spline(since(self.time_ns[0], time_ns), extrapolate=False)

    @cached_property
    def _spline(self) -> BSpline:
        return make_interp_spline(since(self.time_ns[0], self.time_ns), self.position_m, k=7)


Orbit = ElementSet | Ephemeris


class Orbits:
    """Every orbit on hand, perhaps several for one satellite."""

    def __init__(self, orbits: Iterable[Orbit], source: str = "orbits", warnings: Sequence[str] = ()) -> None:
        self.source = source
        self.warnings = tuple(warnings)  # what was skipped in reading, and why
        self._by_satellite: dict[int, list[Orbit]] = {}
        for orbit in orbits:
            self._by_satellite.setdefault(orbit.satellite, []).append(orbit)
        if not self._by_satellite:
            raise InputError(f"{source}: holds no usable orbit. Fetch some with `leofix orbits fetch`.")

    def __len__(self) -> int:
        """The number of satellites."""
        return len(self._by_satellite)

    def __contains__(self, satellite: int) -> bool:
        return satellite in self._by_satellite

    def nearest(self, satellite: int, time_ns: int) -> Orbit:
        """The satellite's orbit that is nearest in time."""
        return min(self._by_satellite[satellite], key=lambda orbit: orbit.age_ns(time_ns))

    def at(self, time_ns: int) -> list[Orbit]:
        """One orbit per satellite: the nearest in time."""
        return [
            orbits[0] if len(orbits) == 1 else self.nearest(satellite, time_ns)
            for satellite, orbits in self._by_satellite.items()
        ]


def propagate_teme_m(orbits: Sequence[Orbit], time_ns: Ints) -> Floats:
    """Positions of shape (orbits, times, 3), NaN where an orbit does not reach. Element sets go in one batch."""
    position_m = np.empty((len(orbits), len(time_ns), 3))
    records = {k: orbit.record for k, orbit in enumerate(orbits) if isinstance(orbit, ElementSet)}
    if records:
        error, position_km, _ = SatrecArray(list(records.values())).sgp4(*julian(time_ns))
        position_m[list(records)] = np.where(error[..., None] == 0, position_km * 1e3, np.nan)
    for k, orbit in enumerate(orbits):
        if k not in records:
            position_m[k] = orbit.teme_m(time_ns)
    return position_m
