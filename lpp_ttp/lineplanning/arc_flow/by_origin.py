"""The same model with far fewer variables: all who start at one station share a flow, which goes by whole rides.

A flow from one origin splits into ways to its destinations, so every plan keeps its hours. Pruning closes fewer ways
than it does by pair, so its optimum lies between those of the published models with and without pruning.
"""

from collections import defaultdict
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import pyomo.environ as pyo
from scipy.sparse import csr_array

from lpp_ttp.lineplanning.arc_flow.model import ArcFlowModel, require_size
from lpp_ttp.lineplanning.evaluation import PlanEvaluator
from lpp_ttp.lineplanning.integer import OutOfTimeError
from lpp_ttp.model import Plan
from lpp_ttp.runtime.deadline import Deadline


class Ride(NamedTuple):
    """On one train from the station `start` to the station `end`, over these edges: a wait first, and an exit last."""

    start: str
    end: str
    edges: tuple[int, ...]


class FlowsByOrigin(ArcFlowModel):
    """`riders[o, r]` are the passengers from station o on ride r, and `flow[e]` all passengers on edge e.

    Pruning spares the lines of the plan `start`, which would else leave some passengers without a way.
    """

    def __init__(self, evaluator: PlanEvaluator, prune: bool, simple: bool, start: Plan, deadline: Deadline) -> None:
        super().__init__(evaluator, prune, simple)
        self.rides, model = list(self._rides()), self.model
        self.demand: dict[str, dict[str, float]] = defaultdict(dict)
        for (origin, destination), passengers in self.pool.railway.demand.items():
            self.demand[origin][destination] = passengers
        self.open_to = self._open_rides({service.line for service in start}, deadline)
        require_size(sum(map(len, self.open_to.values())))

        model.riders = pyo.Var(pyo.Any, dense=False, bounds=(0, None))
        model.flow = pyo.Var(range(len(self.edges)), bounds=(0, None))
        model.totals, model.waits = pyo.ConstraintList(), pyo.ConstraintList()
        for origin in self.demand:
            if deadline.expired:
                raise OutOfTimeError
            self._add_journeys(origin)
        self._add_totals()
        self._add_waits()
        self.add_seats({e: model.flow[e] for e, edge in enumerate(self.edges) if edge["kind"] == "ride"})
        hours = (edge["seconds"] / 3600 * model.flow[e] for e, edge in enumerate(self.edges))
        model.hours = pyo.Objective(expr=pyo.quicksum(hours) + 0 * model.runs[0])

    def _rides(self) -> Iterator[Ride]:
        """From each stop of a line to each later one. Its frequencies share them."""
        waits, exits, onward, station = {}, {}, {}, self.graph.vs["station"]
        for index, (tail, head) in enumerate(self.ends):
            if self.edges[index]["kind"] == "wait":
                waits[head] = index
            elif self.edges[index]["kind"] == "exit":
                exits[tail] = index
            elif self.edges[index]["kind"] != "change":
                onward[tail] = index
        for departure, wait in waits.items():
            edges, vertex = [wait], departure
            while vertex in onward:
                edges.append(onward[vertex])
                vertex = self.ends[edges[-1]][1]
                if vertex in exits and station[vertex] != station[departure]:
                    yield Ride(station[departure], station[vertex], (*edges, exits[vertex]))

    def _open_rides(self, spared: set[str], deadline: Deadline) -> dict[str, list[int]]:
        """For each origin, the rides of use to it: on a `spared` line, or with all edges open to one of its pairs."""
        rows = [r for r, ride in enumerate(self.rides) for _ in ride.edges]
        columns = [e for ride in self.rides for e in ride.edges]
        uses = csr_array((np.ones(len(rows)), (rows, columns)), shape=(len(self.rides), len(self.edges)))
        is_spared = [self.edges[ride.edges[0]]["line"] in spared for ride in self.rides]
        is_open = {origin: np.array(is_spared, dtype=np.bool_) for origin in self.demand}
        for (origin, _), edges in zip(self.pool.railway.demand, self.open_edges(deadline), strict=True):
            is_open[origin] |= uses @ ~edges == 0
            self.impossible |= not edges.any()
        return {
            origin: [r for r in np.flatnonzero(rides).tolist() if self._is_of_use(self.rides[r], origin)]
            for origin, rides in is_open.items()
        }

    def _is_of_use(self, ride: Ride, origin: str) -> bool:
        stations = self.pool.railway.stations
        can_board = ride.start == origin or stations[ride.start].transfer
        return can_board and ride.end != origin and (ride.end in self.demand[origin] or stations[ride.end].transfer)

    def _add_journeys(self, origin: str) -> None:
        """At every other station, those who arrive and do not ride on are those who want to go there."""
        arriving, leaving = defaultdict(list), defaultdict(list)
        for r in self.open_to[origin]:
            arriving[self.rides[r].end].append(riders := self.model.riders[origin, r])
            leaving[self.rides[r].start].append(riders)
        for station in arriving | leaving:
            if station != origin:
                staying = self.demand[origin].get(station, 0)
                self.model.journeys.add(pyo.quicksum(arriving[station]) == pyo.quicksum(leaving[station], staying))

    def _add_totals(self) -> None:
        """The rides say how many get on and off at each stop. The flow on all other edges follows."""
        getting_on, getting_off = defaultdict(list), defaultdict(list)
        for (_, r), riders in self.model.riders.items():
            wait, *_, exit_ = self.rides[r].edges
            getting_on[self.ends[wait][1]].append(riders)
            getting_off[exit_].append(riders)
        waiting, balance = defaultdict(list), defaultdict(list)
        for index, (tail, head) in enumerate(self.ends):
            flow = self.model.flow[index]
            balance[tail].append(-flow)
            balance[head].append(flow)
            if self.edges[index]["kind"] == "wait":
                waiting[head].append(flow)
            elif self.edges[index]["kind"] == "exit":
                self.model.totals.add(flow == pyo.quicksum(getting_off[index]))
        for departure, flows in waiting.items():
            self.model.totals.add(pyo.quicksum(flows) == pyo.quicksum(getting_on[departure]))
        staying: dict[int, float] = defaultdict(float)
        for (source, sink), passengers in zip(self.trips, self.passengers, strict=True):
            staying[source] -= passengers
            staying[sink] += passengers
        for vertex, flows in balance.items():
            self.model.totals.add(pyo.quicksum(flows) == staying[vertex])

    def _add_waits(self) -> None:
        """Passengers wait only for what is offered, and no more of them board than there can be seats."""
        most_seats: dict[Any, float] = defaultdict(float)
        for (line, frequency, _), seats in zip(self.pool.services, self.evaluator.service_seats.tolist(), strict=True):
            for key in ((line, frequency), (line, None)):
                most_seats[key] = max(most_seats[key], seats)
        for index, edge in enumerate(self.edges):
            if edge["kind"] == "wait":
                key = edge["line"], edge["frequency"]
                self.model.waits.add(self.model.flow[index] <= most_seats[key] * self.offered[key])
