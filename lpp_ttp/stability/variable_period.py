"""An event network whose period varies. Periods are in steps, and admissible ones are multiples of a grid."""

import math
from collections import Counter, defaultdict
from collections.abc import Callable
from dataclasses import replace
from fractions import Fraction
from functools import cached_property
from typing import NamedTuple

from lpp_ttp.events import build_network
from lpp_ttp.events.loads import loads
from lpp_ttp.events.network import Activity, EventNetwork
from lpp_ttp.model import Plan, Railway

LONG = 10**9
ALONG_A_TRAIN = ("run", "dwell", "turn")
SHARING_THE_PERIOD = ("spacing", "throat")
"""The bounds of these activities depend on the period."""


class Linear(NamedTuple):
    """constant + share x period."""

    constant: float
    share: Fraction = Fraction(0)

    def at(self, period: float) -> float:
        """Its value at a period."""
        return self.constant + period * self.share.numerator / self.share.denominator


Bounds = tuple[Linear, Linear]


def at_period(railway: Railway, period: int) -> Railway:
    """The same railway with a period of so many steps."""
    return replace(railway, settings=replace(railway.settings, period_s=period * railway.settings.step_s))


def grid_of(plan: Plan) -> int:
    """The periods at which all runs can be evenly spaced are the multiples of this."""
    return math.lcm(*(service.frequency for service in plan))


class VariablePeriod:
    """`at(period)` builds the network, with the same indices at every period.

    How its bounds depend on the period is read off two very long periods, so no rule is stated a second time.
    """

    def __init__(self, at: Callable[[int], EventNetwork], grid: int) -> None:
        self.at, self.grid = at, grid

    @classmethod
    def of_plan(cls, railway: Railway, plan: Plan) -> "VariablePeriod":
        """The whole network of a plan."""
        return cls(lambda period: build_network(at_period(railway, period), plan), grid_of(plan))

    @cached_property
    def widest(self) -> EventNetwork:
        """Its spans along a train hold at every period."""
        return self.at(LONG * self.grid)

    @cached_property
    def _twice(self) -> EventNetwork:
        return self.at(2 * self.widest.period)

    @cached_property
    def activity_bounds(self) -> list[Bounds]:
        """The bounds of each activity, as functions of the period."""
        pairs = zip(self.widest.activities, self._twice.activities, strict=True)
        return [(self._fit(a.lower, b.lower, -1), self._fit(a.upper, b.upper, 1)) for a, b in pairs]

    @cached_property
    def event_ranges(self) -> list[Bounds]:
        """The range of each event, as functions of the period."""
        pairs = zip(self.widest.events, self._twice.events, strict=True)
        return [(self._fit(a.earliest, b.earliest, -1), self._fit(a.latest, b.latest, 1)) for a, b in pairs]

    def _fit(self, once: int, twice: int, outwards: int) -> Linear:
        """A share of the period that falls between two steps is rounded outwards. This is exact for whole times."""
        if once == twice:
            return Linear(once)
        period = self.widest.period
        share = Fraction(twice - once, period).limit_denominator(10_000)
        constant = once - outwards * math.ceil(outwards * share * period)
        return Linear(constant + outwards * (1 - 1 / (share * self.grid).denominator), share)


def stretched(network: EventNetwork, shortest: int) -> EventNetwork:
    """A relaxation of all periods from `shortest` up to the network's own.

    Scale a timetable at any of them up to the network's period and round its times down. Every least gap still
    holds, runs stay evenly spaced, and a duration grows by at most the ratio of the periods, rounded up. So does a
    negative gap, which a blocking time leaves where it starts well after its event.
    """
    if shortest == network.period:
        return network

    def longer(steps: int) -> int:
        return max(steps, -(-steps * network.period // shortest))

    def loosened(activity: Activity) -> Activity:
        return activity._replace(lower=-longer(-activity.lower) - activity.mirrored, upper=longer(activity.upper))

    events = network.events
    gained, leeway = [0] * len(events), Counter[int]()
    for activity in network.activities:
        gain = longer(activity.upper) - activity.upper
        if activity.kind in ALONG_A_TRAIN:
            gained[activity.head] = gained[activity.tail] + gain
        elif activity.kind == "regularity":
            leeway[events[activity.head].chain] = max(leeway[events[activity.head].chain], gain)
    chains = defaultdict(list)
    for index, event in enumerate(events):
        chains[event.chain].append(index)
    middle = {chain: min(own, key=lambda i: events[i].latest - events[i].earliest) for chain, own in chains.items()}
    wider = []
    for event, gain in zip(events, gained, strict=True):
        beyond = gain - gained[middle[event.chain]]
        earliest = event.earliest + min(beyond, 0) - leeway[event.chain]
        latest = event.latest + max(beyond, 0) + leeway[event.chain]
        wider.append(event._replace(earliest=earliest, latest=latest, most=event.most + gain))
    activities = tuple(loosened(activity) for activity in network.activities if activity.kind not in SHARING_THE_PERIOD)
    return replace(network, events=tuple(wider), activities=activities, stretch=Fraction(network.period, shortest))


def counting_bound(variable: VariablePeriod) -> int:
    """The shortest admissible period in which the busiest place has time for all its trains."""
    needed = max((load.steps / load.tracks for _, load in loads(variable.widest)), default=0)
    return max(1, math.ceil(needed / variable.grid)) * variable.grid
