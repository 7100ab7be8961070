"""A text file that only grows, and that can be continued after a power cut."""

import errno
import fcntl
import os
import time
from pathlib import Path
from typing import Self

from positioning.errors import InputError
from receiver.formats.output import check_writable

# What a power cut can cost. Syncing every epoch would wear an SD card and stall the caller.
SYNC_INTERVAL_S = 5.0
TAIL_BYTES = 1 << 16


class Log:
    """Whole lines, appended by one writer. A line that a crash left unfinished is dropped on opening."""

    def __init__(self, path: Path | str, head: str, signature: str | None = None) -> None:
        """`head` begins a new file. An old one is continued only if it begins with `signature`, by default `head`."""
        check_writable(path)
        self.path = Path(path)
        self._file = open(path, "a+b", buffering=0)  # noqa: SIM115
        self._synced_s = -SYNC_INTERVAL_S
        try:
            self._lock()
            self.continued = self._mend(head.encode(), (head if signature is None else signature).encode())
            if not self.continued:
                self.write(head)
        except BaseException:
            self._file.close()
            raise

    def write(self, lines: str) -> None:
        """Append all of the lines or, on a full disk, none."""
        data, size = lines.encode(), self._file.seek(0, os.SEEK_END)
        try:
            while data:
                data = data[self._file.write(data) :]
            if time.monotonic() - self._synced_s >= SYNC_INTERVAL_S:
                os.fsync(self._file.fileno())
                self._synced_s = time.monotonic()
        except OSError as error:
            self._file.truncate(size)
            raise OSError(error.errno, error.strerror, str(self.path)) from None

    def close(self) -> None:
        if not self._file.closed:
            with self._file:
                os.fsync(self._file.fileno())

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def _lock(self) -> None:
        if not self.path.is_file():
            raise InputError(f"{self.path}: a log must be an ordinary file.")
        try:
            fcntl.flock(self._file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except OSError as error:
            if error.errno in (errno.EAGAIN, errno.EACCES):  # otherwise the file system has no locks
                raise InputError(
                    f"{self.path}: another run is writing to it. Stop that, or choose another name."
                ) from None

    def _mend(self, head: bytes, signature: bytes) -> bool:
        """Drop what follows the last whole line. False if not even the head was finished."""
        size = self._file.seek(0, os.SEEK_END)
        start = os.pread(self._file.fileno(), TAIL_BYTES, 0)
        written = start.rstrip(b"\0")  # a file system may leave zeros where data had not yet landed
        if size == len(start) and written != head and head.startswith(written):
            self._file.truncate(0)
            return False
        if not start.startswith(signature):
            raise InputError(f"{self.path}: holds something else, so cannot be continued. Choose another name.")
        end = size
        while end:
            begin = max(0, end - TAIL_BYTES)
            if (found := os.pread(self._file.fileno(), end - begin, begin).rfind(b"\n")) >= 0:
                end = begin + found + 1
                break
            end = begin
        if end < size:
            self._file.truncate(end)
        return end > 0
