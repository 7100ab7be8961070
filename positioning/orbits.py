"""A catalogue of orbits: SGP4 element sets and tabulated ephemerides."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import chain

import numpy as np
from sgp4.api import Satrec, SatrecArray

from positioning.arrays import Floats, Ints, norm
from positioning.chart import EQUATOR_RADIUS_M
from positioning.errors import InputError
from positioning.frames import sidereal_angle_rad, spin_velocity_mps, turn_frame
from positioning.gravity import coast, gravity_mps2
from positioning.hermite import hermite_weights
from positioning.timescale import SECOND_NS, julian, since

# Between a table's rows. Closer ones turn their rounding into velocity; wider ones cannot be bridged to a metre.
NARROWEST_STEP_S, WIDEST_STEP_S = 10.0, 600.0
# A fit shifts an orbit in time, so a table is carried a little way past its ends.
COASTING_STEPS, COASTING_STEP_S = 6, 20.0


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
        """From Earth-fixed states of shape (n, 3), in any order."""
        time_ns, rows = np.unique(np.asarray(time_ns, np.int64), return_index=True)
        position_m, velocity_mps = np.asarray(position_m, float)[rows], np.asarray(velocity_mps, float)[rows]
        step_s = np.diff(time_ns) / SECOND_NS
        pace = (norm(np.diff(position_m, axis=0)) / (step_s * norm(velocity_mps[1:])))[step_s <= WIDEST_STEP_S]
        if not len(time_ns) or not np.all(norm(position_m) > EQUATOR_RADIUS_M):
            raise InputError(f"satellite {satellite}: its positions are not those of an orbit, in metres.")
        if len(pace) and not abs(np.median(pace) - 1) < 0.05:
            raise InputError(
                f"satellite {satellite}: its positions advance {np.median(pace):.3g} times as fast as its velocities"
                " say. Check the units of the times and the velocities."
            )
        back_rad = -sidereal_angle_rad(time_ns)
        inertial_mps = velocity_mps + spin_velocity_mps(position_m)
        return cls(satellite, "", time_ns, turn_frame(position_m, back_rad), turn_frame(inertial_mps, back_rad))

    def age_ns(self, time_ns: int) -> int:
        return max(0, int(self.time_ns[0]) - time_ns, time_ns - int(self.time_ns[-1]))

    def teme_m(self, time_ns: Ints) -> Floats:
        """Positions, NaN in a hole in the table or more than two minutes beyond its ends."""
        knot_s, states = self._knots
        time_s = since(self.time_ns[0], time_ns)
        before = np.clip(np.searchsorted(knot_s, time_s) - 1, 0, len(knot_s) - 2)
        step_s = knot_s[before + 1] - knot_s[before]
        weights = hermite_weights(3, time_s - knot_s[before], step_s)
        position_m = np.einsum("nek,nekx->nx", weights, states[before[:, None] + np.arange(2)])
        covered = (time_s >= knot_s[0]) & (time_s <= knot_s[-1]) & (step_s <= WIDEST_STEP_S)
        return np.where(covered[:, None], position_m, np.nan)

    @cached_property
    def _knots(self) -> tuple[Floats, Floats]:
        """Times, and at each the position, velocity and acceleration."""
        time_s = since(self.time_ns[0], self.time_ns)
        rows = np.unique(time_s // NARROWEST_STEP_S, return_index=True)[1]
        rows = rows[np.r_[True, np.diff(time_s[rows]) > NARROWEST_STEP_S / 2]]
        knot_s, states = time_s[rows], np.stack([self.position_m[rows], self.velocity_mps[rows]], 1)
        for _ in range(COASTING_STEPS):
            knot_s = np.r_[knot_s[0] - COASTING_STEP_S, knot_s, knot_s[-1] + COASTING_STEP_S]
            states = np.r_[coast(states[:1], -COASTING_STEP_S), states, coast(states[-1:], COASTING_STEP_S)]
        return knot_s, np.concatenate([states, gravity_mps2(states[:, :1])], 1)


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

    def __iter__(self) -> Iterator[Orbit]:
        """Every orbit, satellite by satellite."""
        return chain.from_iterable(self._by_satellite.values())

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
