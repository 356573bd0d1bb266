"""The three things that a timetable can be good for, behind one interface."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

from lpp_ttp.circulation import objective as fleet
from lpp_ttp.events.network import EventNetwork, Schedule
from lpp_ttp.events.timetables import to_timetable
from lpp_ttp.model.lines import Plan
from lpp_ttp.model.railway import Railway
from lpp_ttp.runtime.deadline import Deadline
from lpp_ttp.stability.buffers import objective as buffers
from lpp_ttp.stability.buffers.spreading import Buffers
from lpp_ttp.traveltime import objective as passengers
from lpp_ttp.verify.passengers import timetable_hours


class Aim(NamedTuple):
    """`alone` optimises on the plan's own network, and gives a proved bound too. `protect` keeps what was reached."""

    name: str
    measure: str
    more_is_better: bool
    value: Callable[[Schedule], float]
    alone: Callable[[Schedule, Deadline], tuple[Schedule, float]]
    optimise: Callable[[EventNetwork, Schedule, Deadline], Schedule]
    protect: Callable[[EventNetwork, Schedule], EventNetwork]

    def cost(self, schedule: Schedule) -> float:
        return -self.value(schedule) if self.more_is_better else self.value(schedule)


def passenger_aim(railway: Railway, plan: Plan, network: EventNetwork, seed: int, threads: int, gap: float) -> Aim:
    optimise = partial(passengers.optimise, railway, plan, seed=seed, threads=threads, gap=gap)

    def value(schedule: Schedule) -> float:
        return timetable_hours(railway, plan, to_timetable(network, schedule))

    def alone(schedule: Schedule, deadline: Deadline) -> tuple[Schedule, float]:
        bound = passengers.bound_hours(railway, plan)
        return optimise(network, schedule, deadline), bound

    return Aim(
        "passengers", "timetable_hours", False, value, alone, optimise, partial(passengers.protect, railway, plan)
    )


def vehicle_aim(railway: Railway, plan: Plan, network: EventNetwork, seed: int, threads: int, sharing: str) -> Aim:
    def alone(schedule: Schedule, deadline: Deadline) -> tuple[Schedule, float]:
        found = fleet.search(railway, plan, network, schedule, deadline, sharing=sharing, seed=seed, threads=threads)
        return found.schedule, found.bound

    value = partial(fleet.vehicles, railway, plan, network, sharing=sharing)
    optimise = partial(fleet.optimise, railway, plan, sharing=sharing, seed=seed, threads=threads)
    return Aim(
        "vehicles", "vehicles", False, value, alone, optimise, partial(fleet.protect, railway, plan, sharing=sharing)
    )


def stability_aim(railway: Railway, plan: Plan, network: EventNetwork, seed: int) -> Aim:
    optimise, own = partial(buffers.optimise, railway, plan, seed=seed), Buffers(network, network)

    def value(schedule: Schedule) -> float:
        return round(own.score(schedule), 4)

    def alone(schedule: Schedule, deadline: Deadline) -> tuple[Schedule, float]:
        return optimise(network, schedule, deadline), round(buffers.bound(railway, plan), 4)

    return Aim("stability", "buffer_score", True, value, alone, optimise, partial(buffers.protect, railway, plan))
