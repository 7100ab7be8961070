"""A control fit, which assumes less than the paper's methods do, so that their fixes can be given honest sigmas.

It takes every kind of orbit error from the base's arcs, finds the outliers, and tests the time stamps. A method's
error is its distance from the control plus the control's own error.
"""

from dataclasses import dataclass

import numpy as np

from positioning.arrays import Bools, Floats, Ints, dot
from positioning.frames import Site
from positioning.paper.base_fit import BaseFit, model_base, pass_age_s
from positioning.paper.differencing import Differencing, full_covariance, leaders, sum_runs
from positioning.paper.least_squares import Fit, Singles, Unknowns, fit_rover, linearise
from positioning.paper.methods import single_differences
from positioning.paper.orbit_errors import by_errors
from positioning.paper.pairs import Pairs
from positioning.paper.sightings import Passes, robust_sigma
from positioning.timescale import since

OUTLIER_SIGMAS = 6.0
OUTLIER_ROUNDS = 6  # each takes at most one row from each epoch
SMALLEST_REDUNDANCY = 0.02  # the share of a row's error that must show in its residual for it to be judged
# How far apart the receivers' clocks could be at all: offset in seconds, and rate.
STAMP_PRIOR = np.array([10.0, 1e-4])
STAMP_CHI_SQUARED = 11.8  # three sigma, with two degrees of freedom
BORROWED_DEGREES = 5.0  # an epoch's noise level leans on the whole run's as if on so many spare satellites


@dataclass(frozen=True)
class StampCheck:
    """The rover's clock minus the base's, as the residuals show it."""

    offset_s: float
    sigma_s: float
    rate_ppm: float
    rate_sigma_ppm: float
    contradicted: bool  # whether exact stamps are ruled out


@dataclass(frozen=True, eq=False)
class Control:
    states: Floats
    solved: Bools
    covariance: Floats  # of the free unknowns
    used: Bools  # for each row
    stamps: StampCheck
    noise_ratio: float  # the residuals' size over what the stated sigmas lead one to expect


def fit_control(
    pairs: Pairs, passes: Passes, site: Site, base: BaseFit, unknowns: Unknowns, start: Floats, fewest: int
) -> Control:
    """`fewest` is the number of satellites that a state must keep when outliers are taken out."""
    rows = pairs.rover
    singles = single_differences(pairs, site, base.errors[rows.arc])
    first = fit_rover(singles, full_covariance(rows.clock, 1 / pairs.variance_m2ps2), unknowns, start)
    states = np.where(first.solved[:, None], first.states, start)

    # What the base's arcs leave unknown of an orbit reaches the rover through the difference between their views.
    _, _, sight = linearise(singles, unknowns, states)
    leak = by_errors(sight, pairs.satellite, pass_age_s(rows, passes)) - model_base(rows, passes, site, base.errors)[1]
    roots = np.linalg.cholesky(_positive(base.covariance))
    leak = np.einsum("ni,nij->nj", leak, roots[rows.arc])
    variance_m2ps2 = pairs.variance_m2ps2 + dot(leak, leak)

    fit, differencing = _fit_without_outliers(singles, 1 / variance_m2ps2, unknowns, states, fewest)
    used = differencing.weight > 0
    judged = _Residuals(fit, differencing, unknowns, rows.arc, pairs.variance_m2ps2 / variance_m2ps2, leak)
    states, covariance, stamps, residual = judged.allowing_for_stamps(_by_stamps(singles, unknowns, fit))
    return Control(states, fit.solved, covariance, used, stamps, float(np.sqrt(judged.inflation(residual))))


def _positive(covariance: Floats) -> Floats:
    """Rounding can leave a very lopsided covariance just short of positive definite."""
    symmetric = (covariance + covariance.swapaxes(1, 2)) / 2
    return symmetric + 1e-6 * symmetric * np.eye(covariance.shape[1])


def _redundancy(fit: Fit, differencing: Differencing, state: Ints) -> Floats:
    """The share of each row's variance that is left in its residual; the sum is the degrees of freedom."""
    counted = (differencing.weight > 0) & fit.solved[state]
    return np.clip(1 - differencing.reference_share - dot(fit.design, fit.gain), 0.0, 1.0) * counted


def _fit_without_outliers(
    singles: Singles, weight: Floats, unknowns: Unknowns, start: Floats, fewest: int
) -> tuple[Fit, Differencing]:
    """An epoch that shows an outlier, and has too few satellites to tell which it is, loses them all."""
    clock, state = singles.rows.clock, unknowns.state
    run = state if unknowns.moving else clock
    for rounds_left in range(OUTLIER_ROUNDS, -1, -1):
        differencing = full_covariance(clock, weight)
        fit = fit_rover(singles, differencing, unknowns, start)
        redundancy = _redundancy(fit, differencing, state)
        judged = redundancy > SMALLEST_REDUNDANCY
        sigmas = np.abs(differencing.weighted(fit.misfit_mps)) * judged / np.sqrt(np.where(judged, redundancy, 1.0))
        worst = leaders(sigmas, run)
        worst = worst[sigmas[worst] > OUTLIER_SIGMAS * max(1.0, robust_sigma(sigmas[judged]))]
        if not len(worst) or not rounds_left:
            break
        weight = weight.copy()
        weight[worst] = 0.0
        ambiguous = run[worst][np.bincount(run, weight > 0)[run[worst]] <= fewest - (not unknowns.moving)]
        weight[np.isin(run, ambiguous)] = 0.0
        start = np.where(fit.solved[:, None], fit.states, start)
    return fit, differencing


