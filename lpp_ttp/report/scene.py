"""A result, indexed for drawing."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import cached_property
from itertools import pairwise

from lpp_ttp.model import Answer, Railway, SectionKey, Service
from lpp_ttp.model.layout import Move
from lpp_ttp.model.timetable import Call, Passage, Run
from lpp_ttp.report.graphics.drawing import STYLES, Style, clock, minutes
from lpp_ttp.report.graphics.layout import lay_out
from lpp_ttp.report.graphics.shapes import XY
from lpp_ttp.verify.blocking import blockings_of, route_of

Moves = tuple[dict[int, tuple[Move, Passage]], dict[int, list[tuple[Move, Passage]]]]


class Scene:
    """A result with the look-ups that its pictures share. If it has only a compressed timetable, that is shown."""

    def __init__(self, railway: Railway, answer: Answer) -> None:
        self.railway, self.answer = railway, answer
        self.services = {service.line: service for service in answer.plan or ()}
        self.period_s, self.runs = railway.settings.period_s, answer.timetable or ()
        if answer.timetable is None and answer.compressed:
            self.period_s, self.runs = answer.compressed
        self.station_keys = {station: f"s{number}" for number, station in enumerate(railway.stations)}
        self._moves: dict[int, Moves] = {}

    def name(self, station: str) -> str:
        """A station's name for readers, or the id itself if the study does not know it."""
        return self.railway.stations[station].label if station in self.railway.stations else station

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
        """Lines that meet get different styles. Dashes come in only where the colours run out, and for freight."""
        styles, used, at_station = dict[str, Style](), Counter[Style](), defaultdict[str, Counter[Style]](Counter)
        for line in lines:
            near = Counter(style for station in self.route(line) for style in at_station[station])
            colours, freight = Counter(style.colour for style in near), self.is_freight(line)
            styles[line] = min(
                STYLES, key=lambda x: (near[x], bool(x.dash) != freight, len(x.dash), colours[x.colour], used[x])
            )
            used[styles[line]] += 1
            for station in self.route(line):
                at_station[station][styles[line]] += 1
        return styles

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
        railway = replace(self.railway, settings=replace(self.railway.settings, period_s=self.period_s))
        indices, found = {id(run): index for index, run in enumerate(self.runs)}, defaultdict(list)
        for resource, run, start_s, end_s in blockings_of(railway, self.runs) if railway.layout else ():
            found[resource].append((indices[id(run)], start_s, max(start_s, end_s)))
        return dict(found)

    @cached_property
    def loads(self) -> dict[tuple[str, str, int], float]:
        """Passengers by line, direction and the position at which a ride starts. Empty if they cannot be routed."""
        if not self.services or not self.railway.demand:
            return {}
        from lpp_ttp.verify.passengers import passenger_loads  # SciPy is slow to import

        loads = passenger_loads(self.railway, tuple(self.services.values()))
        return loads if any(loads.values()) else {}

    @cached_property
    def places(self) -> dict[str, XY]:
        """The position of each station on the map, in pixels."""
        return lay_out(self.railway)
