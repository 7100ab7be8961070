import numpy as np
import pytest
from numpy.polynomial import Polynomial

from positioning.hermite import hermite_weights


@pytest.mark.parametrize("order", [2, 3])
@pytest.mark.parametrize("derivative", [0, 1])
def test_exact_for_a_polynomial_of_its_degree(order, derivative):
    curve, step_s = Polynomial(np.random.default_rng(order).normal(size=2 * order)), 2.5
    knots = np.array([[curve.deriv(k)(end_s) for k in range(order)] for end_s in (0.0, step_s)])
    time_s = np.linspace(0, step_s, 7)
    found = np.sum(hermite_weights(order, time_s, step_s, derivative) * knots, axis=(1, 2))
    np.testing.assert_allclose(found, curve.deriv(derivative)(time_s), atol=1e-9)
