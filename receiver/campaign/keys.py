"""Digests of everything that a result depends on. Work is done again exactly when its digest changes."""

import dataclasses
import hashlib
import json
import os
from collections.abc import Iterable
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from importlib.resources import files
from pathlib import Path
from typing import Any

from receiver.campaign.store import read_note, write_note

PACKAGES = ("hardware", "dsp", "positioning", "receiver")


def plain(value: Any) -> Any:
    """Settings as JSON can hold them."""
    if dataclasses.is_dataclass(value):
        return {field.name: plain(getattr(value, field.name)) for field in dataclasses.fields(value)}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    return value if isinstance(value, str | int | float | None) else str(value)


def key_of(*parts: Any) -> str:
    return hashlib.sha256(json.dumps(plain(parts)).encode()).hexdigest()


@cache
def code_sha256() -> str:
    """Of leofix's own source, which can change while its version number stays."""
    digest = hashlib.sha256()
    for package in PACKAGES:
        for path in sorted(Path(str(files(package))).rglob("*.py")):
            digest.update(path.read_bytes())
    return digest.hexdigest()


def file_digests(paths: Iterable[Path], notes: Path, workers: int) -> dict[Path, str]:
    """SHA-256 of each file, or "" if it cannot be read. One that has not been touched is not read again."""
    paths = list(dict.fromkeys(paths))
    pool = ThreadPoolExecutor(workers)
    try:
        return dict(zip(paths, pool.map(lambda path: _digest(path, notes), paths), strict=True))
    finally:
        pool.shutdown(wait=False, cancel_futures=True)


def _digest(path: Path, notes: Path) -> str:
    if not os.path.isfile(path):
        return ""
    status, note_path = path.stat(), notes / f"digest-{key_of(path.resolve())}.json"
    stamp = key_of(status.st_size, status.st_mtime_ns, status.st_ctime_ns)
    if (note := read_note(note_path, stamp)) is None:
        try:
            with open(path, "rb") as stream:
                note = {"sha256": hashlib.file_digest(stream, "sha256").hexdigest()}
        except OSError:
            return ""
        write_note(note_path, stamp, note)
    return str(note["sha256"])
