"""The master problem together with everything that finds its cuts: bans, passenger flows and seats."""

import math
from collections.abc import Callable

import numpy as np

from lpp_ttp.lineplanning.benders.capacity_cuts import CapacityCuts
from lpp_ttp.lineplanning.benders.demand_cuts import passenger_rules
from lpp_ttp.lineplanning.benders.master import Master, Relaxed
from lpp_ttp.lineplanning.benders.packing_cuts import PackingCuts
from lpp_ttp.lineplanning.benders.rounding_cuts import RoundingCuts
from lpp_ttp.lineplanning.benders.screenlines import Screenlines
from lpp_ttp.lineplanning.benders.subproblem import CLOSED, Cuts, FlowNetwork
from lpp_ttp.lineplanning.evaluation import Candidate, PlanEvaluator
from lpp_ttp.lineplanning.passengers.arrays import Flags, Floats, Ints, totals
from lpp_ttp.lineplanning.passengers.assignment import NO_SEAT_HOURS, Assignment
from lpp_ttp.lineplanning.pool import Rule
from lpp_ttp.model import Ban
from lpp_ttp.runtime.deadline import Deadline

EXACT = 2e-7
"""Hours that differ by less than this share are equal."""
WHOLE = 1e-6

WARM_UP_ROUNDS = 4
MOST_SHORTAGES = 3
SEAT_TOLERANCE = 1e-3
"""For a solution that mixes compositions, which is branched on anyway."""
GROUPS_PER_LINE, LEAST_GROUPS = 2, 100


def is_whole(shares: Floats) -> bool:
    """Whether each share is 0 or 1."""
    return bool((np.minimum(shares, 1 - shares) < WHOLE).all())


