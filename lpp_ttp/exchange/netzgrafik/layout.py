"""Places the stations of a study on the editor's sheet, as a diagram that keeps the bearings of its sections."""

import math
from collections import Counter
from collections.abc import Collection, Iterator, Mapping
from itertools import accumulate, count, product

import igraph
import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.linalg import lsqr

from lpp_ttp.exchange.service_day import positions_km
from lpp_ttp.model import Railway, SectionKey

Cell = tuple[int, int]
GRID = 32
LEAST_NODE, GAP = (3 * GRID, 2 * GRID), (7 * GRID, 7 * GRID)
VIEW_CELLS = 2
"""How many columns and rows a screen shows on each side of its middle."""


def lay_out(railway: Railway, trains: Mapping[SectionKey, int]) -> dict[str, Cell]:
    """The top left corner of each station's node, given the trains that are drawn on each section.

    The editor opens on the middle of the sheet, so a busy station is put there.
    """
    cells = _cells(railway)
    ports = Counter[tuple[str, int, bool]]()
    for (a, b), number in trains.items():
        across, down = (cells[b][axis] - cells[a][axis] for axis in (0, 1))
        # A diagonal may leave by either side, and ports on the top or bottom make a node wider.
        for axis, (along, aside) in enumerate(((down, across), (across, down))):
            if abs(along) >= abs(aside):
                ports.update({(a, axis, along > 0): number, (b, axis, along < 0): number})
    middle = _middle(cells, {station for ends in trains for station in ends})
    starts = []
    for axis in (0, 1):
        sizes = dict.fromkeys(sorted({cell[axis] for cell in cells.values()}), LEAST_NODE[axis])
        for name, cell in cells.items():
            sizes[cell[axis]] = max(sizes[cell[axis]], GRID * max(ports[name, axis, side] for side in (False, True)))
        starts.append(_starts(sizes, GAP[axis], middle[axis]))
    return {name: (starts[0][column], starts[1][row]) for name, (column, row) in cells.items()}


def _diagram(railway: Railway) -> dict[str, tuple[float, float]]:
    """Places at which each section is about one cell long and points as it does on the map."""
    places, index = positions_km(railway), {name: i for i, name in enumerate(railway.stations)}
    points = np.array([(places[name][0], -places[name][1]) for name in index])
    starts, ends = np.array([(index[a], index[b]) for a, b in railway.sections]).T
    spans = points[ends] - points[starts]
    longer = np.maximum(np.abs(spans).max(axis=1, keepdims=True), 1e-9)
    rows = np.tile(np.arange(len(starts)), 2)
    signs = np.repeat([1.0, -1.0], len(starts))
    incidence = coo_array((signs, (rows, np.concatenate([ends, starts]))), shape=(len(starts), len(index)))
    # Starting from the map keeps the parts of a network apart.
    scaled = points / max(float(np.median(longer)), 1e-3)
    solved = [lsqr(incidence, (spans / longer)[:, axis], x0=scaled[:, axis])[0].tolist() for axis in (0, 1)]
    return dict(zip(index, zip(*solved, strict=True), strict=True))


def _cells(railway: Railway) -> dict[str, Cell]:
    """A cell of its own for each station, outwards from the largest junction."""
    places, names = _diagram(railway), list(railway.stations)
    graph = igraph.Graph()
    graph.add_vertices(names)
    graph.add_edges(list(railway.sections))
    cells, taken = dict[str, Cell](), set[Cell]()
    for part in graph.connected_components():
        root = max(part, key=graph.degree)
        order, _, parents = graph.bfs(root)
        shift = [round(value) - value for value in places[names[root]]]
        for vertex in order:
            name = names[vertex]
            wanted = [value + moved for value, moved in zip(places[name], shift, strict=True)]
            if vertex != root:
                # A branch that had to give way comes back to its course gradually.
                parent = names[parents[vertex]]
                off = (cells[parent][axis] - places[parent][axis] - shift[axis] for axis in (0, 1))
                wanted = [value + 0.6 * moved for value, moved in zip(wanted, off, strict=True)]
            cells[name] = next(cell for cell in cells_around(*wanted) if cell not in taken)
            taken.add(cells[name])
    return cells


def cells_around(x: float, y: float) -> Iterator[Cell]:
    """Cells at ever greater distances from a point."""
    for reach in count(1):
        columns, rows = (range(round(value) - reach, round(value) + reach + 1) for value in (x, y))
        yield from sorted(product(columns, rows), key=lambda cell: math.dist(cell, (x, y)))


def _middle(cells: Mapping[str, Cell], served: Collection[str]) -> Cell:
    """Of the served stations near the middle, the one with the most others in view."""
    ranks = [{line: i for i, line in enumerate(sorted({cell[axis] for cell in cells.values()}))} for axis in (0, 1)]
    busy = {(ranks[0][cells[name][0]], ranks[1][cells[name][1]]): cells[name] for name in sorted(served)}
    view = list(product(range(-VIEW_CELLS, VIEW_CELLS + 1), repeat=2))

    def worth(cell: Cell) -> float:
        aside = sum(abs(2 * cell[axis] + 1 - len(ranks[axis])) / len(ranks[axis]) for axis in (0, 1))
        return sum((cell[0] + x, cell[1] + y) in busy for x, y in view) / (1 + 2 * aside) ** 2

    return busy[max(busy, key=worth)]


def _starts(sizes: Mapping[int, int], gap: int, middle: int) -> dict[int, int]:
    """Where each column or row starts. The shorter side is stretched, most at its far end, to centre `middle`."""
    lines, steps = list(sizes), [size + gap for size in sizes.values()][:-1]
    at = lines.index(middle)
    surplus = sum(steps[:at]) - sum(steps[at:])
    outwards = range(at, len(steps)) if surplus > 0 else range(at - 1, -1, -1)
    if len(lines) > 2 * VIEW_CELLS + 1:
        for rank, step in enumerate(outwards, start=1):
            steps[step] += round(abs(surplus) * 2 * rank / (len(outwards) * (len(outwards) + 1)) / GRID) * GRID
    return dict(zip(lines, accumulate(steps, initial=0), strict=True))
