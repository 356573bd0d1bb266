"""The fewest vehicles as one objective among several, for a timetable that others improve too."""

import math
from collections import Counter
from dataclasses import replace

from lpp_ttp.circulation.fleet import Fleet
from lpp_ttp.circulation.incumbent import Incumbent
from lpp_ttp.circulation.lower_bound import LowerBoundSearch
from lpp_ttp.circulation.matching import match
from lpp_ttp.circulation.pools import find_pools
from lpp_ttp.circulation.portfolio import RACE, engines_for, problem_of, race
from lpp_ttp.circulation.rotations import rotation_rows, rotations_of, unit_needs
from lpp_ttp.events import EventNetwork, Schedule
from lpp_ttp.model import Answer, Figures, Plan, Railway
from lpp_ttp.routes.round_trips import trainsets
from lpp_ttp.runtime.deadline import Deadline
from lpp_ttp.timetabling.engines.base import engine_named

PATIENCE = 100.0
MOST_NAMED = 6


def search(
    railway: Railway,
    plan: Plan,
    network: EventNetwork,
    schedule: Schedule,
    deadline: Deadline,
    *,
    sharing: str = "full",
    engine: str = RACE,
    seed: int = 0,
    threads: int = 1,
    patience: float = PATIENCE,
) -> Incumbent:
    """The best `schedule` found, its `vehicles`, and a `bound`, which is proved if the network is the plan's own.

    The schedule lacks no more units than the given one.
    """
    fleet = Fleet(railway, plan, network, sharing)
    incumbent = Incumbent(fleet.pools, schedule, fleet.shortage)
    race(network, incumbent, deadline, engine=engine, seed=seed, threads=threads, patience=patience)
    return incumbent


def protect(
    railway: Railway, plan: Plan, network: EventNetwork, schedule: Schedule, *, sharing: str = "full"
) -> EventNetwork:
    """The network in which every turnaround of the schedule stays possible, so no pool needs another vehicle."""
    termini = [terminus for pool in find_pools(railway, plan, network, sharing) for terminus in pool.termini]
    turns = [terminus.activity(network, link) for terminus in termini for link in terminus.links(schedule.times)]
    return replace(network, activities=(*network.activities, *turns))


def vehicles(railway: Railway, plan: Plan, network: EventNetwork, schedule: Schedule, *, sharing: str = "full") -> int:
    """The vehicles of the best circulation of a schedule."""
    return sum(pool.vehicles(schedule.times) for pool in find_pools(railway, plan, network, sharing))


def bound(
    railway: Railway,
    plan: Plan,
    network: EventNetwork,
    schedule: Schedule,
    deadline: Deadline,
    *,
    sharing: str = "full",
    engine: str = RACE,
    seed: int = 0,
) -> int:
    """A quick proved bound: what the pools need each alone. `network` must be the plan's own, with nothing added."""
    incumbent = Incumbent(find_pools(railway, plan, network, sharing), schedule)
    if not incumbent.closed and not deadline.expired:
        new_engine = engine_named(engines_for(network, engine)[0])
        for _ in LowerBoundSearch(problem_of(network), incumbent, lambda: new_engine(seed), deadline).pools_alone():
            if deadline.expired:
                break
    return incumbent.bound


def with_circulation(
    railway: Railway, answer: Answer, proved: int, *, sharing: str = "full", reached: float = math.inf
) -> Answer:
    """Add the best circulation of the answer's timetable, with its figures, tables and notes.

    `proved` is the bound on the vehicles, and `reached` their number in another timetable of the plan.
    """
    assert answer.plan is not None and answer.timetable is not None
    circulation = match(railway, answer.plan, answer.timetable, sharing)
    rotations = rotations_of(railway, answer.plan, answer.timetable, circulation)
    needs, by_composition = unit_needs(railway, answer.plan, rotations), Counter[str]()
    for rotation in rotations:
        by_composition[rotation.composition] += rotation.vehicles
    left_out = [service.line for service in answer.plan if not railway.lines[service.line].circulates]
    figures: Figures = {
        "vehicles": by_composition.total(),
        "vehicles_bound": proved,
        "sharing": sharing,
        "vehicles_by_composition": dict(by_composition),
        "units_short": {need.unit: need.missing for need in needs if need.missing},
        "lines_left_out": left_out,
    }
    notes = [
        f'Too few units: the circulation needs {need.needed} of "{need.unit}", and there are {need.available}.'
        for need in needs
        if need.missing
    ]
    if left_out:
        further = figures["one_way_vehicles"] = sum(trainsets(railway, s) for s in answer.plan if s.line in left_out)
        named = ", ".join(left_out[:MOST_NAMED]) + (" ..." if left_out[MOST_NAMED:] else "")
        notes.append(f"One-way lines are left out of the circulation, and need {further} more trains: {named}.")
    if reached < by_composition.total():
        notes.append(f'Another timetable of these lines needs only {reached:g} trains. Prefer "vehicles" to get it.')
    elif 0 < proved < by_composition.total():
        notes.append(f"The fleet is not proved smallest: another timetable may need as few as {proved} vehicles.")
    return replace(answer, circulation=circulation).extended(
        figures, {"rotations": list(rotation_rows(rotations)), "fleet": needs}, notes
    )
