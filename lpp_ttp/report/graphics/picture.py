"""A picture is a list of plain shapes. It is laid out once, and then written as SVG or painted by matplotlib."""

import os
from dataclasses import dataclass, field
from pathlib import Path

from lpp_ttp.formats.atomic import write_file
from lpp_ttp.model import require_choice
from lpp_ttp.report.graphics.markup import escape
from lpp_ttp.report.graphics.shapes import (
    BASELINE,
    FONT,
    PAPER,
    Area,
    Axes,
    Box,
    Dot,
    Layer,
    Numerals,
    Patch,
    Shape,
    Stroke,
)


@dataclass(repr=False)
class Picture:
    """A chart or map as layers of shapes. It shows itself in a notebook."""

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
        """The picture as the text of a standalone SVG document."""
        size = f'width="{self.width:.0f}" height="{self.height:.0f}"'
        return (
            f'<svg xmlns="http://www.w3.org/2000/svg" {size} viewBox="0 0 {self.width:.0f} {self.height:.0f}" '
            f'role="img" aria-label="{escape(self.title)}" font-family="{FONT}" stroke-linejoin="round">'
            f'<rect {size} fill="{PAPER}"/>{"".join(map(_layer, self.layers))}</svg>'
        )

    def _repr_svg_(self) -> str:
        return self.svg

    def save(self, path: str | os.PathLike[str], *, scale: float = 2) -> None:
        """Write the picture to a file, and replace any that is there.

        Args:
            path: The file to write. Its ending, .svg or .png, chooses the format.
            scale: The pixels of a PNG for each pixel on the screen. It has no effect on SVG.
        """
        file = Path(path)
        require_choice("the ending of a picture's file", file.suffix.lower(), [".svg", ".png"])
        if file.suffix.lower() == ".svg":
            write_file(file, f"{self.svg}\n".encode())
        else:
            from lpp_ttp.report.graphics.painting import paint  # matplotlib is slow to import

            write_file(file, paint(self.layers, self.width, self.height, scale))


def _layer(layer: Layer) -> str:
    x, y = layer.box.left, layer.box.top
    width, height = layer.box.right - x, layer.box.bottom - y
    zoom = f' data-zoom="{layer.axes}"' if layer.axes else ""
    return (
        f'<svg x="{x:.0f}" y="{y:.0f}" width="{width:.0f}" height="{height:.0f}" preserveAspectRatio="none" '
        f'viewBox="{x:.0f} {y:.0f} {width:.0f} {height:.0f}"{zoom}>{"".join(map(_shape, layer.shapes))}</svg>'
    )


def _handles(key: str, link: str = "") -> str:
    return (f' data-key="{key}"' if key else "") + (f' data-link="{link}"' if link else "")


def _element(name: str, attributes: str, tip: str, key: str = "", link: str = "") -> str:
    attributes += _handles(key, link)
    return f"<{name} {attributes}><title>{escape(tip)}</title></{name}>" if tip else f"<{name} {attributes}/>"


def _shape(shape: Shape) -> str:
    if isinstance(shape, Stroke):
        path = "".join("M" + " ".join([f"{x:.1f} {y:.1f}" for x, y in part]) for part in shape.parts)
        style = f'fill="none" stroke="{shape.colour}" stroke-width="{shape.width:.3g}"'
        style += f' stroke-dasharray="{" ".join(map(str, shape.dash))}"' if shape.dash else ""
        return _element("path", f'd="{path.replace(".0", "")}" {style}', shape.tip, shape.key, shape.link)
    if isinstance(shape, Patch):
        left, top, right, bottom = shape.box
        place = f'x="{left:.1f}" y="{top:.1f}" width="{right - left:.1f}" height="{bottom - top:.1f}"'
        opacity = f' fill-opacity="{shape.opacity}"' if shape.opacity < 1 else ""
        return _element("rect", f'{place} fill="{shape.fill}"{opacity}', shape.tip, shape.key, shape.link)
    if isinstance(shape, Area):
        path = "".join(f"M{x:.1f} {y:.1f}H{right:.1f}V{bottom:.1f}H{x:.1f}z" for x, y, right, bottom in shape.boxes)
        style = f'fill="{shape.fill}" fill-opacity="{shape.opacity}"'
        return _element("path", f'd="{path.replace(".0", "")}" {style}', shape.tip, shape.key)
    if isinstance(shape, Numerals):
        down = BASELINE * shape.size
        texts = "".join(f'<text x="{x:.0f}" y="{y + down:.0f}">{escape(words)}</text>' for (x, y), words in shape.items)
        style = f'font-size="{shape.size:g}" fill="{shape.colour}" text-anchor="middle"'
        return f"<g {style}{_handles(shape.key)}>{texts}</g>"
    x, y = shape.at
    if isinstance(shape, Dot):
        style = f'fill="{shape.fill}" stroke="{shape.edge}"'
        return _element(
            "circle", f'cx="{x:.1f}" cy="{y:.1f}" r="{shape.radius:.1f}" {style}', shape.tip, link=shape.link
        )
    style = f'font-size="{shape.size:g}" fill="{shape.colour}" dy="{shape.shift[1] + BASELINE * shape.size:.1f}"'
    style += f' dx="{shape.shift[0]:.1f}"' if shape.shift[0] else ""
    style += f' text-anchor="{shape.anchor}"' if shape.anchor != "start" else ""
    style += ' font-weight="bold"' if shape.bold else ""
    style += f' stroke="{PAPER}" stroke-width="3" paint-order="stroke"' if shape.halo else ""
    style += _handles(shape.key, shape.link)
    return f'<text x="{x:.1f}" y="{y:.1f}" {style}>{escape(shape.words)}</text>'
