"""Find a WAV or RF64 file's chunks, whatever its size fields say."""

import re
import struct
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

from hardware.errors import RecordingError
from hardware.playback.contents import Readable
from hardware.playback.streams import File, Pipe

HEADER = struct.Struct("<4sI")
FIRST_CHUNK = 12
WRAP = 2**32  # a plain WAV's size fields start again here
MAX_CHUNKS = 256
MAX_HEADER_BYTES = 16_000_000  # before the samples. Recorders write a few hundred.
PIPE_TRAILER_BYTES = 2**16  # the most that is looked for after a pipe's samples
WANTED = (b"fmt ", b"ds64", b"auxi")
WANTED_BYTES = 2**16  # of each

Peek = Callable[[int, int], bytes]


@dataclass(frozen=True)
class Riff:
    source: File | Pipe
    chunks: dict[bytes, bytes]  # those WANTED
    data_offset: int
    stated_bytes: int
    size_bytes: int | None  # of the samples, in truth

    @contextmanager
    def open_data(self) -> Iterator[Readable]:
        with self.source.open_at(self.data_offset) as stream:
            yield _WithoutTrailer(stream, self.stated_bytes) if isinstance(stream, Pipe) else stream


def is_riff(head: bytes) -> bool:
    return head[:4] in (b"RIFF", b"RF64", b"BW64") and head[8:12] == b"WAVE"


def read_riff(source: File | Pipe) -> Riff:
    chunks = {}
    for name, offset, stated in _walk(source.peek, FIRST_CHUNK):
        if name == b"data" or offset + stated > MAX_HEADER_BYTES:
            break
        if name in WANTED:
            chunks[name] = source.peek(offset, min(stated, WANTED_BYTES))
    else:
        name = b""
    if name != b"data":
        raise RecordingError("its WAV header is cut or damaged, and leads to no samples. Copy the file again.")
    if stated == WRAP - 1 and len(chunks.get(b"ds64", b"")) >= 16:
        stated = int.from_bytes(chunks[b"ds64"][8:16], "little")
    if source.size_bytes is None:
        return Riff(source, chunks, offset, stated, None)
    held = source.size_bytes - offset
    for size in range(stated, held + 1, WRAP):
        if (trailer := _trailer(source.peek, offset + size + size % 2, source.size_bytes)) is not None:
            return Riff(source, trailer | chunks, offset, stated, size)
    return Riff(source, chunks, offset, stated, held)


def _walk(peek: Peek, offset: int) -> Iterator[tuple[bytes, int, int]]:
    """Each chunk's name, and its body's offset and stated size."""
    for _ in range(MAX_CHUNKS):
        header = peek(offset, HEADER.size + 1)
        if offset % 2 and header[:1] == b"\0":  # the pad after a body of odd size, which some writers leave out
            header, offset = header[1:], offset + 1
        if len(header) < HEADER.size or not re.match(rb"[ -~]{4}", header):
            return
        name, size = HEADER.unpack_from(header)
        yield name, offset + HEADER.size, size
        offset += HEADER.size + size


def _trailer(peek: Peek, offset: int, end: int) -> dict[bytes, bytes] | None:
    """The chunks from `offset` on, or None if they do not run to the end: then those bytes are samples."""
    chunks, reached = {}, offset
    for name, body, size in _walk(peek, offset):
        reached = body + size
        if name in WANTED:
            chunks[name] = peek(body, min(size, WANTED_BYTES))
    return chunks if offset >= end or end in (reached, reached + reached % 2) else None


class _WithoutTrailer:
    """A pipe's length is unknown, so its size field is believed only if chunks follow and then it ends."""

    def __init__(self, pipe: Pipe, stated_bytes: int) -> None:
        self._pipe, self._left = pipe, stated_bytes

    def readinto(self, buffer: Any, /) -> int:
        if not self._left:
            rest = self._pipe.peek(0, PIPE_TRAILER_BYTES)
            if _trailer(lambda offset, size: rest[offset : offset + size], 0, len(rest)) is not None:
                return 0
            self._left = WRAP
        count = self._pipe.readinto(buffer[: self._left])
        self._left -= count
        return count
