"""Demand for an imported study: from the user's list or matrix, or else from a gravity model."""

import logging
from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping
from itertools import pairwise
from pathlib import Path

import igraph
import numpy as np

from lpp_ttp.model import Fault, InputError, Railway, closest
from lpp_ttp.preparation.draft import Draft
from lpp_ttp.tables.cells import Cells, Columns, rows_of
from lpp_ttp.tables.decoding import folded
from lpp_ttp.tables.numbers import plain_number
from lpp_ttp.tables.text import TOTAL, Grid, Row, Table, column_name, find_header, read_grid, table_of

logger = logging.getLogger(__name__)
Demand = dict[tuple[str, str], float]
_Entry = tuple[Cells, tuple[tuple[str, str], ...], str]
"""A row, the column and text of its origin and of its destination, and the column of its passengers."""

HEADINGS = (
    ("origin", "from", "origin_id", "from_id", "from_stop_id", "source"),
    ("destination", "to", "destination_id", "to_id", "to_stop_id", "target"),
    ("passengers", "demand", "trips", "customers", "riders"),
)
LIST_NAMES = tuple(name for names in HEADINGS for name in names)
TRIPS_PER_STATION = 50
PARTNERS = 25
HALF_WEIGHT_S = 1800


class _Stations:
    """Finds a station by its id, another id of the source, or its name."""

    def __init__(self, draft: Draft) -> None:
        self.ids = draft.aliases | {name: name for name in draft.stations}
        self.outside = {folded(name) for name in draft.outside}
        self.named = defaultdict(set)
        names = [(row.get("name") or "", station) for station, row in draft.stations.items()]
        for text, station in [*self.ids.items(), *names, *draft.other_names]:
            self.named[folded(text)].add(station)
        self._faulty: set[str] = set()

    def find(self, row: Cells, column: str, text: str) -> str | None:
        """None for a station that is left out of the study, or a fault."""
        if text in self.ids:
            return self.ids[text]
        found = sorted(self.named.get(folded(text), ()))
        if text and len(found) == 1:
            return found[0]
        if text and text not in self._faulty:
            if found:
                row.fault(column, f'"{text}" is the name of both {found[0]} and {found[1]}.', "Write the id.")
            elif folded(text) not in self.outside:
                hint = closest(text, self.named) if len(self._faulty) < 50 else ""
                row.fault(column, f'"{text}" is no station\'s id or name.', f"Correct it{hint}, or delete it.")
            self._faulty.add(text)
        return None


def read_demand_file(path: Path, draft: Draft) -> Demand:
    """A list of origin, destination and passengers, or a square matrix with a row for each origin."""
    stations, faults = _Stations(draft), list[Fault]()
    grid = read_grid(path, [*LIST_NAMES, *stations.named, *stations.outside])
    as_list = _list_columns(grid)
    entries = _list_entries(grid, as_list, draft, faults) if as_list else _matrix_entries(grid, stations, faults)
    demand: Demand = defaultdict(float)
    left_out = Counter[str]()
    for row, places, column in entries:
        origin, destination = (stations.find(row, *place) for place in places)
        if passengers := row.number(column):
            if origin and destination and origin != destination:
                demand[origin, destination] += passengers
            else:
                reason = "start and end at one station" if origin and destination else "use stations outside the study"
                left_out[reason] += 1
    if not demand and not faults:
        faults.append(Fault(grid.file, "has no trips between the study's stations.", "Check the file and the filters."))
    if faults:
        raise InputError(*faults)
    for reason, count in left_out.items():
        draft.guess_column("demand.csv", "passengers", f"{count} entries of {grid.file} are left out: they {reason}")
    if not as_list:
        draft.guess_column("demand.csv", "origin", f"the rows of {grid.file} are taken as the origins")
    return dict(demand)


def _list_columns(grid: Grid) -> list[str]:
    """The headings of origin and destination, if the table is a list."""
    header = list(map(column_name, grid.lines[find_header(grid.lines, LIST_NAMES)[1]][1])) if grid.lines else []
    found = [next((name for name in names if name in header), "") for names in HEADINGS[:2]]
    return found if all(found) else []


def _list_entries(grid: Grid, ends: list[str], draft: Draft, faults: list[Fault]) -> Iterator[_Entry]:
    table = table_of(grid, LIST_NAMES)
    others = [name for name in table.columns if name not in ends]
    amounts = [name for name in HEADINGS[2] if name in others][:1] or [
        name for name in others if any(plain_number(row.cells.get(name, "")) for row in table.rows[:100])
    ]
    if len(amounts) != 1:
        cause = f"it is unclear which column holds the passengers (there are: {', '.join(table.columns)})."
        raise InputError(Fault(table.file, cause, 'Head that column "passengers".', table.header_row))
    if amounts[0] not in HEADINGS[2]:
        draft.guess_column("demand.csv", "passengers", f'"{amounts[0]}" of {table.file} is taken as trips per period')
    for row in rows_of(table, Columns(tuple(ends), tuple(amounts)), faults):
        yield row, tuple((end, row.text(end)) for end in ends), amounts[0]


