"""Coordinates for a receiver whose place is being sought: north, east and up on a stereographic map.

The third coordinate is height itself, so holding the height drops one unknown. Poles and the date line are ordinary.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from positioning.arrays import Floats
from positioning.frames import Site, to_geodetic

EQUATOR_RADIUS_M = 6_378_137.0
ECCENTRICITY_SQUARED = 6.69437999014e-3
_SQUASH = np.array([1.0, 1.0, 1 - ECCENTRICITY_SQUARED])


@dataclass(frozen=True)
class Chart:
    """Coordinates are metres from `origin`, true to half a percent within 500 km of it."""

    origin: Site

    def place(self, coordinates_m: Floats) -> tuple[Floats, Floats]:
        """ECEF positions (..., 3), and their derivatives by each coordinate (..., 3 coordinates, 3)."""
        flat = coordinates_m[..., :2] / (2 * EQUATOR_RADIUS_M)
        spread = 1 + np.sum(flat**2, -1, keepdims=True)
        up = ((2 - spread) * self._axes[2] + 2 * flat @ self._axes[:2]) / spread
        tilt = self._axes[:2] - flat[..., None] * (self._axes[2] + up)[..., None, :]
        tilt /= spread[..., None] * EQUATOR_RADIUS_M

        height_m = self.origin.height_m + coordinates_m[..., 2:]
        bulge = 1 - ECCENTRICITY_SQUARED * up[..., 2:] ** 2
        foot_m = EQUATOR_RADIUS_M / np.sqrt(bulge) * _SQUASH
        swell = (ECCENTRICITY_SQUARED * up[..., 2:] / bulge * foot_m * up)[..., None, :] * tilt[..., 2:]
        sideways = (foot_m + height_m)[..., None, :] * tilt + swell
        return (foot_m + height_m) * up, np.concatenate([sideways, up[..., None, :]], -2)

    def site(self, north_m: float, east_m: float) -> Site:
        """The place with these coordinates, at the origin's height."""
        lat_deg, lon_deg, _ = to_geodetic(self.place(np.array([north_m, east_m, 0.0]))[0])
        return Site(float(lat_deg), float(lon_deg), self.origin.height_m)

    def coordinates_m(self, site: Site) -> Floats:
        north, east, up = self._axes @ site.axes[2]
        return np.r_[np.array([north, east]) * 2 * EQUATOR_RADIUS_M / (1 + up), site.height_m - self.origin.height_m]

    @cached_property
    def _axes(self) -> Floats:
        return self.origin.axes
