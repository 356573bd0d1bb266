"""Model (3) of Fuchs, Trivella and Corman (2022) in Pyomo: a flow of each demand pair over the section graph."""

import logging
import math
from collections import defaultdict
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pyomo.environ as pyo

from lpp_ttp.lineplanning.evaluation import Candidate, PlanEvaluator
from lpp_ttp.lineplanning.integer import OutOfTimeError
from lpp_ttp.lineplanning.pool import Rule
from lpp_ttp.model import Ban, Fault, InputError, Plan
from lpp_ttp.routes.graphs import section_graph
from lpp_ttp.runtime import budget
from lpp_ttp.runtime.deadline import Deadline
from lpp_ttp.runtime.mip import MipSolver

logger = logging.getLogger(__name__)
MOST_FLOWS = 3_000_000
HEURISTIC_SHARE = 0.2
Heuristic = Callable[[Sequence[Ban], Deadline], Candidate | None]


class ArcFlowModel:
    """`runs[i]` says whether service i of the pool runs, and `flow[p, e]` is the share of pair p on edge e."""

    def __init__(self, evaluator: PlanEvaluator, prune: bool, simple: bool, deadline: Deadline) -> None:
        self.evaluator, self.pool = evaluator, evaluator.pool
        self.graph = section_graph(self.pool.railway, simple)
        self.edges = [{"kind": None, "line": None, "frequency": None} | edge.attributes() for edge in self.graph.es]
        self.ends = self.graph.get_edgelist()
        self.passengers = list(self.pool.railway.demand.values())
        vertex = {(v["station"], v["kind"]): v.index for v in self.graph.vs}
        self.trips = [(vertex[origin, "access"], vertex[end, "exit"]) for origin, end in self.pool.railway.demand]
        self.open_to = self._open_edges(self.pool.railway.settings.line_planning.max_detour if prune else math.inf)

        self.model = model = pyo.ConcreteModel()
        model.runs = pyo.Var(range(len(self.pool.services)), domain=pyo.Binary)
        model.flow = pyo.Var(pyo.Any, dense=False, bounds=(0, 1))
        model.rules, model.journeys, model.seats = pyo.ConstraintList(), pyo.ConstraintList(), pyo.ConstraintList()
        self.impossible = not all(self.open_to)
        self.add_rules([Rule("", dict.fromkeys(own, 1), upper=1) for own in self.pool.of_line.values()])
        self.add_rules(self.pool.rules)
        self._add_options()
        for pair in range(len(self.trips)):
            if deadline.expired:
                raise OutOfTimeError
            self._add_journeys(pair)
        self._add_seats()
        hours = (self.passengers[p] * self.edges[e]["seconds"] / 3600 * flow for (p, e), flow in model.flow.items())
        model.hours = pyo.Objective(expr=pyo.quicksum(hours) + 0 * model.runs[0])

    def _open_edges(self, detour: float) -> list[list[int]]:
        """For each pair, the edges on a way within the detour. A boarding that is kept, is kept at every frequency."""
        if not self.ends or not self.trips:
            return [[] for _ in self.trips]
        quickest: dict[tuple[int, int], float] = defaultdict(lambda: math.inf)
        for ends, edge in zip(self.ends, self.edges, strict=True):
            quickest[ends] = min(quickest[ends], edge["seconds"])
        seconds, (tails, heads) = np.array([quickest[ends] for ends in self.ends]), np.array(self.ends).T

        def distances(vertices: set[int], mode: str) -> dict[int, Any]:
            rows = self.graph.distances(sorted(vertices), weights="seconds", mode=mode)
            return dict(zip(sorted(vertices), np.array(rows), strict=True))

        since, until = distances({s for s, _ in self.trips}, "out"), distances({t for _, t in self.trips}, "in")
        open_to, flows = [], 0
        for source, sink in self.trips:
            through = since[source][tails] + seconds + until[sink][heads]
            within = np.isfinite(through) & (through <= since[source][sink] * (1 + detour) + 1e-6)
            open_to.append(np.flatnonzero(within).tolist())
            if (flows := flows + len(open_to[-1])) > MOST_FLOWS:
                cause = f"this model would have over {MOST_FLOWS:,} flow variables on this study."
                raise InputError(Fault("variant", cause, "Use the default variant, which solves the same problem."))
        return open_to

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

    def _add_seats(self) -> None:
        loads = defaultdict(list)
        for (pair, index), flow in self.model.flow.items():
            if self.edges[index]["kind"] == "ride":
                loads[index].append(self.passengers[pair] * flow)
        for index, load in loads.items():
            services = self.pool.of_line[self.edges[index]["line"]]
            seats = pyo.quicksum(float(self.evaluator.service_seats[i]) * self.model.runs[i] for i in services)
            self.model.seats.add(pyo.quicksum(load) <= seats)

    def start_from(self, plan: Plan) -> None:
        """Set the variables to a plan, as a warm start."""
        for service, runs in zip(self.pool.services, self.model.runs.values(), strict=True):
            runs.value = int(service in plan)

    def plan(self) -> Plan:
        """The services that run in the solution."""
        return tuple(
            s for s, runs in zip(self.pool.services, self.model.runs.values(), strict=True) if (runs.value or 0) > 0.5
        )


