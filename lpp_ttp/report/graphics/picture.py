"""A picture is a list of plain shapes. It is laid out once, and then written as SVG or painted by matplotlib."""

import os
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from pathlib import Path
from typing import Literal, NamedTuple

from lpp_ttp.model.errors import require_choice
from lpp_ttp.report.graphics.markup import escape

XY = tuple[float, float]
Anchor = Literal["start", "middle", "end"]
Axes = Literal["", "x", "y", "xy"]
INK, MUTED, RULE, FAINT, PAPER = "#1c2430", "#5a6472", "#c5cbd3", "#e9ecf0", "#ffffff"
HIGHLIGHT = "#ffe14d"
FONT = "Helvetica Neue, Helvetica, Arial, DejaVu Sans, sans-serif"
BASELINE = 0.35
"""How far the baseline lies below the middle of a text, in font sizes."""


class Box(NamedTuple):
    left: float
    top: float
    right: float
    bottom: float


class Stroke(NamedTuple):
    """Lines through points. `tip` shows on hover, when all shapes with the same `key` stand out."""

    parts: Sequence[Sequence[XY]]
    colour: str
    width: float = 1
    dash: tuple[float, ...] = ()
    tip: str = ""
    key: str = ""


class Patch(NamedTuple):
    box: Box
    fill: str
    opacity: float = 1
    tip: str = ""
    key: str = ""


class Area(NamedTuple):
    """Many boxes as one shape, which is no darker where they overlap."""

    boxes: Sequence[Box]
    fill: str
    opacity: float = 1
    tip: str = ""
    key: str = ""


class Dot(NamedTuple):
    at: XY
    radius: float
    fill: str = PAPER
    edge: str = INK
    tip: str = ""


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

    @property
    def box(self) -> Box:
        width = text_width(self.words, self.size, self.bold)
        left = self.at[0] + self.shift[0] - width * {"start": 0, "middle": 0.5, "end": 1}[self.anchor]
        middle = self.at[1] + self.shift[1]
        return Box(left, middle - 0.6 * self.size, left + width, middle + 0.6 * self.size)


Shape = Stroke | Patch | Area | Dot | Text


class Layer(NamedTuple):
    """Shapes cut off at a box. In the page, they zoom along `axes`."""

    box: Box
    axes: Axes
    shapes: list[Shape]


@dataclass(repr=False)
class Picture:
    """Shows itself in a notebook."""

    title: str
    width: float
    height: float
    layers: list[Layer] = field(default_factory=list)

    def __repr__(self) -> str:
        return f"<Picture: {self.title}>"

    def layer(self, box: Box | None = None, axes: Axes = "") -> list[Shape]:
        """A new list to put shapes in, on top of the earlier ones."""
        self.layers.append(Layer(box or Box(0, 0, self.width, self.height), axes, []))
        return self.layers[-1].shapes

    @property
    def svg(self) -> str:
        size = f'width="{self.width:.0f}" height="{self.height:.0f}"'
        return (
            f'<svg xmlns="http://www.w3.org/2000/svg" {size} viewBox="0 0 {self.width:.0f} {self.height:.0f}" '
            f'role="img" aria-label="{escape(self.title)}" font-family="{FONT}" stroke-linejoin="round">'
            f'<rect {size} fill="{PAPER}"/>{"".join(map(_layer, self.layers))}</svg>'
        )

    def _repr_svg_(self) -> str:
        return self.svg

    def save(self, path: str | os.PathLike[str], *, scale: float = 2) -> None:
        """Write an .svg or .png file. A PNG has `scale` pixels for each pixel on the screen."""
        file = Path(path)
        require_choice("the ending of a picture's file", file.suffix.lower(), [".svg", ".png"])
        if file.suffix.lower() == ".svg":
            file.write_text(self.svg + "\n", "utf-8")
        else:
            from lpp_ttp.report.graphics.painting import (
                paint,  # matplotlib takes longer to import than a report to write
            )

            paint(self, file, scale)


@lru_cache(maxsize=8192)
def text_width(words: str, size: float = 11, bold: bool = False) -> float:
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


def shortened(words: str, width: float, size: float = 11, bold: bool = False) -> str:
    if text_width(words, size, bold) <= width:
        return words
    words = words[: int(4 * width / size)]
    while words and text_width(words + "…", size, bold) > width:
        words = words[:-1]
    return words + "…"


def _layer(layer: Layer) -> str:
    x, y = layer.box.left, layer.box.top
    width, height = layer.box.right - x, layer.box.bottom - y
    zoom = f' data-zoom="{layer.axes}"' if layer.axes else ""
    return (
        f'<svg x="{x:.0f}" y="{y:.0f}" width="{width:.0f}" height="{height:.0f}" preserveAspectRatio="none" '
        f'viewBox="{x:.0f} {y:.0f} {width:.0f} {height:.0f}"{zoom}>{"".join(map(_shape, layer.shapes))}</svg>'
    )


def _element(name: str, attributes: str, tip: str, key: str = "") -> str:
    attributes += f' data-key="{key}"' if key else ""
    return f"<{name} {attributes}><title>{escape(tip)}</title></{name}>" if tip else f"<{name} {attributes}/>"


def _shape(shape: Shape) -> str:
    if isinstance(shape, Stroke):
        path = "".join("M" + " ".join([f"{x:.1f} {y:.1f}" for x, y in part]) for part in shape.parts)
        style = f'fill="none" stroke="{shape.colour}" stroke-width="{shape.width:.3g}"'
        style += f' stroke-dasharray="{" ".join(map(str, shape.dash))}"' if shape.dash else ""
        return _element("path", f'd="{path.replace(".0", "")}" {style}', shape.tip, shape.key)
    if isinstance(shape, Patch):
        left, top, right, bottom = shape.box
        place = f'x="{left:.1f}" y="{top:.1f}" width="{right - left:.1f}" height="{bottom - top:.1f}"'
        opacity = f' fill-opacity="{shape.opacity}"' if shape.opacity < 1 else ""
        return _element("rect", f'{place} fill="{shape.fill}"{opacity}', shape.tip, shape.key)
    if isinstance(shape, Area):
        path = "".join(f"M{x:.1f} {y:.1f}H{right:.1f}V{bottom:.1f}H{x:.1f}z" for x, y, right, bottom in shape.boxes)
        style = f'fill="{shape.fill}" fill-opacity="{shape.opacity}"'
        return _element("path", f'd="{path.replace(".0", "")}" {style}', shape.tip, shape.key)
    x, y = shape.at
    if isinstance(shape, Dot):
        style = f'fill="{shape.fill}" stroke="{shape.edge}"'
        return _element("circle", f'cx="{x:.1f}" cy="{y:.1f}" r="{shape.radius:.1f}" {style}', shape.tip)
    style = f'font-size="{shape.size:g}" fill="{shape.colour}" dy="{shape.shift[1] + BASELINE * shape.size:.1f}"'
    style += f' dx="{shape.shift[0]:.1f}"' if shape.shift[0] else ""
    style += f' text-anchor="{shape.anchor}"' if shape.anchor != "start" else ""
    style += ' font-weight="bold"' if shape.bold else ""
    style += f' stroke="{PAPER}" stroke-width="3" paint-order="stroke"' if shape.halo else ""
    style += f' data-key="{shape.key}"' if shape.key else ""
    return f'<text x="{x:.1f}" y="{y:.1f}" {style}>{escape(shape.words)}</text>'
