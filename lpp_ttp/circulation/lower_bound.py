"""The search upward from the bound: without track conflicts, then pool by pool, then for the whole plan."""

from collections.abc import Callable, Generator, Iterator
from dataclasses import replace

from lpp_ttp.circulation.counter import add_up, count_vehicles
from lpp_ttp.circulation.incumbent import Incumbent
from lpp_ttp.events import EventNetwork
from lpp_ttp.runtime.deadline import Deadline
from lpp_ttp.timetabling.encoding.formula import Formula
from lpp_ttp.timetabling.encoding.problem import Problem
from lpp_ttp.timetabling.engines.base import Engine

FIRST_EFFORT, MOST_EFFORT = 2.0, 10.0
QUICK = 0.1
"""The effort charged for a call that was decided, since engines do not tell how much they used."""


def without_conflicts(network: EventNetwork) -> EventNetwork:
    """The relaxation in which trains never get in each other's way."""
    return replace(network, occupations=(), holds=())


class LowerBoundSearch:
    """Each search is a generator that yields the effort of every step, so that a race can interleave them."""

    def __init__(
        self, problem: Problem, incumbent: Incumbent, new_engine: Callable[[], Engine], deadline: Deadline
    ) -> None:
        self.problem, self.incumbent, self.new_engine, self.deadline = problem, incumbent, new_engine, deadline

    def steps(self) -> Iterator[float]:
        """The pools alone first, then the whole plan in turns with the pools that are not settled."""
        waiting = yield from self.pools_alone()
        for whole in self._whole_plan():
            yield whole
            if waiting and (effort := next(search := waiting.pop(0), None)) is not None:
                waiting.append(search)
                yield effort

    def pools_alone(self) -> Generator[float, None, list[Iterator[float]]]:
        """Raise the bound of each pool as far as goes quickly. Returns the searches that are not finished."""
        waiting = []
        free_running = Problem(without_conflicts(self.problem.network))
        for problem in (free_running, self.problem):
            for pool in range(len(self.incumbent.pools)):
                for effort in (search := self._pool_alone(problem, pool)):
                    yield effort
                    if effort > QUICK:
                        waiting += [search] if problem is self.problem else []
                        break
        return waiting

    def _pool_alone(self, problem: Problem, index: int) -> Iterator[float]:
        """Other lines can only be in the way, so what a pool needs alone it needs in the plan."""
        incumbent, pool = self.incumbent, self.incumbent.pools[index]

        def is_open() -> bool:
            return incumbent.could_save(index) and (index, incumbent.pool_bounds[index]) not in incumbent.enough_alone

        if not is_open():
            return
        formula = Formula(problem, self.new_engine(), pool.lines)
        tally = count_vehicles(formula, pool, incumbent.counts[index], {})
        most = tally.least + len(tally.above)
        while is_open() and (limit := incumbent.pool_bounds[index]) < most:
            outcome = formula.solve(FIRST_EFFORT, self.deadline, assume=[-tally.exceeds(formula.engine, limit)])
            if outcome.core is not None:
                incumbent.rule_out({index: limit})
            elif outcome.schedule and problem is self.problem:
                incumbent.enough_alone.add((index, limit))
                if len(formula.flags) == len(problem.parts):
                    incumbent.offer(outcome.schedule)
            yield FIRST_EFFORT if outcome.undecided else QUICK
            if outcome.schedule:
                return

    def _whole_plan(self) -> Iterator[float]:
        """One formula answers for every fleet size, and keeps what it has learnt."""
        incumbent, engine, most = self.incumbent, self.new_engine(), self.incumbent.vehicles
        formula = Formula(self.problem, engine, hints=dict(enumerate(incumbent.schedule.times)))
        bounds = list(incumbent.pool_bounds)
        spare = most - sum(bounds)
        tallies = [
            count_vehicles(formula, pool, bound + spare, {}).from_bound(bound)
            for pool, bound in zip(incumbent.pools, bounds, strict=True)
        ]
        total, told, effort, from_above = add_up(engine, tallies, most), 0, FIRST_EFFORT, False
        while True:
            for limits in incumbent.too_few[told:]:
                told += 1
                if all(limit <= bounds[pool] + spare for pool, limit in limits.items()):
                    engine.add_clause([tallies[pool].exceeds(engine, limit) for pool, limit in limits.items()])
            limit = incumbent.vehicles - 1 if from_above else incumbent.bound
            outcome = formula.solve(effort, self.deadline, assume=[-total.exceeds(engine, limit)])
            if outcome.schedule:
                incumbent.offer(outcome.schedule)
                if incumbent.vehicles > limit:  # it needs units that are not there
                    if not from_above:
                        return
                    from_above = False
            elif outcome.core is not None:
                incumbent.raise_bound(limit + 1)
            yield effort if outcome.undecided else QUICK
            if outcome.undecided:  # a bound that is hard to decide must not keep a better fleet from being found
                effort, from_above = min(MOST_EFFORT, 1.5 * effort), not from_above
