"""The priors as rows of the least-squares problem: one for each unknown."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
from scipy.sparse import csr_array

from positioning.arrays import Bools, Floats, Ints, groups
from positioning.joint.keys import chain_of, derivative_of, kind_of, knot_of
from positioning.joint.kinds import Prior
from positioning.joint.processes import link


@dataclass(frozen=True, eq=False)
class Memory:
    """What rows that have been let go said of the unknowns that remain: `rows @ values - target` is unit noise."""

    keys: Ints = field(default_factory=lambda: np.zeros(0, np.int64))
    rows: Floats = field(default_factory=lambda: np.zeros((0, 0)))
    target: Floats = field(default_factory=lambda: np.zeros(0))


@dataclass(frozen=True, eq=False)
class PriorRows:
    """`design @ values - target` has the standard deviation of its kind's level if `levelled`, and else of one."""

    design: csr_array
    target: Floats
    levelled: Bools
    remembered: Bools


def prior_rows(keys: Ints, priors: Sequence[Prior], memory: Memory) -> PriorRows:
    """A constant's row is itself. A knot's rows tie it to the knot before. Remembered unknowns take the memory's."""
    remembered, kinds = np.isin(keys, memory.keys), kind_of(keys)
    old = np.flatnonzero(remembered)
    target, levelled = np.zeros(len(keys)), ~remembered
    target[old] = memory.target
    blocks = [(old[:, None], old, memory.rows)]
    for same in groups(kinds):
        new, process = same[~remembered[same]], priors[kinds[same[0]]].process
        if process is None:
            blocks.append((new, new, np.ones(len(new))))
            continue
        order = process.order
        first = (new < order) | (chain_of(keys[new]) != chain_of(keys[np.maximum(new - order, 0)]))
        blocks.append((new[first], new[first], 1 / np.array(process.first_sigmas)[derivative_of(keys[new[first]])]))
        levelled[new[first]] = False
        later = new[~first][::order]
        steps = knot_of(keys[later]) - knot_of(keys[later - order])
        for alike in groups(steps):
            at = later[alike, None, None]
            rows, columns = at + np.arange(order)[:, None], at + np.arange(-order, order)
            blocks.append((rows, columns, link(process, int(steps[alike[0]]))))
    spread = [[part.ravel() for part in np.broadcast_arrays(*block)] for block in blocks]
    row, column, values = map(np.concatenate, zip(*spread, strict=True))
    return PriorRows(csr_array((values, (row, column)), (len(keys), len(keys))), target, levelled, remembered)
