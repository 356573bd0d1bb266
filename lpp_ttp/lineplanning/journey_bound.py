"""A bound on the timetable hours of all plans: a facility location problem, solved with Benders cuts.

A passenger waits half the interval for a first train of the plan. From there on the bound is generous: every line of
the pool runs, and every ride and change takes its least time.
"""

import math
from collections.abc import Iterable

import highspy
import numpy as np
from scipy.sparse.csgraph import csgraph_from_dense, shortest_path

from lpp_ttp.lineplanning.evaluation import PlanEvaluator
from lpp_ttp.lineplanning.integer import solve_whole
from lpp_ttp.lineplanning.passengers.arrays import Floats, Ints, ints
from lpp_ttp.lineplanning.pool import Rule
from lpp_ttp.model import Plan
from lpp_ttp.runtime.deadline import Deadline

TOLERANCE, MOST_NODES = 1e-7, 2000


def _hours_by_first_line(evaluator: PlanEvaluator) -> dict[tuple[int, int], Floats]:
    """For a station and a line that calls there: the least hours to every station, once aboard."""
    arrays, railway = evaluator.arrays, evaluator.pool.railway
    change = np.array([railway.transfer_s(station) / 3600 + arrays.penalty for station in arrays.stations])
    rides: dict[tuple[int, int], Floats] = {}
    direct = np.full((len(change), len(change)), np.inf)
    for course, line, first in zip(arrays.courses, arrays.course_line.tolist(), arrays.first_stop, strict=False):
        stops = course.stops()
        stations, arrivals = arrays.station[first : first + len(stops)], np.array([s.arrival_s for s in stops])
        for position, origin in enumerate(stations[:-1].tolist()):
            ride = rides.setdefault((origin, line), np.full(len(change), np.inf))
            np.minimum.at(
                ride, stations[position + 1 :], (arrivals[position + 1 :] - stops[position].departure_s) / 3600
            )
            np.minimum(direct[origin], ride, out=direct[origin])
    links = np.where(arrays.transfer[:, None], change[:, None] + direct, np.inf)
    onward = shortest_path(csgraph_from_dense(links, null_value=np.inf))
    origins = set(arrays.origin.tolist())
    return {
        key: (ride[np.isfinite(ride), None] + onward[np.isfinite(ride)]).min(axis=0)
        for key, ride in rides.items()
        if key[0] in origins
    }


class JourneyBound:
    """Gives the plans that keep its rules, in the order of their bounds. None that is left is below `bound`."""

    def __init__(self, evaluator: PlanEvaluator) -> None:
        self._pool, arrays = evaluator.pool, evaluator.arrays
        by_first_line, services = _hours_by_first_line(evaluator), self._pool.services
        seated = np.flatnonzero([self._pool.seats(service) > 0 for service in services])
        wait = arrays.boarding[evaluator.service_option] - arrays.penalty
        self._origins: list[tuple[Ints, Floats, Floats]] = []
        for origin in np.unique(arrays.origin).tolist():
            own = arrays.origin == origin
            first = ints([i for i in seated if (origin, evaluator.service_line[i]) in by_first_line])
            hours = [wait[i] + by_first_line[origin, evaluator.service_line[i]][arrays.destination[own]] for i in first]
            self._origins.append((first, np.reshape(hours, (len(first), own.sum())).T, arrays.passengers[own]))

        self.bound = sum(float(trips @ hours.min(axis=1, initial=np.inf)) for _, hours, trips in self._origins)
        self._program = program = highspy.Highs()
        program.setOptionValue("output_flag", False)
        sizes = len(services), len(self._origins)
        costs, upper = np.repeat([0.0, 1.0], sizes), np.repeat([1.0, np.inf], sizes)
        program.addCols(sum(sizes), costs, np.zeros(sum(sizes)), upper, 0, [], [], [])
        self.require(Rule("", dict.fromkeys(own, 1), upper=1) for own in self._pool.of_line.values())
        useful = {tuple(first[np.isfinite(row)].tolist()) for first, hours, _ in self._origins for row in hours}
        self.require(Rule("", dict.fromkeys(some, 1), lower=1) for some in sorted(useful))
        self._relaxed = True

    def require(self, rules: Iterable[Rule]) -> None:
        """Add rows over the services."""
        for _, weights, lower, upper in rules:
            self._program.addRow(lower, upper, len(weights), list(weights), list(weights.values()))

    def next_plan(self, deadline: Deadline) -> Plan | None:
        """The plan with the least bound, or a good one. None if no plan is left, or no time."""
        count = len(self._pool.services)
        while self._relaxed and not deadline.expired:
            self._program.run()
            self._relaxed = self._program.getModelStatus() == highspy.HighsModelStatus.kOptimal
            if self._relaxed:
                self.bound = max(self.bound, self._program.getObjectiveValue())
                self._relaxed = self._cut(np.array(self._program.getSolution().col_value))
        while not deadline.expired:
            outcome = solve_whole(self._program, count, math.inf, 0, MOST_NODES, deadline)
            self.bound = max(self.bound, outcome.bound)
            if self._program.getInfo().primal_solution_status != highspy.kSolutionStatusFeasible:
                break
            values = np.array(self._program.getSolution().col_value)
            if not self._cut(values):
                return tuple(self._pool.services[i] for i in np.flatnonzero(values[:count] > 0.5))
        return None

    def _cut(self, values: Floats) -> bool:
        """Each pair takes at least its threshold, less what the services below it save. False if nothing is cut off."""
        found = False
        for column, (first, hours, passengers) in enumerate(self._origins, len(self._pool.services)):
            order = np.argsort(hours, axis=1, kind="stable")
            filled = (np.cumsum(values[first][order], axis=1) < 1 - 10 * TOLERANCE).sum(axis=1)
            last = np.minimum(filled, np.isfinite(hours).sum(axis=1) - 1)
            threshold = np.take_along_axis(hours, order, axis=1)[np.arange(len(hours)), last]
            savings = passengers @ np.maximum(threshold[:, None] - hours, 0)
            most = float(passengers @ threshold)
            if most - savings @ values[first] > values[column] + 10 * TOLERANCE * (1 + most):
                self._program.addRow(most, np.inf, len(first) + 1, [*first, column], [*savings, 1.0])
                found = True
        return found
