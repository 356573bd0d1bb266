"""The search for the shortest cycle: bisection for an upper bound, intervals for a lower one, and repair.

After section 3.9 of Fuchs, Martin-Iradi and Corman, "Optimizing Periodic Stability in Railway Timetables".
"""

import random
from collections import deque
from collections.abc import Callable, Hashable, Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor, as_completed
from dataclasses import replace
from functools import cached_property
from itertools import count

from lpp_ttp.events import EventNetwork, to_schedule
from lpp_ttp.events.build import CLOCK, build_piece_network
from lpp_ttp.events.loads import resource_loads, single_track_use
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

FIRST_EFFORT, LAST_CORRIDOR_EFFORT = 1.0, 16.0
CLOSABLE_GAP = 0.2
"""A corridor whose first pass leaves a wider gap between its cycle and its bound gets no more effort."""
GLANCE = 0.1
"""A corridor is hardest far below the plan's cycle. A first pass with this effort lets the easy ones speak first."""
FIRST_STRIDE, DESCENT_FAILURES = 0.02, 3
"""A descent starts this share below the best cycle, and ends after so many failures in a row."""
LEAP = 0.1
"""Until some period fits, one that stays undecided is followed by one this much longer."""
LARGEST_GROUP = 0.5
"""As a share of the plan. A larger group of lines is hardly easier than all of them."""
RESOURCE_GROUPS = 3
WIDEST_INTERVAL = 0.25
"""As a share of its shortest period. A wider one stretches the trains so much that it proves little."""


