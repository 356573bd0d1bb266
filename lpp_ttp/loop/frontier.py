"""One loop under ever tighter limits, which keeps its conflicts and cuts from each limit to the next."""

import math
from collections.abc import Iterator, Mapping, Sequence
from contextlib import closing, suppress
from dataclasses import replace
from itertools import pairwise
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
PATIENCE, LEAST_PATIENCE_S = 0.5, 10
"""Near the least service, plans are rare and hard to rule out. A limit that we chose is given up if it has no plan
after this share of the first point's time."""
MOST_TRIES = 3
"""For each point asked for, since a limit may give no plan, or one that is known."""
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
            yield (first := self._solve(None, 0, count, start))
            if first.answer.plan is None:
                return
            patience_s = max(PATIENCE * self._deadline.elapsed, LEAST_PATIENCE_S)
            # For each amount that a plan takes, the highest limit under which that plan was the best.
            reach = {self._amount(first.answer): math.inf}
            for limit in self._limits(reach, count):
                yield (point := self._solve(limit, len(reach), count, None, patience_s))
                if point.answer.plan is not None:
                    amount = self._amount(point.answer)
                    reach[amount] = max(limit, reach.get(amount, 0))

    def _limits(self, reach: Mapping[float, float], count: int) -> Iterator[float]:
        """`reach` grows between one limit and the next. Points that are left over go into the widest gaps."""

        def goes_on() -> bool:
            return len(reach) < count and self._tried < MOST_TRIES * count and not self._deadline.expired

        failed, step = -math.inf, LEAST_STEP * max(*reach, self._scale)
        while goes_on() and (room := (last := min(reach)) - (least := max(self._least(), failed))) >= step:
            yield (limit := last - max(room / (count - len(reach) + (least == failed)), step))
            if min(reach) == last:
                if self._loop.state.bound != math.inf:
                    break
                failed = limit
        halved, tried = set(), set()
        while goes_on():
            gaps = [(upper - step - reach[lower], upper - step, lower) for lower, upper in pairwise(sorted(reach))]
            width, top, lower = max((gap for gap in gaps if gap[1] not in tried), default=(0, 0, 0))
            if width <= 0:
                return
            yield (limit := top if lower in halved else top - width / 2)
            halved.add(lower)
            tried.add(limit)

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

    def _solve(
        self, limit: float | None, done: int, count: int, start: Answer | None, patience_s: float = math.inf
    ) -> Point:
        progress.step("No limit" if limit is None else f"At most {limit:,.6g} {self._measure}", done + 1, count)
        weight = 1 if done else FIRST_POINT
        deadline = self._deadline.share(min(OVERDRAFT * weight / (weight + count - done - 1), 1))
        weights = {service: weight / self._scale for service, weight in self._weights.items()}
        loop, known = self._loop, len(self._loop.state.iterations)
        cut = None if limit is None else Cut(self._meaning, weights, limit / self._scale, proved=True)
        loop.restrict(cut, first_look := deadline.within(patience_s))
        answer = loop.search(None if self._tried else start)
        if answer.status == "feasible" and first_look.expired and not deadline.expired:
            loop.restrict(None, deadline)
            answer = loop.search()
        self._tried += 1
        return Point(limit, replace(answer, iterations=answer.iterations[known:]))
