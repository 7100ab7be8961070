"""A recording played at the pace at which it was made."""

import time
from collections.abc import Iterator
from dataclasses import replace

from hardware.playback.recording import Recording
from hardware.radios.base import Radio
from hardware.source import Block
from hardware.utc import span_ns

BLOCK_S = 0.1  # about what a radio hands over at a time
LONGEST_PAUSE_S = 5.0  # nobody wants to sit through the night between two captures


class Replay(Radio):
    """Blocks keep the recording's own times, so its orbits still apply."""

    live = False  # a file can wait for a slow reader, and so never drops samples

    def __init__(self, recording: Recording, pace: float = 1.0) -> None:
        super().__init__(recording.name, recording.lo_hz)
        self.site = recording.site
        self.description = f"{recording.name}, played at real pace"
        self._recording = recording
        self._pace = pace
        self._notices.extend(recording.notes)

    def blocks(self) -> Iterator[Block]:
        due_s, end_ns, told = time.monotonic(), None, 0
        for whole in self._recording.blocks():
            told = self._pass_on_warnings(told)
            for block in _pieces(whole):
                length_s = len(block.samples) / block.sample_rate_hz
                pause_s = 0.0 if end_ns is None else (block.start_ns - end_ns) / 1e9
                due_s += (min(max(pause_s, 0.0), LONGEST_PAUSE_S) + length_s) / self._pace
                end_ns = block.start_ns + round(length_s * 1e9)
                if self._closing.wait(max(0.0, due_s - time.monotonic())):
                    return
                yield block
        self._pass_on_warnings(told)

    def close(self) -> None:
        super().close()
        self._recording.close()

    def _pass_on_warnings(self, told: int) -> int:
        warnings = list(self._recording.warnings)
        self._notices.extend(warnings[told:])
        return len(warnings)


def _pieces(block: Block) -> Iterator[Block]:
    size = max(1, round(BLOCK_S * block.sample_rate_hz))
    yield replace(block, samples=block.samples[:size])
    for first in range(size, len(block.samples), size):
        start_ns = block.start_ns + span_ns(first, block.sample_rate_hz)
        yield Block(block.samples[first : first + size], start_ns, block.sample_rate_hz, block.centre_hz)
