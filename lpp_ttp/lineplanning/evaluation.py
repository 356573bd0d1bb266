"""What a choice of lines and frequencies is worth, with compositions to match and without idle lines."""

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from lpp_ttp.lineplanning.integer import OutOfTimeError, choose
from lpp_ttp.lineplanning.passengers.arrays import Floats, Ints, PassengerArrays, ints, totals
from lpp_ttp.lineplanning.passengers.assignment import Assignment, Router
from lpp_ttp.lineplanning.passengers.unseated import UnseatedHours
from lpp_ttp.lineplanning.pool import Pool, Rule
from lpp_ttp.model import LineFrequency, Plan, Railway, Service
from lpp_ttp.model.bans import Cut
from lpp_ttp.runtime.deadline import Deadline


class Candidate(NamedTuple):
    """A plan that keeps every rule of a line plan, with its exact passenger hours."""

    hours: float
    plan: Plan

    @property
    def running(self) -> list[LineFrequency]:
        """Its lines with their frequencies."""
        return [(service.line, service.frequency) for service in self.plan]


class PlanEvaluator:
    """The pool and the passengers' router, with arrays that lead from a service to its option and its line."""

    def __init__(
        self, railway: Railway, sharing: str | None = None, constraints: Iterable[Cut] = (), threads: int = 1
    ) -> None:
        self.pool, self.arrays = Pool(railway, sharing, constraints), PassengerArrays(railway)
        self.router, self.unseated = Router(self.arrays), UnseatedHours(self.arrays, threads)
        self.threads = threads
        self.option_index = {option: i for i, option in enumerate(self.arrays.options)}
        self.service_option = ints([self.option_index[service[:2]] for service in self.pool.services])
        self.first_service = ints(np.searchsorted(self.service_option, np.arange(len(self.arrays.options))))
        self.service_line = self.arrays.option_line[self.service_option]
        # No leg carries more than everyone, so that many seats are as good as unlimited ones.
        self.service_seats = np.minimum(
            [self.pool.seats(s) for s in self.pool.services], self.arrays.passengers.sum() + 1
        )
        self.most_seats = np.zeros(len(self.arrays.options))
        np.maximum.at(self.most_seats, self.service_option, self.service_seats)

    def options(self, running: Iterable[LineFrequency]) -> Ints:
        """The indices of lines at their frequencies."""
        return ints([self.option_index[option] for option in running])

    def route(self, options: Ints, seats: Floats) -> Assignment:
        """Route over these options, with the given seats per period on each."""
        by_line = np.zeros(len(self.arrays.lines))
        by_line[self.arrays.option_line[options]] = seats
        return self.router.route(self.router.boarding(options), by_line)

    def assign(self, plan: Plan) -> Assignment:
        """Route over a plan, within the seats of its compositions."""
        services = ints([self.pool.index[service] for service in plan])
        return self.route(self.service_option[services], self.service_seats[services])

    def with_enough_seats(self, plan: Plan) -> list[Service]:
        """Each service at a line and frequency of the plan whose composition seats that line's passengers."""
        peaks, running = self.router.peaks(self.assign(plan).loads), {service[:2] for service in plan}
        enough = np.flatnonzero(self.service_seats >= peaks[self.service_line] - 1e-7)
        return [self.pool.services[i] for i in enough if self.pool.services[i][:2] in running]

    def evaluate(self, plan: Plan) -> Candidate | None:
        """A plan with its compositions as they are; None if it breaks a rule or leaves someone behind."""
        if not self.pool.permits(plan):
            return None
        routing = self.assign(plan)
        return None if math.isinf(routing.hours) else self.trimmed(plan, routing)

    def with_smallest_compositions(self, options: Ints, routing: Assignment, deadline: Deadline) -> Candidate | None:
        """Give each option the smallest composition that carries a routing's loads, if the fleet and budgets allow."""
        if math.isinf(routing.hours):
            return None
        enough = np.isin(self.service_option, options) & (
            self.service_seats >= self.router.peaks(routing.loads)[self.service_line] - 1e-7
        )
        by_option: dict[int, list[int]] = {}
        for service in sorted(np.flatnonzero(enough).tolist(), key=self.service_seats.__getitem__):
            by_option.setdefault(self.service_option[service], []).append(service)
        chosen: list[int] | None = sorted(services[0] for services in by_option.values())
        if not self.pool.permits(tuple(self.pool.services[i] for i in chosen or ())):
            everyone = [Rule("", dict.fromkeys(services, 1), lower=1) for services in by_option.values()]
            costs = {i: self.service_seats[i] for i in np.flatnonzero(enough).tolist()}
            try:
                chosen = choose(self.pool, self.pool.rules + everyone, costs, deadline)
            except OutOfTimeError:
                return None
        return None if chosen is None else self.trimmed(tuple(self.pool.services[i] for i in chosen), routing)

    def seat_value(self, duals: Floats) -> Floats:
        """The worth of each service's seats, at these duals on the legs."""
        return np.asarray(
            totals(self.arrays.stop_line, duals, len(self.arrays.lines))[self.service_line] * self.service_seats
        )

    def trimmed(self, plan: Plan, routing: Assignment) -> Candidate:
        """A line that carries nobody only gets in the way of the timetable."""
        peaks = dict(zip(self.arrays.lines, self.router.peaks(routing.loads), strict=True))
        idle = [s for s in plan if peaks[s.line] < 1e-9 and not self.pool.railway.lines[s.line].mandatory]
        idle = [service for service in idle if service.line not in self.pool.projects]
        for leaving in [idle, *([service] for service in idle)] if idle else ():
            rest = tuple(service for service in plan if service not in leaving)
            plan = rest if self.pool.permits(rest) else plan
        return Candidate(routing.hours, plan)
