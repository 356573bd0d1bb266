"""The search for the shortest cycle: bisection for an upper bound, intervals for a lower one, and repair.

After section 3.9 of Fuchs, Martin-Iradi and Corman, "Optimizing Periodic Stability in Railway Timetables".
"""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cached_property

from lpp_ttp.events import EventNetwork, to_schedule
from lpp_ttp.events.build import build_piece_network
from lpp_ttp.events.loads import single_track_use
from lpp_ttp.events.separations import Separation
from lpp_ttp.model import Plan, Railway
from lpp_ttp.routes.corridors import Corridor, corridors
from lpp_ttp.routes.survey import courses_of
from lpp_ttp.runtime import budget, progress
from lpp_ttp.runtime.deadline import Deadline
from lpp_ttp.stability.cycle.period_bounds import Fit, PeriodBounds
from lpp_ttp.stability.orders import meetings, order_arcs
from lpp_ttp.stability.retime import Retimer
from lpp_ttp.stability.variable_period import VariablePeriod, at_period, counting_bound, grid_of, stretched
from lpp_ttp.timetabling.conflicts.areas import pieces_within
from lpp_ttp.timetabling.encoding.formula import Formula, Outcome
from lpp_ttp.timetabling.encoding.problem import Problem
from lpp_ttp.timetabling.engines.base import AUTO, Engine, engine_named, suited_engine
from lpp_ttp.timetabling.search import Timetabler

FIRST_EFFORT = 1.0
GLANCE = 0.1
"""A corridor is hardest far below the plan's cycle. A first pass with this effort lets the easy ones speak first."""
LEAP = 0.1
"""Until some period fits, one that stays undecided is followed by one this much longer."""
LARGEST_GROUP = 0.5
"""As a share of the plan. A larger group of lines is hardly easier than all of them."""
WIDEST_INTERVAL = 0.25
"""As a share of its shortest period. A wider one stretches the trains so much that it proves little."""


