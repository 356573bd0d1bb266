"""Proves that a plan lacks units whatever its timetable, and widens the proof to a cut for the planner.

A further line can save vehicles, as when its trains fill the long turnarounds of another. So what a pool needs is
known only while none of its partners runs: the services that could exchange trains with it.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from functools import cached_property
from typing import NamedTuple

from lpp_ttp.circulation.counter import Tally, add_up, count_vehicles
from lpp_ttp.circulation.fleet import Fleet
from lpp_ttp.circulation.pools import VehiclePool, find_pools
from lpp_ttp.circulation.portfolio import problem_of
from lpp_ttp.events import EventNetwork, Schedule
from lpp_ttp.model import Conflict, LineFrequency, Plan, Railway, Service
from lpp_ttp.model.bans import Cut
from lpp_ttp.routes.round_trips import least_trains, units_of
from lpp_ttp.runtime.deadline import Deadline
from lpp_ttp.timetabling.conflicts.analysis import ProvedConflict
from lpp_ttp.timetabling.encoding.formula import Formula, Outcome
from lpp_ttp.timetabling.encoding.problem import Problem
from lpp_ttp.timetabling.engines.base import Engine

KnownNeeds = dict[frozenset[LineFrequency], tuple[int, float]]
"""For the lines of a pool: the vehicles that they are proved to need, and the effort that has gone into more."""


class _Group(NamedTuple):
    """A pool, the least `units` of each of its trains, and the services that keep or break what is proved of it."""

    pool: VehiclePool
    units: dict[str, int]
    members: list[Service]
    partners: list[Service]


class ShortageProver:
    """Decides whether some timetable of a plan fits the fleet. `schedule` is one that does not."""

    def __init__(
        self,
        railway: Railway,
        plan: Plan,
        network: EventNetwork,
        schedule: Schedule,
        sharing: str,
        new_engine: Callable[[], Engine],
    ) -> None:
        self._railway, self._plan, self._network, self._schedule = railway, plan, network, schedule
        self._sharing, self._new_engine = sharing, new_engine
        self._fleet = Fleet(railway, plan, network, sharing)
        self._lacking = list(self._fleet.lacking(self._fleet.vehicles(schedule.times)))
        self._running = {service[:2] for service in plan}

    @cached_property
    def _problem(self) -> Problem:
        return problem_of(self._network)

    def _count(self, service: Service, unit: str) -> int:
        return units_of(self._railway, service.composition).get(unit, 0)

    def _group(self, pool: VehiclePool, units: dict[str, int], alike: Callable[[Service], bool]) -> _Group:
        """`alike` tells the services whose trains are taken to be interchangeable with the pool's."""
        railway, members, partners = self._railway, [], []

        def termini(line: str) -> set[str]:
            ends = (railway.lines[line].route[end].station for end in (0, -1))
            return {end for end in ends if railway.stations[end].sidings and railway.lines[line].circulates}

        own = {end for line in pool.lines for end in termini(line)} if self._sharing == "full" else set()
        for service in filter(alike, railway.pool()):
            if service.line not in pool.lines:
                partners += [service] if own & termini(service.line) else []
            elif service[:2] in self._running and all(self._count(service, u) >= n for u, n in units.items()):
                members.append(service)
        return _Group(pool, units, members, partners)

    def _by_composition(self) -> list[_Group]:
        compositions = {service.line: service.composition for service in self._plan}

        def alike(pool: VehiclePool) -> Callable[[Service], bool]:
            return lambda service: service.composition == compositions[pool.lines[0]]

        pools = zip(self._fleet.pools, self._fleet.units, strict=True)
        return [self._group(pool, units, alike(pool)) for pool, units in pools if units]

    def _by_unit(self, unit: str) -> list[_Group]:
        """As if all trains with the unit could stand in for each other. What that proves holds for any compositions."""
        counts = {service.line: self._count(service, unit) for service in self._plan}
        merged = tuple(service._replace(composition=unit if counts[service.line] else "") for service in self._plan)
        return [
            self._group(pool, {unit: min(counts[line] for line in pool.lines)}, lambda s: self._count(s, unit) > 0)
            for pool in find_pools(self._railway, merged, self._network, self._sharing)
            if counts[pool.lines[0]]
        ]

    def by_pools(self, known: KnownNeeds, effort: float, deadline: Deadline) -> ProvedConflict | None:
        """A shortage that shows in what each pool needs alone."""
        for unit in self._lacking:
            for groups in (self._by_unit(unit), self._by_composition()):
                groups = [group for group in groups if unit in group.units]
                needs = [self._need(group.pool, known, effort, deadline) for group in groups]
                if cut := self._lifted_cut(unit, groups, needs):
                    return ProvedConflict(self._conflict([unit]), (cut,))
        return None

    def _need(self, pool: VehiclePool, known: KnownNeeds, effort: float, deadline: Deadline) -> int:
        key = frozenset(option for option in self._running if option[0] in pool.lines)
        (need, spent), enough = known.get(key, (pool.least, 0)), pool.vehicles(self._schedule.times)
        if need < enough and spent < effort and not deadline.expired:
            formula = Formula(self._problem, self._new_engine(), pool.lines)
            tally = count_vehicles(formula, pool, enough, {})
            while need < enough:
                outcome = formula.solve(effort, deadline, assume=[-tally.exceeds(formula.engine, need)])
                if outcome.core is None:
                    break
                need += 1
            known[key] = need, float("inf") if outcome.schedule else effort
        return need

    def _lifted_cut(self, unit: str, groups: Sequence[_Group], needs: Sequence[int]) -> Cut | None:
        """Every service counts with its least trains, and a pool that is whole and alone with what it needs beyond."""
        railway, sharing = self._railway, self._sharing
        weights = defaultdict[Service, float](float)
        for service in railway.pool():
            if count := self._count(service, unit):
                weights[service] = count * float(least_trains(railway, service, sharing))
        beyond = []
        for group, need in zip(groups, needs, strict=True):
            least = sum(least_trains(railway, s, sharing) for s in self._plan if s.line in group.pool.lines)
            beyond.append(group.units[unit] * float(need - least))
        most: float = railway.units[unit]
        excess = sum(weights[service] for service in self._plan) - most - 1e-6
        for extra, group in sorted(zip(beyond, groups, strict=True), key=lambda pair: -pair[0]):
            # A pool weakens the cut for plans that lack some of its lines or have a partner, so few are taken.
            if excess <= 0 or (len(group.pool.lines) == 1 and not group.partners):
                for sign, services in ((1, group.members), (-1, group.partners)):
                    for service in services:
                        weights[service] += sign * extra
                most, excess = most + extra * (len(group.pool.lines) - 1), excess + extra
        return Cut(self._meaning([unit]), dict(weights), most + 1e-7, proved=True) if excess > 0 else None

    def as_a_whole(self, effort: float, deadline: Deadline) -> Schedule | ProvedConflict | None:
        """A schedule that fits the fleet, or the proof that there is none, or None if the effort does not tell."""
        exact = self._by_composition()
        outcome, units = self._solve(exact, list(self._fleet.room), effort, deadline)
        if outcome.core is None:
            return outcome.schedule
        groups = [group for group in exact if group.units.keys() & {*units}]
        if len(units) == 1:
            merged = self._by_unit(units[0])
            if (wider := self._solve(merged, units, effort, deadline)[0]).core is not None:
                groups, outcome = merged, wider
        in_the_way = outcome.core or ()
        return ProvedConflict(self._conflict(units, in_the_way), (self._no_good(groups, units, in_the_way),))

    def _solve(
        self, groups: Sequence[_Group], units: Iterable[str], effort: float, deadline: Deadline
    ) -> tuple[Outcome, list[str]]:
        """The whole plan within the limits on these units, and the units to blame if that is proved impossible."""
        if deadline.expired:
            return Outcome(), []
        engine, room = self._new_engine(), self._fleet.room
        formula = Formula(self._problem, engine, hints=dict(enumerate(self._schedule.times)))
        tallies = []
        for group in groups:
            most = min(room[unit] // count for unit, count in group.units.items())
            tallies.append(count_vehicles(formula, group.pool, most, {}).from_bound(group.pool.least))
        limits = {}
        for unit in units:
            weighted = [
                Tally(tally.least * count, tuple(flag for flag in tally.above for _ in range(count)))
                for group, tally in zip(groups, tallies, strict=True)
                if (count := group.units.get(unit, 0))
            ]
            limits[unit] = -add_up(engine, weighted, room[unit]).exceeds(engine, room[unit])
        outcome = formula.solve(effort, deadline, assume=list(limits.values()))
        core = () if outcome.core is None else engine.core()
        return outcome, [unit for unit, flag in limits.items() if flag in core]

    def _no_good(self, groups: Sequence[_Group], units: Sequence[str], in_the_way: Sequence[str]) -> Cut:
        """The pools without a partner, the other lines with these units, and the lines in their way cannot all run."""
        weights = defaultdict[Service, float](float)
        for group in groups:
            for sign, services in ((1, group.members), (-1, group.partners)):
                for service in services:
                    weights[service] += sign
        counted = {line for group in groups for line in group.pool.lines}
        for own in self._plan:
            if own.line not in counted and (own.line in in_the_way or any(self._count(own, u) for u in units)):
                counted.add(own.line)
                for service in self._railway.pool():
                    if service[:2] == own[:2] and all(self._count(service, u) >= self._count(own, u) for u in units):
                        weights[service] += 1
        return Cut(self._meaning(units), dict(weights), len(counted) - 1, proved=True)

    def _users(self, units: Iterable[str]) -> list[Service]:
        return [service for service in self._plan if any(self._count(service, unit) for unit in units)]

    def _conflict(self, units: Sequence[str], in_the_way: Sequence[str] = ()) -> Conflict:
        users = self._users(units)
        return Conflict(tuple(s[:2] for s in self._plan if s in users or s.line in in_the_way), units=tuple(units))

    def _meaning(self, units: Sequence[str]) -> str:
        lines = " and ".join(f"{line} x{frequency}" for line, frequency, _ in self._users(units))
        available = " and ".join(f'{self._railway.units[unit]} units of "{unit}"' for unit in units)
        return f"no timetable runs {lines} with {available}"
