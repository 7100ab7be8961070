"""A folder of generated files, which can be made again and again without harm to anything else in it."""

import json
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from pathlib import Path

from positioning.errors import InputError
from receiver.formats.output import atomic_output

MANIFEST = ".leofix-generated"
VERSION = 1


@contextmanager
def generated_folder(folder: Path, names: Collection[str], inputs: Collection[Path] = ()) -> Iterator[None]:
    """Make room for the named files. What an earlier run left goes, unless it has changed since or is an input."""
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder}: is a file. Name a folder to write into.")
    folder.mkdir(parents=True, exist_ok=True)
    kept = {path.resolve() for path in inputs}
    spent = [path for path in _left_earlier(folder) if path.resolve() not in kept]
    for path in (folder / name for name in names):
        if (path.exists() or path.is_symlink()) and path not in spent:
            raise InputError(
                f"{path}: is already there, and would be lost: an earlier run did not make it, or it has changed since."
                " Move it, or choose another folder with -o."
            )
    for path in spent:
        path.unlink()
    _note(folder, dict.fromkeys(names))  # so that a run that is killed does not stand in the next one's way
    try:
        yield
    finally:
        _note(folder, {name: _stamp(folder / name) for name in names if (folder / name).is_file()})


def _left_earlier(folder: Path) -> list[Path]:
    try:
        stamps = dict(json.loads((folder / MANIFEST).read_bytes())["files"])
    except (FileNotFoundError, ValueError, KeyError, TypeError):
        return []
    listed = (path for path in folder.iterdir() if path.name in stamps and path.is_file())
    return [path for path in listed if stamps[path.name] in (None, _stamp(path))]


def _stamp(path: Path) -> list[int]:
    status = path.stat()
    return [status.st_size, status.st_mtime_ns]


def _note(folder: Path, stamps: dict[str, list[int] | None]) -> None:
    with atomic_output(folder / MANIFEST) as stream:
        json.dump({"version": VERSION, "files": stamps}, stream)
