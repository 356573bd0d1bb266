"""The frame of a page that works offline, and the parts that fill it."""

import base64
import hashlib
import json
import re
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from lpp_ttp.report.graphics.markup import Html, escape, join, tag
from lpp_ttp.report.graphics.picture import Picture

SHORT = 14
SCRIPTS = "page.js", "downloads.js", "journeys.js"
_TAG = re.compile("<[^>]*>")
_NUMBER = re.compile(r"[-+\N{MINUS SIGN}]?[\d,.:]+( ?(%|s|h|km|min))?|")


class Chapter(NamedTuple):
    """A section of the page with its link in the navigation. One without content is left out."""

    heading: str
    content: Sequence[Html]


class PickerEntry(NamedTuple):
    """An option of a drop-down list, and what it shows. Those with the same `group` are listed together.

    A click on a link or shape with its `key` leads here, or to an earlier entry of the page with the same key.
    """

    label: str
    content: Html
    group: str = ""
    key: str = ""


def page(title: str, subtitle: str, chapters: Iterable[Chapter], details: Mapping[str, Any] | None = None) -> str:
    """A whole HTML document, with its style sheet and script inline.

    `details` holds what hovering adds to a shape's tip: by the shape's key, then by the key of the nearest row.
    """
    style, *scripts = (Path(__file__).with_name(name).read_text("utf-8") for name in ("page.css", *SCRIPTS))
    script = "".join(scripts)
    digest = base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()
    policy = f"default-src 'none'; img-src data:; style-src 'unsafe-inline'; script-src 'sha256-{digest}'"
    named = {re.sub(r"\W+", "-", chapter.heading.lower()): chapter for chapter in chapters if chapter.content}
    body = join(
        [
            tag("header", tag("h1", title), tag("p", subtitle)),
            tag("nav", *(tag("a", chapter.heading, href=f"#{name}") for name, chapter in named.items())),
            tag("main", *(tag("section", tag("h2", c.heading), *c.content, id=name) for name, c in named.items())),
        ]
    )
    return (
        f'<!doctype html>\n<html lang="en"><head><meta charset="utf-8">'
        f'<meta http-equiv="Content-Security-Policy" content="{policy}">'
        f'<meta name="viewport" content="width=device-width, initial-scale=1"><link rel="icon" href="data:,">'
        f"<title>{escape(title)}</title><style>{style}</style></head><body>{body}"
        f'<div id="tip" role="tooltip" hidden></div>{embedded("tip-data", details or {})}'
        f"<script>{script}</script></body></html>\n"
    )


def embedded(name: str, content: object) -> Html:
    """Data for the page's script, which finds it by this id."""
    text = json.dumps(content, separators=(",", ":"), ensure_ascii=False).replace("<", "\\u003c")
    return tag("script", Html(text), type="application/json", id=name)


def link(key: str, *content: object) -> Html:
    """Leads to the picker entry with this key. It is plain text where the page has none."""
    return tag("a", *content, data_link=key)


def figure(picture: Picture) -> Html:
    """A picture as inline SVG, which the page can zoom, show tips for and offer for download."""
    # Knowing the room, a browser can put off the layout until the picture comes into view.
    return tag("figure", Html(picture.svg), style=f"--room:{picture.width:.0f}/{picture.height:.0f}")


def paragraph(words: str) -> Html:
    """Plain text, escaped."""
    return tag("p", words)


def bullets(items: Iterable[object]) -> Html:
    """An unordered list, with each item escaped unless it is `Html`."""
    return tag("ul", *(tag("li", item) for item in items))


def tiles(figures: Iterable[Sequence[str]]) -> Html:
    """Headline figures, each with its name, its value and any remarks."""
    boxes = (tag("div", tag("dt", name), *(tag("dd", part) for part in parts if part)) for name, *parts in figures)
    return tag("dl", *boxes, class_="tiles")


def table(columns: Sequence[str], rows: Iterable[Sequence[object]], caption: str = "") -> Html:
    """Columns of numbers are set flush right, short ones do not wrap, and empty ones are left out."""
    cells = [[escape("" if cell is None else cell) for cell in row] for row in rows]
    styles = {i: _column_style(own) for i in range(len(columns)) if any(own := [row[i] for row in cells]) or not cells}

    def line(name: str, row: Sequence[str]) -> str:
        return f"<tr>{''.join(f'<{name}{style}>{row[i]}</{name}>' for i, style in styles.items())}</tr>"

    head, body = line("th", [*map(escape, columns)]), "".join(line("td", row) for row in cells)
    parts = tag("caption", caption) if caption else "", Html(f"<thead>{head}</thead><tbody>{body}</tbody>")
    return tag("div", tag("table", *parts), class_="wide")


def _column_style(cells: list[str]) -> str:
    if all(map(_NUMBER.fullmatch, cells)):
        return ' class="n"'
    return ' class="short"' if max(len(_TAG.sub("", cell)) for cell in cells) <= SHORT else ""


def picker(label: str, entries: Sequence[PickerEntry], first: int = 0, printable: bool = False) -> Html:
    """A drop-down list that shows one entry at a time. The others wait as text, which costs a browser nothing."""
    groups: dict[str, list[Html]] = {}
    for number, entry in enumerate(entries):
        marks = ({"selected": ""} if number == first else {}) | ({"data_key": entry.key} if entry.key else {})
        option = tag("option", entry.label, value=number, **marks)
        groups.setdefault(entry.group, []).append(option)
    options = (tag("optgroup", *group, label=name) if name else join(group) for name, group in groups.items())
    buttons = [tag("button", f"Print {word}", data_print=word) for word in ("this", "all")] if printable else []
    return tag(
        "div",
        tag("div", tag("label", label, tag("select", *options, autocomplete="off")), *buttons, class_="controls"),
        tag("div", entries[first].content, class_="shown"),
        *(tag("script", entry.content, type="text/html") for entry in entries),
        class_="picker",
    )
