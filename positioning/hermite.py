"""Hermite interpolation between two knots that each hold a value and its first derivatives."""

from functools import cache

import numpy as np
from numpy.polynomial import polynomial

from positioning.arrays import Floats


def hermite_weights(order: int, elapsed_s: Floats, step_s: Floats | float, derivative: int = 0) -> Floats:
    """Weights of shape (n, 2, order): for the earlier and the later knot, on the value and each derivative."""
    step = np.asarray(step_s)[..., None, None]
    basis = polynomial.polyder(_basis(order), derivative)
    weights = polynomial.polyvander(elapsed_s / step_s, len(basis) - 1) @ basis
    return weights.reshape(-1, 2, order) * step ** (np.arange(order) - derivative)


@cache
def _basis(order: int) -> Floats:
    """Each column is the polynomial on [0, 1] that meets one end condition with one and the others with zero."""
    powers = np.eye(2 * order)
    ends = [polynomial.polyval(end, polynomial.polyder(powers, k)) for end in (0.0, 1.0) for k in range(order)]
    return np.linalg.inv(ends).round(12)
