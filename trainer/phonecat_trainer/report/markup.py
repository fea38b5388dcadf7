"""HTML and SVG, built so that every string is escaped unless `tag` made it."""

import html
import json
from collections.abc import Iterable, Sequence
from typing import Any


class Markup(str):
    """Text that is HTML already."""


def join(parts: Iterable[str]) -> Markup:
    return Markup(
        "".join(part if isinstance(part, Markup) else html.escape(part) for part in parts)
    )


def tag(name: str, /, *children: str, **attributes: object) -> Markup:
    """`class_` becomes class, and `text_anchor` text-anchor."""
    written = "".join(
        f' {key.rstrip("_").replace("_", "-")}="{_attribute(value)}"'
        for key, value in attributes.items()
    )
    end = "" if name == "meta" else f"</{name}>"
    return Markup(f"<{name}{written}>{join(children)}{end}")


def _attribute(value: object) -> str:
    return f"{value:.1f}" if isinstance(value, float) else html.escape(str(value))


def isolated(text: str) -> Markup:
    """A user's word, whose direction of writing must not spread to the text around it."""
    return tag("bdi", text)


def spaced(parts: Iterable[str], gap: str = " ") -> Markup:
    return join([piece for part in parts for piece in (gap, part)][1:])


def table(
    heads: Sequence[str], rows: Iterable[Sequence[str]], numeric: Sequence[int] = ()
) -> Markup:
    def row(cell: str, texts: Sequence[str]) -> Markup:
        kinds = ["number" if column in numeric else "text" for column in range(len(texts))]
        return tag("tr", *(tag(cell, t, class_=k) for t, k in zip(texts, kinds, strict=True)))

    body = tag("tbody", *(row("td", texts) for texts in rows))
    return tag("div", tag("table", tag("thead", row("th", heads)), body), class_="scrolls")


def data_block(name: str, value: Any) -> Markup:
    """JSON for the page's script. With no "<" in it, nothing can close the element."""
    text = json.dumps(value, ensure_ascii=False, separators=(",", ":")).replace("<", "\\u003c")
    return tag("script", Markup(text), type="application/json", id=name)
