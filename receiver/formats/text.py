"""The one place where bytes become text: encodings, line ends, gzip, standard input and the limits on size."""

import codecs
import gzip
import io
import re
import sys
import zlib
from collections.abc import Generator, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any

from positioning.errors import InputError
from receiver.formats.output import STANDARD_STREAM

MEGABYTE = 1_000_000
# A month of observations of five satellites. More would not fit in memory on the machines that leofix is for.
MAX_FILE_BYTES = 1_000 * MEGABYTE
# For files that are parsed whole. The full public catalogue as OMM XML is about a sixth of this.
MAX_DOCUMENT_BYTES = 250 * MEGABYTE
MAX_LINE_CHARACTERS = 100_000
BLOCK_CHARACTERS = 1 << 18
SNIFF_BYTES = 512

BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
GZIP_MARK = b"\x1f\x8b"
NOT_TEXT = {
    b"PK\x03\x04": "a zip archive or a spreadsheet's own format. Unpack it, or save it as CSV",
    b"\xd0\xcf\x11\xe0": "a spreadsheet's or word processor's own format. Save it as CSV or plain text",
    b"%PDF": "a PDF document. Download the data itself",
    b"{\\rtf": "a rich text document. Save it as plain text",
}
# What editors, web pages and power cuts leave behind: marks of no width, other spaces, DOS's end of file, zeros.
STRAY_CHARACTERS = {"\ufeff": "", "\u200b": "", "\x1a": "", "\0": "", "\xa0": " ", "\u202f": " ", "\u2212": "-"}


def _as_western(error: Any) -> tuple[str, int]:
    """Bytes that are not UTF-8 can only be in names, so a wrong guess at their code page cannot change a number."""
    return error.object[error.start : error.end].decode("cp1252", "replace"), error.end


codecs.register_error("leofix-western", _as_western)


def name_of(path: Path | str) -> str:
    return "standard input" if str(path) == STANDARD_STREAM else str(path)


def suffix_of(path: Path | str) -> str:
    """The extension in lower case, looking through `.gz`."""
    return Path(str(path).lower().removesuffix(".gz")).suffix


def quoted(text: object, limit: int = 60) -> str:
    """A user's text for a message, cut short."""
    text = str(text)
    return repr(text if len(text) <= limit else text[:limit] + "...")


def count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'s' * (number != 1)}"


def read_text(path: Path | str, limit_bytes: int = MAX_DOCUMENT_BYTES, *, exact: bool = False) -> str:
    """The whole file, with every line end as a newline. `exact` refuses to guess at a code page."""
    return "".join(_blocks(path, limit_bytes, exact))


def read_lines(path: Path | str) -> Generator[str, None, None]:
    """The lines, a few at a time. Each ends in a newline, but for a last one that has none in the file."""
    rest = ""
    for block in _blocks(path, MAX_FILE_BYTES):
        *lines, rest = (rest + block).split("\n")
        if len(rest) > MAX_LINE_CHARACTERS:
            raise InputError(f"{name_of(path)}: has a line of over {MAX_LINE_CHARACTERS:,} characters. Is it a table?")
        yield from [line + "\n" for line in lines]
    if rest:
        yield rest


def split_lines(text: str) -> Iterator[str]:
    """The lines of a text in memory, as `read_lines` gives them."""
    return (match[0] for match in re.finditer(r".*\n|.+", text))


def _blocks(path: Path | str, limit_bytes: int, exact: bool = False) -> Iterator[str]:
    name, size, blank = name_of(path), 0, True
    too_big = InputError(f"{name}: is over the limit of {limit_bytes / MEGABYTE:,g} MB for such a file.")
    if Path(path).is_file() and Path(path).stat().st_size > limit_bytes:
        raise too_big
    try:
        with _decoded(path, exact) as stream:
            while block := stream.read(BLOCK_CHARACTERS):
                if (size := size + len(block)) > limit_bytes:
                    raise too_big
                for stray, meant in STRAY_CHARACTERS.items():
                    block = block.replace(stray, meant)
                blank = blank and not block.strip()
                yield block
    except (EOFError, zlib.error, gzip.BadGzipFile):
        raise InputError(f"{name}: is a damaged or unfinished gzip file. Copy it again.") from None
    except UnicodeError:
        raise InputError(f"{name}: is not in UTF-8, so its names cannot be read surely. Save it as UTF-8.") from None
    except FileNotFoundError:
        raise InputError(f"{name}: there is no such file.") from None
    except OSError as error:
        raise InputError(f"{name}: cannot be read ({error.strerror or error}).") from None
    if blank:
        raise InputError(f"{name}: is empty.")


@contextmanager
def _decoded(path: Path | str, exact: bool) -> Iterator[io.TextIOWrapper]:
    with ExitStack() as stack:
        raw: Any = sys.stdin.buffer if str(path) == STANDARD_STREAM else stack.enter_context(open(path, "rb"))
        if raw.peek(SNIFF_BYTES).startswith(GZIP_MARK):
            raw = stack.enter_context(gzip.open(raw))
        encoding = _encoding(raw.peek(SNIFF_BYTES)[:SNIFF_BYTES], name_of(path))
        errors = "strict" if exact else "leofix-western" if encoding == "utf-8" else "replace"
        stream = io.TextIOWrapper(raw, encoding, errors)
        stack.callback(stream.detach)  # leaves standard input open
        yield stream


def _encoding(start: bytes, name: str) -> str:
    for mark, encoding in BYTE_ORDER_MARKS:
        if start.startswith(mark):
            return encoding
    for mark, what in NOT_TEXT.items():
        if start.startswith(mark):
            raise InputError(f"{name}: is {what}.")
    start = start.rstrip(b"\0")
    even, odd = start[::2], start[1::2]
    for high, low, encoding in ((odd, even, "utf-16-le"), (even, odd, "utf-16-be")):
        if high.count(0) > 0.8 * len(high) and low.count(0) < 0.2 * len(low):  # mostly ASCII, two bytes each
            return encoding
    controls = sum(byte < 32 and byte not in b"\t\n\f\r\x1a" for byte in start)
    if controls > 0.05 * len(start):  # noise has twice this share; text has none
        raise InputError(f"{name}: is not a text file.")
    if declared := re.match(
        rb"<\?xml[^>]*encoding=.(iso-8859-\d+|(?:windows-|cp)\d+|gbk|shift_jis|euc-\w\w)\b", start, re.I
    ):
        with suppress(LookupError):
            return codecs.lookup(declared[1].decode()).name
    return "utf-8"
