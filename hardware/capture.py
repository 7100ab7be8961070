"""A thread that reads a source into a bounded queue, so that reading and processing overlap."""

import threading
from collections import deque
from collections.abc import Iterator
from dataclasses import replace
from typing import Self

from hardware.source import Block, Source

LIVE_QUEUE_BYTES = 64 << 20  # 14 s of a dongle: rides out a slow SD card or a long solve
FILE_QUEUE_BYTES = 16 << 20  # a file loses nothing by waiting, so a few blocks are enough
JOIN_S = 5.0  # a read from a silent pipe cannot be interrupted: leave that thread behind


class Capture:
    """Reads `source` ahead in its own thread, from the first use. It is itself a source, and closes the one it wraps.

    When the queue is full, a file waits. A source whose `live` is true cannot wait: its oldest blocks are
    dropped, and counted in the `lost_before` of the next one. An error in the source is raised to the reader,
    after the blocks that came before it.
    """

    def __init__(self, source: Source, *, queue_bytes: int | None = None) -> None:
        self.source = source
        self.live = bool(getattr(source, "live", False))
        self.dropped_samples = 0  # by this queue alone, because the reader was slow
        self._room_bytes = queue_bytes or (LIVE_QUEUE_BYTES if self.live else FILE_QUEUE_BYTES)
        self._queue: deque[Block] = deque()
        self._queued_bytes = 0
        self._changed = threading.Condition()
        self._closed = self._ended = False
        self._error: BaseException | None = None
        self._thread = threading.Thread(target=self._read, name="capture", daemon=True)

    @property
    def name(self) -> str:
        return self.source.name

    @property
    def fill(self) -> float:
        """The share of the queue in use."""
        return min(1.0, self._queued_bytes / self._room_bytes)

    @property
    def finished(self) -> bool:
        """Whether `get` has nothing more to give."""
        return self._closed or (self._ended and not self._queue and self._error is None)

    def get(self, timeout_s: float | None = None) -> Block | None:
        """The next block, or None if none came in time or the capture is `finished`."""
        with self._changed:
            self._start()
            self._changed.wait_for(lambda: self._queue or self._ended or self._closed, timeout_s)
            if self._closed:
                return None
            if self._queue:
                self._changed.notify_all()
                return self._pop()
            if self._ended and self._error is not None:
                error, self._error = self._error, None
                raise error
            return None

    def blocks(self) -> Iterator[Block]:
        while (block := self.get()) is not None:
            yield block

    def close(self) -> None:
        """Stop at once. To have the queued blocks first, close `source` and read on to the end."""
        with self._changed:
            self._closed = True
            self._changed.notify_all()
        self.source.close()
        if self._thread.is_alive() and self._thread is not threading.current_thread():
            self._thread.join(JOIN_S)

    def __enter__(self) -> Self:
        with self._changed:
            self._start()
        return self

    def __exit__(self, *failure: object) -> None:
        self.close()

    def _start(self) -> None:
        if self._thread.ident is None and not self._closed:
            self._thread.start()

    def _read(self) -> None:
        try:
            for block in self.source.blocks():
                if not self._put(block):
                    break
        except BaseException as error:
            self._error = None if self._closed else error
        finally:
            with self._changed:
                self._ended = True
                self._changed.notify_all()

    def _put(self, block: Block) -> bool:
        with self._changed:
            self._queue.append(block)
            self._queued_bytes += block.samples.nbytes
            self._changed.notify_all()
            while self._queued_bytes > self._room_bytes and len(self._queue) > 1 and not self._closed:
                if self.live:
                    self._drop_oldest()
                else:
                    self._changed.wait()
            return not self._closed

    def _pop(self) -> Block:
        block = self._queue.popleft()
        self._queued_bytes -= block.samples.nbytes
        return block

    def _drop_oldest(self) -> None:
        dropped, after = self._pop(), self._queue[0]
        self.dropped_samples += len(dropped.samples)
        self._queue[0] = replace(
            after,
            lost_before=dropped.lost_before + len(dropped.samples) + after.lost_before,
            clock_step_ns=dropped.clock_step_ns + after.clock_step_ns,
        )
