"""Turns the trains of one period of an SBB challenge file into a microscopic study."""

import math
from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterable, Sequence
from itertools import pairwise
from pathlib import Path

from lpp_ttp.exchange.sbb.graph import NoWayError, TrainGraph
from lpp_ttp.exchange.sbb.instance import REMEDY, Instance, Intention, Onward, read_instance
from lpp_ttp.exchange.service_day import HOUR_S, Window, clock_text
from lpp_ttp.formats.study.network_tables import MOST_TRACKS
from lpp_ttp.model import Fault, InputError, RoutePoint, Service
from lpp_ttp.model.layout import Resource
from lpp_ttp.preparation.draft import SPEED_KM_H, Draft, TimedCall, fresh_id, route_text
from lpp_ttp.routes.track_use import Footprint, number_tracks, section_footprint, station_footprint

STEP_S = 10
RUN_SLACK_S, DWELL_SLACK_S, CONNECTION_SLACK_S = 300, 180, 300


def import_sbb(source: Path, window: Window | None, period_s: int | None) -> Draft:
    """Each train that starts within the window becomes a one-way line that runs once in every period.

    The period is as long as the window, unless both are given. The default window is the busiest period.
    """
    instance = read_instance(source)
    period_s = period_s or (window.end_s - window.start_s if window else HOUR_S)
    starts = sorted(train.start_s for train in instance.trains if train.start_s is not None)
    if window is None:
        busiest = max(starts, key=lambda s: bisect_left(starts, s + period_s) - bisect_left(starts, s), default=0)
        window = Window(busiest, busiest + period_s)
    trains = [train for train in instance.trains if _offset_s(train, window) < window.end_s - window.start_s]
    if not trains and starts:
        remedy = f"The trains start from {clock_text(starts[0])} to {clock_text(starts[-1])}."
        raise InputError(Fault("--window", "no train starts within it.", remedy))
    return _Importer(source.name, instance, window, period_s).read(trains)


def _offset_s(train: Intention, window: Window) -> int:
    """A train without any time starts with the window."""
    return 0 if train.start_s is None else (train.start_s - window.start_s) % (24 * HOUR_S)


