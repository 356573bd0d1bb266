"""The timed event graph of a timetable: a node for each arrival and departure of each run, orders kept."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from fractions import Fraction
from itertools import pairwise
from typing import NamedTuple

from lpp_ttp.events import to_schedule
from lpp_ttp.events.network import Train
from lpp_ttp.model import Plan, Railway, Timetable
from lpp_ttp.model.result_tables import VehicleLink
from lpp_ttp.stability.orders import Arc, meetings, order_arcs
from lpp_ttp.stability.variable_period import VariablePeriod

OF_ONE_CHAIN = ("run", "dwell", "itinerary", "supplement", "wait", "throat", "journey", "regularity")
DURATIONS = ("run", "dwell", "itinerary", "connection", "turn", "journey")


def plain(seconds: float) -> float:
    """Seconds as a table shows them."""
    rounded = round(seconds, 3)
    return int(rounded) if rounded == int(rounded) else rounded


class Node(NamedTuple):
    """An event of a run, in steps, `lap` periods after the timetable has it. The clock has no line."""

    line: str
    direction: str
    run: int | None
    station: str
    event: str
    time: int
    lap: int = 0


class RunArc(NamedTuple):
    """An `Arc` between nodes, with its kind and place in words."""

    tail: int
    head: int
    least: float
    laps: Fraction
    kind: str
    place: str
    waits: bool
    margin: float = 0


def _whole_laps_apart(laps: Fraction, tails: int, heads: int) -> list[tuple[int, int]]:
    """The repetitions of a tail and a head between which an arc of these laps spans whole periods."""
    unit = laps.denominator * tails
    found = (divmod((laps.numerator * tails + one * laps.denominator) * heads, unit) for one in range(tails))
    return [(one, other % heads) for one, (other, rest) in enumerate(found) if not rest]


def _next_runs_only(arcs: Sequence[Arc]) -> list[Arc]:
    """Of a line's runs that follow a train on its track, only the first waits for it. The others wait for that one."""
    taken, kept = defaultdict[object, set[int]](set), list(arcs)
    for index in sorted((index for index, arc in enumerate(arcs) if arc.runs), key=lambda index: arcs[index].laps):
        arc = arcs[index]
        followed = taken[arc.tail, arc.head, arc.place, arc.least]
        kept[index] = arc._replace(runs=tuple(pair for pair in arc.runs if pair[0] not in followed))
        followed.update(tail for tail, _ in arc.runs)
    return [thinned for thinned, arc in zip(kept, arcs, strict=True) if thinned.runs or not arc.runs]


