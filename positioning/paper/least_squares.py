"""Gauss-Newton for the rover: a position and a velocity at every epoch at once, or one position for them all."""

from dataclasses import dataclass

import numpy as np

from positioning.arcs import States
from positioning.arrays import Bools, Floats, Ints, norm
from positioning.frames import neu_axes, to_ecef, to_geodetic
from positioning.paper.differencing import Differencing, sum_runs
from positioning.paper.orbit_errors import predict
from positioning.paper.sightings import Sightings
from positioning.range_rate import LineOfSight

MOST_STEPS = 15
SETTLED_M = 0.005  # the paper's threshold on the step
LONGEST_STEP_M = 150_000.0  # a fraction of the range, over which the linear model holds
SINGULAR_RATIO = 1e-11  # between the extreme eigenvalues of the normal matrix, scaled to a unit diagonal


@dataclass(frozen=True, eq=False)
class Unknowns:
    """A state is ECEF position and velocity. Steps are north, east and up, for position and then for velocity."""

    state: Ints  # which state each row measures
    moving: bool
    height_m: float | None

    @property
    def free(self) -> Ints:
        return np.flatnonzero([True, True, self.height_m is None, *[self.moving] * 3])

    def step(self, states: Floats, free_steps: Floats) -> Floats:
        steps = np.zeros_like(states)
        steps[:, self.free] = free_steps
        states = states + (steps.reshape(-1, 2, 3) @ state_axes(states)).reshape(-1, 6)
        if self.height_m is not None:
            states[:, :3] = to_ecef(*to_geodetic(states[:, :3])[:2], self.height_m)
        return states


@dataclass(frozen=True, eq=False)
class Singles:
    """Single differences: the rover's range rates less the base's residuals, and the orbits that both refer to."""

    rows: Sightings
    satellite: States
    rate_mps: Floats


@dataclass(frozen=True, eq=False)
class Fit:
    states: Floats
    solved: Bools  # for each state
    inverse_normal: Floats
    sight: LineOfSight  # the rest are for each row
    misfit_mps: Floats  # before differencing
    design: Floats  # differenced and weighted
    gain: Floats  # the step that a unit of weighted residual causes


def state_axes(states: Floats) -> Floats:
    return neu_axes(*to_geodetic(states[:, :3])[:2])


def linearise(singles: Singles, unknowns: Unknowns, states: Floats) -> tuple[Floats, Floats, LineOfSight]:
    """Measured minus predicted range rates, and the prediction's derivatives by the free unknowns."""
    rows, own = singles.rows, states[unknowns.state]
    rate_mps, sight = predict(singles.satellite, own[:, :3], own[:, 3:], rows.time_ns, rows.carrier_hz)
    by_ecef = np.stack([sight.by_receiver_position, sight.by_receiver_velocity], 1)
    by_neu = by_ecef @ state_axes(states).swapaxes(1, 2)[unknowns.state]
    return singles.rate_mps - rate_mps, by_neu.reshape(-1, 6)[:, unknowns.free], sight


def fit_rover(singles: Singles, differencing: Differencing, unknowns: Unknowns, start: Floats) -> Fit:
    states = unknowns.step(start, np.zeros((len(start), len(unknowns.free))))
    for _ in range(MOST_STEPS):
        misfit_mps, jacobian, sight = linearise(singles, unknowns, states)
        design = differencing.weighted(jacobian)
        inverse, regular = _invert(sum_runs(design[:, :, None] * design[:, None, :], unknowns.state))
        gain = np.einsum("nij,nj->ni", inverse[unknowns.state], design)
        steps = sum_runs(gain * differencing.weighted(misfit_mps)[:, None], unknowns.state)
        length_m = norm(steps[:, unknowns.free < 3])
        states = unknowns.step(states, steps * (LONGEST_STEP_M / np.maximum(length_m, LONGEST_STEP_M))[:, None])
        # A fix that is only known to kilometres need not settle to millimetres.
        settled = length_m < SETTLED_M * np.maximum(np.sqrt(inverse[:, 0, 0] + inverse[:, 1, 1]), 1.0)
        if settled.all():
            break
    misfit_mps = misfit_mps - np.sum(jacobian * steps[unknowns.state], axis=1)
    return Fit(states, regular & settled, inverse, sight, misfit_mps, design, gain)


def _invert(normal: Floats) -> tuple[Floats, Bools]:
    """Each matrix's inverse, or zeros where it is singular."""
    scale = 1 / np.sqrt(np.maximum(np.einsum("nii->ni", normal), 1e-200))
    scaling = scale[:, :, None] * scale[:, None, :]
    values, vectors = np.linalg.eigh(normal * scaling)
    regular = values[:, 0] > SINGULAR_RATIO * np.maximum(values[:, -1], 1.0)
    reciprocals = np.divide(1.0, values, out=np.zeros_like(values), where=regular[:, None])
    return (vectors * reciprocals[:, None, :]) @ vectors.swapaxes(1, 2) * scaling, regular
