"""The Earth's pull with its oblateness, which carries a satellite for a minute or two to within a metre."""

import numpy as np

from positioning.arrays import Floats, norm
from positioning.chart import EQUATOR_RADIUS_M

EARTH_GM_M3PS2 = 3.986004418e14
J2 = 1.08262668e-3


def gravity_mps2(position_m: Floats) -> Floats:
    radius_m = norm(position_m)[..., None]
    sine_squared = (position_m[..., 2:] / radius_m) ** 2
    oblateness = 1.5 * J2 * (EQUATOR_RADIUS_M / radius_m) ** 2 * (np.array([1, 1, 3]) - 5 * sine_squared)
    return -EARTH_GM_M3PS2 * position_m / radius_m**3 * (1 + oblateness)


def coast(states: Floats, step_s: float) -> Floats:
    """One Runge-Kutta step of inertial positions and velocities, of shape (n, 2, 3)."""

    def change(at: Floats) -> Floats:
        return step_s * np.stack([at[:, 1], gravity_mps2(at[:, 0])], 1)

    first = change(states)
    second = change(states + first / 2)
    third = change(states + second / 2)
    return states + (first + 2 * second + 2 * third + change(states + third)) / 6
