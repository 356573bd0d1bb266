"""The shapes that pictures are made of, and the room that text takes."""

import unicodedata
from collections.abc import Sequence
from functools import lru_cache
from typing import Literal, NamedTuple

XY = tuple[float, float]
Anchor = Literal["start", "middle", "end"]
Axes = Literal["", "x", "y", "xy"]
INK, MUTED, RULE, FAINT, PAPER = "#1c2430", "#5a6472", "#c5cbd3", "#e9ecf0", "#ffffff"
HIGHLIGHT, ALARM = "#ffe14d", "#d0021b"
FONT = "Helvetica Neue, Helvetica, Arial, DejaVu Sans, sans-serif"
BASELINE = 0.35
"""How far the baseline lies below the middle of a text, in font sizes."""


class Box(NamedTuple):
    """A rectangle by its edges, in pixels from the top left corner."""

    left: float
    top: float
    right: float
    bottom: float

    @property
    def outline(self) -> list[XY]:
        """Its corners, from the first round to the first again."""
        left, top, right, bottom = self
        return [(left, top), (right, top), (right, bottom), (left, bottom), (left, top)]


class Stroke(NamedTuple):
    """Lines through points. `tip` shows on hover, when all shapes with the same `key` stand out.

    In the page, a click on any shape with a `link` leads to the picker entry that has it as its key.
    """

    parts: Sequence[Sequence[XY]]
    colour: str
    width: float = 1
    dash: tuple[float, ...] = ()
    tip: str = ""
    key: str = ""
    link: str = ""


class Patch(NamedTuple):
    """A filled rectangle without an outline."""

    box: Box
    fill: str
    opacity: float = 1
    tip: str = ""
    key: str = ""
    link: str = ""


class Area(NamedTuple):
    """Many boxes as one shape, which is no darker where they overlap."""

    boxes: Sequence[Box]
    fill: str
    opacity: float = 1
    tip: str = ""
    key: str = ""


class Dot(NamedTuple):
    """A circle with an outline."""

    at: XY
    radius: float
    fill: str = PAPER
    edge: str = INK
    tip: str = ""
    link: str = ""


class Text(NamedTuple):
    """`at` is half-way up the text. `shift` moves the text from there by a distance that zooming leaves alone."""

    at: XY
    words: str
    size: float = 11
    anchor: Anchor = "start"
    colour: str = INK
    bold: bool = False
    shift: XY = (0, 0)
    halo: bool = False
    key: str = ""
    link: str = ""

    @property
    def box(self) -> Box:
        """The room that the text takes, by an estimate of its width."""
        width = text_width(self.words, self.size, bold=self.bold)
        left = self.at[0] + self.shift[0] - width * {"start": 0, "middle": 0.5, "end": 1}[self.anchor]
        middle = self.at[1] + self.shift[1]
        return Box(left, middle - 0.6 * self.size, left + width, middle + 0.6 * self.size)


class Numerals(NamedTuple):
    """Many short texts of one style, each centred on its point. They take a fifth of the bytes of as many `Text`s."""

    items: Sequence[tuple[XY, str]]
    colour: str = INK
    size: float = 9
    key: str = ""

    @property
    def texts(self) -> list[Text]:
        """The same, one by one."""
        return [Text(at, words, self.size, "middle", self.colour) for at, words in self.items]


def caption(at: XY, words: str, *, size: float = 11, anchor: Anchor = "start") -> Text:
    """Grey text, for axes and remarks."""
    return Text(at, words, size=size, anchor=anchor, colour=MUTED)


Shape = Stroke | Patch | Area | Dot | Text | Numerals


class Layer(NamedTuple):
    """Shapes cut off at a box. In the page, they zoom along `axes`."""

    box: Box
    axes: Axes
    shapes: list[Shape]


@lru_cache(maxsize=8192)
def text_width(words: str, size: float = 11, *, bold: bool = False) -> float:
    """Enough room for the words in the widest of the fonts that a reader may have."""

    def share(letter: str) -> float:
        if letter in "iljI.,:;'| ":
            return 0.33
        if letter in "frt-()/":
            return 0.42
        if letter in "mwMW%@&" or unicodedata.east_asian_width(letter) in "WF":
            return 1.0
        return 0.64 if letter.islower() or letter.isdigit() else 0.8

    return sum(map(share, words)) * size * (1.12 if bold else 1)


def shortened(words: str, width: float, size: float = 11, *, bold: bool = False) -> str:
    """The words, cut off with an ellipsis if they are wider than `width` pixels."""
    if text_width(words, size, bold=bold) <= width:
        return words
    words = words[: int(4 * width / size)]
    while words and text_width(words + "…", size, bold=bold) > width:
        words = words[:-1]
    return words + "…"