class PeriodSearch:
    """Narrows the periods of one problem. Each call spends at most `effort` on any one question."""

    def __init__(self, variable: VariablePeriod, periods: PeriodBounds, engine: str, seed: int) -> None:
        self.variable, self.periods, self._engine = variable, periods, engine
        self.fitting: set[int] = set()
        self._seeds = count(seed)  # a new one for each question, so that no two tries go the same way
        self._tried: dict[Hashable, float] = {}

    def _new_engine(self) -> Engine:
        return engine_named(self._engine)(next(self._seeds))

    def claim(self, question: Hashable, effort: float) -> bool:
        """Whether a question is yet to be tried with this much effort. From now on it is not, for any thread."""
        before = self._tried.get(question, 0)
        self._tried[question] = max(before, effort)
        return before < effort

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
        return self._solve(network, effort, deadline)

    def _solve(self, network: EventNetwork, effort: float, deadline: Deadline) -> Outcome:
        return Formula(Problem(network), self._new_engine()).solve(effort, deadline)

    def probe(self, period: int, effort: float, deadline: Deadline) -> None:
        """Decide one period, unless it was tried with this much effort before."""
        if not deadline.expired and self.claim(period, effort):
            self._try(self.decide, period, effort, deadline)

    def _near_best(self, network: EventNetwork, effort: float, deadline: Deadline) -> Outcome:
        """Holding the clock keeps the formula from fixing some train's time, which would spoil the guess."""
        assert self.periods.best
        hints = _scaled(self.periods.best, network, random.Random(next(self._seeds)).randrange(network.period))
        return Formula(Problem(network), self._new_engine(), held={CLOCK: 0}, hints=hints).solve(effort, deadline)

    def _try(
        self, decide: Callable[[EventNetwork, float, Deadline], Outcome], period: int, effort: float, deadline: Deadline
    ) -> None:
        network = self.variable.at(period)
        with self.periods.while_open([period], deadline) as own:
            outcome = decide(network, effort, own)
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
        stride, failures = max(2, round(FIRST_STRIDE * (self.periods.cycle or 0) / self.periods.grid)), 0
        while failures < DESCENT_FAILURES and self.periods.best and (left := self.periods.open):
            if deadline.expired:
                return
            before, stride = self.periods.cycle, min(stride, (len(left) + 1) // 2)
            self._try(self._near_best, left[-stride], effort, deadline)
            if self.periods.cycle != before:
                stride, failures = stride + 1 + stride // 4, 0
            else:
                stride, failures = max(1, stride // 2), failures + 1

    def sweep(self, effort: float, deadline: Deadline) -> None:
        """Rule out intervals of periods from below, as far as the first period that resists."""
        periods, width, widest = self.periods, 1, len(self.periods.open)
        while (left := periods.open) and not deadline.expired:
            interval = [period for period in left[:width] if period <= left[0] * (1 + WIDEST_INTERVAL)]
            if len(interval) == 1:
                self.probe(left[0], effort, deadline)
            elif self.claim((left[0], interval[-1]), effort):
                network = self.variable.at(interval[-1])
                with periods.while_open(interval, deadline) as own:
                    outcome = self._solve(stretched(network, left[0]), effort, own)
                if outcome.schedule:
                    self._repair(Fit(network, outcome.schedule), deadline)
                elif outcome.core is not None:
                    periods.refute(left[0], interval[-1])
            if periods.rules_out(left[0]):
                width = min(2 * len(interval), widest)
            else:
                width = widest = len(interval) // 2  # nearer the cycle, a proof only gets harder
                if not width:
                    return


class PlanSearch(PeriodSearch):
    """The search for a whole plan, which leans on its corridors: what does not fit one of them does not fit."""

    def __init__(self, railway: Railway, plan: Plan, highest: int, engine: str, seed: int) -> None:
        variable, suited = VariablePeriod.of_plan(railway, plan), suited_engine(railway)
        engine = suited if engine == AUTO else engine
        super().__init__(variable, PeriodBounds(variable.grid, counting_bound(variable), highest), engine, seed)
        self.railway, self.plan, self._seed = railway, plan, seed
        # A tiny study gains nothing from threads, and Pyomo must not solve in two at once.
        self._one_thread = suited == "sat" or engine == "mip"
        self.corridors: dict[Corridor, PeriodSearch] = {}
        for corridor in corridors(railway.sections):
            if part := _corridor_alone(railway, plan, corridor):
                periods = PeriodBounds(part.grid, counting_bound(part), highest)
                self.corridors[corridor] = PeriodSearch(part, periods, engine, seed)
        groups = (
            VariablePeriod(VariablePeriod.of_plan(railway, group).at, variable.grid)
            for group in _groups(railway, plan, variable.widest)
        )
        self._groups = [
            PeriodSearch(part, PeriodBounds(part.grid, part.grid, highest), engine, seed) for part in groups
        ]

    def decide(self, network: EventNetwork, effort: float, deadline: Deadline) -> Outcome:
        """The timetabler decides, corridor by corridor and line by line."""
        timetabler = Timetabler(at_period(self.railway, network.period), self._engine, next(self._seeds))
        if (timetable := timetabler.on_usual_routes(self.plan, effort, deadline)) is not None:
            return Outcome(to_schedule(network, timetable))
        verdict = timetabler.attempt(self.plan, effort, deadline, "none")
        if verdict.timetable is not None:
            return Outcome(to_schedule(network, verdict.timetable))
        return Outcome(core=() if verdict.conflicts else None)

    def _in_threads(self, work: Callable[[Deadline], None], deadline: Deadline) -> None:
        """An error in one thread ends the others."""
        threads, own = deadline.threads or 1, deadline.share(1)
        if threads == 1 or self._one_thread:
            work(deadline)
            return
        with ThreadPoolExecutor(threads, "stability") as executor:
            try:
                for worker in as_completed([executor.submit(work, own) for _ in range(threads)]):
                    worker.result()
            finally:
                own.cancel()

    def run(self, deadline: Deadline) -> None:
        """Go on with ever more effort until the bound meets the cycle, or the time is up.

        All threads go the same way, and each leaves out the questions that another has claimed.
        """
        busiest_first = sorted(self.corridors.values(), key=_slackness)
        parts = [*busiest_first, *sorted(self._groups, key=lambda search: len(search.variable.widest.events))]
        periods, step = self.periods, self.railway.settings.step_s

        def work(deadline: Deadline) -> None:
            effort = FIRST_EFFORT
            self._screen(busiest_first, GLANCE, deadline.share(budget.FIRST_CORRIDOR_BOUNDS))
            while periods.open and not deadline.expired:
                self._screen(parts, effort, deadline.share(budget.CORRIDOR_BOUNDS))
                self.bisect(3 * effort, deadline.share(budget.BISECTION))
                self.descend(3 * effort, deadline.share(budget.DESCENT))
                self.sweep(3 * effort, deadline)
                found = periods.cycle * step if periods.cycle else None
                progress.stage("Finding the shortest cycle", found, periods.bound * step, "s")
                effort *= 4

        self._in_threads(work, deadline)

    def _screen(self, parts: Sequence[PeriodSearch], effort: float, deadline: Deadline) -> None:
        """Raise the bound until no part alone rules it out. Periods below it no longer matter here."""
        waiting, unmoved = list(parts), 0
        while unmoved < len(waiting) and (left := self.periods.open) and not deadline.expired:
            waiting.append(part := waiting.pop(0))
            if left[0] not in part.fitting and part.claim(("from", left[0]), effort):
                rest = PeriodBounds(self.periods.grid, left[0], left[-1])
                above = PeriodSearch(part.variable, rest, self._engine, self._seed)
                with self.periods.while_open(left, deadline) as own:
                    above.sweep(effort, own)
                part.claim(("from", rest.bound), effort)
                for periods in (self.periods, part.periods):
                    periods.refute(left[0], above.periods.bound - periods.grid)
                if above.periods.best:
                    part.periods.offer(above.periods.best)
                    part.fitting.add(above.periods.best.network.period)
            unmoved = unmoved + 1 if self.periods.bound == left[0] else 1

    def settle_corridors(self, deadline: Deadline) -> None:
        """Find the cycle of each corridor alone. They explain the result, so a hard one is left with a gap."""
        smallest_first = sorted(self.corridors.values(), key=lambda search: len(search.variable.widest.events))
        waiting = deque((search, FIRST_EFFORT) for search in smallest_first if search.periods.open)

        def work(deadline: Deadline) -> None:
            while not deadline.expired:
                try:
                    search, effort = waiting.popleft()
                except IndexError:
                    return
                own_time = deadline.share(3 / (len(waiting) + 3))
                if search.periods.best:
                    search.offer(search.periods.best, own_time)
                search.sweep(effort, own_time.share(budget.CORRIDOR_BOUNDS))
                if search.periods.best is None:
                    search.bisect(effort, own_time)
                search.descend(effort, own_time)
                hopeful = (search.periods.cycle or 0) <= search.periods.bound * (1 + CLOSABLE_GAP)
                if search.periods.open and hopeful and effort < LAST_CORRIDOR_EFFORT:
                    waiting.append((search, 4 * effort))

        self._in_threads(work, deadline)


def _scaled(fit: Fit, network: EventNetwork, shift: int) -> dict[int, int]:
    """A guess at times in another period: each train keeps its place in the period, and its running times.

    Where no rule ties the trains to the clock, all are moved by `shift`, which varies the search.
    """
    shift = shift if network.floats_freely else 0
    times, guess = fit.schedule.times, dict[int, int]()
    for train in network.trains:
        events = range(train.departures[0], train.arrivals[-1] + 1)
        middle = times[train.middle]
        moved = (middle * network.period // fit.network.period + shift) % (network.period // train.repeats) - middle
        guess |= {event: times[event] + moved for event in events}
    return guess


def _slackness(search: PeriodSearch) -> int:
    return -max(single_track_use(search.variable.widest).values(), default=0)


def _groups(railway: Railway, plan: Plan, network: EventNetwork) -> list[Plan]:
    """Whole lines that may rule out more than any corridor alone.

    They are those of a corridor if they have requirements that it does not see, and those that share one of the
    busiest resources, which may lie in the sections of several corridors.
    """
    courses = {service: courses_of(railway, service.line) for service in plan}
    sizes = {service: len(own) * len(own[0].legs) for service, own in courses.items()}

    def small(groups: Iterable[Plan]) -> list[Plan]:
        most = LARGEST_GROUP * sum(sizes.values())
        return [group for group in dict.fromkeys(groups) if sum(map(sizes.__getitem__, group)) <= most]

    of_corridors = small(
        tuple(service for service in plan if any(leg.section in corridor for leg in courses[service][0].legs))
        for corridor in corridors(railway.sections)
    )
    tied = [
        group
        for group in of_corridors
        if railway.requirements.timing(frozenset(service.line for service in group))
        or any(course.points[-1].turns for service in group for course in courses[service])
    ]
    busiest_first = sorted(resource_loads(network), key=lambda each: -each[1].steps)
    users = dict.fromkeys(frozenset(network.events[hold.start].line for hold in here) for here, _ in busiest_first)
    of_resources = small(tuple(service for service in plan if service.line in lines) for lines in users)
    return list(dict.fromkeys([*tied, *of_resources[:RESOURCE_GROUPS]]))


def _corridor_alone(railway: Railway, plan: Plan, corridor: Corridor) -> VariablePeriod | None:
    """It keeps the grid of the whole plan, so that the cycles can be compared."""
    pieces = [(line, f, piece) for line, f, _ in plan for piece in pieces_within(railway, line, frozenset(corridor))]
    if not pieces:
        return None
    return VariablePeriod(lambda period: build_piece_network(at_period(railway, period), pieces), grid_of(plan))
