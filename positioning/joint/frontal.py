"""Weighted least squares whose unknowns come and go in time, at a cost that grows only as fast as time does.

Rows are taken a slab at a time. One dense matrix, the front, has a slot for each unknown that rows both past and to
come need. When an unknown's last row is in, a Cholesky step eliminates it and frees its slot. Going back through the
slabs gives the solution, and in the same slots the covariance.
"""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import blas, lapack, qr
from scipy.sparse import csr_array

from positioning.arrays import Bools, Floats, Ints

FEWEST_ELIMINATED = 96  # in one slab: below this, Python's overhead outweighs the arithmetic
# Rounding can spoil a direction that only a weak prior holds, such as a frequency common to every oscillator.
DIAGONAL_BOOSTS = (0.0, 1e-14, 1e-12, 1e-10, 1e-8)


@dataclass(frozen=True, eq=False)
class _Slab:
    rows: slice
    ending: Ints  # the unknowns that no later row needs
    slots: Ints  # theirs
    design: csr_array  # its rows, over the slots


def least_squares(design: csr_array, weight: Floats, residual: Floats, time_s: Floats) -> tuple[Floats, Floats]:
    """The step that minimises the weighted residuals, and the variance of each row's fitted value.

    A row of no weight changes nothing, but still gets its variance. `time_s` orders the rows, and affects only cost.
    """
    order = np.argsort(time_s, kind="stable")
    slabs, weight, residual = _plan(design[order]), weight[order], residual[order]
    for boost in DIAGONAL_BOOSTS:
        if factors := _eliminate(slabs, weight, residual, boost):
            step, variance = _substitute(slabs, factors, design.shape)
            return step, variance[np.argsort(order)]
    raise np.linalg.LinAlgError("the normal equations are singular")


def marginalise(design: Floats, target: Floats, keep: Bools) -> tuple[Floats, Floats]:
    """Square rows, and their targets, that say of the kept unknowns all that these whitened rows do."""
    (triangle,) = qr(np.c_[design[:, ~keep], design[:, keep], target], mode="r", check_finite=False)
    kept = slice(int(np.sum(~keep)), len(keep))
    return triangle[kept, kept], triangle[kept, -1]


def _plan(design: csr_array) -> list[_Slab]:
    """Cut the rows wherever enough unknowns have ended, and give each unknown a slot for its lifetime."""
    rows, unknowns = design.shape
    row = np.repeat(np.arange(rows, dtype=np.int32), np.diff(design.indptr))
    first, last = np.full(unknowns, rows - 1, np.int32), np.zeros(unknowns, np.int32)
    np.minimum.at(first, design.indices, row)
    np.maximum.at(last, design.indices, row)
    size = max(FEWEST_ELIMINATED, int(np.sum(last - first) / rows / 6))
    ends = np.unique(np.r_[np.sort(last)[size - 1 :: size], last.max()] + 1)
    ends[-1] = rows

    def by_slab(at_row: np.ndarray) -> list[Ints]:
        order = np.argsort(at_row, kind="stable")
        return np.split(order, np.searchsorted(at_row[order], ends[:-1]))

    beginning, ending = by_slab(first), by_slab(last)
    gained, lost = (np.array([len(part) for part in parts]) for parts in (beginning, ending))
    width = int(np.max(np.cumsum(gained - lost) + lost))
    slot, free, slabs = np.zeros(unknowns, np.int32), np.ones(width, bool), []
    for start, end, new, old in zip(np.r_[0, ends], ends, beginning, ending, strict=False):
        slot[new] = np.flatnonzero(free)[: len(new)]
        free[slot[new]], free[slot[old]] = False, True
        pointers = design.indptr[start : end + 1]
        entries = slice(pointers[0], pointers[-1])
        layout = (slot[design.indices[entries]], (pointers - pointers[0]).astype(np.int32))
        slabs.append(
            _Slab(slice(start, end), old, slot[old], csr_array((design.data[entries], *layout), (end - start, width)))
        )
    return slabs


def _eliminate(slabs: list[_Slab], weight: Floats, residual: Floats, boost: float) -> list[tuple[Floats, Floats]]:
    """For each slab, the Cholesky factor of its ending unknowns, and its inverse times their columns of the equations.

    The last column is the right-hand side. Empty if rounding has left the equations indefinite.
    """
    width = slabs[0].design.shape[1]
    front, factors = np.zeros((width + 1, width + 1)), []
    for slab in slabs:
        weighted = slab.design.T.tocsr()
        weighted.data *= weight[slab.rows][weighted.indices]
        normal = weighted @ slab.design
        row = np.repeat(np.arange(width), np.diff(normal.indptr))
        front.ravel()[row * (width + 1) + normal.indices] += normal.data * (1 + boost * (row == normal.indices))
        front[:-1, -1] += weighted @ residual[slab.rows]
        front[-1] = front[:, -1]

        columns = front[slab.slots]
        factor, failed = lapack.dpotrf(columns[:, slab.slots], lower=True)
        if failed:
            return []
        columns[:, slab.slots] = front[slab.slots] = front[:, slab.slots] = 0.0
        coupling = blas.dtrsm(1.0, factor, columns.T, side=1, lower=True, trans_a=True, overwrite_b=True)
        blas.dgemm(-1.0, coupling, coupling, 1.0, front.T, trans_b=True, overwrite_c=True)
        factors.append((factor, coupling))
    return factors


def _substitute(
    slabs: list[_Slab], factors: list[tuple[Floats, Floats]], shape: tuple[int, int]
) -> tuple[Floats, Floats]:
    width = slabs[0].design.shape[1]
    step, variance = np.zeros(shape[1]), np.zeros(shape[0])
    in_slots, covariance = np.zeros(width), np.zeros((width, width))
    for slab in reversed(slabs):
        factor, coupling = factors.pop()
        solved = blas.dtrsm(1.0, factor, coupling, side=1, lower=True, overwrite_b=True).T
        gain = solved[:, :-1]  # zero in every slot but those of unknowns that end later
        step[slab.ending] = in_slots[slab.slots] = solved[:, -1] - gain @ in_slots
        across, own = -gain @ covariance, lapack.dpotri(factor, lower=True)[0]
        own = own + np.tril(own, -1).T - across @ gain.T
        across[:, slab.slots] = (own + own.T) / 2  # a lopsided rounding error would grow from slab to slab
        covariance[slab.slots], covariance[:, slab.slots] = across, across.T

        row = np.repeat(np.arange(slab.design.shape[0]), np.diff(slab.design.indptr))
        products = (slab.design @ covariance)[row, slab.design.indices] * slab.design.data
        variance[slab.rows] = np.bincount(row, products, slab.design.shape[0])
    return step, variance
