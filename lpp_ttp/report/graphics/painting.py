"""Paints a picture's shapes into a PNG file."""

from collections.abc import Sequence
from io import BytesIO
from typing import Any

from matplotlib import style
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.patches import Circle, PathPatch, Rectangle
from matplotlib.path import Path as Outline
from matplotlib.patheffects import withStroke

from lpp_ttp.report.graphics.shapes import BASELINE, PAPER, Area, Box, Dot, Layer, Numerals, Patch, Shape, Stroke, Text

POINTS_PER_INCH = 72
"""With one point to a pixel of the picture, matplotlib's widths and font sizes mean the same as SVG's."""


def paint(layers: list[Layer], width: float, height: float, scale: float) -> bytes:
    """The layers as a PNG with `scale` pixels for each unit of the picture."""
    with style.context("default"):
        figure = Figure((width / POINTS_PER_INCH, height / POINTS_PER_INCH))
        axes = figure.add_axes((0, 0, 1, 1), xlim=(0, width), ylim=(height, 0))
        axes.set_axis_off()
        shapes = ((layer.box, shape) for layer in layers for each in layer.shapes for shape in _single(each))
        for order, (box, shape) in enumerate(shapes):
            _artist(axes, shape).set(zorder=order, clip_on=True, clip_path=_rectangle(box, transform=axes.transData))
        figure.savefig(
            file := BytesIO(), format="png", dpi=POINTS_PER_INCH * scale, facecolor=PAPER, metadata={"Software": None}
        )
    return file.getvalue()


def _single(shape: Shape) -> Sequence[Stroke | Patch | Area | Dot | Text]:
    return shape.texts if isinstance(shape, Numerals) else [shape]


def _rectangle(box: Box, **properties: Any) -> Rectangle:
    return Rectangle((box.left, box.top), box.right - box.left, box.bottom - box.top, **properties)


def _artist(axes: Any, shape: Stroke | Patch | Area | Dot | Text) -> Any:
    if isinstance(shape, Stroke):
        dash = (0, [length / shape.width for length in shape.dash]) if shape.dash else "solid"
        lines = LineCollection(shape.parts, colors=shape.colour, linewidths=shape.width, linestyles=[dash])
        lines.set_joinstyle("round")
        return axes.add_collection(lines, autolim=False)
    if isinstance(shape, Patch):
        return axes.add_artist(_rectangle(shape.box, facecolor=shape.fill, alpha=shape.opacity, linewidth=0))
    if isinstance(shape, Area):
        corners = ([(x, y), (right, y), (right, bottom), (x, bottom), (x, y)] for x, y, right, bottom in shape.boxes)
        outline = Outline.make_compound_path(*(Outline(own, closed=True) for own in corners))
        return axes.add_artist(PathPatch(outline, facecolor=shape.fill, alpha=shape.opacity, linewidth=0))
    if isinstance(shape, Dot):
        return axes.add_artist(Circle(shape.at, shape.radius, facecolor=shape.fill, edgecolor=shape.edge))
    return axes.text(
        shape.at[0] + shape.shift[0],
        shape.at[1] + shape.shift[1] + BASELINE * shape.size,
        " ".join(shape.words.split()),
        size=shape.size,
        color=shape.colour,
        weight="bold" if shape.bold else "normal",
        horizontalalignment={"start": "left", "middle": "center", "end": "right"}[shape.anchor],
        path_effects=[withStroke(linewidth=3, foreground=PAPER)] if shape.halo else [],
        parse_math=False,
    )
