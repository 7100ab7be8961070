"""Sort strf's points, which name no track, into tracks: each joins the track whose course predicts it."""

from typing import NamedTuple

import numpy as np

from positioning.arrays import Floats, Ints, groups
from positioning.errors import InputError

MAX_GAP_S = 180.0  # longer than points picked from a waterfall lie apart, and shorter than a pass
# As shares of the carrier, for a low satellite overhead: how fast Doppler falls, and how fast that changes.
MAX_RATE_PER_S, MAX_BEND_PER_S2 = 6e-7, 1e-8
SLACK, MIN_SLACK_HZ = 1e-7, 1_000.0  # for noise: a share of the carrier, and no less than a waterfall's few pixels
MAX_PAIRS = 20_000  # of points and open tracks at one instant; a hundred satellites at once stay under it


class _End(NamedTuple):
    time_s: float
    frequency_hz: float
    rate_hzps: float = 0.0
    step_s: float = 0.0  # over which the rate was measured; 0 for a track of one point


def thread(time_s: Floats, frequency_hz: Floats, carrier_hz: float) -> Ints:
    """A track number, from 1, for each point."""
    track = np.zeros(len(time_s), np.int64)
    ends: dict[int, _End] = {}
    made = 0
    for rows in groups(time_s):
        now_s = float(time_s[rows[0]])
        ends = {k: end for k, end in ends.items() if now_s - end.time_s <= MAX_GAP_S}
        if len(ends) * len(rows) > MAX_PAIRS:
            raise InputError("its points do not form tracks. Select the tracks in rfplot first.")
        free = dict(zip(rows.tolist(), frequency_hz[rows].tolist(), strict=True))
        # The freshest track has the first claim, since an older one's course is less certain and fits more.
        claims = [
            (-e.time_s, _miss(e, now_s, hz, carrier_hz), k, row) for row, hz in free.items() for k, e in ends.items()
        ]
        for *_, k, row in sorted(claim for claim in claims if claim[1] <= 1):
            if row in free and (step_s := now_s - ends[k].time_s):
                now_hz = free.pop(row)
                track[row], ends[k] = k, _End(now_s, now_hz, (now_hz - ends[k].frequency_hz) / step_s, step_s)
        for row, now_hz in free.items():
            twins = (
                k for k, end in ends.items() if end.time_s == now_s and abs(end.frequency_hz - now_hz) < MIN_SLACK_HZ
            )
            if not (k := next(twins, 0)):  # otherwise the same point was picked twice
                k = made = made + 1
                ends[k] = _End(now_s, now_hz)
            track[row] = k
    return track


def _miss(end: _End, now_s: float, now_hz: float, carrier_hz: float) -> float:
    """How far a point is from a track's course, as a share of what an orbit and noise allow."""
    gap_s, slack_hz = now_s - end.time_s, max(SLACK * carrier_hz, MIN_SLACK_HZ)
    fall_hz = MAX_RATE_PER_S * carrier_hz * gap_s / 2
    from_any_course = abs(now_hz - end.frequency_hz + fall_hz) / (slack_hz + fall_hz)
    if not end.step_s or from_any_course > 1:
        return from_any_course
    bend_hz = MAX_BEND_PER_S2 * carrier_hz * gap_s * (gap_s + end.step_s) / 2
    return abs(now_hz - end.frequency_hz - end.rate_hzps * gap_s) / (slack_hz * (1 + gap_s / end.step_s) + bend_hz)
