"""Lets the searches of one or more engines share the cores, and all that each of them finds."""

import threading
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

from lpp_ttp.circulation.descent import Descent
from lpp_ttp.circulation.incumbent import Incumbent
from lpp_ttp.circulation.lower_bound import LowerBoundSearch
from lpp_ttp.events.build import CLOCK
from lpp_ttp.events.network import Activity, EventNetwork
from lpp_ttp.runtime.deadline import Deadline
from lpp_ttp.timetabling.encoding.problem import Problem
from lpp_ttp.timetabling.engines.base import engine_named, suited_engine

RACE = "race"
MOST_MIP_EVENTS = 300
RUNNER_UP = 0.15
"""The share of effort of each further engine in a race, against the first."""
HEAD_START = 2.0
PATIENCE = 400.0
"""A search has stalled after this much effort with neither a better fleet nor a better bound."""


def engines_for(network: EventNetwork, engine: str) -> list[str]:
    """The engines that take part, the most promising first. Only on a tiny network can the others keep up with it."""
    if engine != RACE:
        return [engine]
    first = suited_engine(network)
    return [first] if first == "lcg" else [first, "smt", *(["mip"] if len(network.events) <= MOST_MIP_EVENTS else [])]


def problem_of(network: EventNetwork) -> Problem:
    """Every activity between two lines is made to name both, so that a core tells which lines are in the way."""
    activities = []
    for activity in network.activities:
        lines = [line for event in (activity.tail, activity.head) if (line := network.events[event].line)]
        if len(set(lines)) > 1:
            activity = activity._replace(needs=tuple(dict.fromkeys((*activity.needs, *lines))))
        activities.append(activity)
    if any(activity.kind == "other" for activity in activities):
        # These may not survive a shift of all times, so tie the network to the clock: no formula then fixes an event.
        activities.append(Activity(CLOCK, CLOCK, 0, 0, "window"))
    return Problem(replace(network, activities=tuple(activities)))


class _FinishedError(Exception):
    """The race ended while a formula was being stated."""


class _Stoppable:
    """An engine that gives up at the finish. Stating a large formula takes long, and heeds no deadline itself."""

    def __init__(self, name: str, seed: int, finish: Deadline) -> None:
        self._engine, self._finish = engine_named(name)(seed), finish

    def __getattr__(self, name: str) -> Any:
        return getattr(self._engine, name)

    def add_gap(self, condition: int, tail: int, head: int, least: int) -> None:
        if self._finish.expired:
            raise _FinishedError
        self._engine.add_gap(condition, tail, head, least)


@dataclass(slots=True)
class _Search:
    steps: Iterator[float]
    share: float
    used: float


def race(
    network: EventNetwork,
    incumbent: Incumbent,
    deadline: Deadline,
    *,
    engine: str = RACE,
    seed: int = 0,
    threads: int = 1,
    patience: float = PATIENCE,
) -> None:
    """Improve `incumbent` until its gap is closed, the search has stalled or the time is up."""
    if incumbent.closed or deadline.expired:
        return
    problem, finish, entrants = problem_of(network), deadline.within(), []
    engines = engines_for(network, engine)
    if threads == 1 and engine == RACE:
        engines = [name for name in engines if name != "mip"]  # it counts effort in time, so runs would not repeat
    for rank, name in enumerate(engines):
        share, make = RUNNER_UP if rank else 1.0, partial(_Stoppable, name, finish=finish)
        searches = [LowerBoundSearch(problem, incumbent, partial(make, seed), finish).steps()]
        if name != "mip":  # it cannot tell which lines are in the way, and Pyomo must not solve in two threads at once
            seeds = range(seed, seed + (1 if rank else max(1, threads - len(engines))))
            searches += [Descent(problem, incumbent, partial(make, own), finish, own).steps() for own in seeds]
        entrants += [_Search(steps, share, rank * HEAD_START / share) for steps in searches]
    _take_turns(entrants, incumbent, finish, threads, patience)


def _take_turns(
    entrants: Sequence[_Search], incumbent: Incumbent, finish: Deadline, threads: int, patience: float
) -> None:
    """The next step goes to whoever has had least of their share. Effort is not time, so one thread repeats itself."""
    idle, lock = list(entrants), threading.Lock()
    gap, in_vain = incumbent.vehicles - incumbent.bound, 0.0

    def work() -> None:
        nonlocal gap, in_vain
        try:
            while not finish.expired:
                with lock:
                    if not idle:
                        return
                    idle.remove(entrant := min(idle, key=lambda entrant: entrant.used))
                effort = next(entrant.steps, None)
                with lock:
                    if effort is not None:
                        entrant.used += effort / entrant.share
                        idle.append(entrant)
                        in_vain += effort
                    if incumbent.vehicles - incumbent.bound < gap:
                        gap, in_vain = incumbent.vehicles - incumbent.bound, 0.0
                    if incumbent.closed or in_vain > patience:
                        finish.cancel()
        except _FinishedError:
            return
        except BaseException:
            finish.cancel()
            raise

    with ThreadPoolExecutor(threads, "circulation") as executor:
        for worker in [executor.submit(work) for _ in range(threads)]:
            worker.result()
