"""Line planning alone."""

import math

from lpp_ttp.lineplanning.evaluation import Candidate, PlanEvaluator
from lpp_ttp.lineplanning.search.branch_and_cut import BranchAndCut
from lpp_ttp.loop.options import LoopOptions
from lpp_ttp.loop.outcome import CUT_OFF, finite, graded, planner_for, why_infeasible
from lpp_ttp.model import Answer, Figures, Railway
from lpp_ttp.runtime import progress
from lpp_ttp.runtime.deadline import Deadline


def best_plan(railway: Railway, options: LoopOptions, deadline: Deadline) -> Answer:
    """The plan with the fewest passenger hours, whether or not it has a timetable."""
    evaluator = PlanEvaluator(railway, constraints=options.constraints, threads=options.threads)
    planner = planner_for(evaluator, options)
    best: Candidate | None = None
    notes = ["No timetable was looked for, so the plan may have none."]
    while not deadline.expired:
        if candidate := planner.propose(best.hours if best else math.inf, deadline):
            best = candidate
            progress.stage("Choosing lines", best.hours, min(planner.bound, best.hours), "passenger hours")
        elif best or planner.bound < math.inf:
            break
        elif isinstance(planner, BranchAndCut):
            return Answer("infeasible", reasons=why_infeasible(evaluator, planner, deadline))
        else:
            notes.append(f'The variant "{options.variant}" has no plan, so the default variant took over.')
            planner = BranchAndCut(evaluator, options.gap)
    if best is None:
        return Answer("unknown", reasons=("The time ran out before a plan was found.",))
    if planner.cut_off:
        notes.append(CUT_OFF)
    status, bound = graded(best.hours, None if planner.pruned else planner.bound, options.gap)
    figures = Figures(unproved_bound_hours=finite(planner.bound)) if planner.pruned else Figures()
    return Answer(status, best.plan, None, best.hours, bound, notes=tuple(notes), figures=figures)
