"""States the choice of turnaround links to an engine, with a counter over their crossings of the period."""

from collections.abc import Mapping, Sequence
from itertools import combinations, pairwise
from typing import NamedTuple

from lpp_ttp.circulation.pools import RunEnd, Terminus, Turnaround, VehiclePool
from lpp_ttp.timetabling.encoding.formula import Formula
from lpp_ttp.timetabling.engines.base import Engine


class Tally(NamedTuple):
    """A number in unary: flag i of `above` must be true if the number exceeds `least` + i."""

    least: int
    above: tuple[int, ...]

    def from_bound(self, bound: int) -> "Tally":
        """The larger of the number and `bound`."""
        return Tally(bound, self.above[bound - self.least :]) if bound > self.least else self

    def exceeds(self, engine: Engine, number: int) -> int:
        """A flag to assume false in order to keep the tally at or below `number`."""
        if 0 <= number - self.least < len(self.above):
            return self.above[number - self.least]
        flag = engine.new_flag()
        engine.add_clause([flag if number < self.least else -flag])
        return flag


def new_tally(engine: Engine, least: int, most: int) -> Tally:
    """A number from `least` to `most` that no clause binds yet."""
    above = tuple(engine.new_flag() for _ in range(least, most))
    for lower, higher in pairwise(above):
        engine.add_clause([-higher, lower])
    return Tally(least, above)


def add_up(engine: Engine, tallies: Sequence[Tally], most: int) -> Tally:
    """The sum, as a tree of unary adders. All sums above `most` share one flag."""
    if len(tallies) <= 1:
        return tallies[0] if tallies else Tally(0, ())
    halves = tallies[: len(tallies) // 2], tallies[len(tallies) // 2 :]
    least = sum(tally.least for tally in tallies)
    room = max(0, most - least)
    left, right = (add_up(engine, half, sum(tally.least for tally in half) + room) for half in halves)
    total = new_tally(engine, least, least + min(len(left.above) + len(right.above), room + 1))
    for i, one in enumerate((0, *left.above)):
        for j, other in enumerate((0, *right.above)):
            if 0 < i + j <= len(total.above):
                engine.add_clause([*(-flag for flag in (one, other) if flag), total.above[i + j - 1]])
    return total


def count_vehicles(formula: Formula, pool: VehiclePool, most: int, held: Mapping[int, int]) -> Tally:
    """The vehicles of a pool, told apart up to `most`. `held` are the times that the formula holds fixed."""
    tallies = []
    for terminus in pool.termini:
        crossings = _choose_links(formula, terminus, held)
        tallies.append(add_up(formula.engine, crossings, sum(t.least + len(t.above) for t in crossings)))
    return add_up(formula.engine, tallies, most)


def _choose_links(formula: Formula, terminus: Terminus, held: Mapping[int, int]) -> list[Tally]:
    """Every arrival takes one departure, and every departure one arrival. Returns the crossings of each arrival."""
    engine, network = formula.engine, formula.network

    def limits(end: RunEnd) -> tuple[int, int]:
        event = network.events[end.event]
        return held.get(end.event, event.earliest), held.get(end.event, event.latest)

    def crossings(arrival: RunEnd, departure: RunEnd) -> range:
        (first, last), (earliest, latest) = limits(arrival), limits(departure)
        fewest, most = (terminus.crossings(arrival, departure, apart) for apart in (latest - first, earliest - last))
        return range(fewest, most + 1)

    chosen = [[engine.new_flag() for _ in terminus.departures] for _ in terminus.arrivals]
    for flags in (*chosen, *zip(*chosen, strict=True)):
        engine.add_clause(list(flags))
        for one, other in combinations(flags, 2):
            engine.add_clause([-one, -other])
    tallies = []
    for arrival, flags in zip(terminus.arrivals, chosen, strict=True):
        ranges = [crossings(arrival, departure) for departure in terminus.departures]
        tally = new_tally(engine, min(r[0] for r in ranges), max(r[-1] for r in ranges))
        for departure, link, possible in zip(terminus.departures, flags, ranges, strict=True):
            if possible[0] > tally.least:
                engine.add_clause([-link, tally.exceeds(engine, possible[0] - 1)])
            for number in possible[:-1]:
                in_time = engine.new_flag()
                engine.add_clause([-link, tally.exceeds(engine, number), in_time])
                formula.require(terminus.activity(network, Turnaround(arrival, departure, number)), in_time)
        tallies.append(tally)
    return tallies