class ArcFlowPlanner:
    """The simple variants use constant waits until a plan has a timetable, then the exact ones, starting from it."""

    def __init__(
        self, evaluator: PlanEvaluator, variant: str, solver: str, gap: float, seed: int, heuristic: Heuristic | None
    ) -> None:
        self._evaluator, self._gap, self._seed, self._solver_name = evaluator, max(gap, 1e-7), seed, solver
        self.pruned, self._simple = "prune" in variant, "simple" in variant
        self.bound, self.cut_off, self._heuristic = 0.0, False, heuristic
        self._bans: list[Ban] = []
        self._built: tuple[ArcFlowModel, MipSolver] | None = None
        self._start: Plan | None = None
        self._solved = False

    def ban(self, ban: Ban) -> None:
        """Add the ban's no-good cuts."""
        self._bans.append(ban)
        self._solved = False
        if self._built:
            self._built[0].add_rules(self._evaluator.pool.ban_rules(ban))

    def require(self, rule: Rule) -> None:
        """Add the row. A model that is built later reads it from the pool."""
        self._solved = False
        if self._built:
            self._built[0].add_rules([rule])

    def accept(self, candidate: Candidate) -> None:
        """Start the next solve from this plan, and with the exact waits."""
        self._start = candidate.plan
        if self._simple:
            self._simple, self._built, self._solved = False, None, False

    def work_ahead(self, to_beat: float, deadline: Deadline) -> bool:
        """There is nothing to do, since a solve cannot be paused."""
        return False

    def _build(self, deadline: Deadline) -> tuple[ArcFlowModel, MipSolver]:
        solver = MipSolver(self._solver_name, self._seed)
        built = ArcFlowModel(self._evaluator, self.pruned, self._simple, deadline)
        logger.debug("Built the %s model: %d flows", "simple" if self._simple else "exact", len(built.model.flow))
        for ban in self._bans:
            built.add_rules(self._evaluator.pool.ban_rules(ban))
        return built, solver

    def propose(self, to_beat: float, deadline: Deadline) -> Candidate | None:
        """The model's plan. If the time cuts its solve off, a better plan of the heuristic takes its place."""
        if self._solved or self.bound >= to_beat * (1 - self._gap):
            return None
        first = self._heuristic(self._bans, deadline.share(HEURISTIC_SHARE)) if self._heuristic else None
        if first := first if first and first.hours < to_beat * (1 - 1e-9) else None:
            self._start = first.plan
        limit = deadline.share(budget.PYOMO_MASTER)
        found = self._solve(to_beat, limit)
        if not limit.expired:
            return found
        self.cut_off = self._solved = True
        return min(filter(None, [found, first]), default=None)

    def _solve(self, to_beat: float, deadline: Deadline) -> Candidate | None:
        """Solve the model, and again while its plan breaks a ban."""
        while not self._solved and self.bound < to_beat * (1 - self._gap):
            try:
                built, solver = self._built = self._built or self._build(deadline)
            except OutOfTimeError:
                return None
            if built.impossible:
                self.bound = math.inf
                return None
            if self._start is not None:
                built.start_from(self._start)
            outcome = solver.solve(built.model, deadline, self._gap, warm_start=self._start is not None)
            self.bound, self._solved = max(self.bound, outcome.bound), True
            if outcome.objective is None:
                return None
            plan = built.plan()
            matches = [(ban, match) for ban in self._bans if (match := ban.match([s[:2] for s in plan])) is not None]
            if matches:
                built.add_rules([self._evaluator.pool.ban_rule(ban, match) for ban, match in matches])
                self._solved = False
            elif (candidate := self._evaluator.evaluate(plan)) and candidate.hours < to_beat:
                return candidate
        return None
