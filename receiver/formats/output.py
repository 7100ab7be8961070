"""Write a file whole or not at all, and never over an input."""

import errno
import os
import secrets
import shutil
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any

from positioning.errors import InputError

STANDARD_STREAM = "-"

RECORDING_SUFFIXES = (".sigmf", ".sigmf-data", ".sigmf-meta", ".cu8", ".cs8", ".cs16", ".cf32", ".raw", ".wav")


@contextmanager
def atomic_output(path: Path | str, *, binary: bool = False) -> Iterator[IO[Any]]:
    """A stream, UTF-8 unless `binary`, whose content replaces `path` only if the block ends well. "-" is stdout."""
    if str(path) == STANDARD_STREAM:
        yield sys.stdout.buffer if binary else sys.stdout
        sys.stdout.flush()
        return
    check_writable(path)
    options: dict[str, Any] = {"mode": "wb"} if binary else {"mode": "w", "encoding": "utf-8", "newline": ""}
    if Path(path).exists() and not Path(path).is_file():  # a pipe or a device must stay one
        with open(path, **options) as stream:
            yield stream
        return
    target = Path(os.path.realpath(path))
    draft = target.with_name(f".leofix-{secrets.token_hex(6)}.part")
    try:
        with open(draft, **options) as stream:
            yield stream
            stream.flush()
            os.fsync(stream.fileno())
        if target.exists():
            shutil.copymode(target, draft)
        os.replace(draft, target)
    except OSError as error:
        if error.filename in (None, str(draft)):
            raise OSError(error.errno, error.strerror or str(error), str(path)) from None
        raise
    finally:
        draft.unlink(missing_ok=True)


def check_writable(path: Path | str) -> None:
    """Refuse, before long work, a place that the result could not be written to."""
    if str(path) == STANDARD_STREAM:
        return
    target = Path(path)
    if target.is_dir():
        raise InputError(f"{path}: is a folder. Name a file to write.")
    if not target.parent.is_dir():
        raise InputError(f"{path}: there is no folder {target.parent}. Make it first.")
    if not os.access(target if target.exists() else target.parent, os.W_OK):
        raise PermissionError(errno.EACCES, os.strerror(errno.EACCES), str(path))


def refuse_overwriting(output: Path | str | None, inputs: Iterable[Path | str | None]) -> None:
    """Refuse an output that cannot be written, or is a recording, an input by any name, or in an input folder."""
    if output is None or str(output) == STANDARD_STREAM:
        return
    check_writable(output)
    target = Path(output)
    if not target.is_file():
        return
    if target.suffix.lower() in RECORDING_SUFFIXES:
        raise InputError(f"{output}: is a recording, and would be lost. Choose another name for the output.")
    for given in inputs:
        if given is None or not Path(given).exists():
            continue
        if target.samefile(given) or target.parent.samefile(given):
            raise InputError(f"{output}: is also an input, and would be lost. Choose another name for the output.")
