"""Find the tracks that followed another tone than their comb's centre, from their offsets."""

from collections import deque

import numpy as np

from positioning.arrays import Floats, Ints
from positioning.identification.verdicts import TONE_SPACING_HZ, Verdict
from positioning.tracks import Track

RECENT_TRACKS = 5  # whose offsets stand for the oscillator's, which drifts
TOLERANCE = 0.25  # of a spacing
MOST_TONES = 8  # from one end of a comb to the other


class ToneCounter:
    """Counts from the offset of one channel's recent tracks. Give it the tracks in time order."""

    def __init__(self, first_offsets_hz: Floats) -> None:
        """The centre is taken to be where most of these first tracks lie."""
        alike = np.abs(first_offsets_hz[:, None] - first_offsets_hz) < TOLERANCE * TONE_SPACING_HZ
        self._recent_hz = deque(first_offsets_hz[alike[alike.sum(1).argmax()]].tolist(), RECENT_TRACKS)

    def count(self, verdict: Verdict) -> int:
        """How many spacings above the centre the track's longest segment lies."""
        tones = int(_whole(np.array(verdict.offset_hz - np.median(self._recent_hz))))
        self._recent_hz.append(verdict.offset_hz - tones * TONE_SPACING_HZ)
        return tones


def row_tones(track: Track, tones: int) -> Ints:
    return tones + _whole(track.step_hz)


def _whole(offset_hz: Floats) -> Ints:
    spacings = offset_hz / TONE_SPACING_HZ
    whole = np.rint(spacings)
    return np.where((np.abs(spacings - whole) < TOLERANCE) & (np.abs(whole) <= MOST_TONES), whole, 0).astype(np.int64)