class _Importer:
    def __init__(self, file: str, instance: Instance, window: Window, period_s: int) -> None:
        self.file, self.instance, self.window, self.period_s = file, instance, window, period_s
        self.step_s = math.gcd(period_s, STEP_S)
        self.draft = Draft(file, {"name": instance.label, "period_s": period_s})
        self.resources = {name: Resource(name, release_s=seconds) for name, seconds in instance.release_s.items()}
        self.graphs: dict[str, TrainGraph] = {}
        self.routes: dict[str, list[RoutePoint]] = {}
        self.times: dict[str, list[TimedCall]] = {}
        self.lines: dict[str, str] = {}

    def read(self, trains: Sequence[Intention]) -> Draft:
        draft = self.draft
        draft.assume("step_s", self.step_s, "arrivals and departures are multiples of it, and moves are exact")
        self._read_graphs(trains)
        self._record_omissions(trains)
        spread_s = max((self._add_line(train) for train in trains), default=0)
        reason = "time a train may lose between two points; the file sets no limit"
        draft.assume("rules.run_slack_s", self._round_up(max(RUN_SLACK_S, spread_s)), reason)
        reason = "time a train may wait beyond its dwell; more where it must today"
        draft.assume("rules.dwell_slack_s", DWELL_SLACK_S, reason)
        draft.estimate_lengths()
        self._add_moves()
        self._count_section_tracks()
        for train in trains:
            for position, point in enumerate(self.graphs[train.id].points):
                for onward in point.requirement.connections if point.requirement else ():
                    self._connect(train.id, position, onward)
        draft.guess_column("sections.csv", "length_km", f"estimated from the running time, at {SPEED_KM_H} km/h")
        for file in ("stations.csv", "sections.csv"):
            draft.guess_column(file, "tracks", "as many as there are ways that do not meet; only resources bind")
        return draft

    def _round_up(self, seconds: int) -> int:
        return -(-seconds // self.step_s) * self.step_s

    def _read_graphs(self, trains: Iterable[Intention]) -> None:
        faults = []
        for train in trains:
            try:
                self.graphs[train.id] = TrainGraph(train, self.step_s)
            except NoWayError as error:
                cause = f'train {train.id}: no way through its route meets its requirements in order, up to "{error}".'
                faults.append(Fault(self.file, cause, REMEDY))
            self.lines[train.id] = fresh_id(train.id, self.lines.values())
        if faults:
            raise InputError(*faults)

    def _drop(self, field: str, reason: str, item: str = "", value: object = "") -> None:
        self.draft.guess(self.file, item, field, value, f"dropped: {reason}")

    def _record_omissions(self, trains: Sequence[Intention]) -> None:
        span = " to ".join(map(clock_text, self.window))
        reason = f"the file is not periodic: the {len(trains)} trains that start from {span} run once in every period"
        self.draft.guess_column("study.toml", "period_s", reason, self.period_s)
        if others := [train for train in self.instance.trains if train.id not in self.graphs]:
            self._drop("service_intentions", f"{len(others)} of {len(self.instance.trains)} trains start outside it")
        for train in others:
            self._drop("service_intentions", "it starts outside the window", train.id, clock_text(train.start_s or 0))
        if count := sum(len(requirement.times) for train in trains for requirement in train.requirements):
            reason = f"all {count} earliest and latest times, and the weights of delays; times.csv has the earliest run"
            self._drop("section_requirements", reason)
        if count := sum(section.penalty > 0 for train in trains for section in train.sections):
            self._drop("penalty", f"those of {count} sections; they only decide which route fixed routing keeps")
        if count := len(self.instance.following):
            self._drop("following_allowed", f"{count} resources have it, and take one train at a time like the rest")
        for train in trains:
            if unused := self.graphs[train.id].unused:
                self._drop("route_sections", "no way over them meets all requirements", train.id, " ".join(unused))
        for train in others:
            for onward in (c for need in train.requirements for c in need.connections):
                self._drop_connection(train.id, onward, f"train {train.id} starts outside the window")

    def _drop_connection(self, train: str, onward: Onward, reason: str) -> None:
        self._drop("connections", f"that from {train} onto {onward.train} at {onward.marker}, as {reason}")

    def _route(self, graph: TrainGraph) -> list[RoutePoint]:
        name, route = graph.train.id, list[RoutePoint]()
        needs = (need for other in self.graphs.values() for need in other.train.requirements)
        awaited = {onward.marker for need in needs for onward in need.connections if onward.train == name}
        for position, (marker, need) in enumerate(graph.points):
            station = fresh_id(marker.removesuffix("_Halt"), [point.station for point in route[-1:]])
            stop = need is not None and (need.halt or bool(need.connections) or marker in awaited)
            route.append(RoutePoint(station, stop or position in (0, len(graph.points) - 1)))
            self.draft.stations.setdefault(station, {"id": station, "tracks": 1})
            if need is None:
                reason = "a point added to its markers, since it needs two, and few ways between each two"
                self.draft.guess("lines.csv", self.lines[name], "route", station, reason)
        return route

    def _add_line(self, train: Intention) -> int:
        """Gives the most by which one of its ways between two points is slower than its minimum there."""
        graph, line, tables = self.graphs[train.id], self.lines[train.id], self.draft.tables
        route = self.routes[train.id] = self._route(graph)
        row = {"id": line, "category": "train", "route": route_text(route), "frequencies": 1}
        tables["lines"].append(row | {"mandatory": True, "one_way": True})
        self.draft.plan.append(Service(line, 1))
        legs, stays = graph.running_s(), [list[int]() for _ in route]
        for position, move in graph.stays:
            stays[position].append(move.run_s)
        running, dwells = defaultdict[tuple[str, str], list[int]](list), defaultdict[str, list[int]](list)
        for (start, end), times in zip(pairwise(route), legs, strict=True):
            running[start.station, end.station] += times
        for point, own in zip(route[1:-1], stays[1:-1], strict=True):
            dwells[point.station] += own
        for ends, own in running.items():
            run_s, section = max(min(own), 1), self.draft.section(*ends)
            tables["running_times"].append({"from": ends[0], "to": ends[1], "run_s": run_s, "line": line})
            section["run_s"] = min(run_s, section.get("run_s", run_s))
        self._add_times(train, [graph.first_stay_s, *map(min, stays[1:])], [least for least, _ in legs])
        for call in self.times[train.id][1:-1]:
            dwells[call.station].append(call.departure_s - call.arrival_s)
        for station, own in dwells.items():
            long = max(own) > min(own) + DWELL_SLACK_S // 2
            longest = self._round_up(max(own)) + DWELL_SLACK_S if long else None
            tables["dwells"].append({"station": station, "line": line, "min_s": min(own), "max_s": longest})
        return max(max(own) - min(own) for own in running.values())

    def _add_times(self, train: Intention, stays: Sequence[int], legs: Sequence[int]) -> None:
        """The earliest run that the file allows, in seconds from the start of the window."""
        now, run = _offset_s(train, self.window), list[TimedCall]()
        origin_s = (train.start_s or 0) - now
        for point, (_, need), stay_s, leg_s in zip(
            self.routes[train.id], self.graphs[train.id].points, stays, [*legs, 0], strict=True
        ):
            entry, leaving = ((need.times if need else {}).get(f"{e}_earliest", origin_s) for e in ("entry", "exit"))
            arrival = max(now, entry - origin_s)
            departure = max(arrival + stay_s, leaving - origin_s) if len(run) < len(legs) else arrival
            run.append(TimedCall(point.station, arrival if run else departure, departure, point.stop))
            now = departure + leg_s
        self.times[train.id] = run
        self.draft.times += [{"line": self.lines[train.id], "direction": "out", **call._asdict()} for call in run]

    def _visit(self, train: str, position: int, first: int = 0, stops: bool = False) -> int:
        route = self.routes[train]
        return sum(p.station == route[position].station and (p.stop or not stops) for p in route[first : position + 1])

    def _add_moves(self) -> None:
        stays = defaultdict(list)
        for name, graph in self.graphs.items():
            for position, move in graph.stays:
                stays[self.routes[name][position].station].append(station_footprint(move, self.resources))
        tracks = {station: number_tracks(footprints) for station, footprints in stays.items()}
        for station, numbers in tracks.items():
            self.draft.stations[station]["tracks"] = min(max(map(max, numbers.values())), MOST_TRACKS)
        used = {name for graph in self.graphs.values() for move in graph.moves for name in move.resources}
        ids: dict[str, str] = {}
        for resource in (resource for resource in self.resources.values() if resource.id in used):
            plain = "_".join(resource.id.replace(",", " ").replace(";", " ").split())
            ids[resource.id] = plain if plain == resource.id else fresh_id(plain, {*used, *ids.values()})
            self.draft.tables["resources"].append({"id": ids[resource.id], "release_s": resource.release_s})
        if unused := len(self.resources) - len(used):
            self._drop("resources", f"{unused} of {len(self.resources)} are held by none of the trains taken")
        for name, graph in self.graphs.items():
            for move in graph.moves:
                row: dict[str, object] = {"line": self.lines[name], "move": move.id, "from": move.start, "to": move.end}
                row |= {"run_s": move.run_s, "resources": " ".join(ids[resource] for resource in move.resources)}
                if move.position is not None:
                    station = self.routes[name][move.position].station
                    track = min(tracks[station][station_footprint(move, self.resources)][0], MOST_TRACKS)
                    row |= {"station": station, "visit": self._visit(name, move.position), "track": track}
                self.draft.tables["moves"].append(row | {"wait": move.wait, "alternative": move.alternative})

    def _count_section_tracks(self) -> None:
        """By the usual route of each train."""
        platforms = {name for graph in self.graphs.values() for _, move in graph.stays for name in move.resources}
        ways = defaultdict[frozenset[str], list[Footprint]](list)
        for name, graph in self.graphs.items():
            for (start, end), moves in zip(pairwise(self.routes[name]), graph.stretches()[1:-1], strict=True):
                usual = [move for move in moves if not move.alternative]
                footprint = section_footprint(usual, self.resources, platforms)
                ways[frozenset((start.station, end.station))].append(footprint)
        for ends, section in self.draft.sections.items():
            section["tracks"] = min(max(map(max, number_tracks(ways[frozenset(ends)]).values())), MOST_TRACKS)

    def _connect(self, train: str, position: int, onward: Onward) -> None:
        """In a periodic timetable there is always a later train, so a connection means nothing without a limit."""
        if onward.train not in self.graphs:
            self._drop_connection(train, onward, f"train {onward.train} is not among those taken")
            return
        points, station = self.graphs[onward.train].points[:-1], self.routes[train][position].station
        leaving = next((n for n, point in enumerate(points) if point.requirement and point.name == onward.marker), None)
        if leaving is None or position == 0:
            self._drop_connection(train, onward, "the first train does not arrive there, or the second does not leave")
        elif self.routes[onward.train][leaving].station != station:
            self._drop_connection(train, onward, f"the first train is at another point, {station}")
        else:
            planned_s = self.times[onward.train][leaving].departure_s - self.times[train][position].arrival_s
            max_s = self._round_up(max(planned_s, onward.min_s) + CONNECTION_SLACK_S)
            lines = {"from_line": self.lines[train], "to_line": self.lines[onward.train]}
            visits = {"from_visit": self._visit(train, position, first=1, stops=True)}
            visits["to_visit"] = self._visit(onward.train, leaving, stops=True)
            row = {"station": station, **lines, "min_s": onward.min_s, "max_s": max_s, **visits}
            self.draft.tables["connections"].append(row)
            reason = f"the file sets no limit: {CONNECTION_SLACK_S} s above the wait between the earliest runs"
            self.draft.guess("connections.csv", f"{train} to {onward.train}", "max_s", max_s, reason)
