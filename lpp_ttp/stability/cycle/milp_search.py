"""Ways to run the cycle MILP on a plan: plain, with reductions, and with iterative bounds."""

from dataclasses import replace
from itertools import cycle

from lpp_ttp.events import EventNetwork, to_schedule, to_timetable
from lpp_ttp.model import Plan, Railway, Timetable
from lpp_ttp.runtime import budget
from lpp_ttp.runtime.deadline import Deadline
from lpp_ttp.runtime.mip import MipSolver
from lpp_ttp.stability.cycle.milp import CycleTimeModel
from lpp_ttp.stability.cycle.period_bounds import Fit, PeriodBounds
from lpp_ttp.stability.variable_period import VariablePeriod, grid_of
from lpp_ttp.timetabling.encoding.problem import Problem

FIRST_WINDOW = 0.1
FIRST_SLICE_S = 10.0


def components(network: EventNetwork) -> list[set[str]]:
    """Groups of lines that share no place and no requirement with any other, the largest first."""
    events, ties = network.events, [set(lines) for lines in Problem(network).lines_by_place]
    ties += [{events[a.tail].line, events[a.head].line, *a.needs} - {""} for a in network.activities if a.needs]
    groups: list[set[str]] = []
    for tie in ties:
        groups = [*(g for g in groups if not g & tie), tie.union(*(g for g in groups if g & tie))]
    return sorted(groups, key=len, reverse=True)


def run_by_run(railway: Railway, plan: Plan) -> VariablePeriod:
    """The network with events of its own for every run. A spacing tolerance gives those, and is then taken back."""
    rules, step = railway.settings.rules, railway.settings.step_s
    if rules.spacing_tolerance_s >= step:
        return VariablePeriod.of_plan(railway, plan)
    settings = replace(railway.settings, rules=replace(rules, spacing_tolerance_s=step))
    loose = VariablePeriod.of_plan(replace(railway, settings=settings), plan)

    def exact(period: int) -> EventNetwork:
        network = loose.at(period)
        tied = (a._replace(lower=0, upper=0) if a.kind == "regularity" else a for a in network.activities)
        return replace(network, activities=tuple(tied))

    return VariablePeriod(exact, loose.grid)


class MilpSearch:
    """`method` is "milp-plain", "milp" or "milp-iterative"."""

    def __init__(self, railway: Railway, plan: Plan, method: str, solver: str, seed: int) -> None:
        self.railway, self.plan, self._method, self._solver, self._seed = railway, plan, method, solver, seed
        self._reduced = method != "milp-plain"

    def run(self, periods: PeriodBounds, deadline: Deadline) -> None:
        """Independent groups of lines are solved one by one, each from the longest cycle so far, until they agree."""
        whole = VariablePeriod.of_plan(self.railway, self.plan)
        if self._reduced:
            plans = [tuple(s for s in self.plan if s.line in lines) for lines in components(whole.widest)]
            parts = [
                VariablePeriod(VariablePeriod.of_plan(self.railway, plan).at, grid_of(self.plan)) for plan in plans
            ]
        else:
            parts = [run_by_run(self.railway, self.plan)]
        fits: dict[int, Fit] = {}
        lowest, proved = periods.bound, True
        for number, part in cycle(enumerate(parts)):
            fits = {other: fit for other, fit in fits.items() if fit.network.period == lowest}
            if len(fits) == len(parts):
                break
            own = PeriodBounds(periods.grid, lowest, periods.highest)
            share = deadline.share(budget.ONE_GROUP_OF_LINES) if len(parts) - len(fits) > 1 else deadline
            self._solve(part, own, share)
            if proved:
                periods.refute(lowest, own.bound - periods.grid)
            if own.best is None:
                return
            proved &= not own.open
            fits[number], lowest = own.best, own.best.network.period
        timetable: Timetable = tuple(run for fit in fits.values() for run in to_timetable(*fit))
        network = whole.at(lowest)
        periods.offer(Fit(network, to_schedule(network, timetable)))

    def _solve(self, part: VariablePeriod, periods: PeriodBounds, deadline: Deadline) -> None:
        """Periods beyond the study's are tried only when none up to it fits."""
        own = self.railway.settings.period_s // self.railway.settings.step_s
        if self._method == "milp-iterative":
            self._iterate(part, periods, own, deadline)
            return
        for ceiling in (own, periods.highest):
            if periods.best is None and (left := [period for period in periods.open if period <= ceiling]):
                self._solve_window(part, periods, left, deadline)

    def _iterate(self, part: VariablePeriod, periods: PeriodBounds, own: int, deadline: Deadline) -> None:
        """Narrow windows below the best cycle: wider after each that is settled, narrower after one that is not.

        The paper stops at an optimum inside its window. That proves nothing about shorter periods, so this goes on.
        """
        width, patience = 1, FIRST_SLICE_S
        while (left := periods.open) and not deadline.expired:
            below = [period for period in left if period <= (periods.cycle or own)]
            window, before = below[-width:] or left[:width], periods.cycle
            self._solve_window(part, periods, window, deadline.within(patience))
            if set(window).isdisjoint(periods.open):
                width = max(2 * width, round(FIRST_WINDOW * own / periods.grid))
            elif periods.cycle == before:
                width, patience = max(1, len(window) // 2), 2 * patience

    def _solve_window(self, part: VariablePeriod, periods: PeriodBounds, window: list[int], deadline: Deadline) -> None:
        if not deadline.expired:
            model = CycleTimeModel(part, window[0], window[-1], self._reduced, deadline)
            model.solve(MipSolver(self._solver, self._seed), periods, deadline)
