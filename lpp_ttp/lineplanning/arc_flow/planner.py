"""Proposes plans by solving a Pyomo model."""

import logging
import math

from lpp_ttp.lineplanning.arc_flow.by_origin import FlowsByOrigin
from lpp_ttp.lineplanning.arc_flow.by_pair import FlowsByPair
from lpp_ttp.lineplanning.arc_flow.cuts import add_cuts, with_constant_waits
from lpp_ttp.lineplanning.arc_flow.model import ArcFlowModel
from lpp_ttp.lineplanning.evaluation import Candidate, PlanEvaluator
from lpp_ttp.lineplanning.integer import LEAN, OutOfTimeError
from lpp_ttp.lineplanning.pool import Rule
from lpp_ttp.lineplanning.search.branch_and_cut import BranchAndCut
from lpp_ttp.model import Ban, Plan
from lpp_ttp.runtime import budget
from lpp_ttp.runtime.deadline import Deadline
from lpp_ttp.runtime.mip import MipSolver

logger = logging.getLogger(__name__)
HEURISTIC_SHARE, HEURISTIC_GAP = 0.2, 0.01
WITH_START_AND_CUTS = LEAN | {
    "mip_heuristic_effort": 0.0,
    "mip_pscost_minreliable": 0,
    "mip_allow_cut_separation_at_nodes": False,
    "mip_find_analytic_centre": False,
    "mip_lp_solver": "ipm",
    "presolve": "off",
}
"""HiGHS is left to branch. An interior point method halves the time of the root, and presolving gains nothing."""


class ArcFlowPlanner:
    """The simple variants use constant waits until a plan has a timetable, then the exact ones, starting from it.

    Unless it is to run as `published`, flows are shared by origin, and the default planner gives a start and cuts.
    """

    def __init__(
        self, evaluator: PlanEvaluator, variant: str, solver: str, gap: float, seed: int, published: bool
    ) -> None:
        self._evaluator, self._gap, self._seed, self._solver_name = evaluator, max(gap, 1e-7), seed, solver
        self.pruned, self._simple, self._published = "prune" in variant, "simple" in variant, published
        self.bound, self.cut_off = 0.0, False
        self._bans: list[Ban] = []
        self._built: tuple[ArcFlowModel, MipSolver] | None = None
        self._heuristic: BranchAndCut | None = None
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

    def _heuristic_plan(self, deadline: Deadline) -> Candidate | None:
        """The first proposal of the default planner: one dive, and a local search. Its cuts go into a new model."""
        evaluator = with_constant_waits(self._evaluator) if self._simple else self._evaluator
        self._heuristic, self._built = BranchAndCut(evaluator, max(self._gap, HEURISTIC_GAP)), None
        for ban in self._bans:
            self._heuristic.ban(ban)
        found = self._heuristic.propose(math.inf, deadline)
        return found and self._evaluator.evaluate(found.plan)

    def _build(self, deadline: Deadline) -> tuple[ArcFlowModel, MipSolver]:
        options = WITH_START_AND_CUTS if self._heuristic and self._start else None
        solver = MipSolver(self._solver_name, self._seed, options)
        built: ArcFlowModel
        if self._published:
            built = FlowsByPair(self._evaluator, self.pruned, self._simple, deadline)
        else:
            built = FlowsByOrigin(self._evaluator, self.pruned, self._simple, self._start or (), deadline)
        if self._heuristic and not built.impossible:
            add_cuts(built.model, self._heuristic.relaxation, deadline)
        logger.debug("Built the %s model", "simple" if self._simple else "exact")
        for ban in self._bans:
            built.add_rules(self._evaluator.pool.ban_rules(ban))
        return built, solver

    def propose(self, to_beat: float, deadline: Deadline) -> Candidate | None:
        """The model's plan. If the time cuts its solve off, a better plan of the heuristic takes its place."""
        if self._solved or self.bound >= to_beat * (1 - self._gap):
            return None
        first = None if self._published else self._heuristic_plan(deadline.share(HEURISTIC_SHARE))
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
