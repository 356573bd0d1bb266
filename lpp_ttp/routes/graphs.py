"""A line's route at three levels of detail, and the passengers' graph (Fuchs, Trivella and Corman 2022, 4.1)."""

from itertools import pairwise, product
from typing import Any, NamedTuple

import igraph

from lpp_ttp.model import Direction, Railway, require_choice
from lpp_ttp.routes.course import Course
from lpp_ttp.routes.survey import course_of


class RouteGraphs(NamedTuple):
    """Three directed igraph graphs of one line in one direction. Every vertex has a `station`.

    - `constraint`: a path over all points (`stop`), with `min_s` and `max_s` on the edges.
    - `section`: a path over the arrivals and departures (`kind`) at the stops, with `seconds` on the edges.
    - `itinerary`: a vertex for each station `track` open to the train, and an edge for each section `track`
      between them. Every path from the first `position` to the last is one way to route the train.
    """

    constraint: Any
    section: Any
    itinerary: Any


def route_graphs(railway: Railway, line: str, direction: Direction = "out") -> RouteGraphs:
    """The route constraint, route section and route itinerary graphs of a line in one direction.

    Args:
        railway: The study.
        line: The line's id.
        direction: "out" or "back".
    """
    require_choice("line", line, railway.lines)
    require_choice("direction", direction, railway.lines[line].directions)
    course = course_of(railway, line, direction)
    return RouteGraphs(_route_constraint(course), _route_section(course), _route_itinerary(course))


def _graph(vertices: list[dict[str, Any]], edges: list[tuple[int, int, dict[str, Any]]]) -> Any:
    graph = igraph.Graph(len(vertices), [edge[:2] for edge in edges], directed=True)
    for sequence, records in ((graph.vs, vertices), (graph.es, [edge[2] for edge in edges])):
        for key in dict.fromkeys(key for record in records for key in record):
            sequence[key] = [record.get(key) for record in records]
    return graph


def _route_constraint(course: Course) -> Any:
    edges = [(i, i + 1, {"min_s": leg.min_s, "max_s": leg.max_s}) for i, leg in enumerate(course.legs)]
    return _graph([{"station": point.station, "stop": point.stop} for point in course.points], edges)


def _route_section(course: Course) -> Any:
    events = [
        (stop.station, kind, time)
        for stop in course.stops()
        for kind, time in (("arrival", stop.arrival_s), ("departure", stop.departure_s))
    ][1:-1]
    edges = [
        (i, i + 1, {"kind": "ride" if kind == "departure" else "dwell", "seconds": end - start})
        for i, ((_, kind, start), (_, _, end)) in enumerate(pairwise(events))
    ]
    return _graph([{"station": station, "kind": kind} for station, kind, _ in events], edges)


def _route_itinerary(course: Course) -> Any:
    keys = [(position, track) for position, point in enumerate(course.points) for track in point.tracks]
    index = {key: i for i, key in enumerate(keys)}
    edges = [
        (index[position, leaves], index[position + 1, reaches], {"track": track})
        for position, leg in enumerate(course.legs)
        for leaves, track, reaches in product(
            course.points[position].tracks, leg.tracks, course.points[position + 1].tracks
        )
    ]
    return _graph([{"station": course.points[i].station, "position": i, "track": track} for i, track in keys], edges)


def section_graph(railway: Railway, simple: bool = False) -> Any:
    """All passenger lines' route sections, joined at each station by an access and an exit vertex.

    Vertices have a `station` and a `kind`. Edges have `seconds`, a `kind` (wait, ride, dwell, exit or change) and,
    where they apply, a `line` and a `frequency`. There is a wait edge for each frequency or, if `simple`, one for
    all, as short as that of the highest.

    Args:
        railway: The study.
        simple: Whether all frequencies of a line share one wait edge.
    """
    settings = railway.settings
    vertices = [{"station": station, "kind": kind} for station in railway.stations for kind in ("access", "exit")]
    access = {station: 2 * i for i, station in enumerate(railway.stations)}
    change = {"kind": "change", "seconds": settings.line_planning.transfer_penalty_s}
    edges = [(access[s.id] + 1, access[s.id], change) for s in railway.stations.values() if s.transfer]
    for line in railway.lines.values():
        waits = {None: max(line.frequencies)} if simple else {f: f for f in line.frequencies}
        for direction in line.directions if any(map(railway.seats, line.compositions or ("",))) else ():
            route, first = _route_section(course_of(railway, line.id, direction)), len(vertices)
            vertices += [vertex.attributes() for vertex in route.vs]
            for edge in route.es:
                seconds = edge["seconds"] * settings.line_planning.reserve
                edges.append(
                    (
                        first + edge.source,
                        first + edge.target,
                        {"kind": edge["kind"], "seconds": seconds, "line": line.id},
                    )
                )
            for vertex in route.vs:
                here, station = first + vertex.index, access[vertex["station"]]
                if vertex["kind"] == "arrival":
                    edges.append((here, station + 1, {"kind": "exit", "seconds": 0}))
                    continue
                for frequency, runs in waits.items():
                    seconds = settings.period_s / (2 * runs)
                    edges.append(
                        (station, here, {"kind": "wait", "seconds": seconds, "line": line.id, "frequency": frequency})
                    )
    return _graph(vertices, edges)
