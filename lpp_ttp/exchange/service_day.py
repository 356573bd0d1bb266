"""What the exports share: a period rolled out over a day, and a place for every station."""

import math
import random
from collections.abc import Iterator
from typing import NamedTuple

import igraph

from lpp_ttp.model import Railway, Run, Timetable

HOUR_S, KM_PER_DEGREE = 3600, 111.2


class Window(NamedTuple):
    """Seconds since midnight. The end is not part of it, and may lie past 24:00."""

    start_s: int
    end_s: int


def clock_text(seconds: int) -> str:
    """Seconds since midnight as "HH:MM:SS", which runs on past 24:00."""
    return f"{seconds // 3600:02}:{seconds // 60 % 60:02}:{seconds % 60:02}"


def trips_of(timetable: Timetable, period_s: int, window: Window) -> Iterator[tuple[Run, int]]:
    """Each run that leaves within the window, by line, direction and time, with the seconds to add to its times.

    The first period starts at midnight.
    """
    trips = []
    for run in timetable:
        leaves = run.calls[0].departure_s
        first = window.start_s + (leaves - window.start_s) % period_s
        trips += [(run.line, run.direction != "out", start, run) for start in range(first, window.end_s, period_s)]
    for _, _, start, run in sorted(trips, key=lambda trip: trip[:3]):
        yield run, start - run.calls[0].departure_s


def has_positions(railway: Railway) -> bool:
    """Whether every station has a latitude and a longitude."""
    return all(station.lat is not None and station.lon is not None for station in railway.stations.values())


def positions_km(railway: Railway) -> dict[str, tuple[float, float]]:
    """East and north of each station: by its position if all have one, and else by a drawing of the network."""
    if has_positions(railway):
        degrees = {name: (station.lon or 0, station.lat or 0) for name, station in railway.stations.items()}
        narrowing = math.cos(math.radians(sum(lat for _, lat in degrees.values()) / len(degrees)))
        points = [(lon * narrowing * KM_PER_DEGREE, lat * KM_PER_DEGREE) for lon, lat in degrees.values()]
    else:
        graph, rng = igraph.Graph(), random.Random(0)
        graph.add_vertices(list(railway.stations))
        graph.add_edges(list(railway.sections))
        start = [[rng.random(), rng.random()] for _ in railway.stations]
        lay_out = graph.layout_kamada_kawai if len(start) <= 1000 else graph.layout_fruchterman_reingold
        drawn = lay_out(seed=start).coords
        length = sum(math.dist(drawn[a], drawn[b]) for a, b in graph.get_edgelist())
        scale = sum(section.length_km for section in railway.sections.values()) / (length or 1)
        points = [(x * scale, y * scale) for x, y in drawn]
    west, south = (min(point[axis] for point in points) for axis in (0, 1))
    return {name: (x - west, y - south) for name, (x, y) in zip(railway.stations, points, strict=True)}
