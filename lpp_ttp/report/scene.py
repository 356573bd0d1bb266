"""A result, indexed for drawing."""

from collections import Counter, defaultdict
from collections.abc import Iterable
from dataclasses import replace
from functools import cached_property
from itertools import pairwise

from lpp_ttp.model import Answer, Railway, SectionKey, Service
from lpp_ttp.model.layout import Move
from lpp_ttp.model.timetable import Call, Passage, Run
from lpp_ttp.report.graphics.drawing import LOOKS, Look, clock
from lpp_ttp.report.graphics.shapes import XY
from lpp_ttp.verify.blocking import blockings_of, route_of

Moves = tuple[dict[int, tuple[Move, Passage]], dict[int, list[tuple[Move, Passage]]]]


class Scene:
    """Where a result has only a compressed timetable, that one is shown."""

    def __init__(self, railway: Railway, answer: Answer) -> None:
        self.railway, self.answer = railway, answer
        self.services = {service.line: service for service in answer.plan or ()}
        self.period_s, self.runs = railway.settings.period_s, answer.timetable or ()
        if answer.timetable is None and answer.compressed:
            self.period_s, self.runs = answer.compressed
        self.station_keys = {station: f"s{number}" for number, station in enumerate(railway.stations)}
        self._moves: dict[int, Moves] = {}

    def name(self, station: str) -> str:
        return self.railway.stations[station].label if station in self.railway.stations else station

    def route(self, line: str) -> list[str]:
        return [point.station for point in self.railway.lines[line].route]

    def sections(self, line: str) -> list[SectionKey]:
        return [self.railway.section(*pair).key for pair in pairwise(self.route(line))]

    def ends(self, way: list[str]) -> str:
        return f"{self.name(way[0])} \N{EN DASH} {self.name(way[-1])}"

    def per_period(self, count: object) -> str:
        period_s = self.railway.settings.period_s
        return f"{count} an hour" if period_s == 3600 else f"{count} every {period_s / 60:.4g} min"

    def seats(self, service: Service) -> float:
        return self.railway.seats(service.composition) * service.frequency

    def is_freight(self, line: str) -> bool:
        return line in self.services and not self.seats(self.services[line])

    def train(self, run: Run) -> str:
        first, last = run.calls[0], run.calls[-1]
        start, end = clock(first.departure_s % self.period_s), clock(last.arrival_s % self.period_s)
        minutes = (last.arrival_s - first.departure_s) / 60
        return f"{run}\n{self.name(first.station)} {start} → {self.name(last.station)} {end} ({minutes:.0f} min)"

    def call(self, call: Call) -> str:
        times = dict.fromkeys(clock(time % self.period_s) for time in (call.arrival_s, call.departure_s))
        verb = "stops" if call.stop else "waits" if len(times) > 1 else "passes"
        return f"{self.name(call.station)}: {verb} {' to '.join(times)}, track {self.track(call)}"

    def track(self, call: Call) -> str:
        station = self.railway.stations[call.station]
        return station.track_name(call.station_track) if 0 < call.station_track <= station.tracks else "?"

    def looks_of(self, lines: Iterable[str]) -> dict[str, Look]:
        """Lines that meet get different looks. Dashes come in only where the colours run out, and for freight."""
        looks, used, at_station = dict[str, Look](), Counter[Look](), defaultdict[str, Counter[Look]](Counter)
        for line in lines:
            near = Counter(look for station in self.route(line) for look in at_station[station])
            colours, freight = Counter(look.colour for look in near), self.is_freight(line)
            looks[line] = min(
                LOOKS, key=lambda x: (near[x], bool(x.dash) != freight, len(x.dash), colours[x.colour], used[x])
            )
            used[looks[line]] += 1
            for station in self.route(line):
                at_station[station][looks[line]] += 1
        return looks

    @cached_property
    def looks(self) -> dict[str, Look]:
        return self.looks_of(dict.fromkeys([*self.services, *(run.line for run in self.runs)]))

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
                    stays[passed := move.position] = move, passage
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
        """Empty where the passengers cannot be routed."""
        if not self.services or not self.railway.demand:
            return {}
        from lpp_ttp.verify.passengers import passenger_loads  # SciPy is slow to import

        loads = passenger_loads(self.railway, tuple(self.services.values()))
        return loads if any(loads.values()) else {}

    @cached_property
    def places(self) -> dict[str, XY]:
        from lpp_ttp.report.graphics.layout import lay_out

        return lay_out(self.railway)
