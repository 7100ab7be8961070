"""A radio and a host in simulated time: when each chunk was truly sampled, and when it came."""

from dataclasses import dataclass, field

import numpy as np

from hardware.radios.device import LOCAL, Chunk, Jitter
from hardware.radios.timeline import CountedTimeline

RATE_HZ, CHUNK = 2.4e6, 131_072
UTC_AHEAD_NS = 1_772_366_400 * 10**9


@dataclass
class Arrivals:
    duration_s: float
    ppm: float = 0.0  # how fast the crystal runs
    delay_s: float = 0.001  # the mean of an exponential
    losses: dict[float, float] = field(default_factory=dict)  # when: for how long, in seconds
    pauses: dict[float, float] = field(default_factory=dict)  # of the host, which loses nothing
    steps: dict[float, float] = field(default_factory=dict)  # of the host's UTC
    jitter: Jitter = LOCAL
    seed: int = 0

    def chunks(self):
        """Each with the host's UTC offset. A chunk's rows are never read, so they need no memory."""
        rng, rate_hz = np.random.default_rng(self.seed), RATE_HZ * (1 + self.ppm * 1e-6)
        losses, count, came_s = sorted(self.losses.items()), 0, 0.0
        while count < self.duration_s * rate_hz:
            first, count = count, count + CHUNK
            while losses and losses[0][0] * rate_hz < count:
                count += round(losses.pop(0)[1] * rate_hz)
            came_s = max(came_s + 1e-4, count / rate_hz + rng.exponential(self.delay_s))
            came_s = max([came_s, *(at_s + for_s for at_s, for_s in self.pauses.items() if at_s <= came_s)])
            samples = np.broadcast_to(np.array([first, count]), (CHUNK, 2))
            stepped_s = sum(by_s for at_s, by_s in self.steps.items() if at_s <= came_s)
            yield Chunk(samples, round((came_s - CHUNK / RATE_HZ) * 1e9)), UTC_AHEAD_NS + round(stepped_s * 1e9)


class Outcome:
    """What a timeline makes of them, beside the truth."""

    def __init__(self, arrivals):
        self.notices = []
        self.timeline = CountedTimeline(RATE_HZ, 1575e6, self.notices.append, arrivals.jitter)
        self.blocks = [block for chunk in arrivals.chunks() for block in self.timeline.add(*chunk)]
        first, end = np.array([block.samples[0] for block in self.blocks]).reshape(-1, 2).T
        length = np.array([len(block.samples) for block in self.blocks])
        self.torn = end - first != CHUNK  # a loss lies inside
        self.true_s = (end - length) / (RATE_HZ * (1 + arrivals.ppm * 1e-6))
        self.stamp_s = np.array([(block.start_ns - UTC_AHEAD_NS) / 1e9 for block in self.blocks])
        self.error_s = self.stamp_s - self.true_s
        self.slip_s = self.stamp_s - (end - length) / RATE_HZ  # without the crystal's steady drift
        self.lost_s = np.array([block.lost_before / RATE_HZ for block in self.blocks])
        self.kept_s = length.sum() / RATE_HZ
