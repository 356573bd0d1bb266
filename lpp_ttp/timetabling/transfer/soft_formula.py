"""States an event network with its times held near given ones, and its bounds and conflicts as rules that may break.

After section 4.8 of Fuchs, Martin-Iradi and Corman, "Optimizing Periodic Stability in Railway Timetables".
"""

from collections import defaultdict
from collections.abc import Hashable, Iterator, Mapping
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

from lpp_ttp.events.blocking import clashes, holds_by_resource, separation_of
from lpp_ttp.events.network import Activity, EventNetwork, Hold, Schedule, Visit, meets
from lpp_ttp.events.routing import TrainRouting
from lpp_ttp.events.separations import Separation, own_separation, sharing_separations
from lpp_ttp.timetabling.encoding.formula import Formula
from lpp_ttp.timetabling.encoding.problem import Problem
from lpp_ttp.timetabling.engines.base import Engine

BINDING = ("turn", "handover", "regularity")
"""Without these activities, a schedule would not be the runs of a line."""
ALONG_A_TRAIN = ("run", "dwell", "itinerary", "supplement", "wait")
NO_LIMIT = 10**9
Ranges = Mapping[int, tuple[int, int]]


class Bound(NamedTuple):
    """The activities of one stage of a run (`train`, `repetition`, `stage`), or else of one requirement."""

    activities: tuple[Activity, ...]
    train: int | None = None
    repetition: int = 0
    stage: int = 0


class Meeting(NamedTuple):
    """Two visits to a place, which may not share a track unless they keep the separation."""

    separation: Separation
    one: Visit
    other: Visit


class SoftSolution(NamedTuple):
    """A schedule with the rules that it breaks, by their flags. Two runs break one rule on a resource at most."""

    schedule: Schedule
    bounds: dict[int, Bound]
    conflicts: dict[int, Meeting | list[tuple[Hold, Hold]]]


