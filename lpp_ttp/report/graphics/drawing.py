"""What several pictures need: colours, axes, legends, and room for labels."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

from lpp_ttp.report.graphics.picture import Picture
from lpp_ttp.report.graphics.shapes import RULE, XY, Box, Shape, Stroke, Text, caption, shortened, text_width

WIDTH = 1100
COLOURS = ("#0072b2", "#d55e00", "#009e73", "#e69f00", "#cc79a7", "#56b4e9", "#33373d")
"""The palette of Okabe and Ito for colour-blind readers, less its yellow, which is kept for highlights."""
DASHES: tuple[tuple[float, ...], ...] = ((), (9, 3), (3, 3), (10, 3, 2, 3))
LEGEND_ROW = 19
MOST_MARKS = 14


class Style(NamedTuple):
    """The colour and the dash pattern by which a line is told from others."""

    colour: str
    dash: tuple[float, ...] = ()


STYLES = tuple(Style(colour, dash) for dash in DASHES for colour in COLOURS)


class Entry(NamedTuple):
    """An entry of a legend."""

    words: str
    style: Style
    width: float = 3


def add_legend(picture: Picture, entries: Iterable[Entry], left: float = 12) -> None:
    """Extend the picture downwards by as many rows as the entries need."""
    x, y, shapes = left, picture.height + LEGEND_ROW / 2, list[Shape]()
    for words, style, width in entries:
        words = shortened(words, picture.width - left - 60)
        room = 32 + text_width(words) + 14
        if x + room > picture.width and x > left:
            x, y = left, y + LEGEND_ROW
        shapes += Stroke([[(x, y), (x + 26, y)]], style.colour, width=width, dash=style.dash), Text((x + 32, y), words)
        x += room
    picture.height = y + LEGEND_ROW * 0.75
    picture.layer().extend(shapes)


def new_chart(title: str, height: float) -> tuple[Picture, list[Shape]]:
    """A picture of the page's width, and its first layer, which holds the title."""
    picture = Picture(title, WIDTH, height)
    shapes = picture.layer()
    shapes.append(Text((12, 14), shortened(title, WIDTH - 24, 13, bold=True), size=13, bold=True))
    return picture, shapes


def clock(seconds: float) -> str:
    """Minutes and seconds, such as "07:30"."""
    return f"{int(seconds) // 60:02d}:{int(seconds) % 60:02d}"


def minute(seconds: float, period_s: int) -> str:
    """The minute of the period without its seconds, such as ":07", or "1:07" if the period is longer than an hour."""
    hour, rest = divmod(int(seconds % period_s) // 60, 60)
    return f"{hour if period_s > 3600 else ''}:{rest:02d}"


def minutes(seconds: float) -> str:
    """A duration as a number of minutes without needless decimals, such as "7.5"."""
    return f"{seconds / 60:.4g}"


def round_ticks(low: float, high: float, most: int) -> list[float]:
    """Axis marks at multiples of 1, 2 or 5 times a power of ten, at most `most` steps from end to end."""
    unit = 10 ** math.floor(math.log10((high - low) / most))
    step = next(unit * factor for factor in (1, 2, 5, 10) if (high - low) / (unit * factor) <= most)
    return [n * step for n in range(math.ceil(low / step), math.floor(high / step) + 1)]


class TimeAxis:
    """One period across a box."""

    def __init__(self, box: Box, period_s: int) -> None:
        self.box, self.period_s = box, period_s
        self._scale = (box.right - box.left) / period_s

    def x(self, seconds: float) -> float:
        """The horizontal position of a time within the period."""
        return self.box.left + seconds * self._scale

    @property
    def _marks(self) -> range:
        steps = (60, 120, 300, 600, 900, 1800, 3600)
        step = next((s for s in steps if self.period_s / s <= MOST_MARKS), self.period_s // MOST_MARKS // 60 * 60)
        return range(0, self.period_s + 1, step)

    def grid(self) -> Stroke:
        """A vertical line at each round number of minutes."""
        return Stroke([[(self.x(t), self.box.top), (self.x(t), self.box.bottom)] for t in self._marks], RULE, 0.6)

    def labels(self, y: float) -> list[Shape]:
        """The minutes of the grid lines, such as ":10", at this height."""
        return [caption((self.x(t), y), self._mark(t), anchor="middle") for t in self._marks]

    def _mark(self, seconds: int) -> str:
        return minute(seconds, self.period_s + 1) if self.period_s > 3600 else f":{seconds // 60:02d}"

    def spans(self, start_s: float, end_s: float) -> list[tuple[float, float]]:
        """The left and right edges of a stretch of time, which is cut where it passes the end of the period."""
        return [(part[0][0], part[-1][0]) for part in self.wrapped([(start_s, 0), (end_s, 0)])]

    def wrapped(self, points: Sequence[XY]) -> list[list[XY]]:
        """A line through points (seconds, y) in order of time, cut into its parts within the period."""
        lap = points[0][0] // self.period_s * self.period_s
        parts = [[(self.x(points[0][0] - lap), points[0][1])]]
        for (before, y_before), (time, y) in pairwise(points):
            while time > lap + self.period_s:
                lap += self.period_s
                cut = y_before + (y - y_before) * (lap - before) / (time - before)
                parts[-1].append((self.box.right, cut))
                parts.append([(self.box.left, cut)])
            parts[-1].append((self.x(time - lap), y))
        return parts


class LabelPlacer:
    """Keeps track of the room taken within a box, so that no label covers another."""

    CELL = 48

    def __init__(self, box: Box) -> None:
        self._box = box
        self._taken: dict[tuple[int, int], list[Box]] = defaultdict(list)

    def _cells(self, box: Box) -> Iterator[tuple[int, int]]:
        for column in range(int(box.left // self.CELL), int(box.right // self.CELL) + 1):
            for row in range(int(box.top // self.CELL), int(box.bottom // self.CELL) + 1):
                yield column, row

    def take(self, box: Box) -> None:
        """Mark a rectangle as occupied."""
        for cell in self._cells(box):
            self._taken[cell].append(box)

    def take_line(self, start: XY, end: XY, reach: float) -> None:
        """Mark a strip as occupied, `reach` pixels to either side of a line."""
        count = max(1, int(math.dist(start, end) / 7))
        for n in range(count + 1):
            x, y = start[0] + (end[0] - start[0]) * n / count, start[1] + (end[1] - start[1]) * n / count
            self.take(Box(x - reach, y - reach, x + reach, y + reach))

    def is_free(self, box: Box) -> bool:
        """Whether a rectangle lies within the box and overlaps nothing that is occupied."""
        left, top, right, bottom = box
        if left < self._box.left or top < self._box.top or right > self._box.right or bottom > self._box.bottom:
            return False
        return not any(
            left < other.right and other.left < right and top < other.bottom and other.top < bottom
            for cell in self._cells(box)
            for other in self._taken.get(cell, ())
        )

    def claim(self, box: Box) -> bool:
        """Take a rectangle if it is free, and say whether it was."""
        if free := self.is_free(box):
            self.take(box)
        return free

    def place(self, options: Iterable[Text]) -> list[Text]:
        """The first of the options for which there is room, if any."""
        for text in options:
            if self.is_free(box := text.box):
                self.take(box._replace(left=box.left - 2, right=box.right + 2))
                return [text]
        return []
