"""Improves a timetable by MIP, with the passengers' ways fixed in each solve and chosen anew between solves."""

import math

from lpp_ttp.events import EventNetwork, Schedule
from lpp_ttp.model import Plan, Railway
from lpp_ttp.runtime.deadline import Deadline
from lpp_ttp.runtime.mip import MipSolver
from lpp_ttp.traveltime.encoding import SearchEncoding
from lpp_ttp.traveltime.mip.cycle_model import CycleModel, Formulation
from lpp_ttp.traveltime.routing import evaluate

GAP, WORTHWHILE = 1e-4, 1e-6
LONGEST_SOLVE_S = 60


def optimise_by_mip(
    railway: Railway,
    plan: Plan,
    network: EventNetwork,
    schedule: Schedule,
    deadline: Deadline,
    form: Formulation,
    seed: int = 0,
) -> Schedule:
    """First with all meetings and changes kept, which is quick, and then with all that `form` leaves free."""
    if deadline.expired or not railway.demand:
        return schedule
    encoding = SearchEncoding(railway, plan, network, schedule)
    problem, best = encoding.problem, encoding.start
    cost, loads = evaluate(problem, problem.arcs.slacks(best.times))
    for times_only in (True, False):
        before = math.inf
        while cost < before * (1 - WORTHWHILE) and loads.any() and not deadline.expired:
            before, model = cost, CycleModel(encoding, best, loads, form)
            if times_only:
                model.hold_counts()
            outcome = MipSolver("highs", seed).solve(
                model.model, deadline.within(LONGEST_SOLVE_S), GAP, warm_start=True
            )
            if outcome.objective is not None:
                timing = model.solution()
                found, found_loads = evaluate(problem, problem.arcs.slacks(timing.times))
                if found < cost and (unfolded := encoding.unfold(timing)):
                    best, cost, loads, schedule = timing, found, found_loads, unfolded
    return schedule