def _by_stamps(singles: Singles, unknowns: Unknowns, fit: Fit) -> Floats:
    """Derivatives of the rover's range rates by its clock's offset in mid-run, and by its rate."""
    by_offset = -fit.sight.by_time(singles.satellite, fit.states[unknowns.state, :3])
    time_s = since(singles.rows.time_ns[0], singles.rows.time_ns)
    return np.stack([by_offset, by_offset * (time_s - time_s[-1] / 2) - fit.sight.rate_mps], -1)


@dataclass(frozen=True, eq=False)
class _Residuals:
    """What the control's weighted residuals say of its errors."""

    fit: Fit
    differencing: Differencing
    unknowns: Unknowns
    arc: Ints
    noise_share: Floats  # of each row's variance; the rest is the orbit's
    leak: Floats  # each row's response to independent unit errors of its pass

    def allowing_for_stamps(self, by_stamps: Floats) -> tuple[Floats, Floats, StampCheck, Floats]:
        """States, covariances and residuals with the clocks' difference taken out, if the residuals show one."""
        fit, state = self.fit, self.unknowns.state
        counted = fit.solved[state]
        residual = self.differencing.weighted(fit.misfit_mps) * counted
        columns = self.differencing.weighted(by_stamps) * counted[:, None]
        absorbed = sum_runs(fit.gain[:, :, None] * columns[:, None, :], state)
        columns = columns - np.einsum("ni,nij->nj", fit.design, absorbed[state])

        inverse = np.linalg.inv(columns.T @ columns + np.diag(STAMP_PRIOR**-2))
        error = inverse @ columns.T @ residual
        remainder = residual - columns @ error
        spread = self._pooled(columns @ inverse, remainder) + inverse @ np.diag(STAMP_PRIOR**-2) @ inverse
        contradicted = bool(error @ np.linalg.solve(spread, error) > STAMP_CHI_SQUARED)
        (offset_s, rate), (sigma_s, rate_sigma) = error.tolist(), np.sqrt(np.diag(spread)).tolist()
        check = StampCheck(offset_s, sigma_s, rate * 1e6, rate_sigma * 1e6, contradicted)
        if not contradicted:
            return fit.states, self._covariance(residual), check, residual
        covariance = self._covariance(remainder) + absorbed @ spread @ absorbed.swapaxes(1, 2)
        return self.unknowns.step(fit.states, -absorbed @ error), covariance, check, remainder

    def inflation(self, residual: Floats) -> float:
        degrees = _redundancy(self.fit, self.differencing, self.unknowns.state).sum()
        return float((residual @ residual + 1) / (degrees + 1))

    def _covariance(self, residual: Floats) -> Floats:
        fit, state = self.fit, self.unknowns.state
        if not self.unknowns.moving:
            return self._pooled(fit.gain, residual)[None]
        degrees = sum_runs(_redundancy(fit, self.differencing, state), state)
        borrowed = BORROWED_DEGREES * self.inflation(residual)
        local = (sum_runs(residual**2, state) + borrowed) / (degrees + BORROWED_DEGREES)
        return fit.inverse_normal * np.maximum(local, 1.0)[:, None, None]

    def _pooled(self, gain: Floats, residual: Floats) -> Floats:
        """Covariance of an estimate from all the epochs. A pass's errors last, so they do not average down."""
        passes, unknowns = self.arc.max() + 1, gain.shape[1]
        responses = np.zeros((passes, unknowns, self.leak.shape[1]))
        leak = self.leak * np.sqrt(self.differencing.weight)[:, None]
        np.add.at(responses, self.arc, gain[:, :, None] * leak[:, None, :])
        expected = (gain.T * self.noise_share) @ gain + np.einsum("pik,pjk->ij", responses, responses)

        pulls = np.zeros((passes, unknowns))
        np.add.at(pulls, self.arc, gain * residual[:, None])
        pulling = np.count_nonzero(pulls.any(axis=1))
        seen = pulls.T @ pulls * pulling / max(pulling - unknowns - 1, 1)
        return _larger(expected * max(self.inflation(residual), 1.0), seen)


def _larger(first: Floats, second: Floats) -> Floats:
    """A covariance that is as large as either in every direction, and no larger than it must be."""
    scale = np.sqrt(np.diag(first + second))
    scaling = np.outer(scale, scale) + 1e-300
    values, vectors = np.linalg.eigh((second - first) / scaling)
    return first + (vectors * np.maximum(values, 0.0)) @ vectors.T * scaling
