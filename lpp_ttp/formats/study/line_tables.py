"""Reads lines with their routes, rolling stock, and demand."""

import heapq
import logging
from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping
from itertools import pairwise

from lpp_ttp.model import Section, SectionKey, Settings, closest
from lpp_ttp.model.lines import Composition, Line, RoutePoint
from lpp_ttp.tables.cells import Cells, is_new
from lpp_ttp.tables.decoding import folded

logger = logging.getLogger(__name__)
SAME_LENGTH_KM = 1e-9


def _word(row: Cells, seen: dict[object, int], kind: str) -> str:
    name = row.text("id")
    if ":" in name or len(name.split()) > 1:
        row.fault("id", f'"{name}" holds a space or a colon.', "Choose an id without either.")
    return name if name and is_new(row, "id", name, seen, f'{kind} "{name}"') else ""


def read_units(rows: Iterable[Cells]) -> dict[str, int]:
    """How many there are of each unit."""
    seen: dict[object, int] = {}
    units = {_word(row, seen, "unit"): row.whole("available") or 0 for row in rows}
    return {unit: available for unit, available in units.items() if unit}


def read_compositions(rows: Iterable[Cells], units: Collection[str] | None) -> dict[str, Composition]:
    """`units` is None in a study without units.csv, where every unit is unlimited."""
    compositions = {}
    seen: dict[object, int] = {}
    for row in rows:
        name, mix = _word(row, seen, "composition"), defaultdict[str, int](int)
        for part in row.text("units").split():
            unit, _, count = part.partition(":")
            if not unit or not count:
                row.fault("units", f'"{part}" is not a unit with its number.', 'Write it as in "loco:1 coach:5".')
                continue
            if units is not None:
                row.known("units", units, "unit", "units.csv", unit)
            mix[unit] += row.whole("units", text=count) or 0
        composition = Composition(name, row.number("seats") or 0, tuple(mix.items()), row.number("cost_per_km") or 0)
        if name:
            compositions[name] = composition
    return compositions


def read_demand(rows: Iterable[Cells], stations: Collection[str]) -> dict[tuple[str, str], float]:
    """Passengers by origin and destination. Repeated pairs add up."""
    demand: dict[tuple[str, str], float] = defaultdict(float)
    local = []
    for row in rows:
        origin, destination = (row.known(end, stations, "station", "stations.csv") for end in ("origin", "destination"))
        passengers = row.number("passengers")
        if row.sound and passengers:
            if origin == destination:
                local.append(row)
            else:
                demand[origin, destination] += passengers
    if local:
        message = "%s, row %d: trips to the same station are dropped (%d such rows)."
        logger.warning(message, local[0].table.file, local[0].row.number, len(local))
    return dict(demand)


class LineReader:
    """Reads lines.csv, and remembers each line's row for faults that show only later."""

    def __init__(
        self,
        settings: Settings,
        stations: Collection[str],
        sections: Mapping[SectionKey, Section],
        compositions: Collection[str],
    ) -> None:
        self._settings, self._stations, self._compositions = settings, stations, compositions
        self._neighbours: dict[str, dict[str, float]] = defaultdict(dict)
        for (start, end), section in sections.items():
            self._neighbours[start][end] = self._neighbours[end][start] = section.length_km
        self.rows: dict[str, Cells] = {}

    def read(self, rows: Iterable[Cells]) -> dict[str, Line]:
        """The lines without a fault, by their ids."""
        lines = {}
        seen: dict[object, int] = {}
        for row in rows:
            frequencies = {row.whole("frequencies", 1, word) for word in row.text("frequencies").split()}
            names = dict.fromkeys(row.text("compositions").split())
            line = Line(
                id=row.text("id"),
                category=self._category(row),
                route=self._route(row),
                frequencies=tuple(sorted(frequency for frequency in frequencies if frequency)),
                compositions=tuple(
                    row.known("compositions", self._compositions, "composition", "compositions.csv", n) for n in names
                ),
                mandatory=row.flag("mandatory", default=False),
                one_way=row.flag("one_way", default=False),
                cost=row.number("cost") or 0,
            )
            if line.id and is_new(row, "id", line.id, seen, f'line "{line.id}"'):
                self.rows[line.id] = row
                if row.sound:
                    lines[line.id] = line
        return lines

    def _category(self, row: Cells) -> str:
        category, known = row.text("category"), self._settings.categories
        alike = [name for name in known if folded(name) == folded(category)]
        if len(alike) == 1:
            return alike[0]
        if category and known and category not in known and (hint := closest(category, known)):
            message = '%s, row %d: study.toml has no category "%s"%s, so the line takes the default times.'
            logger.warning(message, row.table.file, row.row.number, category, hint)
        return category

    def _route(self, row: Cells) -> tuple[RoutePoint, ...]:
        text = row.text("route")
        parts = [part.strip() for part in text.split(">")]
        listed = [
            RoutePoint(part[1:-1].strip(), False) if part[:1] + part[-1:] == "()" else RoutePoint(part, True)
            for part in parts
        ]
        if not text:
            return ()
        if len(listed) < 2 or not all(point.station for point in listed):
            row.fault("route", f'"{text}" is not a route.', 'List two or more stations, as in "A > B > (C) > D".')
            return ()
        for point in listed:
            row.known("route", self._stations, "station", "stations.csv", point.station)
        if not (listed[0].stop and listed[-1].stop):
            row.fault("route", "the route starts or ends at a passed point.", "Remove the brackets there.")
        route = listed[:1]
        for start, end in pairwise(listed):
            if start.station in self._stations and end.station in self._stations:
                route += [*(RoutePoint(point, False) for point in self._between(row, start.station, end.station)), end]
        return tuple(route)

    def _between(self, row: Cells, start: str, end: str) -> list[str]:
        """The points passed on the one shortest way between two listed ones."""
        if start == end:
            row.fault("route", f"{start} is listed twice in a row.", "Remove one, or name the point between them.")
        if start == end or end in self._neighbours[start]:
            return []
        queue, length, before = [(0.0, start)], {start: 0.0}, {start: list[str]()}
        while queue and queue[0][0] <= length.get(end, queue[0][0]):
            km, here = heapq.heappop(queue)
            for there, section_km in self._neighbours[here].items() if km == length[here] else ():
                if km + section_km < length.get(there, float("inf")) - SAME_LENGTH_KM:
                    length[there], before[there] = km + section_km, [here]
                    heapq.heappush(queue, (km + section_km, there))
                elif km + section_km <= length[there] + SAME_LENGTH_KM:
                    before[there].append(here)
        if end not in before:
            row.fault("route", f"no sections lead from {start} to {end}.", "Add the missing ones to sections.csv.")
            return []
        way = [end]
        while way[-1] != start:
            if len(before[way[-1]]) > 1:
                one, other = before[way[-1]][:2]
                cause = f"the ways from {start} to {end} by {one} and by {other} are equally short."
                row.fault("route", cause, f'Say which by a point in brackets, such as "({one})".')
            way.append(before[way[-1]][0])
        return way[-2:0:-1]
