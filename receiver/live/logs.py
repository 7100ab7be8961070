"""The files that a live run appends to. One that fails, as on a full disk, does not stop the run."""

import contextlib
import os
from collections.abc import Callable
from pathlib import Path

import numpy as np

from positioning.errors import InputError
from positioning.frames import Site
from positioning.observations import Observations
from positioning.solution import Fixes
from receiver.formats.fixes import FixLog
from receiver.formats.observations import ObservationLog

OBSERVATIONS, BASE, FIXES = "observations.csv", "base.csv", "fixes.csv"
TAIL_BYTES = 1 << 20  # a quarter of an hour of rows, which holds the newest however late they came


class Logs:
    def __init__(self, folder: Path, site: Site | None, source: str, note: Callable[[str], None]) -> None:
        """A base gives its `site`, and keeps no fixes."""
        folder.mkdir(parents=True, exist_ok=True)
        self._folder, self._note = folder, note
        self._failing: set[str] = set()
        self._base: ObservationLog | None = None
        self._base_site: Site | None = None
        self._base_after_ns = 0
        with contextlib.ExitStack() as opened:
            self._own = opened.enter_context(ObservationLog(folder / OBSERVATIONS, site, source))
            self._fixes = None if site else opened.enter_context(FixLog(folder / FIXES))
            self._opened = opened.pop_all()

    def add_own(self, rows: Observations) -> None:
        self._attempt(OBSERVATIONS, lambda: self._own.append(rows))

    def add_base(self, rows: Observations, session: str) -> None:
        self._attempt(BASE, lambda: self._append_base(rows, session))

    def add_fix(self, fix: Fixes) -> None:
        if log := self._fixes:
            self._attempt(FIXES, lambda: log.append(fix))

    def close(self) -> None:
        self._attempt("the logs", self._close_base)
        self._attempt("the logs", self._opened.close)

    def _attempt(self, name: str, write: Callable[[], None]) -> None:
        try:
            write()
        except (OSError, InputError) as error:
            if name not in self._failing:
                cause = error.strerror if isinstance(error, OSError) else error
                self._note(f"warning: cannot write {name} in {self._folder}: {cause}. The run goes on without.")
            self._failing.add(name)
        else:
            if name in self._failing:
                self._note(f"{name} is being written again.")
            self._failing.discard(name)

    def _append_base(self, rows: Observations, session: str) -> None:
        if self._base is None or rows.site != self._base_site:
            self._close_base()
            self._base, self._base_site = self._open_base(rows.site, session), rows.site
            # After a restart the base sends its whole history again, and rows logged twice would count twice.
            self._base_after_ns = newest_time_ns(self._base.path)
        self._base.append(rows.take(rows.time_ns > self._base_after_ns))

    def _open_base(self, site: Site | None, session: str) -> ObservationLog:
        try:
            return ObservationLog(self._folder / BASE, site, "the base")
        except InputError:
            path = self._folder / f"base-{session}.csv"
            log = ObservationLog(path, site, "the base")
            self._note(f"warning: {BASE} does not hold a base at {site}, so its rows go to {path}.")
            return log

    def _close_base(self) -> None:
        log, self._base = self._base, None
        if log:
            log.close()


def newest_time_ns(path: Path) -> int:
    """Of the rows near the end of one of our own logs; zero if it has none."""
    with open(path, "rb") as stream:
        stream.seek(max(0, stream.seek(0, os.SEEK_END) - TAIL_BYTES))
        stamps = [line.partition(b"Z,")[0] for line in stream.readlines()[1:] if line[:1].isdigit()]
    try:
        return int(np.array(stamps, "datetime64[ns]").astype(np.int64).max(initial=0))
    except ValueError:
        return 0
