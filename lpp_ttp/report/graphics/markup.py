"""Builds HTML in which every string is text, unless it is marked as `Html`."""

import html
import re
from collections.abc import Iterable

_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


class Html(str):
    """Markup that is safe as it stands."""


def escape(words: object) -> str:
    """Text made safe for HTML and SVG. `Html` passes unchanged."""
    return words if isinstance(words, Html) else _NOT_IN_XML.sub("\ufffd", html.escape(str(words)))


def join(parts: Iterable[object]) -> Html:
    """The parts one after the other, each escaped unless it is `Html`."""
    return Html("".join(map(escape, parts)))


def tag(name: str, /, *content: object, **attributes: object) -> Html:
    """An element with escaped content and attributes. `class_` stands for class, and `data_key` for data-key."""
    listed = "".join(f' {key.rstrip("_").replace("_", "-")}="{escape(value)}"' for key, value in attributes.items())
    return Html(f"<{name}{listed}>{join(content)}</{name}>")
