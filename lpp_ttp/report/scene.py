"""A result, indexed for drawing."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import cached_property
from itertools import groupby, pairwise

from lpp_ttp.evaluation.service import runs_forwards, with_service
from lpp_ttp.model import Answer, Railway, SectionKey, Service
from lpp_ttp.model.layout import Move
from lpp_ttp.model.result_tables import JourneyRow
from lpp_ttp.model.timetable import Call, Passage, Run
from lpp_ttp.report.graphics.colours import distinct_colours
from lpp_ttp.report.graphics.drawing import DASHES, Entry, Style, clock, minutes
from lpp_ttp.report.graphics.layout import lay_out
from lpp_ttp.report.graphics.shapes import MUTED, XY
from lpp_ttp.verify.blocking import blockings_of, route_of
from lpp_ttp.verify.clashes import Clash, clashes
from lpp_ttp.verify.timetable import shape_faults

Moves = tuple[dict[int, tuple[Move, Passage]], dict[int, list[tuple[Move, Passage]]]]


LONGEST_LABEL, MOST_IN_LEGEND = 9, 30


class Scene:
    """A result with the look-ups that its pictures share. If it has only a compressed timetable, that is shown."""

    def __init__(self, railway: Railway, answer: Answer) -> None:
        self.railway, self.answer = railway, answer
        self.services = {service.line: service for service in answer.plan or ()}
        self.period_s, self.runs = railway.settings.period_s, answer.timetable or ()
        if answer.timetable is None and answer.compressed:
            self.period_s, self.runs = answer.compressed
        self.station_keys = {station: f"s{number}" for number, station in enumerate(railway.stations)}
        self.line_keys = {line: f"l{number}" for number, line in enumerate(railway.lines)}
        self._moves: dict[int, Moves] = {}

    def name(self, station: str) -> str:
        """A station's name for readers, or the id itself if the study does not know it."""
        return self.railway.stations[station].label if station in self.railway.stations else station

    @cached_property
    def labels(self) -> dict[str, str]:
        """What a line is called within a picture. A long id, as feeds give, becomes its start and a number."""
        labels, counts = {}, Counter[str]()
        for line in dict.fromkeys([*self.services, *self.railway.lines]):
            start = code[0] if (code := re.match(r"\S{1,4}( \d{1,3})?(?= )", line)) else line[:3]
            counts[start] += len(line) > LONGEST_LABEL
            labels[line] = f"{start}\N{MIDDLE DOT}{counts[start]}" if len(line) > LONGEST_LABEL else line
        return labels

    def labelled(self, line: str) -> str:
        """The id of a line, after its label if that differs."""
        return line if self.labels[line] == line else f"{self.labels[line]} = {line}"

    def legend(self, entries: Sequence[Entry]) -> Sequence[Entry]:
        """The entries of some lines, unless they are too many to read."""
        instead = Entry(f"{len(entries)} lines: point at one for its name, or see the line plan", Style(MUTED))
        return entries if len(entries) <= MOST_IN_LEGEND else [instead]

    def route(self, line: str) -> list[str]:
        """The ids of the stations on a line's way out, passed ones too."""
        return [point.station for point in self.railway.lines[line].route]

    def sections(self, line: str) -> list[SectionKey]:
        """The sections on a line's way out, in order."""
        return [self.railway.section(*pair).key for pair in pairwise(self.route(line))]

    def ends(self, way: Sequence[str]) -> str:
        """The names of the first and last station, as the title of a way."""
        return f"{self.name(way[0])} \N{EN DASH} {self.name(way[-1])}"

    def per_period(self, count: object) -> str:
        """A frequency in words, such as "2 an hour" or "3 every 120 min"."""
        period_s = self.railway.settings.period_s
        return f"{count} an hour" if period_s == 3600 else f"{count} every {minutes(period_s)} min"

    def seats(self, service: Service) -> float:
        """The seats that a service offers per period and direction."""
        return self.railway.seats(service.composition) * service.frequency

    def is_freight(self, line: str) -> bool:
        """Whether the plan runs the line with a composition that has no seats."""
        return line in self.services and not self.seats(self.services[line])

    def train(self, run: Run) -> str:
        """The tip for a run: its name, its ends with their times, and its duration."""
        first, last = run.calls[0], run.calls[-1]
        start, end = clock(first.departure_s % self.period_s), clock(last.arrival_s % self.period_s)
        duration = (last.arrival_s - first.departure_s) / 60
        return f"{run}\n{self.name(first.station)} {start} → {self.name(last.station)} {end} ({duration:.0f} min)"

    def call(self, call: Call) -> str:
        """The tip for a call, such as "Berg: stops 10:00 to 11:00, track 2"."""
        times = dict.fromkeys(clock(time % self.period_s) for time in (call.arrival_s, call.departure_s))
        verb = "stops" if call.stop else "waits" if len(times) > 1 else "passes"
        return f"{self.name(call.station)}: {verb} {' to '.join(times)}, track {self.track(call)}"

    def track(self, call: Call) -> str:
        """The name of a call's station track, or "?" if the station has no such track."""
        station = self.railway.stations[call.station]
        return station.track_name(call.station_track) if 0 < call.station_track <= station.tracks else "?"

    def styles_of(self, lines: Iterable[str]) -> dict[str, Style]:
        """Lines that share a section never share a colour, and those that meet rarely do. Freight is dashed."""
        colours = distinct_colours({line: (self.sections(line), self.route(line)) for line in lines})
        return {line: Style(colour, DASHES[1] if self.is_freight(line) else ()) for line, colour in colours.items()}

    @cached_property
    def styles(self) -> dict[str, Style]:
        """The style of each line in the plan or the timetable, which all pictures share."""
        return self.styles_of(dict.fromkeys([*self.services, *(run.line for run in self.runs)]))

    @cached_property
    def calls(self) -> dict[str, list[tuple[int, int]]]:
        """For each station, the index of every run that reaches it, and the position of the call."""
        calls = defaultdict(list)
        for index, run in enumerate(self.runs):
            for position, call in enumerate(run.calls):
                calls[call.station].append((index, position))
        return dict(calls)

    def moves(self, run: Run) -> Moves:
        """By position: the run's stay at that point, and its moves from there to the next."""
        if id(run) not in self._moves:
            stays, after = self._moves[id(run)] = {}, {}
            route, passed = route_of(self.railway, run), None
            for index, (move, passage) in enumerate(route):
                if move.position is not None:
                    passed = move.position
                    stays[passed] = move, passage
                else:
                    if passed is None:  # it comes from outside its graph
                        passed = next((m.position for m, _ in route[index:] if m.position is not None), 0) - 1
                    after.setdefault(passed, []).append((move, passage))
                passed = passed if move.end else None
        return self._moves[id(run)]

    @cached_property
    def blockings(self) -> dict[str, list[tuple[int, float, float]]]:
        """For each resource, the index of every run that blocks it, and from when to when."""
        railway = self.railway_as_run
        indices, found = {id(run): index for index, run in enumerate(self.runs)}, defaultdict(list)
        for resource, run, start_s, end_s in blockings_of(railway, self.runs) if railway.layout else ():
            found[resource].append((indices[id(run)], start_s, max(start_s, end_s)))
        return dict(found)

    @cached_property
    def in_shape(self) -> bool:
        """Whether the runs are those of the plan and follow their routes, as those of an edited file may not."""
        return runs_forwards(self.runs) and not any(
            shape_faults(self.railway_as_run, self.answer.plan or (), self.runs)
        )

    @cached_property
    def railway_as_run(self) -> Railway:
        """With the period of the runs, which differs for a compressed timetable."""
        return replace(self.railway, settings=replace(self.railway.settings, period_s=self.period_s))

    @cached_property
    def offer(self) -> Answer:
        """The answer with its train-kilometres and cost, and with its journeys and loads where it can have them."""
        if "train_km" in self.answer.figures:
            return self.answer
        return with_service(self.railway, self.answer if self.in_shape else replace(self.answer, timetable=None))

    @property
    def journeys(self) -> Sequence[JourneyRow]:
        """The quickest way of each demand pair in the timetable."""
        return self.offer.tables.get("journeys", ())

    @cached_property
    def served(self) -> set[str]:
        """The stations at which a passenger line stops."""
        lines = (self.railway.lines[line] for line in self.services if not self.is_freight(line))
        return {point.station for line in lines for point in line.route if point.stop}

    @cached_property
    def loads(self) -> dict[tuple[str, str, int], float]:
        """Passengers by line, direction and the position at which a ride starts. Empty if they cannot be routed."""
        if self.journeys:
            totals = defaultdict[tuple[str, str, int], float](float)
            for (line, direction, _), rows in groupby(self.offer.tables["loads"], key=lambda row: row[:3]):
                for position, row in enumerate(() if self.is_freight(line) else rows):
                    totals[line, direction, position] += row.passengers
            return dict(totals)
        if not self.services or not self.railway.demand:
            return {}
        from lpp_ttp.verify.passengers import passenger_loads  # SciPy is slow to import

        loads = passenger_loads(self.railway, tuple(self.services.values()))
        return loads if any(loads.values()) else {}

    @cached_property
    def clashes(self) -> list[Clash]:
        """The trains that are too close to each other."""
        return clashes(self.railway_as_run, self.runs) if self.runs and self.in_shape else []

    @cached_property
    def places(self) -> dict[str, XY]:
        """The position of each station on the map, in pixels."""
        return lay_out(self.railway)

    @cached_property
    def passenger_runs(self) -> dict[str, list[Run]]:
        """The runs of each line that has seats."""
        runs = defaultdict(list)
        for run in self.runs:
            if not self.is_freight(run.line):
                runs[run.line].append(run)
        return dict(runs)

    @cached_property
    def hubs(self) -> list[str]:
        """The stations at which passenger lines end, reverse or branch."""
        hubs, neighbours = set[str](), defaultdict[str, set[str]](set)
        for route in map(self.route, self.passenger_runs):
            hubs |= {route[0], route[-1]}
            hubs |= {here for before, here, after in zip(route, route[1:], route[2:], strict=False) if before == after}
            for one, other in pairwise(route):
                neighbours[one].add(other)
                neighbours[other].add(one)
        return [station for station in self.railway.stations if station in hubs or len(neighbours[station]) > 2]
