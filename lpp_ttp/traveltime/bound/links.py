"""The passengers' graph with one node for all runs of an event, so that a change may use any two of the runs."""

import math
from collections import defaultdict
from itertools import pairwise, product
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from lpp_ttp.events import EventNetwork
from lpp_ttp.model import Plan, Railway


class Link(NamedTuple):
    """It takes `least` steps. One between events adds its slack: their difference less `lower`, modulo any `cycle`."""

    tail: int
    head: int
    least: float
    lower: int = 0
    cycle: int = 0


class Links:
    """`timed` ones join two events. `untimed` ones lead from a station's entrance, or to its exit."""

    def __init__(self, railway: Railway, plan: Plan, network: EventNetwork) -> None:
        frequencies = {line: frequency for line, frequency, composition in plan if railway.seats(composition)}
        entrance = {station: len(network.events) + 2 * index for index, station in enumerate(railway.stations)}
        self.nodes = len(network.events) + 2 * len(entrance)
        self.trips = [(entrance[origin], entrance[to] + 1, count) for (origin, to), count in railway.demand.items()]
        self.timed: list[Link] = []
        self.untimed: list[Link] = []
        arrivals, departures = defaultdict(list), defaultdict(list)
        for train in (train for train in network.trains if train.line in frequencies):
            for event in range(train.arrivals[0], train.arrivals[-1]):
                least = network.span(event, event + 1)[0]
                self.timed.append(Link(event, event + 1, least, least))
            for start, end in pairwise(position for position, point in enumerate(train.course.points) if point.stop):
                origin, destination = (train.course.points[position].station for position in (start, end))
                leave, reach = train.departures[start], train.arrivals[end]
                self.untimed.append(Link(entrance[origin], leave, network.period / (2 * frequencies[train.line])))
                self.untimed.append(Link(reach, entrance[destination] + 1, 0))
                departures[origin].append((leave, train))
                arrivals[destination].append((reach, train))
        penalty = railway.settings.line_planning.transfer_penalty_s / network.step_s
        for station in (station for station in arrivals if railway.stations[station].transfer):
            least = math.ceil(railway.transfer_s(station) / network.step_s - 1e-9)
            for (reach, train), (leave, other) in product(arrivals[station], departures[station]):
                cycle = network.period // math.lcm(train.repeats, other.repeats)
                # Staying aboard is no slower, unless an earlier run can be caught.
                if train is not other or leave < reach or network.span(reach, leave)[1] >= least + cycle:
                    self.timed.append(Link(reach, leave, least + penalty, least, cycle))

    def graph(self) -> csr_array:
        """The least steps from node to node."""
        quickest_last = sorted([*self.timed, *self.untimed], key=lambda link: -link.least)
        least = {(link.tail, link.head): float(link.least) for link in quickest_last}
        tails, heads = np.array(list(least), np.int32).reshape(-1, 2).T
        return csr_array((list(least.values()), (tails, heads)), shape=(self.nodes, self.nodes))
