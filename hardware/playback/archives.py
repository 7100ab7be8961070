"""SigMF archives, played without unpacking: tar, plain or compressed, and zip."""

import bz2
import gzip
import io
import lzma
import re
import tarfile
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path, PurePosixPath
from typing import Any

from hardware.errors import RecordingError
from hardware.playback.contents import Contents, Readable
from hardware.playback.sigmf import DATA, MAX_META_BYTES, META, Data, read_metadata

ARCHIVE_NAME = re.compile(r"\.sigmf( \(\d+\))?(\.tar)?(\.(gz|xz|bz2|zip))?$", re.IGNORECASE)
DECOMPRESSORS: dict[bytes, Callable[..., Any]] = {b"\x1f\x8b": gzip.open, b"\xfd7zXZ": lzma.open, b"BZh": bz2.open}
MAX_MEMBERS = 10_000
DAMAGE = (tarfile.TarError, zipfile.BadZipFile, gzip.BadGzipFile, lzma.LZMAError, zlib.error, EOFError, UnicodeError)


def read_archive(path: Path, head: bytes) -> Contents:
    with _reporting_damage():
        metas, members = _list_zip(path) if head.startswith(b"PK\x03\x04") else _list_tar(path, head)
    if not metas:
        raise RecordingError(
            f"holds no {META} file, or was cut before it. Copy it again, or unpack it and give the --iq options."
        )
    if len(metas) > 1:
        names = ", ".join(repr(name.stem) for name in list(metas)[:5])
        raise RecordingError(f"holds {len(metas)} recordings ({names}). Unpack it, and name one {META} file.")
    [(meta, raw)] = metas.items()

    def find_data(named: str | None) -> Data:
        if (data := meta.with_name(named) if named else meta.with_suffix(DATA)) not in members:
            raise RecordingError(f"lacks its samples, {data.name!r}. Pack both files of the pair.")
        return members[data]

    return read_metadata(raw, find_data)


Listing = tuple[dict[PurePosixPath, bytes], dict[PurePosixPath, Data]]  # the first metadata's text, and all members


def _list_tar(path: Path, head: bytes) -> Listing:
    """A compressed one is read to its end, since the metadata may come last."""
    opener = next((opener for magic, opener in DECOMPRESSORS.items() if head.startswith(magic)), open)
    metas: dict[PurePosixPath, bytes] = {}
    members: dict[PurePosixPath, Data] = {}
    with opener(path, "rb") as stream, tarfile.open(fileobj=stream, mode="r:") as archive:
        with suppress(tarfile.ReadError, EOFError):  # what lies before a cut is still of use
            for number, member in enumerate(archive):
                _check_members(number)
                if not member.isfile():
                    continue
                if member.issparse():
                    raise RecordingError("was packed with tar --sparse. Unpack it first.")
                name, offset = PurePosixPath(member.name), member.offset_data
                size = min(member.size, path.stat().st_size - offset) if opener is open else member.size
                members[name] = partial(_open_tar, opener, path, offset), size
                if _is_meta(name):
                    stream.seek(offset)
                    metas[name] = b"" if metas else stream.read(min(size, MAX_META_BYTES + 1))
        with suppress(EOFError):
            stream.seek(0, io.SEEK_END)  # the checksum is there
    return metas, members


def _list_zip(path: Path) -> Listing:
    metas: dict[PurePosixPath, bytes] = {}
    members: dict[PurePosixPath, Data] = {}
    with zipfile.ZipFile(path) as archive:
        _check_members(len(archive.infolist()))
        for member in archive.infolist():
            if member.flag_bits & 1:
                raise RecordingError("needs a password. Unpack it first.")
            name = PurePosixPath(member.filename)
            members[name] = partial(_open_zip, path, member), member.file_size
            if _is_meta(name):
                with archive.open(member) as stream:
                    metas[name] = b"" if metas else stream.read(MAX_META_BYTES + 1)
    return metas, members


def _is_meta(name: PurePosixPath) -> bool:
    return name.suffix == META and not name.name.startswith("._")  # macOS packs such a shadow of every file


def _check_members(count: int) -> None:
    if count > MAX_MEMBERS:
        raise RecordingError(f"holds more than {MAX_MEMBERS:,} files. Pack the one recording alone.")


@contextmanager
def _open_tar(opener: Callable[..., Any], path: Path, offset: int) -> Iterator[Readable]:
    with _reporting_damage(), opener(path, "rb") as stream:
        stream.seek(offset)
        yield _UntilCut(stream)


@contextmanager
def _open_zip(path: Path, member: zipfile.ZipInfo) -> Iterator[Readable]:
    with _reporting_damage(), zipfile.ZipFile(path) as archive, archive.open(member) as stream:
        yield _UntilCut(stream)


class _UntilCut:
    def __init__(self, stream: Any) -> None:
        self._stream = stream

    def readinto(self, buffer: Any, /) -> int:
        try:
            return self._stream.readinto1(buffer)  # `readinto` would lose what it had read before the cut
        except EOFError:
            return 0


@contextmanager
def _reporting_damage() -> Iterator[None]:
    try:
        yield
    except NotImplementedError as error:
        raise RecordingError(f"is packed in a way that cannot be read ({error}). Unpack it first.") from None
    except DAMAGE as error:
        raise RecordingError(f"is damaged, or is not a SigMF archive ({error}). Copy it again.") from None
