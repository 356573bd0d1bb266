"""The model as published: a flow of each demand pair over the section graph."""

from collections import defaultdict

import numpy as np
import pyomo.environ as pyo

from lpp_ttp.lineplanning.arc_flow.model import ArcFlowModel, require_size
from lpp_ttp.lineplanning.evaluation import PlanEvaluator
from lpp_ttp.lineplanning.integer import OutOfTimeError
from lpp_ttp.runtime.deadline import Deadline


class FlowsByPair(ArcFlowModel):
    """`flow[p, e]` is the share of pair p on edge e."""

    def __init__(self, evaluator: PlanEvaluator, prune: bool, simple: bool, deadline: Deadline) -> None:
        super().__init__(evaluator, prune, simple)
        self.open_to: list[list[int]] = []
        flows, model = 0, self.model
        for is_open in self.open_edges(deadline):
            self.open_to.append(np.flatnonzero(is_open).tolist())
            require_size(flows := flows + len(self.open_to[-1]))
        self.impossible |= not all(self.open_to)

        model.flow = pyo.Var(pyo.Any, dense=False, bounds=(0, 1))
        for pair in range(len(self.trips)):
            if deadline.expired:
                raise OutOfTimeError
            self._add_journeys(pair)
        self._add_loads()
        hours = (self.passengers[p] * self.edges[e]["seconds"] / 3600 * flow for (p, e), flow in model.flow.items())
        model.hours = pyo.Objective(expr=pyo.quicksum(hours) + 0 * model.runs[0])

    def _add_journeys(self, pair: int) -> None:
        """All of the pair gets from its origin to its destination, and boards only what is offered."""
        balance, (source, sink) = defaultdict(list), self.trips[pair]
        for index in self.open_to[pair]:
            flow, (tail, head), edge = self.model.flow[pair, index], self.ends[index], self.edges[index]
            balance[tail].append(-flow)
            balance[head].append(flow)
            if edge["kind"] == "wait":
                self.model.journeys.add(flow <= self.offered[edge["line"], edge["frequency"]])
        for vertex, flows in balance.items():
            self.model.journeys.add(pyo.quicksum(flows) == (vertex == sink) - (vertex == source))

    def _add_loads(self) -> None:
        loads = defaultdict(list)
        for (pair, index), flow in self.model.flow.items():
            if self.edges[index]["kind"] == "ride":
                loads[index].append(self.passengers[pair] * flow)
        self.add_seats({index: pyo.quicksum(load) for index, load in loads.items()})
