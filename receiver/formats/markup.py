"""XML in and out: elements read one at a time, and users' text kept as text."""

import html
from collections.abc import Iterator
from xml.etree.ElementTree import Element, ParseError, XMLPullParser

from positioning.errors import InputError

FEED_CHARACTERS = 1 << 16


class BrokenXmlError(InputError):
    """The document stopped making sense; the elements before that point were sound."""


def xml_text(text: str) -> str:
    return html.escape("".join(c if c.isprintable() else " " for c in text))


def xml_records(text: str, name: str, tag: str) -> Iterator[dict[str, str]]:
    """The attributes and the innermost elements' texts of each `tag`, by name without a namespace."""
    if "<!ENTITY" in text:  # they can make a small file expand without limit, and no tool here writes them
        raise InputError(f"{name}: declares XML entities, which leofix does not read.")
    parser: XMLPullParser = XMLPullParser(["end"])
    text = text.lstrip()
    try:
        for start in range(0, len(text), FEED_CHARACTERS):
            parser.feed(text[start : start + FEED_CHARACTERS])
            yield from _finished(parser, tag)
        parser.close()
        yield from _finished(parser, tag)
    except ParseError as error:
        raise BrokenXmlError(f"{name}: is cut short, or is not sound XML ({error}).") from None


def _finished(parser: XMLPullParser, tag: str) -> Iterator[dict[str, str]]:
    for event in parser.read_events():
        if isinstance(element := event[-1], Element) and _local(element) == tag:
            leaves = {_local(leaf): (leaf.text or "").strip() for leaf in element.iter() if not len(leaf)}
            yield leaves | element.attrib
            element.clear()


def _local(element: Element) -> str:
    return element.tag.rpartition("}")[2]
