"""Weighted least squares whose unknowns come and go in time, at a cost that grows only as fast as time does.

Rows are taken a slab at a time. The front holds the unknowns seen so far that later rows still need; the others are
eliminated by a dense Cholesky step. Going back through the slabs gives the solution and each front's covariance.
"""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import lapack, qr, solve_triangular
from scipy.sparse import csr_array

from positioning.arrays import Bools, Floats, Ints

FEWEST_ELIMINATED = 96  # in one slab: below this, Python's overhead outweighs the arithmetic
# Rounding can spoil a direction that only a weak prior holds, such as a frequency common to every oscillator.
DIAGONAL_BOOSTS = (0.0, 1e-14, 1e-12, 1e-10, 1e-8)


@dataclass(frozen=True, eq=False)
class _Slab:
    design: csr_array  # its rows, over the front
    front: Ints  # the unknowns, by their rank in the order of elimination
    eliminated: int  # how many of the front's first unknowns end here
    factor: Floats  # their lower Cholesky factor
    coupling: Floats  # its inverse times their columns for the rest of the front, and for the right-hand side


def least_squares(design: csr_array, weight: Floats, residual: Floats, time_s: Floats) -> tuple[Floats, Floats]:
    """The step that minimises the weighted residuals, and the variance of each row's fitted value.

    A row of no weight changes nothing, but still gets its variance. `time_s` orders the rows, and affects only cost.
    """
    order = np.argsort(time_s, kind="stable")
    design = design[order]
    rank, bounds = _plan(design)
    design = csr_array((design.data, rank[design.indices], design.indptr), design.shape)
    for boost in DIAGONAL_BOOSTS:
        if slabs := _eliminate(design, weight[order], residual[order], bounds, boost):
            step, variance = _substitute(slabs, len(rank))
            return step[rank], variance[np.argsort(order)]
    raise np.linalg.LinAlgError("the normal equations are singular")


def marginalise(design: Floats, target: Floats, keep: Bools) -> tuple[Floats, Floats]:
    """Square rows, and their targets, that say of the kept unknowns all that these whitened rows do."""
    (triangle,) = qr(np.c_[design[:, ~keep], design[:, keep], target], mode="r", check_finite=False)
    kept = slice(int(np.sum(~keep)), len(keep))
    return triangle[kept, kept], triangle[kept, -1]


def _plan(design: csr_array) -> tuple[Ints, Ints]:
    """Each unknown's rank, and for each slab the rows and the unknowns that are done before it begins."""
    rows, unknowns = design.shape
    row = np.repeat(np.arange(rows), np.diff(design.indptr))
    first, last = np.full(unknowns, rows), np.zeros(unknowns, np.int64)
    np.minimum.at(first, design.indices, row)
    np.maximum.at(last, design.indices, row)
    order = np.argsort(last, kind="stable")
    size = max(FEWEST_ELIMINATED, int(np.sum(last - first) / rows / 2))
    ends = np.unique(np.r_[last[order][size - 1 :: size] + 1, rows])
    return np.argsort(order), np.c_[np.r_[0, ends], np.r_[0, np.searchsorted(last[order], ends)]]


def _eliminate(design: csr_array, weight: Floats, residual: Floats, bounds: Ints, boost: float) -> list[_Slab]:
    """Empty if rounding has left the equations indefinite."""
    slabs = []
    waiting, remainder = np.zeros(0, np.int64), np.zeros((0, 1))
    for (first, done), (end, now_done) in zip(bounds[:-1], bounds[1:], strict=True):
        pointers = design.indptr[first : end + 1]
        entries = slice(pointers[0], pointers[-1])
        front = np.union1d(waiting, design.indices[entries])
        layout = (np.searchsorted(front, design.indices[entries]), pointers - pointers[0])
        shape, count = (end - first, len(front)), now_done - done
        rows = csr_array((design.data[entries], *layout), shape)
        weighted = csr_array((rows.data * np.repeat(weight[first:end], np.diff(pointers)), *layout), shape).T

        normal = np.c_[(weighted @ rows).toarray(), weighted @ residual[first:end]]
        normal[np.diag_indices(len(front))] *= 1 + boost
        place = np.searchsorted(front, waiting)
        normal[np.ix_(place, np.r_[place, -1])] += remainder
        factor, failed = lapack.dpotrf(normal[:count, :count], lower=True)
        if failed:
            return []
        coupling = solve_triangular(factor, normal[:count, count:], lower=True, check_finite=False)
        waiting, remainder = front[count:], normal[count:, count:] - (coupling.T @ coupling)[:-1]
        slabs.append(_Slab(rows, front, count, factor, coupling))
    return slabs


def _substitute(slabs: list[_Slab], unknowns: int) -> tuple[Floats, Floats]:
    step, variances = np.zeros(unknowns), []
    later, covariance = np.zeros(0, np.int64), np.zeros((0, 0))
    while slabs:
        slab = slabs.pop()
        ending, waiting = slab.front[: slab.eliminated], slab.front[slab.eliminated :]
        solved = solve_triangular(slab.factor, slab.coupling, lower=True, trans="T", check_finite=False)
        gain = solved[:, :-1]
        step[ending] = solved[:, -1] - gain @ step[waiting]

        place = np.searchsorted(later, waiting)
        rest = covariance[np.ix_(place, place)]
        across = -gain @ rest
        own = lapack.dpotri(slab.factor, lower=True)[0] if len(ending) else slab.factor
        later, covariance = (
            slab.front,
            np.block([[own + np.tril(own, -1).T - across @ gain.T, across], [across.T, rest]]),
        )
        row = np.repeat(np.arange(slab.design.shape[0]), np.diff(slab.design.indptr))
        products = (slab.design @ covariance)[row, slab.design.indices] * slab.design.data
        variances.append(np.bincount(row, products, slab.design.shape[0]))
    return step, np.concatenate(variances[::-1])
