"""Adds trains to an event network, with the tracks that they occupy and the resources that they block."""

import math
from fractions import Fraction
from itertools import accumulate, combinations

from lpp_ttp.events.network import (
    Activity,
    ActivityKind,
    Choice,
    Condition,
    Event,
    EventNetwork,
    Hold,
    Occupation,
    Place,
    Train,
    Turn,
)
from lpp_ttp.events.routing import TrainRouting, quickest, signal_times, steps_up
from lpp_ttp.model import Direction, Railway
from lpp_ttp.routes.course import Course, Leg, Point
from lpp_ttp.routes.resource_paths import resource_paths, unlinked


class Builder:
    """Collects the parts of an event network."""

    def __init__(self, railway: Railway) -> None:
        self.railway, self.rules = railway, railway.settings.rules
        self.step = railway.settings.step_s
        self.period = railway.settings.period_s // self.step
        self.events = [Event("", 0, 0, -1)]
        self.activities: list[Activity] = []
        self.places: dict[Place, int] = {}
        self.occupations: list[Occupation] = []
        self.trains: list[Train] = []
        self.turns: list[Turn] = []
        self.holds: list[Hold] = []
        self.choices: list[Choice] = []
        self.bars: list[Condition] = []
        self._homes: dict[str, int] = {}
        self.runs: dict[tuple[str, Direction], list[Train]] = {}

    def network(self) -> EventNetwork:
        """All that was added so far."""
        parts = tuple(self.places), tuple(self.occupations), tuple(self.trains), tuple(self.turns)
        routing = tuple(self.holds), tuple(self.choices), tuple(self.bars)
        timing = self.period, self.step, tuple(self.events), tuple(self.activities)
        return EventNetwork(*timing, *parts, *routing, buffer_s=self.rules.buffer_s)

    def up(self, seconds: float) -> int:
        """Seconds as steps, rounded up."""
        return math.ceil(seconds / self.step - 1e-9)

    def down(self, seconds: float) -> int:
        """Seconds as steps, rounded down."""
        return math.floor(seconds / self.step + 1e-9)

    def add_runs(self, line: str, direction: Direction, frequency: int, course: Course) -> None:
        """Evenly spaced runs share one chain of events. With a tolerance or a route graph, each run needs its own."""
        tolerance = self.down(self.rules.spacing_tolerance_s)
        if frequency == 1 or not (tolerance or any(point.itineraries for point in course.points)):
            runs = [self._add_train(line, direction, 0, frequency, course, 0, self.period // frequency - 1)]
        else:
            runs = [self._add_train(line, direction, 0, 1, course, 0, self.period - 1)]
            for number in range(1, frequency):
                due = number * self.period // frequency
                latest = due + self.period - 1 + tolerance
                runs.append(self._add_train(line, direction, number, 1, course, due - tolerance, latest))
                for offset in (event - runs[0].arrivals[0] for event in runs[0].calls):
                    self.keep_regular(runs[0], runs[-1], offset, frequency, tolerance, (line,))
        self.runs[line, direction] = runs

    def keep_regular(
        self, first: Train, run: Train, offset: int, frequency: int, tolerance: int, needs: tuple[str, ...]
    ) -> None:
        """Tie one event of a run, `offset` along its chain, to the same event of run 0."""
        tail, head, shift = first.arrivals[0] + offset, run.arrivals[0] + offset, Fraction(-run.number, frequency)
        self.activities.append(Activity(tail, head, -tolerance, tolerance, "regularity", shift=shift, needs=needs))

    def _add_train(
        self, line: str, direction: Direction, number: int, repeats: int, course: Course, earliest: int, latest: int
    ) -> Train:
        """`earliest` and `latest` bound the middle event, which keeps the ranges of all others narrowest."""
        calls = self._add_events(line, course, earliest, latest)
        arrivals, departures = (calls[0], *calls[1::2]), (*calls[::2], calls[-1])
        stations: list[int | None] = []
        sections: list[int | None] = []
        for position, point in enumerate(course.points):
            held = arrivals[position], departures[position]
            own = point.tracks and not point.turns and not point.itineraries
            stations.append(self.occupy(self.station(point.station), *held, repeats, point.tracks) if own else None)
            for leg in course.legs[position : position + 1]:
                use = held[1], arrivals[position + 1], repeats, leg.tracks, leg.forward
                sections.append(None if leg.microscopic else self.occupy(self.section(*leg.section), *use))
        detailed = any(point.itineraries for point in course.points)
        choices = tuple(self.choose(line, len(stage.itineraries)) for stage in course.stages) if detailed else ()
        parts = (
            arrivals,
            departures,
            tuple(stations),
            tuple(sections),
            choices,
            self._add_waits(line, course, arrivals, departures),
        )
        self.trains.append(train := Train(line, direction, number, repeats, course, *parts))
        if detailed and not (course.points[-1].turns and course.points[-1].itineraries):
            self.route(train)
        return train

    def _add_waits(
        self, line: str, course: Course, arrivals: tuple[int, ...], departures: tuple[int, ...]
    ) -> tuple[tuple[int, int], ...]:
        """At each point where waiting costs time, the train either passes or takes longer on both sides."""
        legs, choices = course.legs, {}
        for position in range(1, len(legs)):
            if legs[position - 1].stop_loss_s or legs[position].start_loss_s:
                choices[position] = len(self.choices)
                self.choices.append(Choice(line, 2))
                passes = ((choices[position], frozenset([0])),)
                self.activities.append(Activity(arrivals[position], departures[position], 0, 0, "wait", when=passes))
        for position, leg in enumerate(legs):
            ends = (position, leg.start_loss_s), (position + 1, leg.stop_loss_s)
            losses = [(choices[end], seconds) for end, seconds in ends if seconds and end in choices]
            for waited in (*combinations(losses, 1), *combinations(losses, 2)):
                bounds = self.up(leg.min_s + sum(seconds for _, seconds in waited)), self.down(leg.max_s)
                when = tuple((choice, frozenset([1])) for choice, _ in waited)
                run = Activity(departures[position], arrivals[position + 1], *bounds, "wait", when=when)
                self.activities.append(run._replace(supplement=self.down(leg.supplement_s)))
        return tuple(choices.items())

    def _least(self, stage: Point | Leg) -> tuple[int, int]:
        """The least steps of a stage as planned, and the supplement among them."""
        technical = planned = max(stage.min_s // self.step, quickest(stage, self.step))
        if isinstance(stage, Leg):
            technical = max((stage.min_s - stage.supplement_s) // self.step, quickest(stage, self.step))
            if stage.microscopic:
                seconds = min(way.planned_s(self.rules.supplement) for way in stage.itineraries)
                planned = max(planned, steps_up(seconds, self.step))
        return planned, planned - technical

    def _add_events(self, line: str, course: Course, earliest: int, latest: int) -> list[int]:
        """The events and activities along one train. Gives its arrivals and departures."""
        stages, step, chain = course.stages[1:-1], self.step, len(self.trains)
        lowers, supplements = zip(*map(self._least, stages), strict=True)
        uppers = [stage.max_s // step for stage in stages]
        least, most = list(accumulate(lowers, initial=0)), list(accumulate(uppers, initial=0))
        offsets = [
            (low - least[len(course.legs)], high - most[len(course.legs)])
            for low, high in zip(least, most, strict=True)
        ]
        ranges = [(earliest + min(pair), latest + max(pair)) for pair in offsets]
        calls = [len(self.events)]
        self.events.append(Event(line, *ranges[0], chain))

        def follow(kind: ActivityKind, lower: int, upper: int, within: tuple[int, int], supplement: int = 0) -> None:
            last = self.events[-1]
            self.activities.append(
                Activity(len(self.events) - 1, len(self.events), lower, upper, kind, supplement=supplement)
            )
            self.events.append(Event(line, *within, chain, last.least + lower, last.most + upper))

        for index, (stage, lower, upper) in enumerate(zip(stages, lowers, uppers, strict=True)):
            if isinstance(stage, Leg) and stage.microscopic and (signals := signal_times(stage, step)):
                fastest = quickest(stage, step)
                for before, due in zip([0, *signals], signals, strict=False):
                    within = ranges[index][0] + due, ranges[index + 1][1] - fastest + due
                    follow("run", due - before, due - before + upper - fastest, within)
                follow("run", fastest - signals[-1], upper - signals[-1], ranges[index + 1])
                self.activities.append(
                    Activity(calls[-1], len(self.events) - 1, lower, upper, "itinerary", supplement=supplements[index])
                )
            else:
                follow(
                    "dwell" if isinstance(stage, Point) else "run", lower, upper, ranges[index + 1], supplements[index]
                )
            calls.append(len(self.events) - 1)
        return calls

    def choose(self, line: str, options: int) -> int | None:
        """Add a choice and give its index. One option is no choice."""
        if options < 2:
            return None
        self.choices.append(Choice(line, options))
        return len(self.choices) - 1

    def bar(self, line: str, condition: Condition) -> None:
        """A bar names a choice, so that it is known whose it is. One that no route avoids gets a choice of its own."""
        if not condition:
            self.choices.append(Choice(line, 1))
        self.bars.append(condition or ((len(self.choices) - 1, frozenset([0])),))

    def route(self, train: Train, leaving: int | None = None) -> None:
        """Add what a train blocks, and the rules of its routes."""
        routing, stages = TrainRouting(train, self.events, self.step, leaving), train.course.stages
        itineraries = routing.itineraries
        self.activities += (*routing.slower_ways(), *routing.supplements(self.rules.supplement))
        self.bars += map(routing.condition, unlinked(itineraries))
        for resource, start, end, when, implied in resource_paths(itineraries):
            if resource not in self._homes:
                self._homes[resource] = self._home(resource, stages[start[0] : end[0] + 1])
            last, release_s = routing.instant(*end)
            # A train that turns on its platform hands it to its own next run, which needs no buffer.
            instants = *routing.instant(*start), last, release_s + (0 if last == leaving else self.rules.buffer_s)
            self.holds.append(Hold(resource, self._homes[resource], *instants, routing.condition(when), implied))

    def _home(self, resource: str, held_in: list[Point | Leg]) -> int:
        """The place that a resource counts to: its own station, or else where the first train holds it."""
        stations = [self.railway.layout.resources[resource].station]
        stations += [stage.station for stage in held_in if isinstance(stage, Point)]
        names = [*((name,) for name in stations if name), *(s.section for s in held_in if isinstance(s, Leg))]
        return self.places.setdefault(Place(names[0], 0), len(self.places))

    def occupy(
        self, place: Place, start: int, end: int, repeats: int, tracks: tuple[int, ...], forward: bool = True
    ) -> int:
        """Add an occupation and give its index."""
        index = self.places.setdefault(place, len(self.places))
        self.occupations.append(Occupation(index, start, end, repeats, tracks, forward))
        return len(self.occupations) - 1

    def station(self, station: str) -> Place:
        """A station as a place, with its headway."""
        headway = self.railway.stations[station].headway_s or self.rules.headway_s
        return Place((station,), self.up(headway + self.rules.buffer_s))

    def section(self, start: str, end: str) -> Place:
        """A section as a place, with its headway and crossing time."""
        section, buffer_s = self.railway.sections[start, end], self.rules.buffer_s
        crossing = self.rules.crossing_s if section.crossing_s is None else section.crossing_s
        headway = section.headway_s or self.rules.headway_s
        return Place(section.key, self.up(headway + buffer_s), self.up(crossing + buffer_s))