class SoftFormula(Formula):
    """`ranges` holds all arrivals and departures. A conflict becomes a rule once some solution's times allow it."""

    def __init__(self, network: EventNetwork, ranges: Ranges, hints: Mapping[int, int], engine: Engine) -> None:
        self.whole = network
        binding = tuple(activity for activity in network.activities if activity.kind in BINDING)
        ends = all_ranges(network, ranges)
        events = tuple(e._replace(earliest=ends[n][0], latest=ends[n][1]) for n, e in enumerate(network.events))
        bare = replace(network, events=events, activities=binding, occupations=(), holds=())
        super().__init__(Problem(bare), engine, hints=hints)
        self.bounds = {engine.new_flag(): bound for bound in self._bounds()}
        for flag, bound in self.bounds.items():
            for activity in bound.activities:
                self.require(activity, flag)
        for index, occupation in enumerate(network.occupations):
            for run in range(occupation.repeats):
                self._tracks[index, run] = {track: engine.new_flag() for track in occupation.tracks}
                engine.add_clause(list(self._tracks[index, run].values()))
        for choice in range(len(network.choices)):
            self._routes.unless(network, ((choice, frozenset([0])),))
        self.conflicts: list[int] = []
        self._rules: dict[Hashable, int] = {}
        self._stated: set[Hashable] = set()
        self._wishes: dict[tuple[int, int], int] = {}

    def _bounds(self) -> Iterator[Bound]:
        network, by_events, named = self.whole, defaultdict(list), defaultdict(list)
        for activity in network.activities:
            if activity.kind in ALONG_A_TRAIN:
                by_events[activity.tail].append(activity)
            elif activity.kind not in BINDING:
                named[activity.kind, activity.name, activity.needs].append(activity)
        for index, train in enumerate(network.trains):
            for stage in range(1, 2 * len(train.course.legs)):
                start, end = TrainRouting(train, network.events, network.step_s).ends(stage)
                own = tuple(activity for event in range(start, end) for activity in by_events[event])
                if end > start + 1:
                    self._pass_signals(own, start, end)
                yield from (Bound(own, index, run, stage) for run in range(train.repeats))
        yield from (Bound(tuple(own)) for own in named.values())

    def _pass_signals(self, activities: tuple[Activity, ...], start: int, end: int) -> None:
        """Whatever else breaks, a train passes its signals in order, and waits at none unless it has time to spare."""
        spare, due = self.engine.new_flag(), self.whole.span(start, end - 1)[0]
        self.require(Activity(start, end - 1, due, due), -spare)
        for activity in activities:
            if activity.head < end:
                self.require(activity)
            elif activity.tail > start:
                self.require(activity._replace(upper=NO_LIMIT), spare)

    @cached_property
    def _by_resource(self) -> list[list[Hold]]:
        return holds_by_resource(hold for hold in self.whole.holds if not hold.implied)

    @cached_property
    def _meetings(self) -> list[Meeting]:
        """Every two visits that could share a track, and each that can get in the way of its own next period."""
        found = [Meeting(pair, *visits) for pair in sharing_separations(self.whole) for visits in pair.visits]
        for index, occupation in enumerate(self.whole.occupations):
            if (own := own_separation(self.whole, occupation, 1)).can_break(self.whole):
                found += (Meeting(own, (index, run), (index, run)) for run in range(occupation.repeats))
        return found

    def solution(self) -> SoftSolution:
        """The engine's solution, judged by all rules. Any conflict that its times allow on any route is stated."""
        network, schedule = self.whole, self._schedule()
        times, period = schedule.times, network.period
        bounds = {
            flag: bound
            for flag, bound in self.bounds.items()
            if any(meets(a.when, schedule.routes) and not a.kept(times, period) for a in bound.activities)
        }
        conflicts: dict[int, Meeting | list[tuple[Hold, Hold]]] = {}
        for meeting in (meeting for meeting in self._meetings if not meeting.separation.holds(times, period)):
            flag = self._rules.get(meeting[1:]) or self._keep_apart(meeting)
            if schedule.tracks[meeting.one] == schedule.tracks[meeting.other]:
                conflicts[flag] = meeting
        overlaps = defaultdict(list)
        for one, other in (pair for here in self._by_resource for pair in clashes(network, here, times)):
            chains, own = sorted(network.events[hold.start].chain for hold in (one, other)), dict(one.when)
            if chains[0] == chains[1] and not all(options & own.get(c, options) for c, options in other.when):
                continue  # no route has both
            if not (separation := separation_of(network, one, other)).holds(times, period):
                flag = self._rule((one.resource, *chains))
                if (pair := frozenset((one, other))) not in self._stated:
                    self._stated.add(pair)
                    self._separate(separation, [-flag, *self._routes.unless(network, (*one.when, *other.when))])
                if meets(one.when, schedule.routes) and meets(other.when, schedule.routes):
                    overlaps[flag].append((one, other))
        return SoftSolution(schedule, bounds, conflicts | overlaps)

    def _schedule(self) -> Schedule:
        options = {choice: dict(enumerate(flags)) for choice, flags in self._routes.options.items()}
        flags = [flag for own in (*self._tracks.values(), *options.values()) for flag in own.values()]
        times, truths = self.engine.values([self._times[event] for event in range(len(self.whole.events))], flags)
        true = {flag for flag, truth in zip(flags, truths, strict=True) if truth}

        def first(own: Mapping[int, int]) -> int:
            return next(number for number, flag in own.items() if flag in true)

        tracks = {visit: first(own) for visit, own in self._tracks.items()}
        return Schedule(tuple(times), tracks, {choice: first(own) for choice, own in options.items()})

    def _rule(self, key: Hashable) -> int:
        if key not in self._rules:
            self._rules[key] = self.engine.new_flag()
            self.conflicts.append(self._rules[key])
        return self._rules[key]

    def _keep_apart(self, meeting: Meeting) -> int:
        flag, shared = self._rule(meeting[1:]), self.engine.new_flag()
        for track, own in self._tracks[meeting.one].items():
            if other := self._tracks[meeting.other].get(track):
                self.engine.add_clause([-own, -other, shared])
        self._separate(meeting.separation, [-flag, -shared])
        return flag

    def at_time(self, event: int, time: int) -> int:
        """A flag that holds an event at a time."""
        if (event, time) not in self._wishes:
            self._wishes[event, time] = self.engine.new_flag()
            self.require(Activity(0, event, time, time), self._wishes[event, time])
        return self._wishes[event, time]

    def on_track(self, visit: Visit, track: int) -> int:
        """A flag that closes all other tracks."""
        return self._closing([flag for number, flag in self._tracks[visit].items() if number != track])

    def on_route(self, choice: int, options: list[int]) -> int:
        """A flag that closes all other options."""
        return self._closing([flag for n, flag in enumerate(self._routes.options[choice]) if n not in options])

    def _closing(self, flags: list[int]) -> int:
        wish = self.engine.new_flag()
        for flag in flags:
            self.engine.add_clause([-wish, -flag])
        return wish


def all_ranges(network: EventNetwork, calls: Ranges) -> Ranges:
    """Those of the clock, the signals and the ends of turns follow from those of the arrivals and departures."""
    ranges = {0: (0, 0), **calls}
    for train in network.trains:
        for leg, start, end in zip(train.course.legs, train.departures, train.arrivals[1:], strict=False):
            for signal in range(start + 1, end):
                due, rest = network.span(start, signal)[0], network.span(signal, end)[0]
                latest = min(calls[end][1], calls[start][1] + leg.max_s // network.step_s) - rest
                ranges[signal] = calls[start][0] + due, max(latest, calls[start][1] + due)
    for turn in network.turns:
        least, most = network.span(turn.arrival, turn.leaving)
        ranges[turn.leaving] = calls[turn.arrival][0] + least, calls[turn.arrival][1] + most
    return ranges
