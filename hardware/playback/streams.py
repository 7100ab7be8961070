"""The bytes of a file, or of a pipe."""

import os
import select
import threading
import weakref
from collections.abc import Iterator
from contextlib import contextmanager
from io import BufferedReader
from pathlib import Path
from typing import Any

POLL_S = 0.1  # how soon `close` ends a wait on a silent pipe


class File:
    def __init__(self, path: Path) -> None:
        self.path = path
        self.size_bytes: int | None = path.stat().st_size

    def peek(self, offset: int, size_bytes: int) -> bytes:
        """Short only at the end."""
        with self.open_at(offset) as stream:
            return stream.read(size_bytes)

    @contextmanager
    def open_at(self, offset: int) -> Iterator[BufferedReader]:
        with self.path.open("rb") as stream:
            stream.seek(offset)
            yield stream


class Pipe:
    """Read once. What is peeked at is kept until it has been read. It owns the descriptor."""

    size_bytes: int | None = None

    def __init__(self, descriptor: int, closed: threading.Event) -> None:
        self._descriptor, self._closed = descriptor, closed
        self._ahead = bytearray()
        self.release = weakref.finalize(self, os.close, descriptor)

    def peek(self, offset: int, size_bytes: int) -> bytes:
        """`offset` counts from the next byte to be read."""
        while (short := offset + size_bytes - len(self._ahead)) > 0 and self._wait():
            if not (more := os.read(self._descriptor, short)):
                break
            self._ahead += more
        return bytes(self._ahead[offset : offset + size_bytes])

    @contextmanager
    def open_at(self, offset: int) -> Iterator["Pipe"]:
        try:
            del self._ahead[:offset]
            yield self
        finally:
            self._ahead.clear()
            self.release()

    def readinto(self, buffer: Any, /) -> int:
        if count := min(len(buffer), len(self._ahead)):
            buffer[:count] = self._ahead[:count]
            del self._ahead[:count]
            return count
        return os.readv(self._descriptor, [buffer]) if self._wait() else 0

    def _wait(self) -> bool:
        """Until there is something to read. False once closed."""
        while self.release.alive and not self._closed.is_set():
            if select.select([self._descriptor], [], [], POLL_S)[0]:
                return True
        return False
