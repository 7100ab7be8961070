"""Carry observations, fixes or a truth track from one file format to another."""

from collections.abc import Sequence
from contextlib import closing
from dataclasses import dataclass, replace
from itertools import islice
from pathlib import Path

import numpy as np

from positioning.errors import InputError
from positioning.frames import Site
from positioning.observations import Observations
from receiver.formats.fixes import WRITERS, check_fix_path, read_fixes, write_fixes
from receiver.formats.observations import read_observations, write_observations
from receiver.formats.output import STANDARD_STREAM, refuse_overwriting
from receiver.formats.reading import NO_HINTS, ReadingSettings
from receiver.formats.table import plain_heading
from receiver.formats.text import count, read_lines, suffix_of
from receiver.formats.truth import read_truth, write_truth

SNIFF_LINES = 200
FIX_ONLY_SUFFIXES = WRITERS.keys() - {".csv"}


@dataclass(frozen=True)
class Converted:
    what: str  # such as "120 observations"
    warnings: tuple[str, ...] = ()


def convert_files(
    inputs: Sequence[Path], output: Path, settings: ReadingSettings = NO_HINTS, site: Site | None = None
) -> Converted:
    """Several inputs must be one receiver's observations, and are joined. `site` replaces the one that they state."""
    refuse_overwriting(output, [*inputs, settings.strf_sites])
    kinds = {_kind(path, output) for path in inputs}
    if kinds == {"observations"}:
        _check_suffix(output, "observations", (".csv", ".dat"))
        observations, warnings = _joined(inputs, settings, site)
        if suffix_of(output) == ".dat" and observations.site is None:
            warnings.append("the observations state no site, so they are written as strf's site 0000. Give --site.")
        write_observations(output, observations)
        return Converted(count(len(observations), "observation"), tuple(warnings))
    if len(inputs) > 1 or site:
        raise InputError("only observations can be joined or given a --site. Convert other files one at a time.")
    if kinds == {"fixes"}:
        check_fix_path(output)
        write_fixes(output, fixes := read_fixes(inputs[0], settings))
        return Converted("1 fix" if len(fixes) == 1 else f"{len(fixes):,} fixes")
    truth = read_truth(inputs[0], settings)
    _check_suffix(output, "a truth track", (".csv",))
    write_truth(output, truth)
    return Converted(count(len(truth), "truth point"), truth.warnings)


def _kind(path: Path, output: Path) -> str:
    if suffix_of(path) == ".dat":
        return "observations"
    if not path.is_file():  # a stream can be read only once
        return "fixes" if suffix_of(output) in FIX_ONLY_SUFFIXES else "observations"
    if suffix_of(path) in FIX_ONLY_SUFFIXES:
        return "truth"
    with closing(read_lines(path)) as lines:
        start = plain_heading("".join(line for line in islice(lines, SNIFF_LINES) if not line.startswith("#")))
    if "sigmanm" in start:
        return "fixes"
    return "truth" if "lat" in start and "dopplerhz" not in start else "observations"


def _check_suffix(output: Path, what: str, suffixes: tuple[str, ...]) -> None:
    if str(output) != STANDARD_STREAM and output.suffix.lower() not in suffixes:
        raise InputError(f"{output}: {what} can be written as {' or '.join(suffixes)}.")


def _joined(inputs: Sequence[Path], settings: ReadingSettings, site: Site | None) -> tuple[Observations, list[str]]:
    parts = []
    warnings: list[str] = []
    for number, path in enumerate(inputs, 1):
        part, notes = read_observations(path, settings)
        if len(inputs) > 1:  # track names are unrelated between files
            part = replace(part, track=np.strings.add(f"f{number}-", part.track))
        parts.append(part)
        warnings += notes
    sites = {part.site for part in parts if part.site}
    if site is None and len(sites) > 1:
        raise InputError(f"the files come from {len(sites)} different sites. Join only one receiver's observations.")
    return replace(Observations.concatenate(parts), site=site or next(iter(sites), None)), warnings
