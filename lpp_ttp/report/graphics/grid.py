"""Places the nodes of a network on a grid, so that most links run straight across or down and keep their bearings."""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from itertools import product

import numpy as np

from lpp_ttp.report.graphics.shapes import XY

Cell = tuple[int, int]
Link = tuple[str, str]
BEND, BEARING, CROSSING, BLOCKED = 0.6, 2.0, 5.0, 12.0
"""What each flaw of a link costs, in cells of its length."""
SWEEPS, REACH = 6, 2
_AROUND = sorted(product(range(-REACH, REACH + 1), repeat=2), key=lambda step: math.hypot(*step))


def grid_cells(places: Mapping[str, XY], links: Sequence[Link]) -> dict[str, Cell]:
    """A column and a row for each node, counted from 0 and with none left empty."""
    grid = _Grid(places, links)
    for _ in range(SWEEPS):
        if not sum(map(grid.improve, places)):
            break
    columns, rows = (sorted({cell[axis] for cell in grid.cells.values()}) for axis in (0, 1))
    return {node: (columns.index(x), rows.index(y)) for node, (x, y) in grid.cells.items()}


def _evened(places: Mapping[str, XY], bearings: Mapping[Link, XY]) -> dict[str, XY]:
    """Least squares for links of equal length on their bearings. A weak pull keeps separate parts where they are."""
    index = {node: number for number, node in enumerate(places)}
    points = np.array(list(places.values()))
    usual = float(np.median([math.dist(places[a], places[b]) for a, b in bearings])) or 1.0
    matrix, pulls = np.eye(len(index)) * 1e-3, points / usual * 1e-3
    for (start, end), (dx, dy) in bearings.items():
        ends = [index[start], index[end]]
        matrix[np.ix_(ends, ends)] += [[1, -1], [-1, 1]]
        pulls[ends] += [[-dx, -dy], [dx, dy]]
    solved = np.linalg.solve(matrix, pulls) * 1.25
    return {node: (x, y) for node, (x, y) in zip(index, (solved - solved[0]).round(6).tolist(), strict=True)}


class _Grid:
    """A local search that moves one node at a time, or swaps two."""

    def __init__(self, places: Mapping[str, XY], links: Sequence[Link]) -> None:
        self.bearings, self.links_at = dict[Link, XY](), defaultdict[str, list[Link]](list)
        for link in links:
            (x0, y0), (x1, y1) = places[link[0]], places[link[1]]
            angle = math.atan2(y1 - y0, x1 - x0)
            self.bearings[link] = math.cos(angle), math.sin(angle)
            for node in link:
                self.links_at[node].append(link)
        self.cells, self.nodes = dict[str, Cell](), dict[Cell, str]()
        wanted = _evened(places, self.bearings)
        for node in sorted(places, key=lambda node: -len(self.links_at[node])):
            self._put(node, self._nearest_free(wanted[node]))

    def _nearest_free(self, point: XY) -> Cell:
        reach = 1
        while True:
            square = product(*(range(round(axis) - reach, round(axis) + reach + 1) for axis in point))
            if free := [(x, y) for x, y in square if (x, y) not in self.nodes]:
                return min(free, key=lambda cell: math.dist(cell, point))
            reach += 1

    def _put(self, node: str, cell: Cell) -> None:
        self.cells[node], self.nodes[cell] = cell, node

    def _move(self, node: str, cell: Cell) -> None:
        """Any node that is there takes this one's place."""
        left = self.cells[node]
        del self.nodes[left]
        if cell in self.nodes:
            self._put(self.nodes[cell], left)
        self._put(node, cell)

    def improve(self, node: str) -> bool:
        """Move a node to the best cell nearby, and say whether that is another."""
        home, near = self.cells[node], self._links_near(node)
        best, gain = home, 1e-6
        costs: dict[tuple[str, ...], float] = {}
        for dx, dy in _AROUND[1:]:
            cell = home[0] + dx, home[1] + dy
            if cell in self.nodes and max(abs(dx), abs(dy)) > 1:
                continue
            moved = (node, self.nodes[cell]) if cell in self.nodes else (node,)
            if moved not in costs:
                costs[moved] = self._cost(moved, near, math.inf)
            self._move(node, cell)
            if (won := costs[moved] - self._cost(moved, near, costs[moved] - gain)) > gain:
                best, gain = cell, won
            self._move(node, home)
        self._move(node, best)
        return best != home

    def _links_near(self, node: str) -> list[Link]:
        xs, ys = zip(*(self.cells[end] for link in self.links_at[node] for end in link), strict=True)
        left, right, top, bottom = min(xs) - REACH, max(xs) + REACH, min(ys) - REACH, max(ys) + REACH
        near = []
        for link in self.bearings:
            (x0, y0), (x1, y1) = self.cells[link[0]], self.cells[link[1]]
            if min(x0, x1) <= right and max(x0, x1) >= left and min(y0, y1) <= bottom and max(y0, y1) >= top:
                near.append(link)
        return near

    def _cost(self, nodes: Sequence[str], near: Sequence[Link], enough: float) -> float:
        """Of all that these nodes take part in. The count may stop once it is above `enough`."""
        own, cost = dict.fromkeys(link for node in nodes for link in self.links_at[node]), 0.0
        for link in own:
            (x0, y0), (x1, y1), (east, south) = self.cells[link[0]], self.cells[link[1]], self.bearings[link]
            dx, dy = x1 - x0, y1 - y0
            cost += abs(dx) + abs(dy) + BEND * bool(dx and dy)
            cost += BEARING * (1 - (dx * east + dy * south) / math.hypot(dx, dy))
        if cost > enough:
            return cost
        for link in own:
            start, end = self.cells[link[0]], self.cells[link[1]]
            cost += BLOCKED * sum(cell in self.nodes for cell in cells_between(start, end))
            cost += CROSSING * sum(_cross(start, end, self.cells[a], self.cells[b]) for a, b in near)
        for link in near:
            if link not in own:
                between = cells_between(self.cells[link[0]], self.cells[link[1]])
                cost += BLOCKED * sum(self.cells[node] in between for node in nodes)
        return cost


def cells_between(start: Cell, end: Cell) -> list[Cell]:
    """The cells whose middles lie on the straight line between two others."""
    dx, dy = end[0] - start[0], end[1] - start[1]
    steps = math.gcd(dx, dy)
    return [(start[0] + dx // steps * n, start[1] + dy // steps * n) for n in range(1, steps)]


def _cross(a: Cell, b: Cell, c: Cell, d: Cell) -> bool:
    def side(start: Cell, end: Cell, point: Cell) -> int:
        return (end[0] - start[0]) * (point[1] - start[1]) - (end[1] - start[1]) * (point[0] - start[0])

    return side(a, b, c) * side(a, b, d) < 0 and side(c, d, a) * side(c, d, b) < 0
