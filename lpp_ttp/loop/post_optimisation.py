"""Hands the final plan to the passenger, vehicle and stability optimisers, and makes one timetable of their work."""

import logging
import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import NamedTuple

from lpp_ttp.circulation.objective import with_circulation
from lpp_ttp.circulation.pools import find_pools
from lpp_ttp.circulation.trips import quickest
from lpp_ttp.events import EventNetwork, Schedule, build_network, to_schedule, to_timetable
from lpp_ttp.loop.joint_search import graded_by_timetable
from lpp_ttp.loop.objectives import Objective, passenger_objective, stability_objective, vehicle_objective
from lpp_ttp.loop.options import LoopOptions
from lpp_ttp.model import Answer, Figures, Railway
from lpp_ttp.model.result_tables import AimRow
from lpp_ttp.runtime import progress
from lpp_ttp.runtime.budget import Budget
from lpp_ttp.runtime.deadline import Deadline
from lpp_ttp.stability.analysis import with_cycle, with_recovery
from lpp_ttp.stability.cycle.shortest import CycleOptions, shortest_cycle
from lpp_ttp.timetabling.engines.base import engine_named
from lpp_ttp.traveltime.bound.ascent import raised_bound

logger = logging.getLogger(__name__)
FIRST_AIM, OTHER_AIM, TRIPS, BOUND, CYCLE, SPARE = 16.0, 1.0, 0.5, 1.0, 2.0, 0.3
"""Weights in the time budget. What a stage does not use goes to those after it."""


SHOWING_S = 10
STAGES = {"passengers": "Timing trains for passengers", "vehicles": "Saving trains", "stability": "Spreading buffers"}


class _Alone(NamedTuple):
    schedule: Schedule
    bound: float


def post_optimise(
    railway: Railway,
    answer: Answer,
    options: LoopOptions,
    deadline: Deadline,
    show: Callable[[Answer], None] | None = None,
) -> Answer:
    """Each aim is pursued alone first, to show its price. Then the others improve the preferred aim's timetable.

    `show` gets the preferred aim's best timetable now and then.
    """
    if not answer.plan or answer.timetable is None:
        return answer
    plan = answer.plan
    network = build_network(railway, plan)
    first = to_schedule(network, answer.timetable)
    unfinished, pause = replace(answer, status="feasible"), Deadline(SHOWING_S)

    def keep(schedule: Schedule) -> None:
        hours = passengers.value(schedule)
        if options.prefer == "passengers":
            progress.stage(STAGES["passengers"], hours, None, "passenger hours")
        if show:
            show(replace(unfinished, timetable=to_timetable(network, schedule), timetable_hours=hours))

    def keep_now_and_then(schedule: Schedule) -> None:
        nonlocal pause
        if pause.expired and options.prefer == "passengers":
            keep(schedule)
            pause = Deadline(SHOWING_S)

    passengers = passenger_objective(railway, plan, network, options, keep_now_and_then)
    aims = [passengers, *(aim(railway, plan, network, options) for aim in (vehicle_objective, stability_objective))]
    figures = Figures(timetable_hours_before=passengers.value(first))
    aims.sort(key=lambda aim: aim.name != options.prefer)
    budget, alone = Budget(deadline, FIRST_AIM + 4 * OTHER_AIM + TRIPS + BOUND + CYCLE + SPARE), dict[str, _Alone]()
    for aim in aims:
        if not deadline.expired:
            progress.stage(STAGES[aim.name])
            alone[aim.name] = _Alone(*aim.alone(first, budget.take(OTHER_AIM if alone else FIRST_AIM)))
            if aim.name == options.prefer:
                keep(alone[aim.name].schedule)
    schedule = _combine(aims, network, alone[options.prefer].schedule if alone else first, budget, options)
    if own := alone.get("passengers"):
        enough = passengers.value(schedule) * (1 - options.gap)
        raised = raised_bound(railway, plan, network, own.bound, enough, budget.take(BOUND))
        alone["passengers"] = own._replace(bound=raised)
    if (least := answer.figures.get("objective_bound_hours")) is not None:
        answer = graded_by_timetable(answer, passengers.value(schedule), least, options.gap)

    rows = []
    for aim in aims:
        reached = min([schedule, *(own.schedule for own in alone.values())], key=aim.cost)
        best, bound = (aim.value(reached), alone[aim.name].bound) if aim.name in alone else (None, None)
        rows.append(AimRow(aim.name, aim.measure, aim.value(schedule), best, bound))
    figures["timetable_bound_hours"] = alone["passengers"].bound if "passengers" in alone else None
    skipped = " or ".join(aim.name for aim in aims if aim.name not in alone)
    late = [f"No time was left to optimise for {skipped}."] if skipped else []
    figures["aims"] = {row.aim: row._asdict() for row in rows}
    answer = replace(answer, timetable=to_timetable(network, schedule)).extended(figures, {"aims": rows}, late)
    fewest = (
        int(alone["vehicles"].bound)
        if "vehicles" in alone
        else sum(pool.least for pool in find_pools(railway, plan, network, options.sharing))
    )
    vehicles = next(row.alone for row in rows if row.aim == "vehicles") or math.inf
    answer = with_circulation(railway, answer, fewest, sharing=options.sharing, reached=vehicles)
    answer = with_recovery(railway, answer, circulation=answer.circulation or ())
    if deadline.expired:
        return answer.extended(notes=["No time was left for the shortest cycle."])
    progress.stage("Finding the shortest cycle")
    cycle = shortest_cycle(railway, plan, budget.take(CYCLE), answer.timetable, CycleOptions(seed=options.seed))
    if cycle.compressed and cycle.bound_s < cycle.compressed.period_s:
        note = f"The cycle is not proved shortest: the plan may fit one of {cycle.bound_s} s."
        answer = answer.extended(notes=[note])
    return with_cycle(railway, answer, cycle)


def _combine(
    aims: list[Objective], network: EventNetwork, schedule: Schedule, budget: Budget, options: LoopOptions
) -> Schedule:
    """Each aim in turn improves what those before it leave open. Last of all, the trips get shorter."""
    shorten = partial(quickest, new_engine=partial(engine_named(options.engine, network), options.seed))
    for rank, kept in enumerate(aims, start=1):
        if budget.deadline.expired:
            break
        network = kept.protect(network, schedule)
        if rank < len(aims):
            earlier = " and ".join(aim.name for aim in aims[:rank])
            logger.debug("Optimising for %s, without harming %s.", aims[rank].name, earlier)
            better = aims[rank].optimise(network, schedule, budget.take(OTHER_AIM))
        else:
            better = shorten(network, schedule, deadline=budget.take(TRIPS))
        if all(aim.cost(better) <= aim.cost(schedule) + 1e-9 for aim in aims[: rank + 1]):
            schedule = better
    return schedule
