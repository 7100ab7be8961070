"""Read a CSV table however a spreadsheet saved it, into compact columns of text."""

import csv
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import chain, islice

import numpy as np
from numpy.typing import NDArray

from positioning.arrays import Ints
from positioning.errors import InputError
from receiver.formats.text import quoted

Cells = NDArray
TEXT = np.dtypes.StringDType()
DELIMITERS = ",;\t|"
MAX_TITLE_LINES = 50  # above the header, comments aside
BATCH_ROWS = 4_096  # only so many rows exist as Python objects at once
Layout = Mapping[str, Sequence[str]]  # each column's name, and the other headings it is known by


@dataclass(frozen=True, eq=False)
class Table:
    name: str  # of the file
    columns: dict[str, Cells]  # trimmed; only the known columns that the file has
    headings: dict[str, str]  # as the file spells them
    lines: Ints
    comments: list[str]
    delimiter: str
    warnings: tuple[str, ...]

    def where(self, row: int) -> str:
        return f"{self.name}, line {self.lines[row]}"

    def __len__(self) -> int:
        return len(self.lines)


def is_comment(line: str) -> bool:
    """A row may begin with a spreadsheet's error value, which must not pass for a comment."""
    return bool(re.match(r'[ \t"]*#(?!N/A|[A-Z/0]+[!?]|#+[,;\t][^,;\t\n])', line))


def plain_heading(heading: str) -> str:
    """Letters and digits alone, so that `Doppler (Hz)` is `doppler_hz`."""
    return re.sub(r"[^a-z0-9]", "", heading.lower())


def read_table(
    lines: Iterable[str], name: str, layout: Layout, required: Sequence[str], *, keep_going: bool = False
) -> Table:
    """The table whose header holds the `required` columns. Titles, comments and blank rows are passed over.

    A row with too many cells is an error or, with `keep_going`, a row of empty cells for the caller to count.
    """
    source = _Source(lines)
    rest = iter(source)
    header, delimiter, places = _find_header(rest, name, layout, required)
    parts: dict[str, list[Cells]] = {column: [] for column in places}
    numbers, warnings = [], []
    rows = _rows(rest, source, name, header, delimiter, keep_going)
    while batch := list(islice(rows, BATCH_ROWS)):
        cells = list(zip(*batch, strict=False))
        numbers.append(np.array(cells[len(header)], np.int64))
        for column, place in places.items():
            parts[column].append(np.strings.strip(np.array(cells[place], TEXT)))
    columns = {column: np.concatenate([np.array([], TEXT), *parts.pop(column)]) for column in places}
    line_numbers = np.concatenate([np.zeros(0, np.int64), *numbers])
    if source.was_cut(delimiter) and len(line_numbers) and line_numbers[-1] == source.number:
        warnings.append(f"{name}: the last line, {source.number}, was cut short and is left out.")
        columns, line_numbers = {column: cells[:-1] for column, cells in columns.items()}, line_numbers[:-1]
    headings = {column: header[place].strip() for column, place in places.items()}
    return Table(name, columns, headings, line_numbers, source.comments, delimiter, tuple(warnings))


class _Source:
    """The lines that are not comments. It keeps the comments, the line's number and the last few lines."""

    def __init__(self, lines: Iterable[str]) -> None:
        self.lines = lines
        self.number = 0
        self.comments: list[str] = []
        self.last = ("", "", "")

    def __iter__(self) -> Iterator[str]:
        older = old = new = ""
        for line in self.lines:
            self.number += 1
            if "#" in line and is_comment(line):
                self.comments.append(line.strip(f' "\n{DELIMITERS}').lstrip("# "))
            else:
                older, old, new = old, new, line
                yield line
        self.last = older, old, new

    def was_cut(self, delimiter: str) -> bool:
        """Many editors leave the last newline off, so a cut shows only as a line that falls short of the others."""
        older, old, new = (line.rstrip("\n").split(delimiter) for line in self.last)
        if self.last[-1].endswith("\n"):
            return False
        if len(new) != len(old):
            return len(new) < len(old)
        decimals = [len(match[1]) if (match := re.search(r"[.,](\d*)$", row[-1])) else 0 for row in (older, old, new)]
        return decimals[0] == decimals[1] > decimals[2] and bool(new[-1])


def _find_header(
    lines: Iterator[str], name: str, layout: Layout, required: Sequence[str]
) -> tuple[list[str], str, dict[str, int]]:
    nearest: dict[str, int] = {}
    first = ""
    for line in islice(lines, MAX_TITLE_LINES):
        first = first or line.strip()
        for delimiter in DELIMITERS:
            try:
                header = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
            except csv.Error:
                continue
            places = _places(header, name, layout)
            if all(column in places for column in required):
                return header, delimiter, places
            nearest = max(nearest, places, key=len)
    if len(nearest) > 1:
        missing = " or ".join(column for column in required if column not in nearest)
        raise InputError(f"{name}: has no column {missing}. The header needs {', '.join(required)}.")
    raise InputError(f"{name}: has no header with the columns {', '.join(required)}. It begins {quoted(first)}.")


def _places(header: Sequence[str], name: str, layout: Layout) -> dict[str, int]:
    plain = [plain_heading(heading) for heading in header]
    places = {}
    for column, others in layout.items():
        for heading in map(plain_heading, chain([column], others)):
            if plain.count(heading) > 1:
                raise InputError(f"{name}: has two columns named {header[plain.index(heading)].strip()}. Remove one.")
            if heading in plain:
                places[column] = plain.index(heading)
                break
    return places


def _rows(
    lines: Iterator[str], source: _Source, name: str, header: list[str], delimiter: str, keep_going: bool
) -> Iterator[list]:
    """Rows as wide as the header, each followed by its line's number."""
    width = len(header)
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=False)
    try:
        for row in reader:
            if len(row) != width or not row[0]:
                if not "".join(row).strip():
                    continue
                if (too_wide := bool("".join(row[width:]).strip())) and keep_going:
                    row = []
                elif too_wide:
                    raise InputError(
                        f"{name}, line {source.number}: has {len(row)} cells under a header of {width}. "
                        f"Put quotes around a cell that holds {delimiter!r}."
                    )
                row = row[:width] + [""] * (width - len(row))
            if row != header:  # files that were joined repeat it
                yield [*row, source.number]
    except csv.Error as error:
        raise InputError(f"{name}, line {source.number}: is not CSV ({error}). Look for a stray quote.") from None


def check_version(table: Table, kind: str, version: int) -> None:
    """Refuse a file that a later leofix wrote. One that states no version is taken as the first."""
    for comment in table.comments:
        if (match := re.match(rf"leofix {kind}\W+version (\d{{1,9}})", comment)) and int(match[1]) > version:
            raise InputError(
                f"{table.name}: is in version {match[1]} of the format, and this leofix reads up to {version}. "
                "Upgrade leofix."
            )


def text_cell(text: str) -> str:
    """A cell that a spreadsheet will show as text, and not run as a formula. `cell_text` undoes it."""
    text = "".join(c if c.isprintable() else " " for c in text).strip()
    if text.startswith(("=", "+", "-", "@", "'")):
        text = "'" + text
    return '"' + text.replace('"', '""') + '"' if any(mark in text for mark in f'"{DELIMITERS}') else text


def cell_text(cell: str) -> str:
    return cell.removeprefix("'")
