"""Hands the final plan to the passenger, vehicle and stability optimisers, and makes one timetable of their work."""

import logging
from dataclasses import replace
from typing import NamedTuple

from lpp_ttp.circulation.objective import shortages, with_circulation
from lpp_ttp.events import EventNetwork, Schedule, build_network, to_schedule, to_timetable
from lpp_ttp.loop.objectives import Objective, passenger_objective, stability_objective, vehicle_objective
from lpp_ttp.loop.options import LoopOptions
from lpp_ttp.model import Answer, Figures, Railway
from lpp_ttp.model.result_tables import AimRow
from lpp_ttp.runtime.budget import Budget
from lpp_ttp.runtime.deadline import Deadline
from lpp_ttp.stability.analysis import with_cycle, with_recovery
from lpp_ttp.stability.cycle.shortest import CycleOptions, shortest_cycle

logger = logging.getLogger(__name__)
FIRST_AIM, OTHER_AIM, CYCLE, SPARE = 3.0, 1.0, 2.0, 0.3
"""Weights in the time budget. What a stage does not use goes to those after it."""


class _Alone(NamedTuple):
    schedule: Schedule
    bound: float


def post_optimise(railway: Railway, answer: Answer, options: LoopOptions, deadline: Deadline) -> Answer:
    """Each aim is pursued alone first, to show its price. Then the others improve the preferred aim's timetable."""
    if not answer.plan or answer.timetable is None:
        return answer
    plan, seed, threads, sharing = answer.plan, options.seed, options.threads, options.sharing
    network = build_network(railway, plan)
    first = to_schedule(network, answer.timetable)
    aims = [
        passenger_objective(railway, plan, network, seed, threads, options.gap),
        vehicle_objective(railway, plan, network, seed, threads, sharing),
        stability_objective(railway, plan, network, seed),
    ]
    figures = Figures(timetable_hours_before=aims[0].value(first))
    aims.sort(key=lambda aim: aim.name != options.prefer)
    budget, alone = Budget(deadline, FIRST_AIM + 4 * OTHER_AIM + CYCLE + SPARE), dict[str, _Alone]()
    for aim in aims:
        if not deadline.expired:
            logger.info("Optimising for %s alone.", aim.name)
            alone[aim.name] = _Alone(*aim.alone(first, budget.take(OTHER_AIM if alone else FIRST_AIM)))
    schedule = _combine(aims, network, alone[options.prefer].schedule if alone else first, budget)

    rows = []
    for aim in aims:
        reached = min([schedule, *(own.schedule for own in alone.values())], key=aim.cost)
        best, bound = (aim.value(reached), alone[aim.name].bound) if aim.name in alone else (None, None)
        rows.append(AimRow(aim.name, aim.measure, aim.value(schedule), best, bound))
    figures["timetable_bound_hours"] = alone["passengers"].bound if "passengers" in alone else None
    late = [f"No time was left to optimise for {aim.name}." for aim in aims if aim.name not in alone]
    figures["aims"] = {row.aim: row._asdict() for row in rows}
    answer = replace(answer, timetable=to_timetable(network, schedule)).extended(figures, {"aims": rows}, late)
    answer = _with_fleet(railway, answer, network, alone.get("vehicles"), options)
    if deadline.expired:
        return answer.extended(notes=["No time was left for the shortest cycle."])
    logger.info("ProvedConflict the shortest cycle.")
    answer = with_recovery(railway, answer, circulation=answer.circulation or ())
    cycle = shortest_cycle(railway, plan, budget.take(CYCLE), answer.timetable, CycleOptions(seed=seed))
    if cycle.compressed and cycle.bound_s < cycle.compressed.period_s:
        note = f"The cycle is not proved shortest: the plan may fit one of {cycle.bound_s} s."
        answer = answer.extended(notes=[note])
    return with_cycle(railway, answer, cycle)


def _combine(aims: list[Objective], network: EventNetwork, schedule: Schedule, budget: Budget) -> Schedule:
    for rank, aim in enumerate(aims[1:], start=1):
        if budget.deadline.expired:
            break
        logger.info("Optimising for %s, without harming %s.", aim.name, " and ".join(a.name for a in aims[:rank]))
        network = aims[rank - 1].protect(network, schedule)
        better = aim.optimise(network, schedule, budget.take(OTHER_AIM))
        if all(other.cost(better) <= other.cost(schedule) + 1e-9 for other in aims[: rank + 1]):
            schedule = better
    return schedule


def _with_fleet(
    railway: Railway, answer: Answer, network: EventNetwork, alone: _Alone | None, options: LoopOptions
) -> Answer:
    answer = with_circulation(railway, answer, int(alone.bound) if alone else 0, sharing=options.sharing)
    if alone and answer.figures["units_short"] and options.prefer != "vehicles":
        lacking = shortages(railway, answer.plan or (), to_timetable(network, alone.schedule), sharing=options.sharing)
        outlook = "is short of units too" if lacking else 'has enough units: prefer "vehicles" to get it'
        answer = answer.extended(notes=[f"The timetable with the fewest vehicles found {outlook}."])
    return answer
