"""Quantities that wander: Gauss-Markov processes, held as a value and its derivatives at evenly spaced knots."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy.linalg import expm

from positioning.arrays import Floats


@dataclass(frozen=True)
class Process:
    """Each derivative relaxes to zero over its own time. Noise drives the last, to a standard deviation of one.

    With no derivatives it is a random walk, of one from each knot to the next.
    """

    spacing_s: float
    relaxation_s: tuple[float, ...]  # of the first derivative, the second, and so on
    first_sigmas: tuple[float, ...]  # of the value and each derivative at the first knot

    @property
    def order(self) -> int:
        return len(self.first_sigmas)


@lru_cache(maxsize=4096)
def link(process: Process, steps: int) -> Floats:
    """Rows over two knots, `steps` spacings apart, whose values are independent and of unit variance."""
    transition, covariance = _advance(process, steps)
    return np.linalg.solve(np.linalg.cholesky(covariance), np.c_[-transition, np.eye(process.order)])


def _advance(process: Process, steps: int) -> tuple[Floats, Floats]:
    """Transition and added covariance: by Van Loan's method for one step, and by halving for more."""
    if process.order == 1:
        return np.ones((1, 1)), np.full((1, 1), float(steps))
    if steps > 1:
        half, noise = _advance(process, steps // 2)
        transition, covariance = half @ half, half @ noise @ half.T + noise
        if steps % 2:
            one, noise = _advance(process, 1)
            return one @ transition, one @ covariance @ one.T + noise
        return transition, covariance
    order = process.order
    dynamics = np.eye(order, k=1) - np.diag(1 / np.r_[np.inf, process.relaxation_s])
    drive = np.diag(np.r_[np.zeros(order - 1), 2 / process.relaxation_s[-1]])
    blocks = expm(np.block([[-dynamics, drive], [np.zeros_like(drive), dynamics.T]]) * process.spacing_s)
    transition = blocks[order:, order:].T
    return transition, transition @ blocks[:order, order:]
