"""HTML in which every plain string is text, whatever it holds."""

from collections.abc import Collection, Iterable, Sequence
from html import escape
from itertools import zip_longest

from receiver.report.wording import SPACE

LONGEST_TEXT = 2_000  # characters: any honest message is shorter


class Html(str):
    """Finished markup. Any other string is escaped on its way into a page."""


def printable(text: str, longest: int = LONGEST_TEXT) -> str:
    """Without control characters, which XML forbids, and cut to length."""
    shown = "".join(c if c.isprintable() or c == SPACE else " " for c in text[:longest])
    return shown if len(text) <= longest else shown[:-1] + "…"


def join(parts: Iterable[str]) -> Html:
    return Html("".join(part if isinstance(part, Html) else escape(printable(part)) for part in parts))


def void(name: str, /, **attributes: str) -> Html:
    """An opening tag. `class_` gives `class`, `http_equiv` gives `http-equiv`, and an empty value is left out."""
    spelt = (f' {key.rstrip("_").replace("_", "-")}="{escape(value)}"' for key, value in attributes.items() if value)
    return Html(f"<{name}{''.join(spelt)}>")


def tag(name: str, /, *children: str, **attributes: str) -> Html:
    return Html(f"{void(name, **attributes)}{join(children)}</{name}>")


def table(
    header: Sequence[str], rows: Iterable[Sequence[str]], minor: Collection[str] = (), remarks: Iterable[str] = ()
) -> Html:
    """Columns with nothing in them are dropped. On a narrow screen, so are the `minor` ones.

    Each row's remark, if it has one, runs the table's width below it.
    """
    rows = list(rows)
    kept = [(k, "minor" * (name in minor)) for k, name in enumerate(header) if any(row[k] for row in rows)]
    head = tag("tr", *(tag("th", header[k], class_=kind) for k, kind in kept))
    body = []
    for row, remark in zip_longest(rows, remarks, fillvalue=""):
        body.append(tag("tr", *(tag("td", row[k], class_=kind) for k, kind in kept)))
        if remark:
            body.append(tag("tr", tag("td", remark, colspan=str(len(kept))), class_="remark"))
    return tag("div", tag("table", tag("thead", head), tag("tbody", *body)), class_="table")


def facts(pairs: Iterable[tuple[str, str]], kind: str = "facts") -> Html:
    """Names and their values, but for those that have none."""
    items = [tag("div", tag("dt", name), tag("dd", value)) for name, value in pairs if value]
    return tag("dl", *items, class_=kind) if items else Html()


def folded(summary: str, content: Html) -> Html:
    return tag("details", tag("summary", summary), content)


def swatch(colour: str) -> Html:
    return tag("i", class_="swatch", style=f"background:{colour}")


def card(title: str, *content: str, wide: bool = True) -> Html:
    """Nothing, if there is no content."""
    return tag("div", tag("h3", title), *content, class_="card wide" if wide else "card") if any(content) else Html()
