"""Numbers in a table's columns, with either decimal mark and any grouping of thousands."""

import re
from collections.abc import Sequence

import numpy as np

from positioning.arrays import Bools, Floats
from positioning.errors import InputError
from receiver.formats.reading import NO_HINTS, ReadingSettings
from receiver.formats.table import TEXT, Cells, Table
from receiver.formats.text import quoted

MISSING = frozenset({"", "-", "\N{EN DASH}", "\N{EM DASH}", "?", "na", "n/a", "#n/a", "nan", "null", "none", "\\n"})
MAX_HEIGHT_M = 1e7  # a poor fix may be far from the ground, and must still be readable
MARKS = {"point": (".", ","), "comma": (",", ".")}  # the decimal mark, and the mark between thousands
WHOLE = r"\d+|[1-9]\d{0,2}(?:[G '\u2019]\d{3})+|[1-9]\d?(?:[G]\d\d)+[G]\d{3}"  # ungrouped, in threes, or Indian
NUMBER = rf"[+-]?(?:(?:{WHOLE})(?:[M]\d*)?|[M]\d+)(?:[eE][+-]?\d+)?"
SPELLINGS = {
    name: re.compile(NUMBER.replace("M", mark).replace("G", group), re.ASCII) for name, (mark, group) in MARKS.items()
}


def read_numbers(table: Table, names: Sequence[str], settings: ReadingSettings = NO_HINTS) -> dict[str, Floats]:
    """The named columns, with NaN for a cell or a whole column that is missing."""
    columns = {name: table.columns[name] for name in names if name in table.columns}
    numbers = {name: np.full(len(table), np.nan) for name in names if name not in columns}
    # Between commas, a point is a decimal point unless some cell says otherwise.
    if settings.decimal_mark == "point" or (settings.decimal_mark is None and table.delimiter == ","):
        try:
            return numbers | {name: _plain(cells) for name, cells in columns.items()}
        except ValueError:
            pass
    mark = settings.decimal_mark or _decimal_mark(table, columns)
    return numbers | {name: _spelt(table, name, mark) for name in columns}


def require(table: Table, name: str, good: Bools, expected: str) -> None:
    """Refuse the first row that is not `good`."""
    if not good.all():
        row = int(np.argmin(good))
        found = quoted(cell) if (cell := table.columns[name][row]) else "empty"
        raise InputError(f"{table.where(row)}: {table.headings[name]} is {found}, but must be {expected}.")


def require_places(table: Table, numbers: dict[str, Floats]) -> None:
    """Refuse a latitude, longitude or height that is missing or not of this Earth."""
    require(table, "lat_deg", np.abs(numbers["lat_deg"]) <= 90, "a latitude from -90 to 90 degrees")
    require(table, "lon_deg", np.abs(numbers["lon_deg"]) <= 180, "a longitude from -180 to 180 degrees")
    if "height_m" in table.columns:
        require(table, "height_m", np.abs(numbers["height_m"]) <= MAX_HEIGHT_M, "a height in metres")


def _plain(cells: Cells) -> Floats:
    numbers = np.full(len(cells), np.nan)
    filled = cells != ""
    with np.errstate(over="ignore"):
        numbers[filled] = cells[filled].astype(np.float64)
    return numbers


def _decimal_mark(table: Table, columns: dict[str, Cells]) -> str:
    """The mark that the first cell with only one reading shows."""
    doubtful = None
    for name, cells in columns.items():
        marked = (np.strings.find(cells, ".") >= 0) | (np.strings.find(cells, ",") >= 0)
        for row in np.flatnonzero(marked):
            fitting = [mark for mark, spelling in SPELLINGS.items() if spelling.fullmatch(cells[row])]
            if len(fitting) == 1:
                return fitting[0]
            if fitting and doubtful is None:
                doubtful = name, int(row)
    if doubtful is None:
        return "point"
    cell = columns[doubtful[0]][doubtful[1]]
    if table.delimiter == "," and "." in cell:
        return "point"
    raise InputError(
        f"{table.where(doubtful[1])}: the mark in {quoted(cell)} could set off decimals or thousands. "
        "Give --decimal-mark point or comma."
    )


def _spelt(table: Table, name: str, mark: str) -> Floats:
    cells = table.columns[name].tolist()
    decimal, group = MARKS[mark]
    to_plain = str.maketrans({decimal: ".", group: None, " ": None, "'": None, "\u2019": None})
    spelt = np.array([SPELLINGS[mark].fullmatch(cell) is not None for cell in cells], bool)
    missing = np.array([cell.lower() in MISSING for cell in cells], bool)
    require(table, name, spelt | missing, f"a number with a decimal {mark}")
    return _plain(
        np.array([cell.translate(to_plain) * ok for cell, ok in zip(cells, spelt.tolist(), strict=True)], TEXT)
    )
