"""The shortest cycle as a mixed-integer program, with the choice of tracks and routes added.

After Sparing and Goverde, "A cycle time optimization model for generating stable periodic railway timetables" (2017).
Times count on along a train, so an activity may last longer than the cycle, and one lap number for all gaps between
two trains on a track rules out overtaking there. Neither needs the paper's dummy events.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction
from typing import Any, NamedTuple

import pyomo.environ as pyo

from lpp_ttp.events.blocking import route_separations, sure_separations
from lpp_ttp.events.network import Condition, Schedule, Visit
from lpp_ttp.events.separations import Gap, occupations_by_place, separations
from lpp_ttp.runtime.deadline import Deadline
from lpp_ttp.runtime.mip import MipSolver
from lpp_ttp.stability.cycle.period_bounds import Fit, PeriodBounds
from lpp_ttp.stability.variable_period import Linear, VariablePeriod

TOLERANCE = 1e-4
TRAVEL_WEIGHT = 0.5
"""All running and dwell time together weighs less than one admissible period, so it only breaks ties."""


class _Need(NamedTuple):
    """time[head] - time[tail] + sign x lag >= least, where ~event is minus a time."""

    tail: int
    head: int
    least: Linear
    sign: int


class CycleTimeModel:
    """The cycle lies between `shortest` and `longest`. `reduced` breaks symmetries and adds the second objective."""

    def __init__(
        self, variable: VariablePeriod, shortest: int, longest: int, reduced: bool, deadline: Deadline
    ) -> None:
        self.variable, self.shortest, self.longest, self.reduced = variable, shortest, longest, reduced
        self.network = replace(variable.widest, period=shortest)
        self.model = model = pyo.ConcreteModel()
        model.rules = pyo.ConstraintList()
        model.choice = pyo.VarList(domain=pyo.Binary)
        model.helper = pyo.VarList(domain=pyo.NonNegativeReals)
        model.grids = pyo.Var(domain=pyo.Integers, bounds=(shortest // variable.grid, longest // variable.grid))
        self._cycle = variable.grid * model.grids
        self._tracks: dict[Visit, dict[int, Any]] = {}
        self._routes = [[model.choice.add() for _ in range(choice.options)] for choice in self.network.choices]
        self._add_times()
        self._add_routes()
        self._add_activities()
        self._add_tracks()
        self._add_separations(deadline)
        self._add_objective()

    def _value(self, linear: Linear) -> Any:
        return linear.constant + float(linear.share) * self._cycle if linear.share else linear.constant

    def _time(self, event: int) -> Any:
        return self.model.time[event] if event >= 0 else -self.model.time[~event]

    def _add_times(self) -> None:
        """With the orders settled, times come out whole unless symmetry or a rounded spacing is asked for."""
        whole = any(activity.mirrored or activity.kind == "spacing" for activity in self.network.activities)
        ranges = self.variable.event_ranges
        self.model.time = pyo.Var(range(len(ranges)), domain=pyo.Integers if whole else pyo.Reals)
        for event, (earliest, latest) in enumerate(ranges):
            time = self.model.time[event]
            time.bounds = earliest.at(self.shortest), latest.at(self.longest)
            if earliest.share:
                self.model.rules.add(time >= self._value(earliest))
            if latest.share:
                self.model.rules.add(time <= self._value(latest))
        if self.reduced and self.network.floats_freely:
            events, train = self.network.events, self.network.trains[0]
            anchor = min(train.arrivals + train.departures, key=lambda e: events[e].latest - events[e].earliest)
            self.model.time[anchor].setub(events[anchor].earliest)

    def _add_activities(self) -> None:
        for activity, (lower, upper) in zip(self.network.activities, self.variable.activity_bounds, strict=True):
            tail, head = ~activity.tail if activity.mirrored else activity.tail, activity.head
            needs = [_Need(tail, head, lower, 1), _Need(head, tail, Linear(-upper.constant, -upper.share), -1)]
            self._require(needs, activity.shift, activity.repeats, self._misses(activity.when))

    def _misses(self, condition: Condition) -> Any:
        """How many parts of a condition the routes miss."""
        return sum(1 - sum(self._routes[choice][n] for n in sorted(options)) for choice, options in condition)

    def _add_routes(self) -> None:
        for options in self._routes:
            self.model.rules.add(sum(options) == 1)
        for bar in self.network.bars:
            self.model.rules.add(self._misses(bar) >= 1)

    def _add_tracks(self) -> None:
        occupations = self.network.occupations
        for here in occupations_by_place(self.network).values():
            alike = self.reduced and len({occupations[index].tracks for index in here}) == 1
            visits = [(index, run) for index in here for run in range(occupations[index].repeats)]
            for rank, visit in enumerate(visits, start=1):
                tracks = occupations[visit[0]].tracks[: rank if alike else None]
                self._tracks[visit] = {track: self.model.choice.add() if tracks[1:] else 1 for track in tracks}
                if tracks[1:]:
                    self.model.rules.add(sum(self._tracks[visit].values()) == 1)

    def _add_separations(self, deadline: Deadline) -> None:
        def needs(gaps: Sequence[Gap], share: Fraction, sign: int) -> list[_Need]:
            return [_Need(tail, head, Linear(least, share), sign) for tail, head, least in gaps]

        blocking = *sure_separations(self.network), *route_separations(self.network, self.network.holds)
        for separation in (*separations(self.network), *blocking):
            if deadline.expired:
                return  # the model is not solved any more
            apart = 0
            if separation.visits or separation.when:
                apart = self.model.helper.add()
                apart.setub(1)
                for condition in separation.when:
                    self.model.rules.add(apart <= self._misses(condition))
                for one, other in separation.visits:
                    for track in sorted(self._tracks[one].keys() & self._tracks[other].keys()):
                        self.model.rules.add(apart <= 2 - self._tracks[one][track] - self._tracks[other][track])
            ahead = needs(separation.ahead, Fraction(0), 1)
            behind = needs(separation.behind, Fraction(-1, separation.repeats), -1)
            self._require(ahead + behind, separation.shift, separation.repeats if behind else 0, apart)

    def _span(self, need: _Need, period: int) -> tuple[float, float]:
        """The least and the most by which the times can exceed a need, lag aside."""

        def reach(event: int) -> tuple[float, float]:
            earliest, latest = (bound.at(period) for bound in self.variable.event_ranges[max(event, ~event)])
            return (earliest, latest) if event >= 0 else (-latest, -earliest)

        (tail_min, tail_max), (head_min, head_max) = reach(need.tail), reach(need.head)
        return head_min - tail_max - need.least.at(period), head_max - tail_min - need.least.at(period)

    def _require(self, needs: list[_Need], shift: Fraction, repeats: int, unless: Any = 0) -> None:
        """All needs hold for one lag = (shift + k / repeats) x cycle."""
        periods, first, last = (self.shortest, self.longest), float(shift), float(shift)
        lag = first * self._cycle
        if repeats:
            reach = [[(n.sign, self._span(n, period)[1] / period) for n in needs] for period in periods]
            least = max(min(-each[i][1] for each in reach) for i, need in enumerate(needs) if need.sign > 0)
            most = min(max(each[i][1] for each in reach) for i, need in enumerate(needs) if need.sign < 0)
            fewest = math.ceil((least - shift) * repeats - TOLERANCE)
            count = max(0, math.floor((most - shift) * repeats + TOLERANCE) - fewest)
            first, last = float(shift) + fewest / repeats, float(shift) + (fewest + count) / repeats
            lag = first * self._cycle + self._cycles(count) / repeats
        for need in needs:
            lapped = min(need.sign * first, need.sign * last)
            shortfall = max(0, *(-self._span(need, period)[0] - lapped * period for period in periods))
            excess = self._time(need.head) - self._time(need.tail) + need.sign * lag - self._value(need.least)
            self.model.rules.add(excess + shortfall * unless >= 0)

    def _cycles(self, most: int) -> Any:
        """The cycle times a whole number up to `most`, made linear digit by binary digit."""
        rules, product, number = self.model.rules, 0, 0
        for power in range(most.bit_length()):
            digit, part = self.model.choice.add(), self.model.helper.add()
            rules.add(part <= self.longest * digit)
            rules.add(part >= self.shortest * digit)
            rules.add(part <= self._cycle - self.shortest * (1 - digit))
            rules.add(part >= self._cycle - self.longest * (1 - digit))
            product, number = product + 2**power * part, number + 2**power * digit
        if most & (most + 1):
            rules.add(number <= most)
        return product

    def _add_objective(self) -> None:
        trips = [(train.departures[0], train.arrivals[-1]) for train in self.network.trains]
        spans = [self.network.span(*trip) for trip in trips]
        added = sum(self._time(end) - self._time(start) for start, end in trips) - sum(least for least, _ in spans)
        weight = self.reduced * TRAVEL_WEIGHT / max(1, sum(most - least for least, most in spans))
        self.model.objective = pyo.Objective(expr=self.model.grids + weight * added)

    def solve(self, solver: MipSolver, periods: PeriodBounds, deadline: Deadline) -> None:
        """Enter what is found and what is proved. The gap is just small enough to prove the cycle."""
        grid = self.variable.grid
        outcome = solver.solve(self.model, deadline, gap=(0.95 - TRAVEL_WEIGHT) / (self.longest / grid + 1))
        if outcome.infeasible:
            periods.refute(self.shortest, self.longest)
        elif math.isfinite(outcome.bound):
            periods.refute(self.shortest, grid * math.ceil(outcome.bound - TRAVEL_WEIGHT - TOLERANCE) - grid)
        if outcome.objective is not None:
            # Rounding all times alike keeps their differences within whole bounds. The offset is far from round.
            times = tuple(math.floor((time.value or 0) + 0.4142) for time in self.model.time.values())
            tracks = {visit: max(own, key=lambda t: pyo.value(own[t])) for visit, own in self._tracks.items()}
            routes = {c: max(range(len(own)), key=lambda n: own[n].value) for c, own in enumerate(self._routes)}
            periods.offer(Fit(self.variable.at(grid * round(self.model.grids.value)), Schedule(times, tracks, routes)))
