"""Generates candidate lines: variants of a study's lines, or a first pool for a network that has none."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from itertools import combinations, islice, pairwise, zip_longest
from typing import NamedTuple

import igraph

from lpp_ttp.model import Line, Railway, RoutePoint
from lpp_ttp.model.requirements import Dwell, Requirements, RunningTime
from lpp_ttp.preparation.draft import Record, frequencies_around, fresh_id, route_text
from lpp_ttp.routes.survey import MissingRunningTimeError, courses_of

Route = tuple[RoutePoint, ...]
TRIED_PER_LINE = 12
MOST_TERMINALS = 60
LONGEST_DETOUR = 1.5


class LineVariant(NamedTuple):
    """A new line, which takes its times and trains from its `parents`."""

    kind: str
    route: Route
    parents: tuple[Line, ...]


def usual_size(railway: Railway) -> int:
    """How many lines to generate by default: about half the pool, or half the stations if there is no pool."""
    return min(max(len(railway.lines) // 2, 8), 200) if railway.lines else max(8, len(railway.stations) // 2)


def _either_way(route: Route) -> Route:
    return min(route, route[::-1])


def _legs(route: Route) -> set[frozenset[str]]:
    return {frozenset((a.station, b.station)) for a, b in pairwise(route)}


class _Network:
    def __init__(self, railway: Railway) -> None:
        self.railway = railway
        self.graph = igraph.Graph()
        self.graph.add_vertices(list(railway.stations))
        self.graph.add_edges(list(railway.sections), {"km": [s.length_km for s in railway.sections.values()]})
        self.degree = dict(zip(railway.stations, self.graph.degree(), strict=True))
        self.travellers: dict[str, float] = defaultdict(float)
        for pair, passengers in railway.demand.items():
            for end in pair:
                self.travellers[end] += passengers

    def km(self, route: Route) -> float:
        return sum(self.railway.section(a.station, b.station).length_km for a, b in pairwise(route))

    def direct(self, route: Route) -> dict[tuple[str, str], float]:
        """The passengers between each two stops, both ways together."""
        demand, stops = self.railway.demand, sorted({point.station for point in route if point.stop})
        return {(a, b): demand.get((a, b), 0) + demand.get((b, a), 0) for a, b in combinations(stops, 2)}


def generate_lines(
    railway: Railway, size: int, frequencies: tuple[int, ...] = ()
) -> tuple[dict[str, list[Record]], dict[str, str]]:
    """The rows to add to each table, and how each new line came about.

    `frequencies` are those of a first pool, which covers the network even if that exceeds `size`.
    """
    network, step = _Network(railway), railway.settings.step_s
    if railway.lines:
        variants: Iterable[LineVariant] = _Variants(network).best_first()
    else:
        frequencies = frequencies or tuple(frequencies_around(2, railway.settings.period_s // step))
        frequencies = tuple(filter(railway.settings.on_grid, frequencies))
        compositions = tuple(name for name, c in railway.compositions.items() if c.seats)
        category = next(iter(railway.settings.categories), "local")
        template = Line("", category, route=(), frequencies=frequencies, compositions=compositions)
        variants = [LineVariant("direct", route, (template,)) for route in _first_routes(network, size)]
        size = len(variants)
    tables, origins, taken = defaultdict(list), dict[str, str](), set(railway.lines)
    for variant in variants:
        if len(origins) >= size:
            break
        line = _line_of(variant, network, taken)
        if _can_run(railway, line):
            taken.add(line.id)
            parents = " and ".join(parent.id for parent in variant.parents)
            origins[line.id] = f"{variant.kind}, from {parents}" if parents else "a shortest way"
            for table, row in _rows(railway, line, variant.parents):
                tables[table].append(row)
    return tables, origins


def _line_of(variant: LineVariant, network: _Network, taken: set[str]) -> Line:
    first, route = variant.parents[0], variant.route
    stations = (network.railway.stations[route[end].station] for end in (0, -1))
    # A code such as TAL tells a planner which station it is, and a number does not.
    ends = "-".join(station.id if station.id.isalpha() else station.label for station in stations)
    name = {"joined": "+".join(p.id for p in variant.parents), "express": f"{first.id}-express", "direct": ends}
    cost = round(first.cost * network.km(route) / network.km(first.route), 2) if first.cost else 0
    wanted = name.get(variant.kind, f"{first.id}-{ends}")
    return replace(first, id=fresh_id(wanted, taken), route=route, mandatory=False, cost=cost)


def _can_run(railway: Railway, line: Line) -> bool:
    """Platforms, the reach of tracks and one-way sections can rule a new route out."""
    general = tuple(r for r in railway.requirements.records if not (isinstance(r, RunningTime) and r.line))
    try:
        courses = courses_of(replace(railway, lines={line.id: line}, requirements=Requirements(general)), line.id)
    except MissingRunningTimeError:
        return False
    points_open = all(point.tracks and point.min_s <= point.max_s for course in courses for point in course.points)
    return points_open and all(leg.tracks for course in courses for leg in course.legs)


def _rows(railway: Railway, line: Line, parents: tuple[Line, ...]) -> Iterator[tuple[str, Record]]:
    record = {
        "id": line.id,
        "category": line.category,
        "route": route_text(line.route),
        "frequencies": " ".join(map(str, line.frequencies)),
        "compositions": " ".join(line.compositions),
        "cost": line.cost,
    }
    yield "lines", {column: value for column, value in record.items() if value}
    legs, inner = _legs(line.route), set(line.route[1:-1])
    for parent in (parent for parent in parents if parent.id):
        for time in railway.requirements.of_kind(RunningTime):
            if time.line == parent.id and frozenset((time.start, time.end)) in legs:
                yield "running_times", {"from": time.start, "to": time.end, "run_s": time.run_s, "line": line.id}
        alike = {point.station for point in inner.intersection(parent.route[1:-1])}
        for dwell in railway.requirements.of_kind(Dwell):
            if dwell.line == parent.id and dwell.station in alike:
                yield "dwells", {"station": dwell.station, "line": line.id, "min_s": dwell.min_s, "max_s": dwell.max_s}
        legs -= _legs(parent.route)
        inner -= set(parent.route[1:-1])


class _Variants:
    """Lines start and end at hubs: junctions, and the ends of existing lines."""

    def __init__(self, network: _Network) -> None:
        self.network, self.railway = network, network.railway
        lines = self.railway.lines.values()
        self.parents = [
            line
            for line in lines
            if not line.one_way
            and len({point.station for point in line.route}) == len(line.route)
            and any(self.railway.seats(name) for name in line.compositions or ("",))
        ]
        self.hubs = {name for name, degree in network.degree.items() if degree > 2}
        self.hubs |= {line.route[end].station for line in lines for end in (0, -1)}
        self.served = {pair for line in self.parents for pair in network.direct(line.route)}
        self.calling = defaultdict(list)
        for line in self.parents:
            for position, point in enumerate(line.route):
                if point.stop:
                    self.calling[point.station].append((line, position))

    def best_first(self) -> Iterator[LineVariant]:
        """The kinds take turns, and within a kind the parents do, each with its most promising variant first."""
        seen = {_either_way(line.route) for line in self.railway.lines.values()}
        kinds = [
            self._ranked(self._shortened, self._density),
            self._ranked(lambda line: self._continued(line, "joined"), self._newly_direct),
            self._ranked(lambda line: self._continued(line, "extended"), self._newly_direct),
            self._ranked(self._express, self._time_saved),
        ]
        for turn in zip_longest(*kinds):
            for variant in filter(None, turn):
                if _either_way(variant.route) not in seen:
                    seen.add(_either_way(variant.route))
                    yield variant

    def _ranked(
        self, make: Callable[[Line], Iterator[LineVariant]], score: Callable[[LineVariant], float]
    ) -> list[LineVariant]:
        ranked = []
        for line in self.parents:
            own = sorted(((score(v), v) for v in islice(make(line), TRIED_PER_LINE)), key=lambda entry: -entry[0])
            ranked += [(rank, -value, variant) for rank, (value, variant) in enumerate(own) if value > 0]
        return [entry[2] for entry in sorted(ranked, key=lambda entry: entry[:2])]

    def _passengers(self, route: Route) -> dict[tuple[str, str], float]:
        """In a study without demand, all pairs count alike."""
        direct = self.network.direct(route)
        return direct if self.railway.demand else dict.fromkeys(direct, 1)

    def _density(self, variant: LineVariant) -> float:
        return sum(self._passengers(variant.route).values()) / self.network.km(variant.route)

    def _newly_direct(self, variant: LineVariant) -> float:
        return sum(n for pair, n in self._passengers(variant.route).items() if pair not in self.served)

    def _time_saved(self, variant: LineVariant) -> float:
        parent = variant.parents[0]
        category, course = self.railway.settings.category(parent.category), courses_of(self.railway, parent.id)[0]
        skipped = (old for old, new in zip(course.points, variant.route, strict=True) if old.stop and not new.stop)
        saved = sum(point.min_s + category.start_s + category.stop_s for point in skipped)
        return saved * sum(self._passengers(variant.route).values())

    def _shortened(self, line: Line) -> Iterator[LineVariant]:
        route = line.route
        inner = [i for i in range(1, len(route) - 1) if route[i].stop]
        cuts = [i for i in inner if route[i].station in self.hubs]
        if inner and not cuts:
            cuts = [max(inner, key=lambda i: (self.network.travellers[route[i].station], -abs(2 * i - len(route))))]
        pieces = [piece for i in cuts for piece in (route[: i + 1], route[i:])]
        for piece in sorted(pieces, key=len, reverse=True):
            if 3 * len(piece) >= len(route):
                yield LineVariant("shortened", piece, (line,))

    def _continued(self, line: Line, kind: str) -> Iterator[LineVariant]:
        """On along another line: all of one that starts here if joined, and else as far as its next hub."""
        visited = {point.station for point in line.route}
        for way in (line.route, line.route[::-1]):
            for other, position in self.calling[way[-1].station]:
                for onward in (other.route[position + 1 :], other.route[:position][::-1]):
                    if kind == "extended":
                        ends = (i for i, point in enumerate(onward, 1) if point.stop and point.station in self.hubs)
                        onward = onward[: next(ends, 0)]
                    elif len(onward) < len(other.route) - 1 or other.category != line.category:
                        continue
                    if onward and visited.isdisjoint(p.station for p in onward) and self._is_straight(way + onward):
                        yield LineVariant(kind, way + onward, (line, other))

    def _is_straight(self, route: Route) -> bool:
        shortest = self.network.graph.distances(route[0].station, route[-1].station, "km")[0][0]
        return bool(self.network.km(route) <= LONGEST_DETOUR * shortest)

    def _express(self, line: Line) -> Iterator[LineVariant]:
        """Keep the hubs and the busiest quarter of the other stops."""
        minor = [p.station for p in line.route[1:-1] if p.stop and p.station not in self.hubs]
        skipped = set(sorted(minor, key=lambda name: -self.network.travellers[name])[len(minor) // 4 :])
        if len(skipped) >= 2:
            route = tuple(RoutePoint(p.station, p.stop and p.station not in skipped) for p in line.route)
            yield LineVariant("express", route, (line,))


def _first_routes(network: _Network, size: int) -> list[Route]:
    """Shortest ways between ends and busy stations: first to cover every section, then for the most direct trips."""
    graph, names = network.graph, list(network.railway.stations)
    ranked = sorted(names, key=lambda s: (network.degree[s] != 1, network.degree[s] == 2, -network.travellers[s]))
    terminals, part = ranked[:MOST_TERMINALS], dict(zip(names, graph.connected_components().membership, strict=True))
    routes = []
    for i, start in enumerate(terminals):
        ends = [end for end in terminals[i + 1 :] if part[end] == part[start]]
        for path in graph.get_shortest_paths(start, ends, "km") if ends else ():
            routes.append(tuple(RoutePoint(names[vertex], stop=True) for vertex in path))
    legs = {route: _legs(route) for route in routes}
    direct = {route: network.direct(route) for route in routes}
    uncovered, chosen = {frozenset(ends) for ends in network.railway.sections}, []
    while routes and legs[best := max(routes, key=lambda route: len(legs[route] & uncovered))] & uncovered:
        chosen.append(best)
        uncovered -= legs[best]
    for section in network.railway.sections:
        if frozenset(section) in uncovered:
            chosen.append(_through(network, list(section), uncovered))
    served = Counter(pair for route in chosen for pair in network.direct(route))
    routes = [route for route in routes if route not in chosen]

    def score(route: Route) -> float:
        return sum((n or 1e-6) * 0.2 ** served[pair] for pair, n in direct[route].items())

    while routes and len(chosen) < size:
        chosen.append(max(routes, key=score))
        routes.remove(chosen[-1])
        served.update(direct[chosen[-1]].keys())
    return chosen


def _through(network: _Network, way: list[str], uncovered: set[frozenset[str]]) -> Route:
    """Lengthen a section both ways along others that no line covers yet, and strike them off."""
    uncovered.remove(frozenset(way))
    for _ in range(2):
        while onward := [
            name
            for name in network.graph.vs[network.graph.neighbors(way[-1])]["name"]
            if frozenset((way[-1], name)) in uncovered and name not in way
        ]:
            uncovered.remove(frozenset((way[-1], onward[0])))
            way.append(onward[0])
        way.reverse()
    return tuple(RoutePoint(name, stop=True) for name in way)
