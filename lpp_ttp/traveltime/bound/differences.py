"""What every timetable keeps, said of the time differences between two events and of the triangles that they form."""

import math
from collections import defaultdict
from collections.abc import Iterable
from itertools import combinations, pairwise, product

import numpy as np

from lpp_ttp.events.network import EventNetwork
from lpp_ttp.events.separations import unavoidable_separations
from lpp_ttp.traveltime.problem import Ints, Mask

Ends = tuple[int, int]
"""Two events in ascending order. They stand for time[second] - time[first]."""
Triangle = tuple[int, int, int]
"""Three events in ascending order. Their first two differences add up to the third."""


def ends_of(one: int, other: int) -> Ends:
    """The difference between two events, whichever comes first."""
    return (one, other) if one < other else (other, one)


class Differences:
    """Along a train, a difference is a plain number. Between trains it counts modulo the interval of their meetings.

    `forbidden` marks the `values` that break a rule. Rules that depend on a choice of track or route are left out.
    """

    def __init__(self, network: EventNetwork) -> None:
        self.network = network
        self.forbidden: dict[Ends, Mask] = {}
        for activity in network.activities:
            if not activity.when and not activity.mirrored:
                lag, cycle = activity.lag(network.period), activity.repeats and network.period // activity.repeats
                self._restrict(activity.tail, activity.head, activity.lower - lag, activity.upper - lag, cycle)
        for separation in unavoidable_separations(network):
            lag, cycle = separation.lags(network.period)
            for ahead, behind in product(separation.ahead, separation.behind):
                # The two gaps and both trains' own times between them fill one cycle.
                room = cycle - network.span(behind.head, ahead.tail)[0] - network.span(ahead.head, behind.tail)[0]
                self._restrict(ahead.tail, ahead.head, ahead.least - lag, room - behind.least - lag, cycle)
                self._restrict(behind.tail, behind.head, behind.least + lag, room - ahead.least + lag, cycle)

    def modulus(self, ends: Ends) -> int:
        """It is 0 along a train."""
        first, second = (self.network.events[event].chain for event in ends)
        if first == second:
            return 0
        repeats = (self.network.trains[chain].repeats for chain in (first, second) if chain >= 0)
        return self.network.period // math.lcm(*repeats)

    def values(self, ends: Ends) -> range:
        """All that a difference can be."""
        least, most = self.network.span(*ends)
        return range(modulus) if (modulus := self.modulus(ends)) else range(least, most + 1)

    def slacks(self, tail: int, head: int, lower: int, cycle: int) -> Ints:
        """For each value of their difference, the least that (time[head] - time[tail] - lower) modulo `cycle` is."""
        ends = ends_of(tail, head)
        values = self.values(ends)
        slacks = np.arange(values.start, values.stop) * (1 if tail < head else -1) - lower
        return slacks % cycle if (cycle := math.gcd(cycle, self.modulus(ends))) else slacks

    def _restrict(self, tail: int, head: int, lower: int, upper: int, cycle: int) -> None:
        slacks, ends = self.slacks(tail, head, lower, cycle), ends_of(tail, head)
        if tail != head and (broken := (slacks < 0) | (slacks > upper - lower)).any():
            self.forbidden[ends] = broken | self.forbidden.get(ends, False)

    def triangles(self, costly: Iterable[Ends], meetings: Iterable[list[int]]) -> list[Triangle]:
        """They fill the cycles among the events of each meeting, and the ladder that each two trains form."""
        events = self.network.events
        found = {triangle for meeting in meetings for triangle in combinations(sorted(meeting), 3)}
        ladders = defaultdict(list)
        for first, second in sorted({*costly, *self.forbidden, *_sides(found)}):
            if events[first].chain != events[second].chain:
                ladders[events[first].chain, events[second].chain].append((first, second))
        for rungs in ladders.values():
            if rungs[0][1] > rungs[-1][1]:  # opposing trains
                rungs.sort(key=lambda rung: (rung[0], -rung[1]))
            for (first, second), (next_first, next_second) in pairwise(rungs):
                for corners in ({first, next_first, second}, {next_first, second, next_second}):
                    found.update(combinations(sorted(corners), 3))
        return sorted(found | self._along_trains({*costly, *self.forbidden, *_sides(found)}))

    def _along_trains(self, differences: set[Ends]) -> set[Triangle]:
        """Triangles that split each stretch of a train down to its runs and dwells."""
        events, chains = self.network.events, defaultdict(list)
        for index, event in enumerate(events):
            chains[event.chain].append(index)
        position = {event: place for chain in chains.values() for place, event in enumerate(chain)}
        stretches = [ends for ends in differences if not self.modulus(ends)]
        found = set()
        while stretches:
            first, last = stretches.pop()
            if position[last] - position[first] > 1:
                # Splitting at the roundest position lets stretches that overlap share their parts.
                bits = (position[first] ^ (position[last] - 1)).bit_length() - 1
                middle = chains[events[first].chain][(position[last] - 1) >> bits << bits]
                if (first, middle, last) not in found:
                    found.add((first, middle, last))
                    stretches += (first, middle), (middle, last)
        return found


def _sides(triangles: Iterable[Triangle]) -> set[Ends]:
    return {side for triangle in triangles for side in combinations(triangle, 2)}
