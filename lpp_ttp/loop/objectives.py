"""The three things that a timetable can be good for, behind one interface. Each keeps within the fleet."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

from lpp_ttp.circulation import objective as fleet
from lpp_ttp.circulation.fleet import Fleet
from lpp_ttp.events import EventNetwork, Schedule
from lpp_ttp.loop.options import LoopOptions
from lpp_ttp.model import Plan, Railway
from lpp_ttp.runtime import budget
from lpp_ttp.runtime.deadline import Deadline
from lpp_ttp.stability.buffers import objective as buffers
from lpp_ttp.stability.buffers.spreading import Buffers
from lpp_ttp.traveltime import objective as passengers
from lpp_ttp.traveltime.journeys import Journeys
from lpp_ttp.traveltime.local_search.annealing import SearchOptions


class Objective(NamedTuple):
    """`alone` optimises on the plan's own network, and gives a proved bound too. `protect` keeps what was reached."""

    name: str
    measure: str
    more_is_better: bool
    value: Callable[[Schedule], float]
    alone: Callable[[Schedule, Deadline], tuple[Schedule, float]]
    optimise: Callable[[EventNetwork, Schedule, Deadline], Schedule]
    protect: Callable[[EventNetwork, Schedule], EventNetwork]

    def cost(self, schedule: Schedule) -> float:
        """The value with the sign by which less is better."""
        return -self.value(schedule) if self.more_is_better else self.value(schedule)


def passenger_objective(
    railway: Railway, plan: Plan, network: EventNetwork, options: LoopOptions, on_better: Callable[[Schedule], None]
) -> Objective:
    """The fewest hours of the passengers in the timetable. `on_better` follows the search for this aim alone."""
    searching = SearchOptions(options.seed, options.threads, options.gap)
    optimise = partial(passengers.optimise, railway, plan, options=searching, sharing=options.sharing)
    journeys = Journeys(railway, plan, network)

    def value(schedule: Schedule) -> float:
        return journeys.hours(schedule.times)

    def alone(schedule: Schedule, deadline: Deadline) -> tuple[Schedule, float]:
        return optimise(network, schedule, deadline, on_better=on_better), journeys.least_hours()

    return Objective(
        "passengers", "timetable_hours", False, value, alone, optimise, partial(passengers.protect, railway, plan)
    )


def vehicle_objective(railway: Railway, plan: Plan, network: EventNetwork, options: LoopOptions) -> Objective:
    """The fewest vehicles."""
    sharing = options.sharing
    search = partial(fleet.search, railway, plan, sharing=sharing, seed=options.seed, threads=options.threads)

    def alone(schedule: Schedule, deadline: Deadline) -> tuple[Schedule, float]:
        found = search(network, schedule, deadline)
        return found.schedule, found.bound

    def optimise(protected: EventNetwork, schedule: Schedule, deadline: Deadline) -> Schedule:
        return search(protected, schedule, deadline).schedule

    value = partial(fleet.vehicles, railway, plan, network, sharing=sharing)
    return Objective(
        "vehicles", "vehicles", False, value, alone, optimise, partial(fleet.protect, railway, plan, sharing=sharing)
    )


def stability_objective(railway: Railway, plan: Plan, network: EventNetwork, options: LoopOptions) -> Objective:
    """The best buffers."""
    own, units = Buffers(network, network), Fleet(railway, plan, network, options.sharing)

    def optimise(protected: EventNetwork, schedule: Schedule, deadline: Deadline) -> Schedule:
        search = partial(buffers.optimise, railway, plan, seed=options.seed)
        found = search(protected, schedule, deadline.share(budget.FREE_TURNAROUNDS) if railway.units else deadline)
        if not units.lacking(units.vehicles(found.times)):
            schedule = found
        if not railway.units:
            return schedule
        return search(fleet.protect(railway, plan, protected, schedule, sharing=options.sharing), schedule, deadline)

    def value(schedule: Schedule) -> float:
        return round(own.score(schedule), 4)

    def alone(schedule: Schedule, deadline: Deadline) -> tuple[Schedule, float]:
        return optimise(network, schedule, deadline), round(buffers.bound(railway, plan), 4)

    return Objective("stability", "buffer_score", True, value, alone, optimise, partial(buffers.protect, railway, plan))
