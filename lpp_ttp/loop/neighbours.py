"""The plans one change away from a plan with a timetable, the most promising first."""

from collections import Counter
from collections.abc import Callable, Iterator, Mapping

import numpy as np

from lpp_ttp.lineplanning.evaluation import Candidate, PlanEvaluator
from lpp_ttp.lineplanning.timed_changes import TimedChanges
from lpp_ttp.model import LineFrequency
from lpp_ttp.routes.survey import courses_of
from lpp_ttp.runtime.deadline import Deadline

Running = frozenset[LineFrequency]
CROWDING = 3
"""Waits grow with this power of the trains: each meets more of them, and finds fewer free loops."""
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
        self._changes, rules = TimedChanges(evaluator), evaluator.pool.rules
        weights = np.zeros((len(rules), len(evaluator.pool.services)))
        for row, rule in zip(weights, rules, strict=True):
            row[list(rule.weights)] = list(rule.weights.values())
        self._least_weights = np.minimum.reduceat(weights, evaluator.first_service, axis=1)
        self._most = np.array([rule.upper for rule in rules])

    def losses(self, running: Running, waiting: Mapping[str, float]) -> Callable[[Running], float]:
        """Estimates the hours that another plan would add to the timetable of this one.

        `waiting` has the hours that passengers now wait aboard at each station.
        """
        own, trains = self._changes.hours(self._evaluator.options(running)), self._trains(running)
        usual = sum(waiting.values()) / max(len(waiting), 1)

        def loss(plan: Running) -> float:
            hours, others = self._changes.hours(self._evaluator.options(plan)) - own, self._trains(plan)
            for station, lost in waiting.items():
                growth = (others[station] / trains[station]) ** CROWDING - 1
                hours += growth * (max(lost, usual) if growth > 0 else lost)
            return hours

        return loss

    def ranked(
        self, running: Running, waiting: Mapping[str, float], allowed: Callable[[Running], bool], deadline: Deadline
    ) -> list[tuple[float, Running]]:
        """Each with its estimated loss, as far as there is time to rate them."""
        loss, rated = self.losses(running, waiting), []
        for plan in self._all(running):
            if deadline.expired:
                break
            weights = self._least_weights[:, self._evaluator.options(plan)].sum(axis=1)
            if (weights <= self._most + 1e-9).all() and allowed(plan):
                rated.append((loss(plan), plan))
        return sorted(rated, key=lambda entry: entry[0])

    def _trains(self, running: Running) -> Counter[str]:
        trains = Counter[str]()
        for line, frequency in running:
            trains.update({station: frequency * count for station, count in self._passes[line].items()})
        return trains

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