class RunGraph:
    """With a `circulation`, each run also waits for the one that brings its train."""

    def __init__(
        self, railway: Railway, plan: Plan, timetable: Timetable, circulation: Iterable[VehicleLink] = ()
    ) -> None:
        self.railway, self.step = railway, railway.settings.step_s
        self.period = railway.settings.period_s // self.step
        variable = VariablePeriod.of_plan(railway, plan)
        self._network = network = variable.at(self.period)
        self._schedule = to_schedule(network, timetable)
        self._frequencies = {"": 1} | {service.line: service.frequency for service in plan}
        self.nodes = [Node("", "", None, "", "clock", 0)]
        self.links: list[RunArc] = []
        self._numbers = {(0, 0): 0}
        self._ends: dict[tuple[str, str, int], tuple[int, int]] = {}
        self._alone: set[int] = set()  # the ends of microscopic turns, of which each run has its own
        self._add_nodes(timetable)
        separations = meetings(network, self._schedule)
        for arc in _next_runs_only(order_arcs(network, self._schedule, separations, variable.activity_bounds)):
            self.links += self._unroll(arc)
        for handover in circulation:
            self._hand_over(handover)

    @property
    def late_links(self) -> list[RunArc]:
        """What holds up a late train, which uses up the planned margins."""
        return [link._replace(least=link.least - link.margin) for link in self.links if link.waits]

    def _add_nodes(self, timetable: Timetable) -> None:
        network, times, period = self._network, self._schedule.times, self.period
        runs = {(run.line, run.direction, run.number): run for run in timetable}
        for train in network.trains:
            own = [runs[train.line, train.direction, train.number + n] for n in range(train.repeats)]
            by_start = {run.calls[0].departure_s // self.step % period: run for run in own}
            for repetition in range(train.repeats):
                lag = repetition * period // train.repeats
                start = times[train.departures[0]] + lag
                run = by_start[start % period]
                lap, first = (start - run.calls[0].departure_s // self.step) // period, len(self.nodes)
                for event, (station, kind) in self._events_of(train).items():
                    self._numbers[event, repetition] = len(self.nodes)
                    self.nodes.append(Node(run.line, run.direction, run.number, station, kind, times[event] + lag, lap))
                self._ends[run.line, run.direction, run.number] = first, len(self.nodes) - 1
        self._join_runs()

    @staticmethod
    def _events_of(train: Train) -> dict[int, tuple[str, str]]:
        named, points = {}, train.course.points
        for here, there, departure, arrival in zip(
            points, points[1:], train.departures, train.arrivals[1:], strict=False
        ):
            named[departure] = here.station, "departure"
            named |= dict.fromkeys(range(departure + 1, arrival), (here.station, "signal"))
            named[arrival] = there.station, "arrival"
        return named

    def _join_runs(self) -> None:
        """Evenly spaced runs are tied together. Where each has its own events, those of run 0 may stand for all."""
        network, numbers = self._network, self._numbers
        for index, train in enumerate(network.trains):
            share = Fraction(1, train.repeats)
            for event in self._events_of(train):
                if train.number:
                    first = network.trains[index - train.number].departures[0]
                    numbers[first + event - train.departures[0], train.number] = numbers[event, 0]
                for one, other in pairwise(numbers[event, run] for run in range(train.repeats)):
                    self.links.append(RunArc(one, other, 0, -share, "regularity", "", False))
                    self.links.append(RunArc(other, one, 0, share, "regularity", "", False))
        for turn in network.turns:
            repeats = 1 if turn.occupation is None else network.occupations[turn.occupation].repeats
            for run in range(repeats):
                time = self._schedule.times[turn.leaving] + run * self.period // repeats
                numbers[turn.leaving, run] = len(self.nodes)
                self.nodes.append(self.nodes[numbers[turn.arrival, run]]._replace(event="departure", time=time))
            if turn.occupation is None:
                self._alone.add(turn.leaving)

    def _copies(self, event: int, kind: str) -> int:
        if event in self._alone:
            return 1
        own = self._network.events[event]
        train = self._network.trains[own.chain]
        return train.repeats if own.line and (kind in OF_ONE_CHAIN or train.number) else self._frequencies[own.line]

    def _unroll(self, arc: Arc) -> Iterator[RunArc]:
        if arc.tail < 0 or arc.head < 0:
            tail, head = (self._numbers[e, 0] if e >= 0 else ~self._numbers[~e, 0] for e in (arc.tail, arc.head))
            yield RunArc(tail, head, arc.least, arc.laps, arc.kind, "", False)
            return
        if arc.place is None:
            tails, heads = self._copies(arc.tail, arc.kind), self._copies(arc.head, arc.kind)
        else:
            tails, heads = (self._repeats_at(event, arc.place) for event in (arc.tail, arc.head))

        def laps(one: int, other: int) -> Fraction:
            return arc.laps + Fraction(one * heads - other * tails, tails * heads) if one or other else arc.laps

        for one, other in arc.runs or _whole_laps_apart(arc.laps, tails, heads) or [(0, 0)]:
            tail, head = self._numbers[arc.tail, one], self._numbers[arc.head, other]
            names = self._kind(arc), self._place(arc, tail, head)
            yield RunArc(tail, head, arc.least, laps(one, other), *names, arc.waits, arc.margin)

    def _repeats_at(self, event: int, place: int) -> int:
        for turn in self._network.turns:
            stay = None if turn.occupation is None else self._network.occupations[turn.occupation]
            if stay and stay.place == place and event in (stay.start, stay.end):
                return stay.repeats
        return self._copies(event, "run")

    def _kind(self, arc: Arc) -> str:
        events = self._network.events
        turning = arc.kind == "connection" and events[arc.tail].line == events[arc.head].line
        kind = "turnaround" if turning or arc.kind in ("turn", "handover") else arc.kind
        return f"longest {kind}" if arc.upper and arc.kind in DURATIONS else kind

    def _place(self, arc: Arc, tail: int, head: int) -> str:
        ends = (self.nodes[node].station for node in ((head, tail) if arc.upper else (tail, head)))
        stations = dict.fromkeys(ends) if arc.place is None else self._network.places[arc.place].stations
        return " - ".join(self.railway.stations[station].label for station in stations if station)

    def _hand_over(self, handover: VehicleLink) -> None:
        tail = self._ends[handover.line, handover.direction, handover.run][1]
        head = self._ends[handover.next_line, handover.next_direction, handover.next_run][0]
        laps = Fraction(self.nodes[tail].time + handover.turnaround_s // self.step - self.nodes[head].time, self.period)
        rules = self.railway.settings.rules
        least = -(-rules.planned_turnaround_s // self.step)
        place = self.railway.stations[self.nodes[tail].station].label
        self.links.append(RunArc(tail, head, least, laps, "turnaround", place, True, rules.buffer_s / self.step))
