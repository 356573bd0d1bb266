"""New orders for a timetable, so that it recovers from delays sooner.

Moving trains within their orders only moves the reserve around. How much there is depends on the orders alone, so
the trains of the tightest circuit are scheduled again, with wider gaps at the places where they wait for each other.
"""

import math
from collections.abc import Mapping, Sequence

from lpp_ttp.events import Schedule
from lpp_ttp.runtime import budget
from lpp_ttp.runtime.deadline import Deadline
from lpp_ttp.stability.buffers.spreading import Buffers
from lpp_ttp.timetabling.encoding.formula import Formula
from lpp_ttp.timetabling.encoding.problem import Problem
from lpp_ttp.timetabling.engines.base import engine_named

EFFORT = 2.0
PATIENCE = 6
"""The search ends after this many new orders in a row that are no better than the best."""


class Reorderer:
    """A recovery cycle of `enough` steps is as good as any shorter one. No result scores below `least_score`."""

    def __init__(self, buffers: Buffers, engine: str, seed: int, enough: float = 0, least_score: float = 0) -> None:
        self.buffers, self.enough, self.least_score = buffers, enough, least_score
        self._engine, self._seed = engine_named(engine, buffers.network), seed

    def run(self, starts: Sequence[Schedule], deadline: Deadline) -> Schedule:
        """The schedule that recovers fastest among those found from these starts, with its buffers spread."""
        buffers, searching = self.buffers, deadline.share(budget.NEW_ORDERS)
        best = max((buffers.improve(start, self.enough, searching) for start in starts), key=self._rank)
        current, floors, idle = best, dict.fromkeys(range(len(buffers.network.places)), 0), 0
        shortest, fastest = math.inf, best
        while not searching.expired:
            cycle, circuit = buffers.recovery(current)
            shortest, fastest, idle = (cycle, current, 0) if cycle < shortest else (shortest, fastest, idle + 1)
            if cycle <= self.enough or idle >= PATIENCE:
                break
            places = [arc.place for arc in circuit if arc.place is not None]
            lines = {buffers.network.events[arc.tail].line for arc in circuit}
            if not places:
                break
            # The buffer that each of these places has now, were the circuit's reserve shared evenly.
            laps = float(sum(arc.laps for arc in circuit))
            now = math.floor((buffers.network.period - cycle) * laps / len(places) + 1e-6)
            for gain in (4, 2, 1):
                wider = floors | {place: max(now, floors[place]) + gain for place in places}
                if found := self._reschedule(current, lines, wider, searching):
                    current, floors = found, wider
                    break
            else:
                break
        if fastest is not best:
            best = max(best, buffers.improve(fastest, self.enough, deadline), key=self._rank)
        return buffers.share_out(best, deadline)

    def _rank(self, schedule: Schedule) -> tuple[bool, float, float]:
        score = self.buffers.score(schedule)
        return score >= self.least_score, -max(self.enough, self.buffers.recovery(schedule)[0]), score

    def _reschedule(
        self, schedule: Schedule, free: set[str], floors: Mapping[int, int], deadline: Deadline
    ) -> Schedule | None:
        """Move these lines, and then also those that prove to be in their way."""
        problem = Problem(self.buffers.widened(floors))
        times, events = dict(enumerate(schedule.times)), problem.network.events
        while not deadline.expired:
            held = {event: time for event, time in times.items() if events[event].line not in free}
            outcome = Formula(problem, self._engine(self._seed), None, held, times).solve(EFFORT, deadline)
            if free.issuperset(outcome.core or ()):
                return outcome.schedule
            free = free.union(outcome.core or ())
        return None
