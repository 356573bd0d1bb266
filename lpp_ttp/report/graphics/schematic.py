"""Boxes on a grid, joined by bundles of parallel lanes that leave each box at a right angle."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping, Sequence
from itertools import accumulate, pairwise
from typing import NamedTuple

from lpp_ttp.report.graphics.grid import Cell, Link, cells_between, grid_cells
from lpp_ttp.report.graphics.shapes import XY, Box

LANES, STUB = (36, 26), 38
"""The distance between two lanes that run down and two that run across, and how far each runs straight from its box."""
GAPS, MARGIN, MOST_STRETCH = (2 * STUB + 42, 2 * STUB + 30), 24, 90
Side = tuple[int, int]
"""The direction in which a side of a box faces."""


class Port(NamedTuple):
    """Where a lane leaves a box."""

    at: XY
    side: Side

    def point(self, out: float, right: float = 0) -> XY:
        """So far from the box, and so far to the right of someone who leaves it."""
        (x, y), (dx, dy) = self
        return x + dx * out - dy * right, y + dy * out + dx * right


class Schematic:
    """`sizes` are the least width and height of each box, and `lanes` how many each link has.

    A drawing that needs less than `width` is spread out and centred.
    """

    def __init__(
        self, places: Mapping[str, XY], sizes: Mapping[str, XY], lanes: Mapping[Link, int], top: float, width: float
    ) -> None:
        self._lanes, self._cells = lanes, grid_cells(places, list(lanes))
        self._sides = self._choose_sides()
        self._leaving = defaultdict[tuple[str, Side], list[Link]](list)
        for link, node in sorted(self._sides, key=self._fan):
            self._leaving[node, self._sides[link, node]].append(link)
        halves = {node: [self._extent(node, axis, sizes[node][axis]) / 2 for axis in (0, 1)] for node in places}
        (xs, self.width), (ys, self.height) = self._middles(halves, 0, MARGIN), self._middles(halves, 1, top)
        spare = max(0, width - self.width)
        stretch = min(MOST_STRETCH, spare / len(xs))
        xs = [x + spare / 2 + stretch * (column - (len(xs) - 1) / 2) for column, x in enumerate(xs)]
        self.width, self.boxes = self.width + spare, {}
        for node, (column, row) in self._cells.items():
            across, down = halves[node]
            self.boxes[node] = Box(xs[column] - across, ys[row] - down, xs[column] + across, ys[row] + down)

    def _choose_sides(self) -> dict[tuple[Link, str], Side]:
        """A link that is not straight turns one corner if that way is free, and else runs aslant."""
        sides, load, taken = {}, Counter[tuple[str, Side]](), set(self._cells.values())
        for link in sorted(self._lanes, key=lambda link: (self._is_bent(link), -self._lanes[link])):
            start, end = self._cells[link[0]], self._cells[link[1]]
            dx, dy = end[0] - start[0], end[1] - start[1]
            east, south = (dx > 0) - (dx < 0), (dy > 0) - (dy < 0)
            options: list[tuple[float, Side, Side, list[Cell]]] = []
            if dx:
                options.append((1.5 + abs(dy / dx) / 2, (east, 0), (-east, 0), cells_between(start, end)))
            if dy:
                options.append((1.5 + abs(dx / dy) / 2, (0, south), (0, -south), cells_between(start, end)))
            turns = ((end[0], start[1]), (east, 0), (0, -south)), ((start[0], end[1]), (0, south), (-east, 0))
            for corner, first, last in turns if dx and dy else ():
                way = [*cells_between(start, corner), corner, *cells_between(corner, end)]
                if taken.isdisjoint(way):
                    options.append((0, first, last, way))
            _, first, last, way = min(
                options, key=lambda o: o[0] + bool(load[link[0], o[1]]) + bool(load[link[1], o[2]])
            )
            taken.update(way)
            for node, side in zip(link, (first, last), strict=True):
                sides[link, node] = side
                load[node, side] += 1
        return sides

    def _is_bent(self, link: Link) -> bool:
        (x0, y0), (x1, y1) = self._cells[link[0]], self._cells[link[1]]
        return x0 != x1 and y0 != y1

    def _fan(self, end: tuple[Link, str]) -> float:
        """Orders the links of one side from left to right, so that they do not cross."""
        (link, node), side = end, self._sides[end]
        (x0, y0), (x1, y1) = self._cells[node], self._cells[link[link[0] == node]]
        dx, dy = x1 - x0, y1 - y0
        return math.atan2(dy * side[0] - dx * side[1], dx * side[0] + dy * side[1])

    def _count(self, links: Iterable[Link]) -> int:
        return sum(self._lanes[link] for link in links)

    def _extent(self, node: str, axis: int, least: float) -> float:
        sides = ((1, 0), (-1, 0)) if axis else ((0, 1), (0, -1))
        return max(least, *(LANES[axis] * self._count(self._leaving[node, side]) + 8 for side in sides))

    def _middles(self, halves: Mapping[str, Sequence[float]], axis: int, start: float) -> tuple[list[float], float]:
        """The middle of each column or row, and where the last one ends."""
        widest = defaultdict[int, float](float)
        for node, cell in self._cells.items():
            widest[cell[axis]] = max(widest[cell[axis]], halves[node][axis])
        own = [widest[number] for number in range(len(widest))]
        steps = (a + max(GAPS[axis], (a + b) / 2) + b for a, b in pairwise(own))  # broad bundles need room to bend
        middles = list(accumulate(steps, initial=start + own[0]))
        return middles, middles[-1] + own[-1] + MARGIN

    def port(self, link: Link, node: str, lane: int) -> Port:
        """Lanes count from the left of someone who goes from the link's first node to its second."""
        side, box = self._sides[link, node], self.boxes[node]
        links = self._leaving[node, side]
        place = self._count(links[: links.index(link)]) + (lane if node == link[0] else self._lanes[link] - 1 - lane)
        x = (box.left + box.right + side[0] * (box.right - box.left)) / 2
        y = (box.top + box.bottom + side[1] * (box.bottom - box.top)) / 2
        return Port(Port((x, y), side).point(0, LANES[abs(side[0])] * (place - (self._count(links) - 1) / 2)), side)


def lane_path(start: Port, end: Port, right: float = 0) -> list[XY]:
    """From one box to another, so far to the right of the lane's middle."""
    first, last = start.point(0, right), end.point(0, -right)
    if bool(start.side[0]) == bool(end.side[0]):
        return [first, start.point(STUB, right), end.point(STUB, -right), last]
    return [first, (last[0], first[1]) if start.side[0] else (first[0], last[1]), last]


def inner_path(start: Port, end: Port) -> list[XY]:
    """Through a box, from one of its ports to another."""
    if bool(start.side[0]) == bool(end.side[0]):
        return [start.at, start.point(-10), end.point(-10), end.at]
    return lane_path(start, end)
