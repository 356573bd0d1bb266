"""Improves a timetable by MIP, with the passengers' ways fixed in each solve and chosen anew between solves."""

import math

from lpp_ttp.events.network import EventNetwork, Schedule
from lpp_ttp.improvement.cycle_model import CycleModel, Formulation
from lpp_ttp.improvement.routing import appraise
from lpp_ttp.improvement.terrain import Terrain
from lpp_ttp.model.deadline import Deadline
from lpp_ttp.model.lines import Plan
from lpp_ttp.model.railway import Railway
from lpp_ttp.solvers.mip import MipSolver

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
    terrain = Terrain(railway, plan, network, schedule)
    landscape, best = terrain.landscape, terrain.start
    cost, loads = appraise(landscape, landscape.arcs.slacks(best.times))
    for times_only in (True, False):
        before = math.inf
        while cost < before * (1 - WORTHWHILE) and loads.any() and not deadline.expired:
            before, model = cost, CycleModel(terrain, best, loads, form)
            if times_only:
                model.hold_counts()
            outcome = MipSolver("highs", seed).solve(
                model.model, deadline.within(LONGEST_SOLVE_S), GAP, warm_start=True
            )
            if outcome.objective is not None:
                timing = model.solution()
                found, found_loads = appraise(landscape, landscape.arcs.slacks(timing.times))
                if found < cost and (unfolded := terrain.unfold(timing)):
                    best, cost, loads, schedule = timing, found, found_loads, unfolded
    return schedule
