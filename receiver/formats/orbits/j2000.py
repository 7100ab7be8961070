"""From the mean equator and equinox of J2000 to TEME, the frame of SGP4: IAU 1976 precession and 1980 nutation."""

from typing import Any

import numpy as np
from numpy.polynomial.polynomial import polyval

from positioning.arrays import Floats, Ints
from positioning.frames import J2000_JD, turn_frame
from positioning.timescale import julian

ARCSECOND_RAD = np.pi / 648_000
# Polynomials in Julian centuries, in arcseconds.
ZETA, THETA, Z = (
    (0, 2306.2181, 0.30188, 0.017998),
    (0, 2004.3109, -0.42665, -0.041833),
    (0, 2306.2181, 1.09468, 0.018203),
)
OBLIQUITY = (84_381.448, -46.8150, -0.00059)
# In degrees: the Moon's elongation, the anomalies of the Sun and the Moon, its argument of latitude, and its node.
ARGUMENTS_DEG = np.array([
    (297.85036, 445_267.111480), (357.52772, 35_999.050340), (134.96298, 477_198.867398),
    (93.27191, 483_202.017538), (125.04452, -1_934.136261),
])  # fmt: skip
# Multiples of those five, then arcseconds in longitude and in obliquity. Each term left out is under 0.2 m in orbit.
NUTATION = np.array([
    (0, 0, 0, 0, 1, -17.1996, 9.2025), (-2, 0, 0, 2, 2, -1.3187, 0.5736), (0, 0, 0, 2, 2, -0.2274, 0.0977),
    (0, 0, 0, 0, 2, 0.2062, -0.0895), (0, 1, 0, 0, 0, 0.1426, 0.0054), (0, 0, 1, 0, 0, 0.0712, -0.0007),
    (-2, 1, 0, 2, 2, -0.0517, 0.0224), (0, 0, 0, 2, 1, -0.0386, 0.0200), (0, 0, 1, 2, 2, -0.0301, 0.0129),
    (-2, -1, 0, 2, 2, 0.0217, -0.0095), (-2, 0, 1, 0, 0, -0.0158, 0), (-2, 0, 0, 2, 1, 0.0129, -0.0070),
    (0, 0, -1, 2, 2, 0.0123, -0.0053),
])  # fmt: skip
X_AXIS, Y_AXIS, Z_AXIS = range(3)


def j2000_to_teme(vectors: Floats, time_ns: Ints) -> Floats:
    """Vectors of shape (..., times, 3). The frames turn so slowly that velocities rotate like positions."""
    whole, fraction = julian(time_ns)
    centuries = (whole - J2000_JD + fraction) / 36_525  # UTC will do for TT: 69 s of precession is 4 mm
    zeta, theta, z, obliquity = (polyval(centuries, terms) * ARCSECOND_RAD for terms in (ZETA, THETA, Z, OBLIQUITY))
    phase = NUTATION[:, :5] @ np.radians(polyval(centuries, ARGUMENTS_DEG.T))
    in_longitude = NUTATION[:, 5] @ np.sin(phase) * ARCSECOND_RAD
    in_obliquity = NUTATION[:, 6] @ np.cos(phase) * ARCSECOND_RAD
    precession = (Z_AXIS, -zeta), (Y_AXIS, theta), (Z_AXIS, -z)
    nutation = (X_AXIS, obliquity), (Z_AXIS, -in_longitude), (X_AXIS, -obliquity - in_obliquity)
    turns: list[tuple[int, Any]] = [*precession, *nutation, (Z_AXIS, in_longitude * np.cos(obliquity))]
    for axis, angle_rad in turns:
        vectors = np.roll(turn_frame(np.roll(vectors, Z_AXIS - axis, -1), angle_rad), axis - Z_AXIS, -1)
    return vectors
