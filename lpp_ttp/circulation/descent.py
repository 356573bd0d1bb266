"""Saves one vehicle at a time: retimes a pool among the other trains, and frees those that are in the way."""

import random
from collections.abc import Callable, Generator, Iterator

from lpp_ttp.circulation.counter import count_vehicles
from lpp_ttp.circulation.incumbent import Incumbent
from lpp_ttp.runtime.deadline import Deadline
from lpp_ttp.timetabling.encoding.formula import Formula
from lpp_ttp.timetabling.encoding.problem import Problem
from lpp_ttp.timetabling.engines.base import Engine

FIRST_EFFORT, MOST_EFFORT = 1.0, 30.0
FIRST_LINES = 4
EVENTS_PER_EFFORT = 1000
"""Stating this many free events to an engine is charged as one unit of effort."""


class Descent:
    """No pool ever gets more vehicles here, so no kind of unit is needed more often."""

    def __init__(
        self, problem: Problem, incumbent: Incumbent, new_engine: Callable[[], Engine], deadline: Deadline, seed: int
    ) -> None:
        self.problem, self.incumbent, self.new_engine, self.deadline = problem, incumbent, new_engine, deadline
        self.random = random.Random(seed)

    def steps(self) -> Iterator[float]:
        """Yields the effort of every step. A round that saves nothing is followed by a wider and longer one."""
        incumbent, effort, most_lines = self.incumbent, FIRST_EFFORT, FIRST_LINES
        while pools := [pool for pool in range(len(incumbent.pools)) if self._worth_trying(pool)]:
            self.random.shuffle(pools)
            before = incumbent.vehicles
            for pool in sorted(pools, key=lambda pool: len(incumbent.pools[pool].lines)):
                if self._worth_trying(pool):
                    yield from self._save_one(pool, effort, most_lines)
            if incumbent.vehicles == before:
                effort, most_lines = min(MOST_EFFORT, 1.6 * effort), most_lines + 2

    def _limits(self, pool: int, counts: tuple[int, ...]) -> dict[int, int]:
        return {other: count - (other == pool) for other, count in enumerate(counts)}

    def _worth_trying(self, pool: int) -> bool:
        limits = self._limits(pool, self.incumbent.counts)
        ruled_out = any(all(limits[p] <= most for p, most in known.items()) for known in list(self.incumbent.too_few))
        return self.incumbent.could_save(pool) and not ruled_out

    def _partners(self, pool: int, most: int) -> list[str]:
        """Lines of a pool that hang together by their termini."""
        termini = self.incumbent.pools[pool].termini
        lines = [self.random.choice(self.incumbent.pools[pool].lines)]
        while len(lines) < most:
            near = [x for terminus in termini if {*terminus.lines} & {*lines} for x in terminus.lines if x not in lines]
            if not near:
                break
            lines.append(self.random.choice(near))
        return lines

    def _save_one(self, pool: int, effort: float, most_lines: int) -> Generator[float, None, None]:
        incumbent, events = self.incumbent, self.problem.network.events
        free = self._partners(pool, most_lines)
        most_lines = max(most_lines, len(free) + most_lines // 2)
        while self._worth_trying(pool):
            schedule, counts = incumbent.best
            times = dict(enumerate(schedule.times))
            held = {event: time for event, time in times.items() if events[event].line not in ("", *free)}
            formula = Formula(self.problem, engine := self.new_engine(), held=held, hints=times)
            limits = {p: n for p, n in self._limits(pool, counts).items() if {*incumbent.pools[p].lines} & {*free}}
            kept = {
                p: -count_vehicles(formula, incumbent.pools[p], limit, held).exceeds(engine, limit)
                for p, limit in limits.items()
            }
            outcome = formula.solve(effort, self.deadline, assume=list(kept.values()))
            in_the_way: list[str] = []
            if outcome.schedule:
                incumbent.offer(outcome.schedule)
            elif outcome.core is not None:
                core = set(engine.core())
                blamed = {p: limit for p, limit in limits.items() if kept[p] in core}
                in_the_way = [line for line in outcome.core if line not in free]
                in_the_way = in_the_way or [x for p in blamed for x in incumbent.pools[p].lines if x not in free]
                if not in_the_way:
                    incumbent.rule_out(blamed)
            yield (len(times) - len(held)) / EVENTS_PER_EFFORT + (effort if outcome.undecided else 0)
            room = min(len(in_the_way), most_lines - len(free))
            if room <= 0 and (not outcome.schedule or incumbent.counts[pool] < counts[pool]):
                return
            free += self.random.sample(in_the_way, max(0, room))
