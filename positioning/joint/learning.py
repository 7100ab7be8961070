"""Learn each kind's level from the residuals, and loosen the few rows that do not share it.

Both rest on a row's redundancy: the share of its error that shows in its residual. Summed over a kind, residuals
squared over redundancies estimate its variance without bias (MacKay's rule; a surveyor's variance components).
"""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
from scipy.optimize import brentq

from positioning.arrays import Floats, Ints, groups
from positioning.joint.kinds import Kind, Prior

LEAST_REDUNDANCY = 1e-3  # below this a residual is rounding
STEP_RANGE = (-3.0, 2.0)  # of a level's logarithm, in one iteration
MEDIAN_SQUARE = 0.455  # of a unit Gaussian
TRACK_KNEE = 1.5  # a track whose scatter is this many times its receiver's is weighted by its own
# A stiff chain's links. The test is made at every one, so it is strict; one let go stays so on less evidence.
BREAK_SIGMAS, MEND_SIGMAS, BROKEN_LOOSENESS, LEAST_LINK_REDUNDANCY = 6.0, 4.5, 3e5, 1e-7


@dataclass(frozen=True, eq=False)
class Tally:
    """For each kind, its squared residuals in its own unit, and their redundancy."""

    squares: Floats = field(default_factory=lambda: np.zeros(len(Kind)))
    redundancy: Floats = field(default_factory=lambda: np.zeros(len(Kind)))

    def blend(self, own_share: float, other: "Tally", other_share: float) -> "Tally":
        return Tally(
            own_share * self.squares + other_share * other.squares,
            own_share * self.redundancy + other_share * other.redundancy,
        )


def starting_levels(priors: Sequence[Prior]) -> Floats:
    return np.array([max(prior.level, prior.start) for prior in priors])


def tally(priors: Sequence[Prior], kind: Ints, residual: Floats, redundancy: Floats) -> Tally:
    """`residual` is in the unit of the kind's level, and already divided by the row's looseness."""
    squares, total = (np.bincount(kind, each, len(priors)).astype(float) for each in (residual**2, redundancy))
    for k, prior in enumerate(priors):
        if prior.mostly_zero and total[k] > 0:
            own = kind == k
            ratio = residual[own] ** 2 / np.maximum(redundancy[own], LEAST_REDUNDANCY)
            median = np.quantile(ratio, 0.5, weights=redundancy[own], method="inverted_cdf")
            squares[k] = min(squares[k], 2 * total[k] * median / MEDIAN_SQUARE)
    return Tally(squares, total)


def learnt_levels(priors: Sequence[Prior], levels: Floats, evidence: Tally) -> Floats:
    return np.array(
        [_learnt(*each) for each in zip(priors, levels, evidence.squares, evidence.redundancy, strict=True)]
    )


def _learnt(prior: Prior, level: float, squares: float, redundancy: float) -> float:
    """The likeliest level, under a log-normal belief about it."""
    if not prior.freedom:
        return prior.level

    def slope(step: float) -> float:
        trial = level * np.exp(step)
        return float(squares / trial**2 - redundancy - np.log(trial / prior.level) / prior.freedom**2)

    low, high = STEP_RANGE
    step = low if slope(low) <= 0 else high if slope(high) >= 0 else brentq(slope, low, high, xtol=1e-3)
    return max(level * float(np.exp(step)), prior.least)


def looseness(sigmas_off: Floats, redundancy: Floats, knee: Floats | float) -> Floats:
    """How many times wider each row's sigma must be for it to lie no further out than the knee."""
    return np.maximum(np.abs(sigmas_off) / (knee * np.sqrt(np.maximum(redundancy, LEAST_REDUNDANCY))), 1.0)


def link_looseness(sigmas_off: Floats, redundancy: Floats, before: Floats) -> Floats:
    """Each link holds or is let go. One step strains all the links near it, so only the worst goes at a time."""
    share = np.where(before > 1, 1 - redundancy, redundancy)  # a loose link is judged by its own estimate's variance
    strain = np.abs(sigmas_off) / np.sqrt(np.maximum(share, LEAST_LINK_REDUNDANCY))
    broken = (before > 1) & (strain > MEND_SIGMAS)
    if (held := np.where(before > 1, 0.0, strain)).max(initial=0.0) > BREAK_SIGMAS:
        broken[held.argmax()] = True
    return np.where(broken, BROKEN_LOOSENESS, 1.0)


def track_scatter(track: Ints, sigmas_off: Floats, tracks: int) -> Floats:
    """Each track's robust scatter, in sigmas."""
    scatter = np.zeros(tracks)
    for rows in groups(track):
        scatter[track[rows[0]]] = np.sqrt(np.median(sigmas_off[rows] ** 2) / MEDIAN_SQUARE)
    return scatter
