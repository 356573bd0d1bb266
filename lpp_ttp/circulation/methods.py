"""From a plan to its circulation: times, tracks and turnarounds together, or one after the other."""

import logging
from dataclasses import replace
from typing import NamedTuple

from lpp_ttp.circulation import aim
from lpp_ttp.circulation.race import PATIENCE, RACE, engines_for
from lpp_ttp.events.build import build_network
from lpp_ttp.events.network import EventNetwork, Schedule
from lpp_ttp.events.timetables import to_schedule, to_timetable
from lpp_ttp.model.answer import Answer
from lpp_ttp.model.deadline import Deadline
from lpp_ttp.model.lines import Plan
from lpp_ttp.model.railway import Railway
from lpp_ttp.model.timetable import Timetable
from lpp_ttp.timetabling.search import Timetabler

logger = logging.getLogger(__name__)
METHODS = ("integrated", "matching")


class Options(NamedTuple):
    sharing: str = "full"
    method: str = "integrated"
    engine: str = RACE
    seed: int = 0
    threads: int = 1


def on_routes_of(network: EventNetwork, schedule: Schedule) -> EventNetwork:
    """The network in which the runs of a line can take only the tracks that they take in this schedule."""
    occupations = tuple(
        held._replace(tracks=tuple(sorted({schedule.tracks[index, run] for run in range(held.repeats)})))
        for index, held in enumerate(network.occupations)
    )
    return replace(network, occupations=occupations)


def plan_circulation(
    railway: Railway, plan: Plan, timetable: Timetable | None, options: Options, deadline: Deadline
) -> Answer:
    """Whatever the method, the bound holds for every timetable of the plan, and "optimal" means that it is reached."""
    sharing, method, engine, seed, threads = options
    network = build_network(railway, plan)
    if timetable is None:
        verdict = Timetabler(railway, engines_for(network, engine)[0], seed).decide(plan, deadline)
        if (timetable := verdict.timetable) is None:
            return verdict.answer(plan)
    schedule = to_schedule(network, timetable)
    first = aim.vehicles(railway, plan, network, schedule, sharing=sharing)
    logger.info("The first timetable needs %d vehicles.", first)
    if method == "integrated":
        found = aim.search(
            railway,
            plan,
            network,
            schedule,
            deadline,
            sharing=sharing,
            engine=engine,
            seed=seed,
            threads=threads,
            patience=PATIENCE,
        )
        bound = found.bound
        if found.vehicles < first:
            timetable = to_timetable(network, found.schedule)
    else:
        bound = aim.bound(railway, plan, network, schedule, deadline, sharing=sharing, engine=engine, seed=seed)
    answer = Answer("feasible", plan, timetable, figures={"vehicles_before": first})
    answer = aim.with_circulation(railway, answer, bound, sharing=sharing)
    return replace(answer, status="optimal") if answer.figures["vehicles"] == bound else answer