def _matrix_entries(grid: Grid, stations: _Stations, faults: list[Fault]) -> Iterator[_Entry]:
    score, position = find_header(grid.lines, [*stations.named, *stations.outside])
    if score < 2:
        remedy = "Head a list with origin, destination and passengers, or a matrix with the stations' ids or names."
        raise InputError(Fault(grid.file, "is neither a list of trips nor a matrix.", remedy))
    (header_row, header), body = grid.lines[position], grid.lines[position + 1 :]

    def is_total(name: str) -> bool:
        return bool(TOTAL.fullmatch(name)) and folded(name) not in stations.named

    body = [line for line in body if not is_total(line[1][0])]
    if body and header[0] in {cells[0] for _, cells in body} - {""}:
        header = ["", *header]  # the corner is left out
    columns = {i: name for i, name in enumerate(header) if i and name and not is_total(name)}
    origins = [cells[0] for _, cells in body]
    longest = max((i for _, cells in body for i, cell in enumerate(cells) if cell), default=0)
    if len({*columns.values()}) < len(columns) or len({*origins}) < len(origins):
        raise InputError(Fault(grid.file, "a station has two rows or two columns.", "Keep one of them.", header_row))
    if len(origins) != len(columns) or longest >= len(header):
        cause = f"the matrix has {len(origins)} rows and {max(len(columns), longest)} columns, {len(columns)} named."
        raise InputError(Fault(grid.file, cause, "Give each station one row and one column.", header_row))
    rows = (Row(n, {"": cells[0]} | {columns[i]: c for i, c in enumerate(cells) if i in columns}) for n, cells in body)
    table = Table(grid.file, ("", *columns.values()), tuple(rows), header_row, grid.decimal)
    for row in rows_of(table, Columns(("",), table.columns[1:]), faults):
        origin = "1", row.text("")
        yield from ((row, (origin, (name, name)), name) for name in columns.values())


def _stop_graph(railway: Railway, lines: Iterable[str]) -> igraph.Graph:
    """The stations, joined from stop to stop of these lines, with rough times."""
    times: dict[tuple[str, str], float] = {}
    for line in (railway.lines[name] for name in lines):
        for direction in line.directions:
            last, seconds = line.way(direction)[0].station, 0.0
            for start, end in pairwise(line.way(direction)):
                seconds += railway.section(start.station, end.station).run_s or 0
                if end.stop:
                    times[last, end.station] = seconds
                    last, seconds = end.station, 0
    graph = igraph.Graph(directed=True)
    graph.add_vertices(list(railway.stations))
    graph.add_edges(list(times), {"seconds": list(times.values())})
    return graph


def gravity_demand(railway: Railway, frequencies: Mapping[str, int], draft: Draft) -> Demand:
    """Trips grow with the trains that call at both ends, and fall with the square of the time between them."""
    calls = Counter[str]()
    for name, frequency in frequencies.items():
        calls.update({point.station: frequency for point in railway.lines[name].route if point.stop})
    graph, names = _stop_graph(railway, frequencies), list(railway.stations)
    weight = np.array([calls[name] for name in names], float)
    component = np.array(graph.connected_components("strong").membership)
    demand: Demand = {}
    for origin in np.flatnonzero(weight).tolist():
        seconds = np.array(graph.distances(origin, weights="seconds")[0])
        attraction = weight[origin] * weight / (seconds + HALF_WEIGHT_S) ** 2
        attraction[component != component[origin]] = attraction[origin] = 0
        for other in np.argsort(-attraction, kind="stable")[:PARTNERS].tolist():
            if attraction[other]:
                demand[names[origin], names[other]] = demand[names[other], names[origin]] = float(attraction[other])
    total = TRIPS_PER_STATION * len(calls)
    reason = (
        f"demand is ESTIMATED by a gravity model, at {TRIPS_PER_STATION} trips per station and period. "
        "Give real figures with --demand"
    )
    draft.guess_column("demand.csv", "passengers", reason, total)
    logger.warning("The %s.", reason)
    scale = total / (sum(demand.values()) or 1)
    return {pair: max(round(trips * scale, 2), 0.01) for pair, trips in demand.items()}


def describe_parts(draft: Draft) -> None:
    """Say so if the network falls into parts between which nobody can travel."""
    graph = igraph.Graph.TupleList(draft.sections)
    if len(parts := sorted(graph.connected_components(), key=len, reverse=True)) > 1:
        hubs = (graph.vs[max(part, key=graph.degree)]["name"] for part in parts[:5])
        named = (draft.stations[hub].get("name") or hub for hub in hubs)
        sizes = ", ".join(f"{len(part)} stations around {name}" for part, name in zip(parts, named, strict=False))
        reason = f"the network is in {len(parts)} parts, and nobody travels between them: {sizes}"
        draft.guess_column("sections.csv", "parts", reason + ", ..." * (len(parts) > 5))


def servable(railway: Railway, lines: Collection[str], demand: Demand, draft: Draft) -> Demand:
    """The trips that these lines can carry. A single other one would leave the study without any plan."""
    graph, index = _stop_graph(railway, lines), {name: i for i, name in enumerate(railway.stations)}
    component, kept, lost = graph.connected_components("strong").membership, {}, []
    for (origin, destination), passengers in demand.items():
        start, end = index[origin], index[destination]
        if component[start] == component[end] or end in graph.subcomponent(start, "out"):
            kept[origin, destination] = passengers
        else:
            lost.append((origin, destination))
            draft.guess("demand.csv", f"{origin} - {destination}", "passengers", 0, "no lines of today's join them")
    if lost:
        logger.warning(
            "%d pairs with demand are left out, as today's lines do not join them: %s - %s, ...", len(lost), *lost[0]
        )
    return kept