class PeriodSearch:
    """Narrows the periods of one problem. Each call spends at most `effort` on any one question."""

    def __init__(self, variable: VariablePeriod, periods: PeriodBounds, new_engine: Callable[[], Engine]) -> None:
        self.variable, self.periods, self._new_engine = variable, periods, new_engine
        self.fitting: set[int] = set()
        self._tried: dict[int, float] = {}

    @cached_property
    def _meetings(self) -> list[Separation]:
        return meetings(self.variable.widest)

    def retime(self, fit: Fit, lowest: int, highest: int, deadline: Deadline) -> Fit | None:
        """The same orders and tracks at the shortest period of a range, with every bound kept."""
        if lowest > highest or deadline.expired:
            return None
        arcs = order_arcs(*fit, self._meetings, self.variable.activity_bounds)
        found = Retimer(fit.network, arcs).shortest(self.periods.grid, lowest, highest, deadline)
        return Fit(self.variable.at(found[0]), replace(fit.schedule, times=found[1])) if found else None

    def offer(self, fit: Fit, deadline: Deadline) -> None:
        """Note a schedule, and compress it as far as its orders allow."""
        self.periods.offer(fit)
        self._repair(fit, deadline)

    def _repair(self, fit: Fit, deadline: Deadline) -> None:
        if (left := self.periods.open) and (better := self.retime(fit, left[0], left[-1], deadline)):
            self.periods.offer(better)

    def decide(self, network: EventNetwork, effort: float, deadline: Deadline) -> Outcome:
        """Whether the problem has a schedule at this network's period."""
        hints = _scaled(self.periods.best, network) if self.periods.best else None
        return Formula(Problem(network), self._new_engine(), hints=hints).solve(effort, deadline)

    def _solve(self, network: EventNetwork, effort: float, deadline: Deadline) -> Outcome:
        return Formula(Problem(network), self._new_engine()).solve(effort, deadline)

    def probe(self, period: int, effort: float, deadline: Deadline) -> None:
        """Decide one period, unless it was tried with this much effort before."""
        if deadline.expired or self._tried.get(period, 0) >= effort:
            return
        self._tried[period], network = effort, self.variable.at(period)
        outcome = self.decide(network, effort, deadline)
        if outcome.schedule:
            self.offer(Fit(network, outcome.schedule), deadline)
        elif outcome.core is not None:
            self.periods.refute(period, period)

    def bisect(self, effort: float, deadline: Deadline) -> None:
        """Look for a shorter cycle. A failure only steers the search: it rules out no period but its own."""
        periods, failed, stride = self.periods, 0, 1
        while (left := [period for period in periods.open if period > failed]) and not deadline.expired:
            period = left[len(left) // 2] if periods.best and failed else left[min(stride, len(left)) - 1]
            self.probe(period, effort, deadline if periods.best else deadline.share(budget.FIRST_PERIOD))
            if periods.cycle is None or periods.cycle > period:
                failed, stride = period, 2 * stride
            if periods.cycle is None and not periods.rules_out(period):
                stride = max(stride, round(LEAP * period / periods.grid))

    def descend(self, effort: float, deadline: Deadline) -> None:
        """Try periods just below the best, where its schedule is a good guess. Stride on while they fit."""
        stride = 2
        while stride and self.periods.best and (left := self.periods.open) and not deadline.expired:
            before = self.periods.cycle
            self.probe(left[-min(stride, len(left))], effort, deadline)
            stride = stride + 1 if self.periods.cycle != before else stride // 2

    def sweep(self, effort: float, deadline: Deadline) -> None:
        """Rule out intervals of periods from below, as far as the first period that resists."""
        periods, width = self.periods, 1
        while (left := periods.open) and not deadline.expired:
            interval = [period for period in left[:width] if period <= left[0] * (1 + WIDEST_INTERVAL)]
            if len(interval) == 1:
                self.probe(left[0], effort, deadline)
            else:
                network = self.variable.at(interval[-1])
                outcome = self._solve(stretched(network, left[0]), effort, deadline)
                if outcome.schedule:
                    self._repair(Fit(network, outcome.schedule), deadline)
                elif outcome.core is not None:
                    periods.refute(left[0], interval[-1])
            if periods.rules_out(left[0]):
                width = 2 * len(interval)
            elif not (width := len(interval) // 2):
                return


class PlanSearch(PeriodSearch):
    """The search for a whole plan, which leans on its corridors: what does not fit one of them does not fit."""

    def __init__(self, railway: Railway, plan: Plan, highest: int, engine: str, seed: int) -> None:
        engine = suited_engine(railway) if engine == AUTO else engine
        variable, new_engine = VariablePeriod.of_plan(railway, plan), engine_named(engine)
        super().__init__(
            variable, PeriodBounds(variable.grid, counting_bound(variable), highest), lambda: new_engine(seed)
        )
        self.railway, self.plan, self._engine, self._seed = railway, plan, engine, seed
        self.corridors: dict[Corridor, PeriodSearch] = {}
        for corridor in corridors(railway.sections):
            if part := _corridor_alone(railway, plan, corridor):
                periods = PeriodBounds(part.grid, counting_bound(part), highest)
                self.corridors[corridor] = PeriodSearch(part, periods, self._new_engine)
        groups = (
            VariablePeriod(VariablePeriod.of_plan(railway, group).at, variable.grid) for group in _groups(railway, plan)
        )
        self._groups = [
            PeriodSearch(part, PeriodBounds(part.grid, part.grid, highest), self._new_engine) for part in groups
        ]

    def decide(self, network: EventNetwork, effort: float, deadline: Deadline) -> Outcome:
        """The timetabler decides, corridor by corridor and line by line."""
        timetabler = Timetabler(at_period(self.railway, network.period), self._engine, self._seed)
        if (timetable := timetabler.on_usual_routes(self.plan, effort, deadline)) is not None:
            return Outcome(to_schedule(network, timetable))
        verdict = timetabler.attempt(self.plan, effort, deadline, "none")
        if verdict.timetable is not None:
            return Outcome(to_schedule(network, verdict.timetable))
        return Outcome(core=() if verdict.conflicts else None)

    def run(self, deadline: Deadline) -> None:
        """Go on with ever more effort until the bound meets the cycle, or the time is up."""
        effort, periods, step = FIRST_EFFORT, self.periods, self.railway.settings.step_s
        busiest_first = sorted(self.corridors.values(), key=_slackness)
        parts = [*busiest_first, *sorted(self._groups, key=lambda search: len(search.variable.widest.events))]
        self._screen(busiest_first, GLANCE, deadline.share(budget.FIRST_CORRIDOR_BOUNDS))
        while periods.open and not deadline.expired:
            self._screen(parts, effort, deadline.share(budget.CORRIDOR_BOUNDS))
            self.bisect(3 * effort, deadline.share(budget.BISECTION))
            self.sweep(3 * effort, deadline)
            found = periods.cycle * step if periods.cycle else None
            progress.stage("Finding the shortest cycle", found, periods.bound * step, "s")
            effort *= 4

    def _screen(self, parts: Sequence[PeriodSearch], effort: float, deadline: Deadline) -> None:
        """Raise the bound until no part alone rules it out. Periods below it no longer matter here."""
        waiting, unmoved = list(parts), 0
        while unmoved < len(waiting) and (left := self.periods.open) and not deadline.expired:
            waiting.append(part := waiting.pop(0))
            if left[0] not in part.fitting:
                above = PeriodSearch(
                    part.variable, PeriodBounds(self.periods.grid, left[0], left[-1]), self._new_engine
                )
                above.sweep(effort, deadline)
                for periods in (self.periods, part.periods):
                    periods.refute(left[0], above.periods.bound - periods.grid)
                if above.periods.best:
                    part.periods.offer(above.periods.best)
                    part.fitting.add(above.periods.best.network.period)
            unmoved = unmoved + 1 if self.periods.bound == left[0] else 1

    def settle_corridors(self, deadline: Deadline, rounds: int = 3) -> None:
        """Find the cycle of each corridor alone. They explain the result, so a hard one is left with a gap."""
        for effort in (FIRST_EFFORT * 4**number for number in range(rounds)):
            waiting = [search for search in self.corridors.values() if search.periods.open]
            waiting.sort(key=lambda search: len(search.variable.widest.events))
            for done, search in enumerate(waiting):
                own_time = deadline.share(3 / (len(waiting) - done + 2))
                if search.periods.best:
                    search.offer(search.periods.best, own_time)
                search.sweep(effort, own_time.share(budget.CORRIDOR_BOUNDS))
                search.descend(effort, own_time)
                search.bisect(effort, own_time)


def _scaled(fit: Fit, network: EventNetwork) -> dict[int, int]:
    """A guess at times in another period: each train keeps its place in the period, and its running times."""
    times, guess = fit.schedule.times, dict[int, int]()
    for train in network.trains:
        events = range(train.departures[0], train.arrivals[-1] + 1)
        middle = times[train.middle]
        moved = middle * network.period // fit.network.period % (network.period // train.repeats) - middle
        guess |= {event: times[event] + moved for event in events}
    return guess


def _slackness(search: PeriodSearch) -> int:
    return -max(single_track_use(search.variable.widest).values(), default=0)


def _groups(railway: Railway, plan: Plan) -> list[Plan]:
    """The whole lines of each corridor, where they have requirements that the corridor alone does not see."""
    courses = {service: courses_of(railway, service.line) for service in plan}
    sizes = {service: len(own) * len(own[0].legs) for service, own in courses.items()}
    groups = dict.fromkeys(
        tuple(service for service in plan if any(leg.section in corridor for leg in courses[service][0].legs))
        for corridor in corridors(railway.sections)
    )
    return [
        group
        for group in groups
        if sum(map(sizes.__getitem__, group)) <= LARGEST_GROUP * sum(sizes.values())
        if railway.requirements.timing(frozenset(service.line for service in group))
        or any(course.points[-1].turns for service in group for course in courses[service])
    ]


def _corridor_alone(railway: Railway, plan: Plan, corridor: Corridor) -> VariablePeriod | None:
    """It keeps the grid of the whole plan, so that the cycles can be compared."""
    pieces = [(line, f, piece) for line, f, _ in plan for piece in pieces_within(railway, line, frozenset(corridor))]
    if not pieces:
        return None
    return VariablePeriod(lambda period: build_piece_network(at_period(railway, period), pieces), grid_of(plan))
