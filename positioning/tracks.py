"""Observations sorted into tracks, with outliers and steps found from each track's own smoothness."""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.polynomial import chebyshev

from positioning.arrays import Bools, Floats, Ints, groups
from positioning.observations import UNKNOWN, Observations
from positioning.timescale import SECOND_NS, since

LONGEST_GAP_S = 300.0  # after a longer silence, the same name or satellite is a new pass
LONGEST_TRACK_S = 1_200.0  # longer than any low pass
JUMP_SIGMAS = 7.0  # oscillators' tails are heavy, and a false step costs information
FEWEST_TO_JUDGE = 8  # rows
SHORTEST_SEGMENT = 4  # rows; fewer between two jumps are outliers
NEIGHBOURS = 3  # on each side, whose slopes say what to expect
SECONDS_PER_DEGREE = 15.0  # of the polynomial that follows a pass's slope
HIGHEST_DEGREE = 14
MAD_TO_SIGMA = 1.4826
# As shares of the carrier. No tracker measures finer than the first; the second serves where a track cannot tell.
FINEST_SIGMA = 1e-12
FALLBACK_SIGMA = 5e-9


@dataclass(frozen=True, eq=False)
class Track:
    """One satellite on one carrier, without a break. Its columns leave out the outliers."""

    name: str
    satellite: int  # as labelled in the observations
    carrier_hz: float
    rows: Ints  # all of its rows in the observations, outliers too
    time_ns: Ints
    doppler_hz: Floats
    sigma_hz: Floats  # as stated, or else from its scatter
    segment: Ints  # counts its steps
    step_hz: Floats  # each row's level against the longest segment's
    outliers: int

    @property
    def first_ns(self) -> int:
        return int(self.time_ns[0])

    @property
    def last_ns(self) -> int:
        return int(self.time_ns[-1])

    @property
    def middle_ns(self) -> int:
        return (self.first_ns + self.last_ns) // 2


def split_tracks(observations: Observations) -> list[Track]:
    """In order of their first rows. A label on some of a track's rows serves for all, unless labels differ."""
    pieces = []
    for named in groups(observations.track):
        for tuned in groups(observations.carrier_hz[named]):
            for rows in _unbroken(named[tuned], observations.time_ns):
                labels = observations.satellite[rows]
                several = len(np.unique(labels[labels != UNKNOWN])) > 1
                pieces += [rows[same] for same in groups(labels)] if several else [rows]
    return [_track(observations, rows) for rows in sorted(pieces, key=lambda rows: rows[0])]


