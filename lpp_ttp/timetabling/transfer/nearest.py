"""The valid timetable nearest to a given one: first by its largest move, then by all moves, then by its tracks."""

import math
from collections import Counter
from collections.abc import Mapping
from dataclasses import replace

from lpp_ttp.events.network import Schedule
from lpp_ttp.runtime import progress
from lpp_ttp.runtime.deadline import Deadline
from lpp_ttp.timetabling.encoding.formula import Formula, Outcome
from lpp_ttp.timetabling.encoding.problem import Problem
from lpp_ttp.timetabling.engines.base import Engine, engine_named
from lpp_ttp.timetabling.transfer.given_times import GivenTimes
from lpp_ttp.timetabling.transfer.least_cost import LeastCostEngine
from lpp_ttp.timetabling.transfer.soft_formula import Ranges, all_ranges

FIRST_EFFORT = 10.0
MILP_SHARE = 0.8


class _NearFormula(Formula):
    def __init__(self, given: GivenTimes, ranges: Ranges, engine: Engine) -> None:
        ends = all_ranges(given.network, ranges)
        events = tuple(e._replace(earliest=ends[n][0], latest=ends[n][1]) for n, e in enumerate(given.network.events))
        # Holding the clock keeps the formula from fixing a time of its own choice.
        super().__init__(Problem(replace(given.network, events=events)), engine, held={0: 0}, hints=given.hints)

    def costs(self, given: GivenTimes, engine: LeastCostEngine) -> list[Mapping[int, float]]:
        """The sum of the moves, the tracks that are left, and the trip times of the further lines."""
        moves, tracks, trips = (dict[int, float]() for _ in range(3))
        network, unit = self.network, given.unit_s
        for event, own in given.wanted_s.items():
            for time_s, runs in Counter(own).items():
                moves[engine.distance(self._times[event], network.step_s // unit, time_s // unit)] = runs
        for visit, track in given.tracks():
            if visit not in self._tracks:
                self.route(place := network.occupations[visit[0]].place)
                self._numbered.pop(place, None)  # its tracks are not interchangeable
            tracks |= {engine.flag_columns[flag]: 1 for own, flag in self._tracks[visit].items() if own != track}
        for train in (train for train in network.trains if train.departures[0] not in given.hints):
            start, end = (engine.time_columns[self._times[e]] for e in (train.departures[0], train.arrivals[-1]))
            trips |= {start: -train.repeats, end: train.repeats}
        return [moves, tracks, trips]


class NearestSearch:
    """No valid timetable has a largest move below `bound_s`. `core` has lines that show it together."""

    def __init__(self, given: GivenTimes, seed: int) -> None:
        self._given, self._seed = given, seed
        self.best: Schedule | None = None
        self.bound_s, self.core = 0, tuple[str, ...]()

    @property
    def largest_s(self) -> int | None:
        """The largest move of the best schedule."""
        return self._given.largest_move_s(self.best) if self.best else None

    def _try(self, tolerance_s: int, effort: float, deadline: Deadline) -> None:
        progress.stage("Finding the smallest move", self.largest_s, self.bound_s, "s")
        outcome = Outcome(core=())
        if ranges := self._given.ranges(tolerance_s):
            outcome = _NearFormula(self._given, ranges, engine_named("sat")(self._seed)).solve(effort, deadline)
        self.best = outcome.schedule or self.best
        if outcome.core is not None:
            self.bound_s, self.core = tolerance_s + self._given.unit_s, outcome.core

    def widen(self, most_s: float, deadline: Deadline) -> None:
        """Allow ever larger moves, until there is a schedule or `most_s` is passed."""
        tolerance_s, effort, unit = self.bound_s, FIRST_EFFORT, self._given.unit_s
        while self.best is None and tolerance_s <= most_s and not deadline.expired:
            self._try(tolerance_s, effort, deadline)
            effort *= 1 if self.bound_s > tolerance_s else 2
            wider = max(2 * tolerance_s, self._given.network.step_s)
            tolerance_s = wider if wider <= most_s or tolerance_s + unit > most_s else int(most_s // unit * unit)

    def narrow(self, deadline: Deadline) -> None:
        """Halve the range of the largest move, until it is known or the time is up."""
        unit, effort = self._given.unit_s, FIRST_EFFORT
        while (largest_s := self.largest_s or 0) > self.bound_s and not deadline.expired:
            least_s, effort = self.bound_s, 2 * effort
            while least_s < largest_s and not deadline.expired:
                self._try(middle_s := (least_s + largest_s) // (2 * unit) * unit, effort, deadline)
                least_s, largest_s = (least_s if self.largest_s != largest_s else middle_s + unit), self.largest_s or 0

    def settle(self, deadline: Deadline) -> bool:
        """Move the rest as little as the largest move allows. Tells whether it is proved that no sum is smaller."""
        progress.stage("Moving as little as possible")
        ranges = self._given.ranges(self.largest_s or 0)
        assert ranges
        engine = LeastCostEngine(self._seed, deadline.share(MILP_SHARE))
        formula = _NearFormula(self._given, ranges, engine)
        engine.costs = formula.costs(self._given, engine)
        schedule = formula.solve(math.inf, deadline).schedule
        self.best = schedule or self.best
        return schedule is not None and engine.proved[0]
