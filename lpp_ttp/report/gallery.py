"""The pictures of a result, for scripts and notebooks."""

from collections.abc import Collection, Mapping
from itertools import pairwise
from typing import Any

from lpp_ttp.model import Answer, Conflict, Fault, InputError, Railway, closest
from lpp_ttp.report.chapters.conflicts import explain_conflict
from lpp_ttp.report.chapters.proofs import progress_chart
from lpp_ttp.report.charts.attempt import attempt_diagram
from lpp_ttp.report.charts.capacity import capacity_map, stretch_uses
from lpp_ttp.report.charts.circuit import circuit_diagrams
from lpp_ttp.report.charts.connections import connection_clock
from lpp_ttp.report.charts.diagram import way_diagram
from lpp_ttp.report.charts.loads import load_chart, load_map
from lpp_ttp.report.charts.maps import all_conflicts_map, conflict_map, plan_map
from lpp_ttp.report.charts.network_graph import network_graph
from lpp_ttp.report.charts.rotations import rotation_chart
from lpp_ttp.report.charts.stairs import way_stairs
from lpp_ttp.report.charts.stations import occupation_chart
from lpp_ttp.report.charts.stops import stop_chart
from lpp_ttp.report.graphics.picture import Picture
from lpp_ttp.report.scene import Scene
from lpp_ttp.routes.ways import shortest_way


class Pictures:
    """The charts and maps of a result. Each shows in a notebook, and its `save` writes SVG or PNG."""

    def __init__(self, railway: Railway, answer: Answer, run: Mapping[str, Any]) -> None:
        self._scene, self._run = Scene(railway, answer), run

    def map(self) -> Picture:
        """The line plan on the network."""
        return plan_map(self._scene)

    def network_graph(self) -> Picture:
        """The passenger lines between the hubs, with their minutes there."""
        _require(self._timetabled().passenger_runs, "passenger trains", "Use a result that has some.")
        _require(self._scene.in_shape, "whole timetable", "check names the runs that are missing or off their routes.")
        return network_graph(self._scene)

    def loads(self) -> Picture:
        """Passengers against seats, along each line."""
        _require(self._scene.loads, "passengers on its lines", "Use a plan in which everyone can travel.")
        return load_chart(self._scene)

    def load_map(self) -> Picture:
        """The passengers on each section, and the share of the seats that they take."""
        _require(self._scene.loads, "passengers on its lines", "Use a plan in which everyone can travel.")
        return load_map(self._scene)

    def capacity_map(self) -> Picture:
        """The share of the period that the trains need on each stretch between two places where they can pass."""
        return capacity_map(self._scene, stretch_uses(self._timetabled()))

    def stops(self, *where: str) -> Picture:
        """Which line stops where.

        Args:
            *where: The id of one line, for its route, or the ids of two or more stations, for the shortest way
                through them.
        """
        return stop_chart(self._scene, self._way(where)[0])

    def connections(self, station: str) -> Picture:
        """The arrivals and departures of a station's passenger trains around a clock.

        Args:
            station: The id of the station.
        """
        _require_known("station", station, self._scene.railway.stations)
        return connection_clock(self._timetabled(), station)

    def diagram(self, *where: str) -> Picture:
        """The time-distance diagram of one period, with every train that runs on the way.

        Args:
            *where: The id of one line, for its route, or the ids of two or more stations, for the shortest way
                through them.
        """
        return way_diagram(self._timetabled(), *self._way(where))

    def stairs(self, *where: str) -> Picture:
        """The time-distance diagram with the blocking times of all resources on the way.

        Args:
            *where: The id of one line, for its route, or the ids of two or more stations, for the shortest way
                through them. Some of it must be microscopic.
        """
        picture, boxes = way_stairs(self._timetabled(), *self._way(where))
        _require(boxes, "blocking times there", "Name a line or stations where the study is microscopic.")
        return picture

    def _way(self, where: tuple[str, ...]) -> tuple[list[str], str]:
        """The stations, and the line if one is named."""
        scene = self._scene
        if len(where) == 1:
            _require_known("line", where[0], scene.railway.lines)
            return scene.route(where[0]), where[0]
        for station in where:
            _require_known("station", station, scene.railway.stations)
        way = [*where[:1], *(s for pair in pairwise(where) for s in shortest_way(scene.railway, *pair)[1:])]
        if len(way) < 2:
            raise InputError(Fault("diagram", "there is no way to draw.", "Name a line, or two different stations."))
        return way, ""

    def tracks(self, station: str) -> Picture:
        """Which train holds which track of a station, over one period.

        Args:
            station: The id of the station.
        """
        _require_known("station", station, self._scene.railway.stations)
        return occupation_chart(self._timetabled(), station)

    def progress(self) -> Picture:
        """The best plan and the bound over time."""
        _require(self._scene.answer.iterations, "iterations", "Use a result of solve.")
        return progress_chart(self._scene.answer, self._run)

    def conflict(self, number: int | None = None) -> Picture:
        """Where lines clash, on the map.

        Args:
            number: The conflict to show in close-up, by its number in conflicts.csv, which starts at 1. Without it,
                the sections of all conflicts are marked on the whole network.
        """
        if number is None:
            return all_conflicts_map(self._scene)
        return conflict_map(self._scene, self._conflict(number), number)

    def attempt(self, number: int) -> Picture:
        """One attempt to run the lines of a conflict, as a time-distance diagram with their clashes marked.

        Args:
            number: The conflict's number in conflicts.csv, which starts at 1.
        """
        if attempt := explain_conflict(self._scene, self._conflict(number)).attempt:
            return attempt_diagram(self._scene, attempt, number)
        cause = f"no attempt on its own tracks shows conflict {number}."
        raise InputError(Fault("picture", cause, f"pictures.conflict({number}) shows it on the map."))

    def _conflict(self, number: int) -> Conflict:
        conflicts = self._scene.answer.conflicts
        _require(number in range(1, len(conflicts) + 1), f"conflict {number}", f"It has {len(conflicts)}, from 1.")
        return conflicts[number - 1]

    def critical_circuit(self) -> list[Picture]:
        """The critical circuit on the compressed timetable: one diagram, or more where it branches."""
        pictures = circuit_diagrams(self._scene)
        _require(pictures, "critical circuit", "Use a result of stability.")
        return pictures

    def rotations(self) -> Picture:
        """What each vehicle does over a period."""
        _require(self._scene.answer.tables.get("rotations"), "rotations", "Use a result of circulate.")
        return rotation_chart(self._scene)

    def _timetabled(self) -> Scene:
        _require(self._scene.runs, "timetable", "Use a result that has one.")
        return self._scene


def _require(present: object, what: str, remedy: str) -> None:
    if not present:
        raise InputError(Fault("picture", f"the result has no {what}.", remedy))


def _require_known(kind: str, name: str, known: Collection[str]) -> None:
    if name not in known:
        remedy = f"Correct the id{closest(str(name), known)}."
        raise InputError(Fault(kind, f'"{name}" is not listed in {kind}s.csv.', remedy))
