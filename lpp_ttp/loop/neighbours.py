"""The plans one change away from a plan with a timetable, the most promising first."""

import math
from collections import Counter
from collections.abc import Callable, Iterator, Mapping

import numpy as np

from lpp_ttp.lineplanning.evaluation import Candidate, PlanEvaluator
from lpp_ttp.lineplanning.passengers.kernels import FAR
from lpp_ttp.model import LineFrequency
from lpp_ttp.routes.survey import courses_of
from lpp_ttp.runtime.deadline import Deadline

Running = frozenset[LineFrequency]
CROWDING = 2
"""Waits grow about with the square of the trains: each meets more of them, and finds the loops fuller."""
LEAST_OVERLAP = 0.5
"""A line may replace another if it passes this share of the stations of the shorter one."""


class Neighbours:
    """A line is dropped, added, run at another frequency, or replaced by a similar one."""

    def __init__(self, evaluator: PlanEvaluator) -> None:
        self._evaluator, self._railway = evaluator, evaluator.pool.railway
        self._passes = {
            line: Counter(point.station for course in courses_of(self._railway, line) for point in course.points)
            for line in self._railway.lines
        }
        rules = evaluator.pool.rules
        weights = np.zeros((len(rules), len(evaluator.pool.services)))
        for row, rule in zip(weights, rules, strict=True):
            row[list(rule.weights)] = list(rule.weights.values())
        self._least_weights = np.minimum.reduceat(weights, evaluator.first_service, axis=1)
        self._most = np.array([rule.upper for rule in rules])

    def prices(self, running: Running, waiting: Mapping[str, float]) -> dict[str, float]:
        """The hours that one more round trip of each line is likely to make passengers wait aboard.

        `waiting` has the hours that they now wait at each station. Those grow with the trains there.
        """
        trains = Counter[str]()
        for line, frequency in running:
            trains.update({station: frequency * count for station, count in self._passes[line].items()})
        return {
            line: CROWDING * sum(count * waiting[s] / trains[s] for s, count in passes.items() if s in waiting)
            for line, passes in self._passes.items()
        }

    def ranked(
        self, running: Running, waiting: Mapping[str, float], allowed: Callable[[Running], bool], deadline: Deadline
    ) -> list[tuple[float, Running]]:
        """Each with the hours that it is likely to add: those of the plan, and those that it makes passengers wait."""
        price = self.prices(running, waiting)

        def likely(plan: Running) -> float:
            options, router = self._evaluator.options(plan), self._evaluator.router
            if (self._least_weights[:, options].sum(axis=1) > self._most + 1e-9).any() or not allowed(plan):
                return math.inf
            return router.unseated(router.boarding(options)) + sum(f * price[line] for line, f in sorted(plan))

        own = self._evaluator.router.unseated(self._evaluator.router.boarding(self._evaluator.options(running)))
        own += sum(f * price[line] for line, f in sorted(running))
        rated = ((likely(plan) - own, plan) for plan in self._all(running) if not deadline.expired)
        return sorted((entry for entry in rated if entry[0] < FAR / 1e3), key=lambda entry: entry[0])

    def with_compositions(self, running: Running, deadline: Deadline) -> Candidate | None:
        """None if no compositions are found that seat everyone and keep the rules."""
        evaluator = self._evaluator
        options = np.sort(evaluator.options(running))
        routing = evaluator.route(options, evaluator.most_seats[options])
        return evaluator.with_smallest_compositions(options, routing, deadline)

    def _all(self, running: Running) -> Iterator[Running]:
        frequencies = dict(running)
        optional = [option for option in sorted(running) if not self._railway.lines[option[0]].mandatory]
        others = [option for option in self._evaluator.arrays.options if option not in running]
        yield from (running - {option} for option in optional if len(running) > 1)
        yield from (running - {(line, frequencies.get(line, 0))} | {(line, frequency)} for line, frequency in others)
        for new in (option for option in others if option[0] not in frequencies):
            yield from (running - {old} | {new} for old in optional if self._similar(old[0], new[0]))

    def _similar(self, line: str, other: str) -> bool:
        own, others = self._passes[line].keys(), self._passes[other].keys()
        return len(own & others) >= LEAST_OVERLAP * min(len(own), len(others))
