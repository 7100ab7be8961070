"""Gauss-Newton iterations, between which the noise levels are learnt and exceptions are loosened."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from itertools import combinations_with_replacement

import numpy as np
from scipy.sparse import csr_array, vstack
from scipy.sparse.linalg import spsolve

from positioning.arrays import Floats, Ints
from positioning.joint import learning, terms
from positioning.joint.frontal import least_squares
from positioning.joint.keys import kind_of, look_up
from positioning.joint.kinds import Kind
from positioning.joint.learning import Tally
from positioning.joint.problem import Problem
from positioning.joint.rows import BASE, ROVER

# Added to every row's sigma in the first iterations, while the model is still far from linear.
WARM_UP_PPB = (30.0, 3.0)
MOST_ITERATIONS = 40
BOLD_ITERATIONS = 7  # after these, weights move by ever less: a level and an exception can chase each other for ever
SETTLED_SIGMAS = 0.03  # the fixes move no more than this in the last iteration
SETTLED_CHANGE = 0.02  # and their sigmas change by no larger a share
LONGEST_STEP_M = 150_000.0
_PAIRS = list(combinations_with_replacement(range(3), 2))


@dataclass(frozen=True, eq=False)
class Estimate:
    """All that one fit hands to the next."""

    levels: Floats
    keys: Ints = field(default_factory=lambda: np.zeros(0, np.int64))
    values: Floats = field(default_factory=lambda: np.zeros(0))
    looseness: Floats = field(default_factory=lambda: np.zeros(0))  # of each unknown's prior
    row_keys: Ints = field(default_factory=lambda: np.zeros(0, np.int64))
    row_looseness: Floats = field(default_factory=lambda: np.zeros(0))

    def extended(self, problem: Problem) -> "Estimate":
        """For this problem's unknowns and rows. New unknowns take the values that their priors foretell."""
        values, known = look_up(self.keys, self.values, problem.keys, 0.0)
        if len(new := np.flatnonzero(~known)):
            rows = problem.prior.design[new]
            values[new] = spsolve(rows[:, new].tocsc(), problem.prior.target[new] - rows @ values)
        free = np.array([prior.start * prior.mostly_zero for prior in problem.priors]) / self.levels
        looseness = look_up(self.keys, self.looseness, problem.keys, np.maximum(free, 1.0)[problem.kinds])[0]
        looseness[problem.prior.remembered] = 1.0
        row_looseness = look_up(self.row_keys, self.row_looseness, problem.row_keys, 1.0)[0]
        return Estimate(self.levels, problem.keys, values, looseness, problem.row_keys, row_looseness)

    def weights_from(self, earlier: "Estimate", share: float) -> "Estimate":
        """With levels and looseness only this share of the way here from an earlier estimate's."""

        def between(name: str, part: Floats | float = share) -> Floats:
            return getattr(self, name) ** part * getattr(earlier, name) ** (1 - part)

        looseness = between("looseness", np.where(kind_of(self.keys) == Kind.CLOCK_STEP_S, 1.0, share))
        return replace(self, levels=between("levels"), looseness=looseness, row_looseness=between("row_looseness"))

    @property
    def clock_steps(self) -> Ints:
        """The unknowns that a receiver's clock stepped just before."""
        return np.flatnonzero((kind_of(self.keys) == Kind.CLOCK_STEP_S) & (self.looseness > 1))

    def usual_sigmas(self, problem: Problem) -> Floats:
        """Of the measurements and then the prior rows, before any is loosened."""
        measured_hz = problem.rows.sigma_hz * self.levels[Kind.ROVER_NOISE_RATIO + problem.rows.receiver]
        return np.r_[measured_hz, np.where(problem.prior.levelled, self.levels[problem.kinds], 1.0)]

    def sigmas(self, problem: Problem) -> Floats:
        return self.usual_sigmas(problem) * np.r_[self.row_looseness, self.looseness]


@dataclass(frozen=True, eq=False)
class Fit:
    problem: Problem
    estimate: Estimate
    residual_hz: Floats
    track_scatter: Floats  # of each track, over what its sigmas lead one to expect
    prior_variance: Floats  # of each prior row's value: for a constant, the unknown's own
    places: Floats  # (epochs, 6): the rover's coordinates and their rates
    place_covariance_m2: Floats
    clock: tuple[float, float, float]  # mid-run, against the base or else UTC: offset, its sigma, and rate
    evidence: Tally
    settled: bool = False


def fit(
    problem: Problem,
    start: Estimate,
    *,
    cold: bool,
    iterations: int = MOST_ITERATIONS,
    earlier: Tally | None = None,
    progress: Callable[[float], None] | None = None,
) -> Fit:
    """`earlier` is what rows that have been let go said of the levels."""
    estimate, probes = start.extended(problem), _Probes(problem)
    for floor_ppb in WARM_UP_PPB * cold:
        estimate = replace(estimate, values=_iterate(problem, estimate, probes, floor_ppb, Tally()).estimate.values)
    last = _iterate(problem, estimate, probes, 0.0, earlier or Tally())
    steady = 0  # iterations since a clock's step was found or dropped
    for done in range(1, iterations):
        news = done < iterations / 2 and not np.array_equal(estimate.clock_steps, last.estimate.clock_steps)
        steady = 1 if news else steady + 1
        estimate = last.estimate.weights_from(estimate, min(1.0, BOLD_ITERATIONS / steady) ** 2)
        before, last = last, _iterate(problem, estimate, probes, 0.0, earlier or Tally())
        if _agree(before, last):
            return replace(last, settled=True)
        if progress:
            progress(1 - 0.85**done)
    return last


