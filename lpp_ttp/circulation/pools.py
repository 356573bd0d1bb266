"""The termini of an event network, and the pools of lines that they join.

A link from an arrival to a departure skips a whole number of cycles: its `crossings`. Times count on along each
train, so around a rotation they cancel, and the crossings of all links add up to the vehicles.
"""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from lpp_ttp.circulation.matching import Stand, first_in_first_out, stands_of
from lpp_ttp.events.network import Activity, EventNetwork, Train
from lpp_ttp.model import Plan, Railway


class RunEnd(NamedTuple):
    """One run's first departure or last arrival, which comes `lag` after an event."""

    line: str
    event: int
    lag: int


class Turnaround(NamedTuple):
    """A train arrives and leaves again, over so many `crossings` of the cycle."""

    arrival: RunEnd
    departure: RunEnd
    crossings: int


@dataclass(frozen=True, slots=True)
class Terminus:
    """The runs that end and start at one stand within a `cycle`, after which they all repeat."""

    arrivals: tuple[RunEnd, ...]
    departures: tuple[RunEnd, ...]
    cycle: int
    turnaround: int

    @property
    def lines(self) -> tuple[str, ...]:
        """The lines that end here."""
        return tuple(dict.fromkeys(end.line for end in self.arrivals))

    def crossings(self, arrival: RunEnd, departure: RunEnd, apart: int) -> int:
        """The fewest that a link needs if the departure's event comes `apart` after the arrival's."""
        return -((apart + departure.lag - arrival.lag - self.turnaround) // self.cycle)

    def links(self, times: Sequence[int]) -> Iterator[Turnaround]:
        """A minimum matching for these times."""
        ready = [times[end.event] + end.lag + self.turnaround for end in self.arrivals]
        due = [times[end.event] + end.lag for end in self.departures]
        for train, departure, wait in first_in_first_out(ready, due, self.cycle):
            crossings = (ready[train] + wait - due[departure]) // self.cycle
            yield Turnaround(self.arrivals[train], self.departures[departure], crossings)

    def activity(self, network: EventNetwork, link: Turnaround) -> Activity:
        """Leaves the train of a link time to turn."""
        arrival, departure, crossings = link
        lower = self.turnaround + arrival.lag - departure.lag - crossings * self.cycle
        upper = max(lower, network.events[departure.event].latest - network.events[arrival.event].earliest)
        lines = tuple(dict.fromkeys((arrival.line, departure.line)))
        return Activity(arrival.event, departure.event, lower, upper, needs=lines, name="the vehicle circulation")


@dataclass(frozen=True, slots=True)
class VehiclePool:
    """Lines that can exchange trains with each other and with no other line.

    `least` is the number of vehicles that their minimum trip and turnaround times fill.
    """

    lines: tuple[str, ...]
    termini: tuple[Terminus, ...]
    least: int

    def vehicles(self, times: Sequence[int]) -> int:
        """The fewest that these times need."""
        return sum(link.crossings for terminus in self.termini for link in terminus.links(times))


def find_pools(railway: Railway, plan: Plan, network: EventNetwork, sharing: str) -> tuple[VehiclePool, ...]:
    """One-way lines are in no pool, unless they are rings."""
    services = {service.line: service for service in plan}
    turnaround = math.ceil(railway.settings.rules.planned_turnaround_s / network.step_s)
    trains = [train for train in network.trains if railway.lines[train.line].circulates]
    arriving: dict[Stand, list[Train]] = defaultdict(list)
    leaving: dict[Stand, list[Train]] = defaultdict(list)
    for train in trains:
        start, end = stands_of(railway, services[train.line], train.direction, sharing)
        leaving[start].append(train)
        arriving[end].append(train)
    termini = [_terminus(network.period, arriving[stand], leaving[stand], turnaround) for stand in arriving]

    joined = {train.line: frozenset([train.line]) for train in trains}
    for terminus in termini:
        group = frozenset[str]().union(*(joined[line] for line in terminus.lines))
        joined.update(dict.fromkeys(group, group))
    pools = []
    for group in dict.fromkeys(joined.values()):
        own = [train for train in trains if train.line in group]
        busy = sum(t.repeats * (network.span(t.departures[0], t.arrivals[-1])[0] + turnaround) for t in own)
        lines = tuple(line for line in joined if line in group)
        pools.append(VehiclePool(lines, tuple(t for t in termini if t.lines[0] in group), -(-busy // network.period)))
    return tuple(pools)


def _terminus(period: int, arriving: list[Train], leaving: list[Train], turnaround: int) -> Terminus:
    """First in, first out repeats as often as the timetable does, so one cycle stands for the whole period."""
    cycle = period // math.gcd(*(train.repeats for train in arriving))

    def ends(trains: list[Train], position: int) -> tuple[RunEnd, ...]:
        lags = ((train, lag) for train in trains for lag in range(0, cycle, period // train.repeats))
        return tuple(RunEnd(train.line, train.arrivals[position], lag) for train, lag in lags)

    return Terminus(ends(arriving, -1), ends(leaving, 0), cycle, turnaround)
