"""Reads resources.csv and moves.csv, which make a study microscopic."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import get_args

from lpp_ttp.model import Direction, Line, Railway
from lpp_ttp.model.layout import Layout, Move, Resource, ResourceKind
from lpp_ttp.routes.course import Course, Leg
from lpp_ttp.routes.itineraries import RouteGraphError
from lpp_ttp.routes.survey import course_of
from lpp_ttp.tables.cells import Cells, is_new, split_list

Graph = tuple[str, Direction]
KINDS: tuple[ResourceKind, ...] = get_args(ResourceKind)


class LayoutReader:
    """`line_rows` has every row of lines.csv, so that a line with a fault of its own causes no second one here."""

    def __init__(self, railway: Railway, line_rows: Mapping[str, Cells]) -> None:
        self.railway, self.line_rows = railway, line_rows
        self.resources: dict[str, Resource] = {}
        self.rows: dict[Graph, dict[str, Cells]] = defaultdict(dict)
        self._seen: dict[object, int] = {}

    def read(self, resources: Iterable[Cells], moves: Iterable[Cells]) -> Layout:
        """The resources and each line's moves. `checked` judges them as graphs."""
        for row in resources:
            station = row.known("station", self.railway.stations, "station", "stations.csv")
            times = row.whole_seconds("setup_s") or 0, row.whole_seconds("release_s") or 0
            kind, synthetic = row.choice("kind", KINDS) or "block", row.flag("synthetic", default=False)
            if (name := row.text("id")) and is_new(row, "id", name, self._seen, f'resource "{name}"'):
                self.resources[name] = Resource(name, kind, station, *times, synthetic)
        graphs = defaultdict(list)
        for row in moves:
            if line := self.railway.lines.get(row.known("line", self.line_rows, "line", "lines.csv")):
                graph = line.id, row.choice("direction", line.directions) or "out"
                move = self._move(row, line, graph[1])
                if row.sound and is_new(row, "move", (graph, move.id), self._seen, f'move "{move.id}" of {line.id}'):
                    graphs[graph].append(move)
                    self.rows[graph][move.id] = row
        return Layout(self.resources, {graph: tuple(own) for graph, own in graphs.items()})

    def _move(self, row: Cells, line: Line, direction: Direction) -> Move:
        name, start, end, station = (row.text(column) for column in ("move", "from", "to", "station"))
        names = tuple(dict.fromkeys(split_list(row.text("resources"), self.resources)))
        for resource in (resource for resource in names if resource not in self.resources):
            place = f"at {station}" if station else f"from {start or 'outside'} to {end or 'outside'}"
            where = f'line {line.id} ({direction}), move "{name}" {place}: '
            row.known("resources", self.resources, "resource", "resources.csv", resource, where)
        track, position = row.whole("track", least=1) or 0, self._position(row, line, direction, station)
        if position is not None and track > (tracks := self.railway.stations[station].tracks):
            row.fault("track", f"{station} has {tracks} tracks.", "Correct the track here or in stations.csv.")
        flags = row.flag("wait", default=True), row.flag("alternative", default=False)
        return Move(name, start, end, row.whole_seconds("run_s") or 0, names, position, track, *flags)

    def _position(self, row: Cells, line: Line, direction: Direction, station: str) -> int | None:
        if not station:
            return None
        visit = row.whole("visit", least=1) or 1
        positions = [index for index, point in enumerate(line.way(direction)) if point.station == station]
        if len(positions) < visit:
            cause = f"line {line.id} does not reach {station}{f' {visit} times' if positions else ''}."
            row.fault("visit" if positions else "station", cause, "Correct it, or the line's route.")
            return None
        return positions[visit - 1]

    def checked(self, layout: Layout) -> Railway:
        """The railway with its layout. Each graph must be sound, and all must agree on what is microscopic."""
        railway, courses = replace(self.railway, layout=layout), dict[Graph, Course]()
        for graph in ((line.id, direction) for line in railway.lines.values() for direction in line.directions):
            try:
                courses[graph] = course_of(railway, *graph)
            except RouteGraphError as error:
                rows, (fault,) = self.rows[graph], error.faults
                rows.get(error.move or "", next(iter(rows.values()))).fault(None, fault.cause, fault.remedy)
        places = {graph: _places(course) for graph, course in courses.items()}
        microscopic = {place: graph for graph, own in places.items() for place, detailed in own if detailed}
        for (line, direction), own in places.items():
            for place in [place for place, detailed in own if not detailed and place in microscopic][:1]:
                other = "line {} ({})".format(*microscopic[place])
                cause = f"line {line} ({direction}) has no route graph {place}, where {other} has one."
                remedy = "Add its moves there to moves.csv: blocking times and headways cannot be mixed in one place."
                self.line_rows[line].fault("route", cause, remedy)
        return railway


def _places(course: Course) -> list[tuple[str, bool]]:
    """Each place in words, and whether it is microscopic."""
    return [
        ("between {} and {}".format(*stage.section), stage.microscopic)
        if isinstance(stage, Leg)
        else (f"at {stage.station}", bool(stage.itineraries))
        for stage in course.stages
    ]
