"""The shortest cycle of a plan, by any of the methods."""

from typing import NamedTuple

from lpp_ttp.events import to_schedule, to_timetable
from lpp_ttp.model import Compressed, Plan, Railway, Timetable
from lpp_ttp.model.result_tables import CorridorCycleRow
from lpp_ttp.routes.corridors import Corridor, describe, ends
from lpp_ttp.runtime.deadline import Deadline
from lpp_ttp.stability.cycle.period_bounds import Fit
from lpp_ttp.stability.cycle.search import PlanSearch
from lpp_ttp.stability.variable_period import VariablePeriod, counting_bound

METHODS = ("search", "milp", "milp-iterative", "milp-plain")
REACH = 4
"""By default, cycles are tried up to this many times the study's period or what the busiest place needs."""


class CycleOptions(NamedTuple):
    """How to search for the shortest cycle, and up to which period."""

    method: str = "search"
    engine: str = "auto"
    solver: str = "highs"
    seed: int = 0
    max_cycle_s: int | None = None


DEFAULTS = CycleOptions()


class Cycle(NamedTuple):
    """The shortest cycle found, if any. No period below `bound_s` has a timetable."""

    compressed: Compressed | None
    bound_s: int

    @property
    def period_s(self) -> int | None:
        """The shortest cycle found, if any."""
        return self.compressed.period_s if self.compressed else None


def shortest_cycle(
    railway: Railway,
    plan: Plan,
    deadline: Deadline,
    timetable: Timetable | None = None,
    options: CycleOptions = DEFAULTS,
) -> Cycle:
    """A `timetable` at the railway's own period gives a start, and a result however short the time."""
    study = CycleStudy(railway, plan, options)
    study.shorten(deadline, timetable)
    return study.cycle


class CycleStudy:
    """One plan on one railway, and all that is known about its periods."""

    def __init__(self, railway: Railway, plan: Plan, options: CycleOptions = DEFAULTS) -> None:
        self.railway, self.plan, self.options = railway, plan, options
        self.step = railway.settings.step_s
        self.period = railway.settings.period_s // self.step
        if options.max_cycle_s is None:
            highest = REACH * max(self.period, counting_bound(VariablePeriod.of_plan(railway, plan)))
        else:
            highest = int(options.max_cycle_s // self.step)
        self.search = PlanSearch(railway, plan, highest, options.engine, options.seed)
        self.periods, self.network = self.search.periods, self.search.variable.at(self.period)

    @property
    def cycle(self) -> Cycle:
        """The best timetable and the bound so far."""
        best = self.periods.best
        compressed = Compressed(best.network.period * self.step, to_timetable(*best)) if best else None
        return Cycle(compressed, self.periods.bound * self.step)

    def fit_of(self, timetable: Timetable) -> Fit:
        """A timetable at the railway's own period, as a schedule."""
        return Fit(self.network, to_schedule(self.network, timetable))

    def shorten(self, deadline: Deadline, timetable: Timetable | None = None) -> None:
        """The MILP gets no start, so that it is a check on the search."""
        method, _, solver, seed, _ = self.options
        if method != "search":
            from lpp_ttp.stability.cycle.milp_search import MilpSearch  # Pyomo is slow to import

            MilpSearch(self.railway, self.plan, method, solver, seed).run(self.periods, deadline)
        if timetable is not None:
            self.search.offer(self.fit_of(timetable), deadline)
        if method == "search":
            self.search.run(deadline)

    def quicken(self, deadline: Deadline) -> None:
        """Take all running and dwell time out of the best timetable that its orders do not need."""
        if (best := self.periods.best) is not None:
            period = best.network.period
            self.periods.offer(self.search.retime(best, period, period, deadline) or best)

    def expanded(self, deadline: Deadline) -> Timetable | None:
        """The orders of the shortest cycle at the railway's own period, unless an upper bound forbids them."""
        fit = self.periods.best and self.search.retime(self.periods.best, self.period, self.period, deadline)
        return to_timetable(*fit) if fit else None

    def corridor_cycles(self, deadline: Deadline) -> list[CorridorCycleRow]:
        """The rows of corridor_cycles.csv, the tightest first. What fits the plan fits each corridor."""
        self.search.settle_corridors(deadline)
        rows = []
        for corridor, search in self.search.corridors.items():
            cycle = min(filter(None, (search.periods.cycle, self.periods.cycle)), default=0)
            rows.append((cycle, search.periods.bound, self._name(corridor)))
        return [
            CorridorCycleRow(name, cycle * self.step or None, bound * self.step)
            for cycle, bound, name in sorted(rows, key=lambda row: (-row[1], -row[0]))
        ]

    def _name(self, corridor: Corridor) -> str:
        """Such as "Chur - Arosa". Of two ways between the same junctions, a longer one names a station on it."""
        stations, own = self.railway.stations, ends(corridor)
        if not own:
            return describe(self.railway, corridor).removeprefix("on the ")
        name = " - ".join(stations[station].label for station in own)
        between = [station for section in corridor for station in section if station not in own]
        twins = sum({*ends(other)} == {*own} for other in self.search.corridors) > 1
        return f"{name} via {stations[between[len(between) // 2]].label}" if twins and between else name
