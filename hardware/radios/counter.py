"""Find lost samples from when the others arrive, for radios that do not report them.

Samples can come late but never early. So the earliest arrivals lie on a line against the sample count, the floor,
whose slope is the crystal's error. A delay leaves the floor and returns to it; a loss moves it for good.
"""

from collections import deque
from statistics import median
from typing import NamedTuple

from hardware.radios.device import Chunk, Jitter

LONGEST_HOLD_S = 8.0  # bounds memory; a backlog shorter than a stall drains within this
WINDOW_S = 3.0  # among some fifty chunks, one comes promptly even on a busy host
LASTING_WINDOWS = 3  # a small delay is a loss only if it outlasts the host's bursts of work
SLOPES_NEEDED, SLOPES_KEPT = 5, 21  # their median is the drift
MAX_DRIFT = 400e-6  # two bad crystals
UNLEARNT_S = MAX_DRIFT * WINDOW_S * LASTING_WINDOWS  # until the drift is known, it can explain this much delay


class Placed(NamedTuple):
    chunk: Chunk
    first: int  # the count of its first sample, with the lost ones

    @property
    def end(self) -> int:
        return self.first + len(self.chunk.samples)


class SampleCounter:
    """Gives each chunk its place in one count that runs on across losses and reopenings.

    Chunks that may lie on either side of a loss are left out, so they widen the gap rather than bear a wrong time.
    """

    def __init__(self, rate_hz: float, jitter: Jitter) -> None:
        self.unsteady_rate_hz: float | None = None  # the rate of arrival, while it makes no sense
        self._rate_hz, self._jitter = rate_hz, jitter
        self._next = 0
        self._held: deque[Placed] = deque()
        self._adrift = True  # the held chunks' place is unknown
        self._begun = False
        self._floor: tuple[int, float] | None = None  # a count, and when it was sampled by the steady clock, in ns
        self._drift = 0.0
        self._slopes: deque[float] = deque(maxlen=SLOPES_KEPT)
        self._inserted = 0  # samples declared lost on arrival times alone, which better ones may take back
        self._start_windows()

    def sampled_ns(self, count: int) -> float:
        """When the floor says that this sample was taken, by the steady clock."""
        assert self._floor is not None
        return self._floor[1] + (count - self._floor[0]) * (1 + self._drift) * 1e9 / self._rate_hz

    def interrupt(self) -> None:
        """An unknown number of samples will be missing before the next chunk."""
        self._held.clear()
        self._adrift = True

    def add(self, chunk: Chunk) -> list[Placed]:
        """The chunks whose place is now known. They overlap earlier ones after a loss was overestimated."""
        if chunk.broken:
            self.interrupt()
        placed = Placed(chunk, self._next + (chunk.missing or 0))
        self._next = placed.end
        self._floor = self._floor or (placed.first, chunk.began_ns)
        self._held.append(placed)
        counted = chunk.missing is not None
        if self._adrift or not (counted or self._late_s(placed) <= self._jitter.coarse_s):
            self._settle()
            return []
        self.unsteady_rate_hz = None
        # A prompt chunk vouches for those before it, but a loss could still lie inside it.
        known = [self._held.popleft() for _ in range(len(self._held) - (not counted))]
        self._follow_floor(placed, counted)
        return known

    def _late_s(self, placed: Placed) -> float:
        return (placed.chunk.began_ns - self.sampled_ns(placed.first)) / 1e9

    def _settle(self) -> None:
        """Move to a new floor, once the latest chunks have kept to one."""
        span = self._jitter.settle_s * self._rate_hz
        recent = [placed for placed in self._held if placed.end > self._next - span]
        if len(recent) > 3 and recent[0].first <= self._next - span:
            late_s, half = [self._late_s(placed) for placed in recent], len(recent) // 2
            if abs(min(late_s[:half]) - min(late_s[half:])) < self._jitter.coarse_s / 4:
                # The first chunk on the new floor can end a backlog from before the loss, and the next hold it.
                edge = next(k for k, late in enumerate(late_s) if late < min(late_s) + self._jitter.coarse_s)
                self._held = deque(recent[edge + 2 :])
                self._move(min(late_s))
                return
        oldest, newest = self._held[0], self._held[-1]
        if newest.first - oldest.first > LONGEST_HOLD_S * self._rate_hz:
            elapsed_s = max(newest.chunk.began_ns - oldest.chunk.began_ns, 1) / 1e9
            self.unsteady_rate_hz = (newest.first - oldest.first) / elapsed_s
            self._held.popleft()

    def _move(self, late_s: float) -> None:
        self._shift(round(late_s * self._rate_hz / (1 + self._drift)))
        self._adrift, self._begun = False, True
        self._start_windows()

    def _shift(self, samples: int) -> None:
        self._held = deque(Placed(chunk, first + samples) for chunk, first in self._held)
        self._next += samples
        self._inserted = max(0, self._inserted + samples) if self._begun else 0

    def _start_windows(self) -> None:
        self._window_end = self._next + WINDOW_S * self._rate_hz
        self._least_late_s = float("inf")
        self._last_least: tuple[int, float] | None = None
        self._suspects_s: list[float] = []

    def _follow_floor(self, placed: Placed, counted: bool) -> None:
        """Learn the drift from each window's promptest chunk, and catch losses too small to hold samples for."""
        self._least_late_s = min(self._least_late_s, self._late_s(placed))
        if self._next < self._window_end:
            return
        late_s, count = self._least_late_s, self._next
        self._window_end, self._least_late_s = count + WINDOW_S * self._rate_hz, float("inf")
        floor_ns = self.sampled_ns(count)
        drifting = self._learn_drift(count, floor_ns + late_s * 1e9)
        lost, doubt_s = 0, UNLEARNT_S if len(self._slopes) < SLOPES_NEEDED else 0.0
        if not counted and late_s > self._jitter.fine_s + doubt_s:
            self._suspects_s.append(late_s)
            if len(self._suspects_s) < LASTING_WINDOWS:
                self._floor = (count, floor_ns)
                return
            late_s = min(self._suspects_s[1:])  # the first window may have begun before the loss
            lost = round(late_s * self._rate_hz)
        elif not counted and late_s < -self._jitter.fine_s:
            lost = -min(round(-late_s * self._rate_hz), self._inserted)
        elif not (counted or drifting):
            late_s = min(late_s, 0.0)  # a delay that is no drift waits to be counted
        self._suspects_s.clear()
        self._floor = (count + lost, floor_ns + late_s * 1e9)
        if lost:
            self._shift(lost)
            self._last_least = None

    def _learn_drift(self, count: int, least_ns: float) -> bool:
        """Whether a crystal can explain the change since the last window."""
        last, self._last_least = self._last_least, (count, least_ns)
        if last is None:
            return False
        slope = (least_ns - last[1]) / ((count - last[0]) * 1e9 / self._rate_hz) - 1
        if abs(slope) >= MAX_DRIFT:
            return False
        self._slopes.append(slope)
        self._drift = median(self._slopes)
        return True
