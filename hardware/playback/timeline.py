"""When each of a recording's samples was taken."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import tzinfo
from itertools import pairwise

from hardware.playback.contents import Contents, Segment
from hardware.utc import SECOND_NS, span_ns

# A recorder stamps a capture when its buffer arrives, which is this uncertain. A count of samples is exact.
HOST_JITTER_NS = SECOND_NS // 10
COARSE_NS = SECOND_NS // 1000  # the solver finds one clock error for a recording, not one for each capture


@dataclass(frozen=True)
class Stretch:
    """Samples at one frequency, with no loss among them."""

    samples: int | None  # None until a pipe ends
    start_ns: int
    centre_hz: float
    lost_before: int = 0
    header_bytes: int = 0


def first_stamp_ns(segments: Sequence[Segment], sample_rate_hz: float, zone: tzinfo | None) -> int | None:
    """The time of the first sample, counted back from the first segment that has one."""
    counted = 0
    for before, segment in pairwise([segments[0], *segments]):
        counted += segment.first_sample - before.first_sample + (segment.lost_before or 0)
        if segment.stamp:
            return segment.stamp.utc_ns(zone) - span_ns(counted, sample_rate_hz)
    return None


def start_times(
    contents: Contents, sample_rate_hz: float, start_ns: int, shift_ns: int, zone: tzinfo | None
) -> tuple[list[tuple[int, int]], list[str]]:
    """Each segment's start and the samples lost before it, and warnings. `shift_ns` is added to the file's stamps.

    The list stops short where time runs backwards.
    """
    times, warnings = [(start_ns, 0)], []
    anchor_ns, counted, coarsest_ns = start_ns, 0, 0.0
    anchor_step_ns = next((segment.stamp.step_ns for segment in contents.segments if segment.stamp), 1)
    for before, segment in pairwise(contents.segments):
        loss = segment.lost_before
        counted += segment.first_sample - before.first_sample + (loss or 0)
        time_ns = anchor_ns + span_ns(counted, sample_rate_hz)
        if segment.stamp:
            late_ns = segment.stamp.utc_ns(zone) + shift_ns - time_ns
            rounding_ns = max(segment.stamp.step_ns, anchor_step_ns, SECOND_NS / sample_rate_hz / 2)
            if not contents.exact_stamps and late_ns < -(rounding_ns + HOST_JITTER_NS):
                warnings.append(
                    f"its time runs back by {-late_ns / SECOND_NS:.6g} s at sample {segment.first_sample:,}, "
                    "so it is read up to there. Correct that capture's core:datetime, or remove it."
                )
                break
            if contents.exact_stamps or late_ns > rounding_ns + HOST_JITTER_NS * (loss is not None):
                anchor_ns, anchor_step_ns, counted = time_ns + late_ns, segment.stamp.step_ns, 0
                time_ns = anchor_ns
                if not contents.exact_stamps:
                    coarsest_ns = max(coarsest_ns, rounding_ns)
                    loss = (loss or 0) + round(late_ns * sample_rate_hz / SECOND_NS)
        times.append((time_ns, loss or 0))
    if coarsest_ns > COARSE_NS:
        warnings.append(
            f"its gaps are timed only to {coarsest_ns / SECOND_NS:g} s, and a satellite moves 7.6 km in a second. "
            "For a sound fix, split it and solve each capture alone."
        )
    return times, warnings


def without_empty(stretches: Sequence[Stretch]) -> list[Stretch]:
    """An empty stretch hands its loss and its header on to the next."""
    kept, lost, header_bytes = [], 0, 0
    for stretch in stretches:
        lost, header_bytes = lost + stretch.lost_before, header_bytes + stretch.header_bytes
        if stretch.samples != 0:
            kept.append(replace(stretch, lost_before=lost, header_bytes=header_bytes))
            lost = header_bytes = 0
    return kept