class Relaxation:
    """`rules` collects all that a plan must keep, to explain an empty search. `found` gets each plan met.

    `tight` says that solutions lack seats because of the fleet, or again and again, so that plans are hard to come by.
    """

    def __init__(
        self,
        evaluator: PlanEvaluator,
        found: Callable[[Candidate], object],
        flows: FlowNetwork | None = None,
        screenlines: bool = True,
    ) -> None:
        self.evaluator, self._found = evaluator, found
        groups = max(LEAST_GROUPS, GROUPS_PER_LINE * len(evaluator.arrays.lines))
        self.flows = flows or FlowNetwork(evaluator.arrays, groups, evaluator.threads)
        self.master = Master(evaluator, self.flows.least_by_group)
        self.packing_cuts, self.rounding_cuts = PackingCuts(evaluator), RoundingCuts(len(evaluator.pool.services))
        self.capacity_cuts = CapacityCuts(evaluator, self.flows, self.master) if screenlines else None
        self.tight = False
        self.rules: list[Rule] = []
        self.bans: list[Ban] = []
        self.rounds = self._shortages = 0
        self._known: set[object] = set()
        self._last: tuple[object, tuple[Floats, Assignment, Candidate | None]] | None = None
        self._screenlines = Screenlines(evaluator)
        self.require(evaluator.pool.rules + passenger_rules(evaluator))

    def require(self, rules: list[Rule]) -> bool:
        """False if all these rules are known."""
        fresh = []
        for rule in rules:
            if (key := (frozenset(rule.weights.items()), rule.lower, rule.upper)) not in self._known:
                self._known.add(key)
                fresh.append(rule)
        self.rules += fresh
        self.master.add_rules(fresh)
        self.packing_cuts.add(fresh)
        self.rounding_cuts.add(fresh)
        return bool(fresh)

    def ban(self, ban: Ban) -> None:
        """Add the ban's no-good cuts."""
        self.bans.append(ban)
        self.require(self.evaluator.pool.ban_rules(ban))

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
        allowed[: self.master.options] &= ~self.packing_cuts.impossible
        last = -math.inf
        while (relaxed := self.master.solve(allowed, deadline)) and relaxed.hours < cutoff:
            if self.capacity_cuts and relaxed.duals.any() and not self.tight:
                self.tight = self.capacity_cuts.units_lack(relaxed)
            if relaxed.duals.size and relaxed.hours < last * (1 + tolerance):
                break  # shifting loads about breaks ever other cuts, and gains nothing
            last, whole = relaxed.hours, self.packing_cuts.violated(relaxed.choices[: self.master.options])
            trains = self.rounding_cuts.violated(relaxed.choices[self.master.services]) if self.tight else []
            self.master.add_packing_cuts(whole)
            self.master.add_rules(trains, lasting=False)
            if not self.master.recall_cuts(relaxed, tolerance * relaxed.hours) and not whole and not trains:
                break
        return relaxed

    def cut_flows(self, relaxed: Relaxed, tolerance: float, at: Floats | None = None) -> bool:
        """Add the flow cuts at a solution, or `at` other shares. False if they raise it by no more than `tolerance`."""
        cuts = self.flows.cuts(relaxed.choices[: self.master.options] if at is None else at)
        return self._add_cuts(relaxed, tolerance, cuts)

    def cut_solution(self, chosen: Flags) -> None:
        """Add the flow cuts at whole options, for good."""
        cuts = self.flows.cuts(shares := chosen.astype(np.float64))
        self.require(self._connectivity_rules(cuts))
        self.master.add_lasting_cuts(shares, cuts.hours, cuts.savings)

    def cut_crowded_flows(self, relaxed: Relaxed, tolerance: float) -> bool:
        """Like `cut_flows`, with the duals of the screenlines, and again with higher ones where those are full."""
        if (capacity_cuts := self.capacity_cuts) is None:
            return self.cut_flows(relaxed, tolerance)
        shares, duals = relaxed.choices[: self.master.options], capacity_cuts.duals(relaxed)
        cuts, paid = (
            capacity_cuts.price(shares, duals)
            if duals.any() or self.flows.balanced
            else (self.flows.cuts(shares), None)
        )
        useful = self._add_cuts(relaxed, tolerance, cuts, paid, capacity_cuts.seat_value(relaxed, duals))
        if (raised := capacity_cuts.raised(relaxed, duals, cuts.loads)) is not None:
            cuts, paid = capacity_cuts.price(shares, raised)
            useful |= self._add_cuts(relaxed, tolerance, cuts, paid, capacity_cuts.seat_value(relaxed, raised))
        return useful

    def _add_cuts(
        self, relaxed: Relaxed, tolerance: float, cuts: Cuts, duals: Floats | None = None, seat_value: float = 0
    ) -> bool:
        self.rounds += 1
        connected = self.require(self._connectivity_rules(cuts))
        paid = np.zeros(1) if duals is None else (duals[:, : len(relaxed.duals)] * relaxed.loads).sum(axis=1)
        violation = cuts.hours - cuts.savings @ relaxed.choices[: self.master.options] - relaxed.group_hours - paid
        groups = np.flatnonzero(violation > max(0.1 * tolerance * relaxed.hours / len(violation), 2e-7))
        self.master.add_cuts(groups, cuts.hours[groups], cuts.savings[groups], 0 if duals is None else duals[groups])
        # The master can meet a cut at no cost by handing out seats that it has to spare.
        return connected or bool(violation[groups].sum() - max(seat_value - paid.sum(), 0) > tolerance * relaxed.hours)

    def _connectivity_rules(self, cuts: Cuts) -> list[Rule]:
        evaluator, stations = self.evaluator, list(self.evaluator.pool.railway.stations.values())
        return [
            Rule(
                f"the passengers between {stations[origin].label} and {stations[destination].label} need a line",
                dict.fromkeys(
                    np.flatnonzero(lines[evaluator.service_line] & (evaluator.service_seats > 0)).tolist(), 1.0
                ),
                lower=1,
            )
            for lines, (origin, destination) in zip(cuts.needed_lines, cuts.stranded, strict=True)
        ]

    def priced(self, shares: Floats, duals: Floats, duals_only: bool) -> tuple[float, Floats]:
        """Hours with the duals added, and the most that each service takes off them by its savings and its seats.

        A line that does not run has no duals, as if it had seats for all. Those of the lines beside it may prove more.
        """
        evaluator, arrays = self.evaluator, self.evaluator.arrays
        options = totals(evaluator.service_option, shares, len(arrays.options))
        spread = self._screenlines.spread(duals, totals(arrays.option_line, options, len(arrays.lines)) > CLOSED)
        reliefs = []
        for pricing in [duals, spread] if (spread != duals).any() else [duals]:
            cuts = self.flows.cuts(options, duals, duals_only, pricing)
            reliefs.append(cuts.savings.sum(axis=0)[evaluator.service_option] + evaluator.seat_value(pricing))
        return float(cuts.hours.sum()), np.min(reliefs, axis=0)

    def _cut_seats(self, relaxed: Relaxed, duals: Floats, tolerance: float) -> bool:
        """A Lagrangian cut: the hours with the duals added, less the worth of all seats at those duals."""
        shares = relaxed.choices[self.master.services]
        hours, relief = self.priced(shares, duals, duals_only=False)
        if violated := bool(hours - relief @ shares > relaxed.hours * (1 + tolerance) + 1e-6):
            self.master.add_seat_cut(hours, relief)
        return violated

    def _cut_shortage(self, shares: Floats, routing: Assignment, seats: Floats) -> bool:
        """Rule out services that leave someone without a seat: by the full legs, or else by their seats alone."""
        evaluator, arrays = self.evaluator, self.evaluator.arrays
        full = sorted({arrays.lines[line] for line in arrays.stop_line[routing.duals > 0.01 * routing.duals.max()]})
        meaning = (
            f"the passengers need more seats than {', '.join(full)} can offer" if full else "the passengers need seats"
        )
        roomier = (evaluator.service_seats > seats[evaluator.service_line] + 1e-7).astype(float)
        # Any duals give a rule. Round ones give a short one, free of the hours that passengers lose by the way.
        needed, relief = self.priced(shares, np.round(routing.duals / NO_SEAT_HOURS, 2), duals_only=True)
        rows = [(np.minimum(relief / needed, 1), 1 - 1e-7)] if needed > 1e-6 else []
        for row, least in [*rows, (roomier, 1.0)]:
            if row @ shares < least - 1e-5:
                return self.require([Rule(meaning, {int(i): row[i] for i in np.flatnonzero(row)}, lower=least)])
        return False

    def cut_bans(self, options: Ints) -> bool:
        """Rule out options that break a ban in a way that has no rule yet."""
        running = [self.evaluator.arrays.options[option] for option in options]
        matches = [(ban, match) for ban in self.bans if (match := ban.match(running)) is not None]
        return self.require([self.evaluator.pool.ban_rule(ban, match) for ban, match in matches])

    def cut_plan(self, services: Ints, routing: Assignment) -> bool:
        """Rule out a plan whose routing leaves someone without a way or a seat."""
        evaluator, shares = self.evaluator, np.zeros(len(self.evaluator.service_option))
        shares[services] = 1
        if not routing.duals.any():
            options = totals(evaluator.service_option, shares, self.master.options)
            return self.require(self._connectivity_rules(self.flows.cuts(options)))
        return self._cut_shortage(shares, routing, self._seats_by_line(shares))

    def _seats_by_line(self, shares: Floats) -> Floats:
        evaluator = self.evaluator
        return totals(evaluator.service_line, shares * evaluator.service_seats, len(evaluator.arrays.lines))

    def settle(self, relaxed: Relaxed, deadline: Deadline) -> Candidate | bool:
        """For a solution with whole options: True if it was cut off, a plan that is worth its hours, or else False.

        False means that the compositions have to be branched on.
        """
        evaluator, shares = self.evaluator, relaxed.choices[self.master.services]
        options = np.flatnonzero(relaxed.choices[: self.master.options] > 0.5)
        if self.cut_bans(options):
            return True
        seats, routing, candidate = self._with_most_seats(options, deadline)
        if candidate:
            self._found(candidate)
            if candidate.hours <= relaxed.hours * (1 + EXACT):
                return candidate
        if self.cut_flows(relaxed, EXACT):
            return True
        if not candidate and math.isfinite(routing.hours):
            self.tight, seats = True, self._seats_by_line(shares)
            routing = evaluator.router.route(evaluator.router.boarding(options), seats)
            plan = tuple(evaluator.pool.services[i] for i in np.flatnonzero(shares > 0.5))
            if is_whole(shares) and (candidate := evaluator.evaluate(plan)):
                self._found(candidate)
        if math.isinf(routing.hours):
            self._shortages += 1
            self.tight |= self._shortages > MOST_SHORTAGES
            return self._cut_shortage(shares, routing, seats)
        if routing.duals.any() and self._cut_seats(relaxed, routing.duals, EXACT if candidate else SEAT_TOLERANCE):
            return True
        return candidate or False

    def _with_most_seats(self, options: Ints, deadline: Deadline) -> tuple[Floats, Assignment, Candidate | None]:
        """Each line's seats in its largest composition, the routing, and a plan with those loads if there is one."""
        evaluator = self.evaluator
        key = options.tolist(), len(evaluator.pool.rules)
        if self._last is None or key != self._last[0]:
            seats = totals(
                evaluator.arrays.option_line[options], evaluator.most_seats[options], len(evaluator.arrays.lines)
            )
            routing = evaluator.router.route(evaluator.router.boarding(options), seats)
            self._last = key, (seats, routing, evaluator.with_smallest_compositions(options, routing, deadline))
        return self._last[1]
