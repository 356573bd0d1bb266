"""A solve from end to end: the loop, what would cure its conflicts, and the optimisers."""

from collections.abc import Callable
from dataclasses import replace

from lpp_ttp.loop.options import LoopOptions
from lpp_ttp.loop.search import Loop
from lpp_ttp.model import Answer, Railway
from lpp_ttp.runtime import budget
from lpp_ttp.runtime.deadline import Deadline
from lpp_ttp.timetabling.cures import CureFinder, cures_for

FLEET_UNCHECKED = "The fleet is unchecked: this timetable may need more units than there are. A whole solve checks it."


def solve_railway(
    railway: Railway,
    options: LoopOptions,
    deadline: Deadline,
    start: Answer | None = None,
    show: Callable[[Answer], None] | None = None,
) -> Answer:
    """Without the option `fleet`, it ends after the loop. `show` gets each answer that is worth keeping."""
    jointly = railway.settings.line_planning.objective == "timetable"
    if (options.fleet or jointly) and options.threads > 1:
        from lpp_ttp.traveltime.local_search.annealing import prepare

        prepare()
    loop = Loop(
        railway, options, deadline, show, budget.LOOP_AS_START if jointly else budget.LOOP if options.fleet else 1
    )
    answer = loop.run(start)
    if options.ban == "conflicts":
        curing = deadline.share(budget.CURES) if answer.timetable else deadline
        answer = CureFinder(loop.timetabler).with_cures(answer, curing.within(budget.CURES_S))
    if answer.status == "infeasible":
        return _with_way_out(railway, answer, options, deadline.within(budget.CURES_S))
    if jointly and answer.timetable:
        from lpp_ttp.loop.joint_search import JointSearch  # the optimisers are slow to import

        answer = JointSearch(loop, answer, show).run(start, deadline.share(budget.JOINT_SEARCH if options.fleet else 1))
    if not answer.timetable or not options.fleet:
        return answer.extended(notes=[FLEET_UNCHECKED] if answer.timetable and railway.units else [])
    from lpp_ttp.loop.post_optimisation import post_optimise  # the optimisers are slow to import

    if show:
        show(replace(answer, status="feasible"))  # a checkpoint, which must not pass for the finished result
    return post_optimise(railway, answer, options, deadline, show)


def _with_way_out(railway: Railway, answer: Answer, options: LoopOptions, deadline: Deadline) -> Answer:
    """Name the mildest change of the rules with which the study has a plan, if a short search finds one."""
    if any(conflict.cure or conflict.units for conflict in answer.conflicts):
        for cure in cures_for(railway, [line for conflict in answer.conflicts for line, _ in conflict.lines]):
            hours = Loop(cure.railway, options, deadline, quiet=True).run().passenger_hours
            if hours is not None:
                reason = f"With {cure.words}, there is a plan, of {hours:.2f} passenger hours."
                return replace(answer, reasons=(*answer.reasons, reason))
    return answer
