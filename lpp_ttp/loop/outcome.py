"""Turns where a search stands into an answer that claims no more than is proved."""

import math

from lpp_ttp.lineplanning.evaluation import PlanEvaluator
from lpp_ttp.lineplanning.integer import irreconcilable
from lpp_ttp.lineplanning.passengers.kernels import FAR
from lpp_ttp.lineplanning.planner import Planner, make_planner
from lpp_ttp.lineplanning.search.branch_and_cut import LEAST_GAP, BranchAndCut
from lpp_ttp.loop.options import LoopOptions
from lpp_ttp.model import Status
from lpp_ttp.runtime.deadline import Deadline

MOST_NAMED = 10
EXPLAINING_S = 10
CUT_OFF = "The time cut the line planning model off, so its best plan may be another."
SHARING_HINT = (
    'Each line counts trains of its own here. With line_planning.fleet = "circulation", a whole solve lets lines '
    "share them, which may take fewer."
)


def planner_for(evaluator: PlanEvaluator, options: LoopOptions) -> Planner:
    """The line planning model that the options ask for."""
    return make_planner(evaluator, options.variant, options.solver, options.gap, options.seed, options.first_only)


def graded(hours: float, bound: float | None, gap: float) -> tuple[Status, float | None]:
    """The status of a plan and the bound to report, which equals the hours if only rounding lies between them."""
    if bound is None:
        return "feasible", None
    bound = hours if bound >= hours * (1 - 2 * LEAST_GAP) else bound
    return "optimal" if bound >= hours * (1 - gap) else "feasible", bound


def finite(value: float | None) -> float | None:
    """None in place of infinity, which JSON cannot hold."""
    return value if value is not None and math.isfinite(value) else None


def why_infeasible(evaluator: PlanEvaluator, search: BranchAndCut, deadline: Deadline) -> tuple[str, ...]:
    """For a search that has proved that there is no plan."""
    arrays, stations = evaluator.arrays, list(evaluator.pool.railway.stations.values())
    unserved = (search.relaxation.flows.least > FAR / 2).nonzero()[0]
    if len(unserved):
        pairs = [(stations[arrays.origin[pair]], stations[arrays.destination[pair]]) for pair in unserved[:MOST_NAMED]]
        more = [f"The same goes for {len(unserved) - MOST_NAMED} more pairs."] if len(unserved) > MOST_NAMED else []
        names = [[s.id if s.label == s.id else f"{s.label} ({s.id})" for s in pair] for pair in pairs]
        return *(f"No line, with or without changes, takes passengers from {a} to {b}." for a, b in names), *more
    rules = irreconcilable(evaluator.pool, search.relaxation.rules, deadline.within(EXPLAINING_S))
    reason = f"No plan keeps all of this: {'; '.join(dict.fromkeys(rule.meaning for rule in rules))}."
    counted_apart = evaluator.pool.railway.settings.line_planning.fleet != "circulation"
    return (
        (reason, SHARING_HINT) if counted_apart and any(r in evaluator.pool.unit_limits for r in rules) else (reason,)
    )
