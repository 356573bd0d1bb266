"""From a plan to its circulation: times, tracks and turnarounds together, or one after the other."""

import logging
from dataclasses import replace
from functools import partial
from typing import NamedTuple

from lpp_ttp.circulation import objective
from lpp_ttp.circulation.fleet import Fleet
from lpp_ttp.circulation.portfolio import PATIENCE, RACE, engines_for
from lpp_ttp.circulation.shortage import ShortageProver
from lpp_ttp.circulation.trips import on_routes_of, quickest, shorten_trips
from lpp_ttp.events import Schedule, build_network, to_schedule, to_timetable
from lpp_ttp.model import Answer, Plan, Railway, Timetable
from lpp_ttp.runtime import budget
from lpp_ttp.runtime.deadline import Deadline
from lpp_ttp.timetabling.engines.base import engine_named
from lpp_ttp.timetabling.search import Timetabler

logger = logging.getLogger(__name__)
METHODS = ("integrated", "sequential", "matching")
MOST_SAT_STEPS = 720
FIT_EFFORT, SHORTENING_S = 10.0, 10


class CirculationOptions(NamedTuple):
    """The options of `circulate`."""

    sharing: str = "full"
    method: str = "integrated"
    engine: str = RACE
    seed: int = 0
    threads: int = 1


def plan_circulation(
    railway: Railway, plan: Plan, timetable: Timetable | None, options: CirculationOptions, deadline: Deadline
) -> Answer:
    """Whatever the method, the bound holds for every timetable of the plan, and "optimal" means that it is reached."""
    sharing, method, engine, seed, threads = options
    network = build_network(railway, plan)
    engines = engines_for(network, engine)
    if engine == "sat" and network.period > MOST_SAT_STEPS:
        logger.warning("At this step, the SAT engine is slow and may run out of memory. Leave the engine to the race.")
    if timetable is None:
        verdict = Timetabler(railway, engines[0], seed).decide(plan, deadline)
        if (timetable := verdict.timetable) is None:
            return verdict.answer(plan)
    schedule = to_schedule(network, timetable)
    first = objective.vehicles(railway, plan, network, schedule, sharing=sharing)
    logger.debug("The first timetable needs %d vehicles.", first)
    new_engine, notes = partial(engine_named(engines[0]), seed), list[str]()
    if method == "integrated":
        search = partial(objective.search, railway, plan, network, sharing=sharing, engine=engine, seed=seed)
        found = search(schedule, deadline.share(budget.FEWEST_VEHICLES), threads=threads, patience=PATIENCE)
        best, bound, fleet = found.schedule, found.bound, Fleet(railway, plan, network, sharing)
        if fleet.shortage(found.counts):
            prover, proving = (
                ShortageProver(railway, plan, network, best, sharing, new_engine),
                deadline.share(budget.FITTING),
            )
            fitting = prover.by_pools({}, FIT_EFFORT, proving) or prover.as_a_whole(FIT_EFFORT, proving)
            if isinstance(fitting, Schedule):
                best = search(fitting, deadline.share(budget.FEWEST_VEHICLES), threads=threads).schedule
            elif fitting:
                notes.append("No timetable of this plan fits the fleet; that is proved.")
        turning = objective.protect(railway, plan, network, best, sharing=sharing)
        if (best := quickest(turning, best, new_engine, deadline.within(SHORTENING_S))) is not schedule:
            timetable = to_timetable(network, best)
    else:
        for_bound = deadline.share(budget.SEQUENTIAL_BOUND) if method == "sequential" else deadline
        bound = objective.bound(railway, plan, network, schedule, for_bound, sharing=sharing, engine=engine, seed=seed)
    if method == "sequential":
        timetable = to_timetable(
            network, shorten_trips(on_routes_of(network, schedule), schedule, new_engine, deadline)
        )
    answer = Answer("feasible", plan, timetable, figures={"vehicles_before": first})
    answer = objective.with_circulation(railway, answer, bound, sharing=sharing).extended(notes=notes)
    return replace(answer, status="optimal") if answer.figures["vehicles"] == bound else answer
