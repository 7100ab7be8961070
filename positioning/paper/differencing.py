"""From single differences (rover minus base) to the weighted rows that a method fits."""

from dataclasses import dataclass

import numpy as np

from positioning.arrays import Bools, Floats, Ints

WEIGHT_FLOOR = 0.05  # the paper's formula gives one satellite no weight at all


def sum_runs(values: Floats, run: Ints) -> Floats:
    """Sums over the rows that share a number. The numbers rise from zero in steps of one."""
    return np.add.reduceat(values, np.flatnonzero(np.diff(run, prepend=-1)), axis=0)


def leaders(score: Floats, run: Ints) -> Ints:
    """The row with the highest score in each run."""
    return np.lexsort((-score, run))[np.flatnonzero(np.diff(run, prepend=-1))]


@dataclass(frozen=True, eq=False)
class Differencing:
    """Each row less a reference, which is a mean of the rows that share its clocks. Unused rows have no weight."""

    clock: Ints
    reference_share: Floats  # what each row adds to that mean
    weight: Floats

    def difference(self, singles: Floats) -> Floats:
        return singles - sum_runs((self.reference_share * singles.T).T, self.clock)[self.clock]

    def weighted(self, singles: Floats) -> Floats:
        """Rows for ordinary least squares. `singles` may have columns."""
        return (np.sqrt(self.weight) * self.difference(singles).T).T


def no_reference(clock: Ints, weight: Floats) -> Differencing:
    return Differencing(clock, np.zeros(len(clock)), weight)


def full_covariance(clock: Ints, weight: Floats) -> Differencing:
    """Double differences under their full covariance, whichever the reference: the same as removing a weighted mean."""
    total = sum_runs(weight, clock)[clock]
    return Differencing(clock, np.divide(weight, total, out=np.zeros(len(clock)), where=total > 0), weight)


def one_reference(clock: Ints, weight: Floats, elevation: Floats) -> Differencing:
    """Double differences against the highest satellite, taken as independent as the paper takes them."""
    share = np.zeros(len(clock))
    share[leaders(np.where(weight > 0, elevation, -np.inf), clock)] = 1.0
    return Differencing(clock, share, weight)


def snr_weights(clock: Ints, base_minus_rover_db: Floats, used: Bools) -> Floats:
    """The paper's (max(s) - s) / (max(s) - min(s)), with a floor, and all ones where the s are equal or unknown."""
    starts = np.flatnonzero(np.diff(clock, prepend=-1))
    s = np.where(used, base_minus_rover_db, np.nan)
    highest, lowest = np.fmax.reduceat(s, starts)[clock], np.fmin.reduceat(s, starts)[clock]
    weight = np.divide(highest - s, highest - lowest, out=np.ones(len(s)), where=(highest > lowest) & np.isfinite(s))
    return np.maximum(weight, WEIGHT_FLOOR) * used