def _unbroken(rows: Ints, time_ns: Ints) -> list[Ints]:
    stretches = np.split(rows, np.flatnonzero(np.diff(time_ns[rows]) > LONGEST_GAP_S * SECOND_NS) + 1)
    return [
        stretch[part]
        for stretch in stretches
        for part in groups(since(time_ns[stretch[0]], time_ns[stretch]) // LONGEST_TRACK_S)
    ]


def _track(observations: Observations, rows: Ints) -> Track:
    once = rows[np.r_[True, np.diff(observations.time_ns[rows]) > 0]]
    time_ns, doppler_hz, stated_hz = (
        observations.time_ns[once],
        observations.doppler_hz[once],
        observations.sigma_hz[once],
    )
    carrier_hz = float(observations.carrier_hz[rows[0]])
    stated = np.isfinite(stated_hz) & (stated_hz > 0)
    if len(once) < FEWEST_TO_JUDGE:
        good, step_hz, scatter_hz = np.ones(len(once), bool), np.zeros(len(once)), FALLBACK_SIGMA * carrier_hz
    else:
        good, step_hz, scatter_hz = _judge(since(time_ns[0], time_ns), doppler_hz, np.where(stated, stated_hz, 0.0))
    sigma_hz = np.maximum(np.where(stated, stated_hz, scatter_hz), FINEST_SIGMA * carrier_hz)
    step_hz = step_hz[good]
    segment = np.cumsum(np.r_[0, np.diff(step_hz) != 0])
    return Track(
        name=str(observations.track[rows[0]]),
        satellite=int(observations.satellite[rows].max()),
        carrier_hz=carrier_hz,
        rows=rows,
        time_ns=time_ns[good],
        doppler_hz=doppler_hz[good],
        sigma_hz=sigma_hz[good],
        segment=segment,
        step_hz=step_hz - step_hz[np.searchsorted(segment, np.bincount(segment).argmax())],
        outliers=int(np.sum(~good)),
    )


def _judge(time_s: Floats, doppler_hz: Floats, stated_hz: Floats) -> tuple[Bools, Floats, float]:
    """Which rows are good, the level that steps have brought each to, and the scatter of one row."""
    interval_s = np.diff(time_s)
    surprise_hz = _surprises_hz(time_s, doppler_hz)
    usual_hz = MAD_TO_SIGMA * float(np.median(np.abs(surprise_hz))) + 1e-3
    allowed_hz = JUMP_SIGMAS * np.maximum(usual_hz, np.hypot(stated_hz[1:], stated_hz[:-1]))
    allowed_hz *= np.maximum(interval_s / _usual_s(interval_s), 1.0) ** 1.5  # as an oscillator's wander grows
    jump = np.abs(surprise_hz) > allowed_hz
    run = np.cumsum(np.r_[0, jump])
    good = np.bincount(run)[run] >= SHORTEST_SEGMENT
    if good.sum() < len(good) / 2:  # not smooth enough to judge this way
        return np.ones(len(good), bool), np.zeros(len(good)), usual_hz / np.sqrt(2)

    # An outlier jumps out and back. What is left over, from one good row to the next, is a step.
    kept = np.flatnonzero(good)
    net_hz = np.diff(np.cumsum(np.r_[0, surprise_hz])[kept])
    limit_hz = np.diff(np.cumsum(np.r_[0, allowed_hz])[kept])
    step_hz = np.zeros(len(good))
    step_hz[kept[1:]] = np.cumsum(np.where(np.abs(net_hz) > limit_hz, net_hz, 0.0))
    return good, step_hz, usual_hz / np.sqrt(2)


def _surprises_hz(time_s: Floats, doppler_hz: Floats) -> Floats:
    """Each change from one row to the next, less what the pass's shape and the neighbouring changes foretell."""
    interval_s, change_hz = np.diff(time_s), np.diff(doppler_hz)
    degree = int(min(3 + time_s[-1] / SECONDS_PER_DEGREE, HIGHEST_DEGREE, len(change_hz) / 4))
    design = np.diff(chebyshev.chebvander(2 * time_s / time_s[-1] - 1, degree + 1), axis=0)[:, 1:]
    left_hz = change_hz - _neighbours_median(change_hz / interval_s) * interval_s
    for _ in range(4):
        weight = 1 / np.hypot(left_hz, 3 * np.median(np.abs(left_hz)) + 1e-3) ** 2
        left_hz = change_hz - design @ np.linalg.lstsq(design * weight[:, None], change_hz * weight)[0]
    return left_hz - _neighbours_median(left_hz / np.maximum(interval_s, _usual_s(interval_s))) * interval_s


def _usual_s(interval_s: Floats) -> float:
    """Some trackers give rows in close pairs, whose slope is all noise: this is the interval between the pairs."""
    return float(np.quantile(interval_s, 0.7))


def _neighbours_median(values: Floats) -> Floats:
    windows = sliding_window_view(values, 2 * NEIGHBOURS + 1)
    start = np.clip(np.arange(len(values)) - NEIGHBOURS, 0, len(windows) - 1)
    others = np.arange(2 * NEIGHBOURS + 1) != (np.arange(len(values)) - start)[:, None]
    return np.median(windows[start][others].reshape(len(values), -1), axis=1)
