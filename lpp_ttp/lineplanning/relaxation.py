"""The master problem together with everything that finds its cuts: bans, passenger flows and seats."""

import math
from collections.abc import Callable

import numpy as np

from lpp_ttp.lineplanning.appraisal import Appraiser, Candidate
from lpp_ttp.lineplanning.flows import Cuts, FlowNetwork
from lpp_ttp.lineplanning.master import Master, Relaxed
from lpp_ttp.lineplanning.needs import passenger_rules
from lpp_ttp.lineplanning.packing import Packing
from lpp_ttp.lineplanning.pool import Rule
from lpp_ttp.lineplanning.rides import Flags, Floats, Ints, totals
from lpp_ttp.lineplanning.routing import NO_SEAT_HOURS, Routing
from lpp_ttp.model.bans import Ban
from lpp_ttp.model.deadline import Deadline

EXACT = 2e-7
"""Hours that differ by less than this share are equal."""
WHOLE = 1e-6

WARM_UP_ROUNDS = 4
GROUPS_PER_LINE, LEAST_GROUPS = 2, 100


def is_whole(shares: Floats) -> bool:
    return bool((np.minimum(shares, 1 - shares) < WHOLE).all())


class Relaxation:
    """`rules` collects all that a plan must keep, to explain an empty search. `found` gets each plan met."""

    def __init__(self, appraiser: Appraiser, found: Callable[[Candidate], None]) -> None:
        self.appraiser, self._found = appraiser, found
        self.flows = FlowNetwork(appraiser.rides, max(LEAST_GROUPS, GROUPS_PER_LINE * len(appraiser.rides.lines)))
        self.master = Master(appraiser, self.flows.least_by_group)
        self.packing = Packing(appraiser)
        self.rules: list[Rule] = []
        self.bans: list[Ban] = []
        self.rounds = 0
        self._known: set[object] = set()
        self._tolls: Floats | None = None
        self._add(appraiser.pool.rules + passenger_rules(appraiser))

    def _add(self, rules: list[Rule]) -> bool:
        fresh = []
        for rule in rules:
            if (key := (frozenset(rule.weights.items()), rule.lower, rule.upper)) not in self._known:
                self._known.add(key)
                fresh.append(rule)
        self.rules += fresh
        self.master.add_rules(fresh)
        self.packing.add(fresh)
        return bool(fresh)

    def ban(self, ban: Ban) -> None:
        self.bans.append(ban)
        self._add(self.appraiser.pool.ban_rules(ban))

    def warm_up(self, deadline: Deadline) -> None:
        """Cut first at points well inside, where every line runs a little, and move towards the solution by halves."""
        inside = np.full(self.master.options, 0.5)
        for _ in range(WARM_UP_ROUNDS):
            if relaxed := self.solve(np.ones(self.master.size, dtype=np.bool_), math.inf, 1, deadline):
                inside = (inside + relaxed.choices[: self.master.options]) / 2
                self.cut_flows(relaxed, 0, at=inside)

    def solve(self, allowed: Flags, cutoff: float, tolerance: float, deadline: Deadline) -> Relaxed | None:
        """Solve with the cuts found so far. `tolerance` is the share by which the stored ones may stay violated."""
        self.master.drop_idle_rows()
        allowed[: self.master.options] &= ~self.packing.impossible
        while (relaxed := self.master.solve(allowed, deadline)) and relaxed.hours < cutoff:
            whole = self.packing.violated(relaxed.choices[: self.master.options])
            self.master.add_packing_cuts(whole)
            if not self.master.recall_cuts(relaxed, tolerance * relaxed.hours) and not whole:
                break
        return relaxed

    def cut_flows(self, relaxed: Relaxed, tolerance: float, at: Floats | None = None) -> bool:
        """Add the flow cuts at a solution, or `at` other shares. False if they raise it by no more than `tolerance`."""
        shares = relaxed.choices[: self.master.options]
        cuts = self.flows.cuts(shares if at is None else at)
        self.rounds += 1
        connected = self._add(self._lifelines(cuts))
        violation = cuts.hours - cuts.savings @ shares - relaxed.group_hours
        groups = np.flatnonzero(violation > max(0.1 * tolerance * relaxed.hours / len(violation), 2e-7))
        self.master.add_cuts(groups, cuts.hours[groups], cuts.savings[groups])
        if connected or violation[groups].sum() > tolerance * relaxed.hours:
            return True
        return self._tolls is not None and not is_whole(shares) and self._cut_seats(relaxed, self._tolls, tolerance)

    def _lifelines(self, cuts: Cuts) -> list[Rule]:
        appraiser, stations = self.appraiser, list(self.appraiser.pool.railway.stations.values())
        return [
            Rule(
                f"the passengers between {stations[origin].label} and {stations[destination].label} need a line",
                dict.fromkeys(
                    np.flatnonzero(lines[appraiser.service_line] & (appraiser.service_seats > 0)).tolist(), 1.0
                ),
                lower=1,
            )
            for lines, (origin, destination) in zip(cuts.lifelines, cuts.stranded, strict=True)
        ]

    def _priced(self, relaxed: Relaxed, tolls: Floats, tolls_only: bool) -> tuple[float, Floats, Floats]:
        cuts = self.flows.cuts(relaxed.choices[: self.master.options], tolls, tolls_only)
        by_line = totals(self.appraiser.rides.stop_line, tolls, len(self.appraiser.rides.lines))
        income = by_line[self.appraiser.service_line] * self.appraiser.service_seats
        return float(cuts.hours.sum()), cuts.savings.sum(axis=0), income

    def _cut_seats(self, relaxed: Relaxed, tolls: Floats, tolerance: float) -> bool:
        """Passengers who pay tolls spend their hours plus the tolls, and only those with a seat pay."""
        hours, savings, income = self._priced(relaxed, tolls, tolls_only=False)
        proved = (
            hours - savings @ relaxed.choices[: self.master.options] - income @ relaxed.choices[self.master.services]
        )
        if violated := bool(proved > relaxed.hours * (1 + tolerance) + 1e-6):
            self.master.add_seat_cut(hours, savings, income)
        return violated

    def _cut_shortage(self, relaxed: Relaxed, routing: Routing, options: Ints, seats: Floats) -> bool:
        """Rule out a plan in which someone finds no seat: by the legs that are full, or else by its seats alone."""
        appraiser, rides = self.appraiser, self.appraiser.rides
        full = sorted({rides.lines[line] for line in rides.stop_line[routing.tolls > 0.01 * routing.tolls.max()]})
        meaning = (
            f"the passengers need more seats than {', '.join(full)} can offer" if full else "the passengers need seats"
        )
        offered = np.zeros(len(rides.lines))
        offered[rides.option_line[options]] = seats
        roomier = (appraiser.service_seats > offered[appraiser.service_line] + 1e-7).astype(float)
        needed, savings, income = self._priced(relaxed, routing.tolls / NO_SEAT_HOURS, tolls_only=True)
        relief = np.minimum((savings[appraiser.service_option] + income) / max(needed, 1e-9), 1)
        rows = [(roomier, 1.0)] + ([(relief, 1 - 1e-7)] if needed > 1e-6 else [])
        return self._add(
            [
                Rule(meaning, {int(i): row[i] for i in np.flatnonzero(row)}, lower=least)
                for row, least in rows
                if row @ relaxed.choices[self.master.services] < least - 1e-5
            ]
        )

    def settle(self, relaxed: Relaxed, deadline: Deadline) -> Candidate | bool:
        """For a solution with whole options: True if it was cut off, a plan that is worth its hours, or else False.

        False means that the compositions have to be branched on.
        """
        appraiser, master = self.appraiser, self.master
        options = np.flatnonzero(relaxed.choices[: master.options] > 0.5)
        running = [appraiser.rides.options[option] for option in options]
        casts = [(ban, cast) for ban in self.bans if (cast := ban.cast(running)) is not None]
        if self._add([appraiser.pool.ban_rule(ban, cast) for ban, cast in casts]):
            return True
        seats = appraiser.most_seats[options]
        routing = appraiser.route(options, seats)
        if candidate := appraiser.equip(options, routing, deadline):
            self._found(candidate)
            if candidate.hours <= relaxed.hours * (1 + EXACT):
                return candidate
        if self.cut_flows(relaxed, EXACT):
            return True
        if not candidate and math.isfinite(routing.hours):
            shares = relaxed.choices[master.services]
            seats = totals(appraiser.service_option, shares * appraiser.service_seats, master.options)[options]
            routing = appraiser.route(options, seats)
            if is_whole(shares) and (
                candidate := appraiser.appraise(tuple(appraiser.pool.services[i] for i in np.flatnonzero(shares > 0.5)))
            ):
                self._found(candidate)
        if math.isinf(routing.hours):
            return self._cut_shortage(relaxed, routing, options, seats)
        if routing.tolls.any() and self._cut_seats(relaxed, routing.tolls, EXACT):
            self._tolls = routing.tolls
            return True
        return candidate or False
