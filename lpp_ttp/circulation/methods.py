"""From a plan to its circulation: times, tracks and turnarounds together, or one after the other."""

import logging
import math
from dataclasses import replace
from functools import partial
from typing import NamedTuple

from lpp_ttp.circulation import objective
from lpp_ttp.circulation.fleet import Fleet
from lpp_ttp.circulation.portfolio import PATIENCE, RACE, engines_for, sat_variables
from lpp_ttp.circulation.shortage import ShortageProver
from lpp_ttp.circulation.trips import on_routes_of, quickest, shorten_trips
from lpp_ttp.events import EventNetwork, Schedule, build_network, to_schedule, to_timetable
from lpp_ttp.model import Answer, Plan, Railway, Timetable
from lpp_ttp.routes.itineraries import RouteGraphError
from lpp_ttp.runtime import budget
from lpp_ttp.runtime.deadline import Deadline
from lpp_ttp.timetabling.engines.base import engine_named
from lpp_ttp.timetabling.search import Timetabler
from lpp_ttp.verify.timetable import timetable_faults

logger = logging.getLogger(__name__)
METHODS = ("integrated", "sequential", "matching")
COARSE_SAT_VARIABLES, COARSE_STEPS = 400_000, 360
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
    too_fine = "sat" not in engines_for(network, RACE)
    if too_fine and engine == "sat":
        logger.warning("At this step, the SAT engine is slow and may run out of memory. Leave the engine to the race.")
    if too_fine and engine == RACE and timetable is None:
        timetable = _on_coarser_step(railway, plan, network, options, deadline.share(budget.COARSER_STEP))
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


def _on_coarser_step(
    railway: Railway, plan: Plan, network: EventNetwork, options: CirculationOptions, deadline: Deadline
) -> Timetable | None:
    """A timetable found at a step that SAT can handle, if it keeps the rules at the study's own. It proves nothing."""
    settings, rules = railway.settings, railway.settings.rules
    cycle = math.gcd(*(network.period // service.frequency for service in plan))
    least = math.ceil(max(sat_variables(network) / COARSE_SAT_VARIABLES, network.period / COARSE_STEPS))
    factor = next((factor for factor in range(max(2, least), cycle + 1) if cycle % factor == 0), None)
    if factor is None:
        return None
    step_s = factor * settings.step_s

    def reduced(slack_s: int | None) -> int | None:
        """Rounding up a minimum time uses some of its slack. The presets allow for that already."""
        return slack_s and max(0, slack_s - step_s + settings.step_s)

    rules = replace(rules, run_slack_s=reduced(rules.run_slack_s), dwell_slack_s=reduced(rules.dwell_slack_s))
    coarse = replace(railway, settings=replace(settings, step_s=step_s, rules=rules))
    logger.debug("Starting with a step of %d s.", step_s)
    try:
        timetable = plan_circulation(coarse, plan, None, options._replace(engine="sat"), deadline).timetable
    except RouteGraphError:  # rounded to that step, a bound leaves some move no time
        timetable = None
    logger.debug("Going on with the step of %d s.", settings.step_s)
    return None if timetable is None or timetable_faults(railway, plan, timetable) else timetable
