"""What both forms of the model share: the services with their rules and seats, and the passengers' graph."""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import pyomo.environ as pyo

from lpp_ttp.lineplanning.evaluation import PlanEvaluator
from lpp_ttp.lineplanning.integer import OutOfTimeError
from lpp_ttp.lineplanning.passengers.arrays import Flags
from lpp_ttp.lineplanning.pool import Rule
from lpp_ttp.model import Fault, InputError, Plan
from lpp_ttp.routes.graphs import section_graph
from lpp_ttp.runtime.deadline import Deadline

MOST_FLOWS = 3_000_000


def require_size(flows: int) -> None:
    """Refuse a model that would not fit into memory."""
    if flows > MOST_FLOWS:
        cause = f"this model would have over {MOST_FLOWS:,} flow variables on this study."
        raise InputError(Fault("variant", cause, "Use the default variant, which solves the same problem."))


class ArcFlowModel:
    """`runs[i]` says whether service i of the pool runs. A subclass adds the passengers and the objective.

    `trips` has the first and the last vertex of each demand pair. `impossible` says that a row can never hold.
    """

    def __init__(self, evaluator: PlanEvaluator, prune: bool, simple: bool) -> None:
        self.evaluator, self.pool, railway = evaluator, evaluator.pool, evaluator.pool.railway
        self.graph = section_graph(railway, simple)
        self.edges = [{"kind": None, "line": None, "frequency": None} | edge.attributes() for edge in self.graph.es]
        self.ends = self.graph.get_edgelist()
        self.passengers = list(railway.demand.values())
        vertex = {(v["station"], v["kind"]): v.index for v in self.graph.vs}
        self.trips = [(vertex[origin, "access"], vertex[end, "exit"]) for origin, end in railway.demand]
        self.detour = railway.settings.line_planning.max_detour if prune else math.inf
        self.impossible = False

        self.model = model = pyo.ConcreteModel()
        model.runs = pyo.Var(range(len(self.pool.services)), domain=pyo.Binary)
        model.rules, model.journeys, model.seats = pyo.ConstraintList(), pyo.ConstraintList(), pyo.ConstraintList()
        self.add_rules([Rule("", dict.fromkeys(own, 1), upper=1) for own in self.pool.of_line.values()])
        self.add_rules(self.pool.rules)
        self._add_options()

    def open_edges(self, deadline: Deadline) -> Iterator[Flags]:
        """For each pair, the edges on a way within the detour. A boarding that is kept, is kept at every frequency."""
        if not self.ends or not self.trips:
            yield from np.zeros((len(self.trips), 0), dtype=np.bool_)
            return
        quickest: dict[tuple[int, int], float] = defaultdict(lambda: math.inf)
        for ends, edge in zip(self.ends, self.edges, strict=True):
            quickest[ends] = min(quickest[ends], edge["seconds"])
        seconds, (tails, heads) = np.array([quickest[ends] for ends in self.ends]), np.array(self.ends).T

        def distances(vertices: set[int], mode: str) -> dict[int, Any]:
            rows = self.graph.distances(sorted(vertices), weights="seconds", mode=mode)
            return dict(zip(sorted(vertices), np.array(rows), strict=True))

        since, until = distances({s for s, _ in self.trips}, "out"), distances({t for _, t in self.trips}, "in")
        for source, sink in self.trips:
            if deadline.expired:
                raise OutOfTimeError
            through = since[source][tails] + seconds + until[sink][heads]
            yield np.isfinite(through) & (through <= since[source][sink] * (1 + self.detour) + 1e-6)

    def add_rules(self, rules: Sequence[Rule]) -> None:
        """Add rows over the services."""
        for rule in rules:
            if rule.weights:
                total = pyo.quicksum(weight * self.model.runs[i] for i, weight in rule.weights.items())
                lower, upper = (None if math.isinf(bound) else bound for bound in (rule.lower, rule.upper))
                self.model.rules.add((lower, total, upper))
            elif not rule.lower <= 0 <= rule.upper:
                self.impossible = True

    def _add_options(self) -> None:
        """`offered[line, frequency]` sums the compositions with seats; frequency None stands for any."""
        own: dict[tuple[str, int | None], list[Any]] = defaultdict(list)
        for i, service in enumerate(self.pool.services):
            for frequency in (service.frequency, None):
                own[service.line, frequency] += [self.model.runs[i]] if self.pool.seats(service) else []
        self.model.offered = pyo.Var(range(len(own)), bounds=(0, 1))
        self.offered = dict(zip(own, self.model.offered.values(), strict=True))
        for key, services in own.items():
            self.model.rules.add(self.offered[key] == pyo.quicksum(services))

    def add_seats(self, loads: Mapping[int, Any]) -> None:
        """The passengers on each ride edge fit into the seats of its line."""
        for index, load in loads.items():
            services = self.pool.of_line[self.edges[index]["line"]]
            seats = pyo.quicksum(float(self.evaluator.service_seats[i]) * self.model.runs[i] for i in services)
            self.model.seats.add(load <= seats)

    def start_from(self, plan: Plan) -> None:
        """Set the variables to a plan, as a warm start."""
        for service, runs in zip(self.pool.services, self.model.runs.values(), strict=True):
            runs.value = int(service in plan)

    def plan(self) -> Plan:
        """The services that run in the solution."""
        return tuple(
            s for s, runs in zip(self.pool.services, self.model.runs.values(), strict=True) if (runs.value or 0) > 0.5
        )