class _Probes:
    """Rows of no weight, whose variances give the fixes' covariances and the clock's."""

    def __init__(self, problem: Problem) -> None:
        epochs, rows = len(problem.epochs_s), problem.rows
        axis = [problem.places[k * epochs : (k + 1) * epochs] for k in terms.PLACE_M]
        self.clock, clock_time_s = csr_array((2, len(problem.keys))), 0.0
        for receiver, sign in ((ROVER, 1), (BASE, -1)):
            if len(own := np.flatnonzero(rows.receiver == receiver)):
                clock_time_s = float(np.median(rows.time_s[own])) if receiver == ROVER else clock_time_s
                row = own[np.abs(rows.time_s[own] - clock_time_s).argmin()]
                self.clock += sign * problem.quantities[np.array([terms.CLOCK_S, terms.CLOCK_RATE]) * len(rows) + row]
        self.design = vstack([*(axis[a] + axis[b] for a, b in _PAIRS), self.clock[:1]], "csr")
        self.time_s = np.r_[np.tile(problem.epochs_s, len(_PAIRS)), clock_time_s]

    def covariances_m2(self, variance: Floats) -> Floats:
        """The variance of a sum, less the variances of its parts, is twice their covariance."""
        of_sum = dict(zip(_PAIRS, variance[:-1].reshape(len(_PAIRS), -1), strict=True))
        parts = [[of_sum[min(a, b), max(a, b)] - (of_sum[a, a] + of_sum[b, b]) / 4 for a in range(3)] for b in range(3)]
        return np.array(parts).transpose(2, 0, 1) / 2


def _iterate(problem: Problem, estimate: Estimate, probes: _Probes, floor_ppb: float, earlier: Tally) -> Fit:
    rows, prior, count = problem.rows, problem.prior, len(problem.rows)
    residual_hz, jacobian = problem.linearise(estimate.values)
    sigma = estimate.sigmas(problem)
    sigma[:count] = np.hypot(sigma[:count], floor_ppb * 1e-9 * rows.carrier_hz)
    design, idle = vstack([jacobian, prior.design, probes.design], "csr"), np.zeros(len(probes.time_s))
    del jacobian
    residual = np.r_[residual_hz, prior.target - prior.design @ estimate.values, idle]
    time_s = np.r_[rows.time_s, problem.prior_time_s, probes.time_s]
    step, variance = least_squares(design, np.r_[sigma**-2, idle], residual, time_s)

    # What is left is judged on the linear model, so that curvature is never taken for noise.
    left = (residual - design @ step)[: len(sigma)]
    redundancy = np.clip(1 - variance[: len(sigma)] / sigma**2, 0.0, 1.0)
    kind = np.r_[Kind.ROVER_NOISE_RATIO + rows.receiver, problem.kinds]
    levelled = np.r_[np.ones(count, bool), prior.levelled]
    in_level = left / sigma * estimate.levels[kind]
    evidence = learning.tally(problem.priors, kind[levelled], in_level[levelled], redundancy[levelled])
    levels = learning.learnt_levels(problem.priors, estimate.levels, evidence.blend(1.0, earlier, 1.0))

    sigmas_off = left / Estimate(levels).usual_sigmas(problem)
    loose = learning.looseness(sigmas_off, redundancy, np.array([each.knee for each in problem.priors])[kind])
    links = count + np.flatnonzero((problem.kinds == Kind.CLOCK_STEP_S) & prior.levelled)
    loose[links] = learning.link_looseness((left / sigma)[links], redundancy[links], estimate.looseness[links - count])
    scatter = learning.track_scatter(rows.track, sigmas_off[:count], len(problem.tracks))
    row_looseness = np.maximum(loose[:count], scatter[rows.track] / learning.TRACK_KNEE)
    reach_m = np.abs(problem.places @ step).max(initial=1.0)
    values = estimate.values + step * min(1.0, LONGEST_STEP_M / reach_m)
    offset_s, rate = probes.clock @ values
    return Fit(
        problem,
        Estimate(
            levels,
            problem.keys,
            values,
            np.where(prior.remembered, 1.0, loose[count:]),
            problem.row_keys,
            row_looseness,
        ),
        residual_hz=left[:count],
        track_scatter=scatter,
        prior_variance=variance[count : len(sigma)],
        places=(problem.places @ values).reshape(6, -1).T,
        place_covariance_m2=probes.covariances_m2(variance[len(sigma) :]),
        clock=(float(offset_s), float(np.sqrt(max(variance[-1], 0.0))), float(rate)),
        evidence=evidence,
    )


def _agree(before: Fit, after: Fit) -> bool:
    """Judged on the whole trajectory: single epochs can go on trading a little weight for ever."""
    earlier_m, sigma_m = (np.sqrt(np.abs(np.einsum("nii->n", each.place_covariance_m2))) for each in (before, after))
    moved = np.linalg.norm((after.places - before.places)[:, :3], axis=1) / sigma_m
    tied = np.abs(np.log(after.estimate.levels / before.estimate.levels)).max() < 0.3
    tied &= np.array_equal(before.estimate.clock_steps, after.estimate.clock_steps)
    return bool(tied and moved.mean() < SETTLED_SIGMAS and np.abs(sigma_m / earlier_m - 1).mean() < SETTLED_CHANGE)
