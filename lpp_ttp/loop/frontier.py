"""One loop under ever tighter limits, which keeps its conflicts and cuts from each limit to the next."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import closing, suppress
from dataclasses import replace
from typing import NamedTuple

from lpp_ttp.lineplanning.integer import OutOfTimeError, choose
from lpp_ttp.lineplanning.search.branch_and_cut import BranchAndCut
from lpp_ttp.loop.options import LoopOptions
from lpp_ttp.loop.search import Loop
from lpp_ttp.model import Answer, Railway, Service
from lpp_ttp.model.bans import Cut
from lpp_ttp.runtime import progress
from lpp_ttp.runtime.deadline import Deadline

FIRST_POINT = 3
"""It finds most conflicts, and gets the time of so many later points."""
OVERDRAFT = 1.5
"""Most points need less than their share of the time, so each may take this much of it."""
LEAST_STEP = 1e-5
"""As a share of the first point's amount. A limit lies this far at least below the last plan, beyond any rounding."""


class Point(NamedTuple):
    """The best plan within a limit, or why there is none."""

    limit: float | None
    answer: Answer


class Frontier:
    """`weights` says how much of the `measure` each service takes."""

    def __init__(
        self, railway: Railway, measure: str, weights: Mapping[Service, float], options: LoopOptions, deadline: Deadline
    ) -> None:
        self._measure, self._weights, self._deadline = measure, weights, deadline
        self._loop = Loop(railway, options, deadline)
        self._scale = max(weights.values(), default=0) or 1  # costs in millions would upset the solver's tolerances
        self._tried = 0

    def _amount(self, answer: Answer) -> float:
        return sum(self._weights[service] for service in answer.plan or ())

    def at(self, limits: Sequence[float], start: Answer | None) -> Iterator[Point]:
        """A point for each limit, from the highest down to the first that has no plan."""
        limits = sorted(set(limits), reverse=True)
        with closing(self._loop):
            for done, limit in enumerate(limits):
                yield (point := self._solve(limit, done, len(limits), start))
                if point.answer.status == "infeasible":
                    return

    def spread(self, count: int, start: Answer | None) -> Iterator[Point]:
        """The best plan of all, and then cheaper ones at even steps down to the least service that carries everyone."""
        with closing(self._loop):
            yield (last := self._solve(None, 0, count, start))
            if last.answer.plan is None:
                return
            least, open_end, done = self._least(), False, 1
            step = LEAST_STEP * max(self._amount(last.answer), self._scale)
            while done < count and self._tried < 2 * count and not self._deadline.expired:
                if (room := self._amount(last.answer) - least) < step:
                    return
                limit = self._amount(last.answer) - max(room / (count - done + open_end), step)
                yield (point := self._solve(limit, done, count, None))
                if point.answer.plan is None:
                    least, open_end = limit, True
                    if point.answer.status == "infeasible":
                        least, open_end = max((higher := self._least(), limit)), higher <= limit
                else:
                    last, done = point, done + 1

    def _least(self) -> float:
        """What it takes to keep the rules that the planner knows, those on lines and seats for the passengers too."""
        planner, pool = self._loop.state.planner, self._loop.evaluator.pool
        known = planner.relaxation.rules if isinstance(planner, BranchAndCut) else pool.rules
        rules = [rule for rule in known if rule.meaning != self._meaning]
        with suppress(OutOfTimeError):
            costs = {i: self._weights[service] / self._scale for i, service in enumerate(pool.services)}
            return self._scale * sum(costs[i] for i in choose(pool, rules, costs, self._deadline.share(0.05)) or ())
        return 0

    @property
    def _meaning(self) -> str:
        return f"the limit on {self._measure}"

    def _solve(self, limit: float | None, done: int, count: int, start: Answer | None) -> Point:
        progress.step("No limit" if limit is None else f"At most {limit:,.6g} {self._measure}", done + 1, count)
        weight = 1 if done else FIRST_POINT
        deadline = self._deadline.share(min(OVERDRAFT * weight / (weight + count - done - 1), 1))
        weights = {service: weight / self._scale for service, weight in self._weights.items()}
        self._loop.restrict(None if limit is None else Cut(self._meaning, weights, limit / self._scale, True), deadline)
        known = len(self._loop.state.iterations)
        answer = self._loop.search(None if self._tried else start)
        self._tried += 1
        return Point(limit, replace(answer, iterations=answer.iterations[known:]))
