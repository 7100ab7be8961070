"""The satellites that a receiver could have heard during a few minutes."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from positioning.arcs import Arcs
from positioning.arrays import Ints, norm, unit
from positioning.chart import EQUATOR_RADIUS_M
from positioning.frames import Site, sidereal_angle_rad, turn_frame
from positioning.orbits import Orbit, Orbits, propagate_teme_m
from positioning.timescale import after, since
from positioning.tracks import Track

SHIFT_ROOM_S = 60.0  # for the clock's and the orbit's errors together
COARSE_STEP_S = 120.0
# As an angle at the Earth's centre: half a coarse step of travel, and a poor guess at the place.
MARGIN_RAD = np.radians(4.0 + 3.0)


@dataclass(frozen=True, eq=False)
class Sky:
    satellites: Ints
    arcs: Arcs

    @classmethod
    def over(cls, site: Site, orbits: Orbits, tracks: Sequence[Track]) -> "Sky":
        """Every satellite that may be above the horizon during these tracks."""
        first_ns, last_ns = min(track.first_ns for track in tracks), max(track.last_ns for track in tracks)
        catalogue = orbits.at((first_ns + last_ns) // 2)
        span_s = float(since(first_ns, last_ns))
        time_ns = after(first_ns, np.linspace(0, span_s, 2 + int(span_s / COARSE_STEP_S)))
        position_m = turn_frame(propagate_teme_m(catalogue, time_ns), sidereal_angle_rad(time_ns))
        horizon_rad = np.arccos(np.minimum(EQUATOR_RADIUS_M / norm(position_m), 1.0))
        risen = (unit(position_m) @ site.axes[2] > np.cos(horizon_rad + MARGIN_RAD)).any(1)
        return cls.of([catalogue[k] for k in np.flatnonzero(risen)], first_ns, last_ns)

    @classmethod
    def of(cls, orbits: Sequence[Orbit], first_ns: int, last_ns: int) -> "Sky":
        ends_s = np.array([-SHIFT_ROOM_S, float(since(first_ns, last_ns)) + SHIFT_ROOM_S])[:, None]
        arcs = Arcs.fit(orbits, first_ns, *np.broadcast_to(ends_s, (2, len(orbits))))
        return cls(np.array([orbit.satellite for orbit in orbits], np.int64), arcs)

    @classmethod
    def labelled(cls, orbits: Orbits, track: Track) -> "Sky":
        """The track's own satellite alone, if the orbits hold it."""
        known = [orbits.nearest(track.satellite, track.middle_ns)] if track.satellite in orbits else []
        return cls.of(known, track.first_ns, track.last_ns)
