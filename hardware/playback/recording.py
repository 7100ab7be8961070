"""A recording as a source of blocks."""

import threading
from collections.abc import Generator, Iterator
from dataclasses import dataclass, field
from typing import Self

import numpy as np
from numpy.typing import NDArray

from hardware.errors import naming
from hardware.playback.contents import Contents, Place, Readable
from hardware.playback.encodings import Encoding
from hardware.playback.timeline import Stretch
from hardware.source import Block
from hardware.utc import span_ns

BLOCK_SAMPLES = 2**18  # a tenth of a second from a dongle, and small enough to stay in the processor's cache
CUT_MID_SAMPLE = "is cut in the middle of a sample. It is read up to the cut."


@dataclass(eq=False, kw_only=True)
class Recording:
    """A `Source` that drops nothing. Made by `open_recording`; the file is open only while `blocks` runs."""

    name: str
    sample_rate_hz: float
    lo_hz: float  # for `sky_frequency_hz`
    site: Place | None
    notes: tuple[str, ...]  # for the user: the sky frequency, and where the oscillator's value came from
    warnings: tuple[str, ...]  # reading may add to them, so look once it has ended
    _contents: Contents = field(repr=False)
    _encoding: Encoding = field(repr=False)
    _stretches: list[Stretch] = field(repr=False)
    _closed: threading.Event = field(repr=False)

    @property
    def samples(self) -> int | None:
        """How many it holds, or None for a pipe."""
        return None if self._contents.size_bytes is None else sum(each.samples or 0 for each in self._stretches)

    @property
    def start_ns(self) -> int:
        return self._stretches[0].start_ns

    @property
    def centre_hz(self) -> float:
        """At the start. Each block has its own."""
        return self._stretches[0].centre_hz

    def blocks(self, block_samples: int = BLOCK_SAMPLES) -> Iterator[Block]:
        """From the start each time, unless it is a pipe. Every block owns its samples."""
        if block_samples < 1:
            raise ValueError("block_samples must be at least 1")
        with naming(self.name), self._contents.open_data() as stream:
            for stretch in self._stretches:
                if not (yield from self._play(stream, stretch, block_samples)):
                    return

    def close(self) -> None:
        self._closed.set()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _play(self, stream: Readable, stretch: Stretch, block_samples: int) -> Generator[Block, None, bool]:
        """Returns whether the stretch was whole."""
        size, done = self._encoding.sample_bytes, 0
        for skipped in range(0, stretch.header_bytes, BLOCK_SAMPLES):
            if not len(_read(stream, min(BLOCK_SAMPLES, stretch.header_bytes - skipped))):
                break
        while done != stretch.samples:
            wanted = block_samples if stretch.samples is None else min(block_samples, stretch.samples - done)
            raw = _read(stream, wanted * size)
            if self._closed.is_set():
                return False
            if count := len(raw) // size:
                yield Block(
                    self._encoding.decode(raw[: count * size]),
                    stretch.start_ns + span_ns(done, self.sample_rate_hz),
                    self.sample_rate_hz,
                    stretch.centre_hz,
                    0 if done else stretch.lost_before,
                )
            done += count
            if count < wanted:
                if stretch.samples is not None:
                    self._warn("ends sooner than its size says. It is read up to there.")
                elif len(raw) % size:
                    self._warn(CUT_MID_SAMPLE)
                return False
        return True

    def _warn(self, text: str) -> None:
        if (warning := f"{self.name}: {text}") not in self.warnings:
            self.warnings += (warning,)


def _read(stream: Readable, size_bytes: int) -> NDArray[np.uint8]:
    """Short only at the end."""
    raw, done = np.empty(size_bytes, np.uint8), 0
    while done < size_bytes and (more := stream.readinto(raw.data[done:])):
        done += more
    return raw[:done]
