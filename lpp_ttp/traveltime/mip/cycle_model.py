"""The timetable as a MIP in its cycle formulation, with the occupation constraints (Q3) and cyclic orders.

It follows Bortoletto, Lindner and Masing, "Periodic Timetabling with Cyclic Order Constraints" (ATMOS 2023).
"""

from collections import defaultdict
from itertools import combinations, pairwise
from typing import Any, NamedTuple

import numpy as np
import pyomo.environ as pyo

from lpp_ttp.traveltime.encoding import SearchEncoding
from lpp_ttp.traveltime.mip.bases import Basis, TreeArc
from lpp_ttp.traveltime.mip.elements import Elements, Order, cyclic_orders, turned
from lpp_ttp.traveltime.problem import Floats, Timing, ints


class Formulation(NamedTuple):
    """With `routing` the model chooses tracks. Without, it keeps them, and the other options apply.

    `fixed` keeps the orders of "none", "all" or the "maximal" elements. Other elements with at most `order_variables`
    visits get a variable for each order. `regularity` forbids a train to follow its own next run where four or more
    share a track, which may cut off the best timetable.
    """

    basis: str = "span"
    routing: bool = False
    fixed: str = "none"
    order_variables: int = 0
    bounding: bool = False
    linking: bool = False
    regularity: bool = False


class _Tension(NamedTuple):
    """`value` is time[head] - time[tail] + `lag`, give or take whole cycles."""

    tail: int
    head: int
    lag: int
    cycle: int
    value: Any


class CycleModel:
    """Minimises the slack times `weights`. Its variables start at the values of `timing`."""

    def __init__(self, encoding: SearchEncoding, timing: Timing, weights: Floats, form: Formulation) -> None:
        self.encoding, self.timing, self.form, self.period = encoding, timing, form, encoding.network.period
        self.model = model = pyo.ConcreteModel()
        model.amounts, model.counts, model.rules = pyo.VarList(), pyo.VarList(domain=pyo.Integers), pyo.ConstraintList()
        model.times = pyo.VarList(domain=pyo.Integers)
        self._tensions: list[_Tension] = []
        self._lags: dict[tuple[int, int], Any] = {}
        self._tracks: dict[int, dict[int, Any]] = {}
        self._add_activities(weights)
        if not form.routing:
            elements = Elements(encoding, timing)
            kept = {"none": [], "all": range(len(elements.orders)), "maximal": elements.maximal()}[form.fixed]
            for element in kept:
                self._fix_order(elements.orders[element])
            self._add_order_variables(elements, set(kept))
        self._keep_trains_apart()
        self._close_cycles()

    def _variable(self, pool: Any, lower: float | None, upper: float | None, value: float) -> Any:
        variable = pool.add()
        variable.bounds = lower, upper
        variable.set_value(value, skip_validation=True)
        return variable

    def _tension(self, tail: int, head: int, lag: int, lower: int, upper: int, cycle: int) -> Any:
        now = lower + int(self.timing.times[head] - self.timing.times[tail] + lag - lower) % cycle
        self._tensions.append(_Tension(tail, head, lag, cycle, self._variable(self.model.amounts, lower, upper, now)))
        return self._tensions[-1].value

    def _add_activities(self, weights: Floats) -> None:
        """A ride's cost goes on its own activity, and each change that someone makes gets a free one."""
        encoding, arcs, rules = self.encoding, self.encoding.problem.arcs, self.model.rules
        rows = list(zip(*(column.tolist() for column in arcs), strict=True))
        counted_on: dict[int, Any] = defaultdict(lambda: self._variable(self.model.amounts, None, None, 0))
        self._lengths: dict[tuple[int, int], Any] = {}
        self._mirrors, costs = [], []
        for arc, (tail, head, lower, span, cycle, sign) in enumerate(rows[encoding.first_rule :]):
            activity = encoding.activities[arc] if arc < len(encoding.activities) else None
            if sign > 0:
                self._mirrors.append((tail, head, lower, span, cycle))
            elif activity and not activity.repeats:
                length = self._tension(tail, head, 0, lower, lower + span, cycle)
                rules.add(counted_on[head] - counted_on[tail] == length)
                self._lengths.setdefault((tail, head), length)
            elif span < cycle - 1:
                self._tension(tail, head, 0, lower, lower + span, cycle)
        for arc in np.flatnonzero(weights).tolist():
            tail, head, lower, span, cycle, _ = rows[arc]
            length = self._lengths.get((tail, head))
            if length is None or (length.lb - lower) % cycle:
                length = self._tension(tail, head, 0, lower, lower + span, cycle)
            costs.append(float(weights[arc]) * (length - length.lb))
        self.model.slack = pyo.Objective(expr=pyo.quicksum(costs))

    def _length(self, visit: int) -> Any:
        held = self.encoding.network.occupations[self.encoding.visits[visit][0]]
        return 0 if held.start == held.end else self._lengths[held.start, held.end]

    def _entry(self, visit: int) -> tuple[int, int]:
        index, run = self.encoding.visits[visit]
        held = self.encoding.network.occupations[index]
        return held.start, run * self.period // held.repeats

    def _lag(self, visit: int, other: int) -> Any:
        """The time from the start of one visit to the next start of another."""
        if (other, visit) in self._lags:
            return self.period - self._lags[other, visit]
        if (visit, other) not in self._lags:
            (tail, early), (head, late) = self._entry(visit), self._entry(other)
            self._lags[visit, other] = self._tension(tail, head, late - early, 0, self.period - 1, self.period)
        return self._lags[visit, other]

    def _round(self, order: Order) -> Any:
        """One period if the visits come in this order, else two or more."""
        return sum(self._lag(*pair) for pair in pairwise((*order, order[0])))

    def _fix_order(self, order: Order) -> None:
        """Only neighbours in the order need a tension of their own."""
        self.model.rules.add(self._round(order) == self.period)
        for first, last in combinations(range(len(order)), 2):
            if 1 < last - first < len(order) - 1:
                self._lags[order[first], order[last]] = sum(self._lag(*p) for p in pairwise(order[first : last + 1]))

    def _add_order_variables(self, elements: Elements, fixed: set[int]) -> None:
        """They may stay continuous, since whole periods around the cycles decide them."""
        form, rules, period, chosen = self.form, self.model.rules, self.period, dict[int, dict[Order, Any]]()
        for element, present in enumerate(elements.orders):
            if element in fixed or len(present) > form.order_variables:
                continue
            shares = chosen[element] = {}
            orders = list(cyclic_orders(present))
            barred = set(filter(self._bunches, orders)) if form.regularity and len(present) > 3 else set()
            for order in orders:
                most = 0 if order in barred and len(barred) < len(orders) else 1
                shares[order] = share = self._variable(self.model.amounts, 0, most, int(order == present))
                rules.add(self._round(order) <= period * share + period * len(order) * (1 - share))
                if form.bounding:
                    rules.add(self._round(order) >= period * share + 2 * period * (1 - share))
            rules.add(sum(shares.values()) == 1)
        for (one, other), match in elements.follows.items():
            if form.linking and one in chosen and other in chosen:
                back, implied = {there: here for here, there in match.items()}, defaultdict(list)
                for order, share in chosen[other].items():
                    implied[turned([back[visit] for visit in order if visit in back])].append(share)
                for order, share in chosen[one].items():
                    rules.add(share == sum(implied[order]))

    def _bunches(self, order: Order) -> bool:
        return any(one == other for one, other in pairwise(self.encoding.visits[v][0] for v in (*order, order[0])))

    def _choice(self, visit: int) -> dict[int, Any]:
        if visit not in self._tracks:
            now = int(self.timing.tracks[visit])
            opens = self.encoding.network.occupations[self.encoding.visits[visit][0]].tracks
            self._tracks[visit] = {now: 1}
            if self.form.routing and len(opens) > 1:
                self._tracks[visit] = {t: self._variable(self.model.counts, 0, 1, int(t == now)) for t in opens}
                self.model.rules.add(sum(self._tracks[visit].values()) == 1)
        return self._tracks[visit]

    def _keep_trains_apart(self) -> None:
        """The Q3 constraints: a stay, the headway after it and the way back to its start make exactly one period."""
        tracks, period, rules = self.encoding.problem.tracks, self.period, self.model.rules
        owners = np.repeat(np.arange(len(self.encoding.visits)), np.diff(tracks.first_rival)).tolist()
        for visit, (other, _, _, *limits) in zip(owners, tracks.rivals.tolist(), strict=True):
            own, theirs = self._choice(visit), self._choice(other)
            if other < visit or not (common := own.keys() & theirs.keys()):
                continue
            apart = 0
            if len(own) > 1 or len(theirs) > 1:
                apart = self._variable(
                    self.model.counts, 0, 1, int(self.timing.tracks[visit] != self.timing.tracks[other])
                )
                for track in sorted(common):
                    rules.add(own[track] + theirs[track] + apart <= 2)
            lag, spacing = self._lag(visit, other), self._entry(other)[1] - self._entry(visit)[1]
            lengths = self._length(other), self._length(visit)
            longest = sum(0 if isinstance(length, int) else length.ub for length in lengths)
            for ahead, offset, their_end, own_end in sorted({(i < 6, *limits[i : i + 3]) for i in range(0, 12, 3)}):
                lead = lag + their_end * lengths[0] - own_end * lengths[1]
                least = (spacing - offset if ahead else offset - spacing) % period
                rules.add((lead if ahead else period - lead) + (least + longest) * apart >= least)

    def _close_cycles(self) -> None:
        """The tree's tensions give the times. Every other tension closes a cycle of whole periods."""
        model, period, tensions, problem = self.model, self.period, self._tensions, self.encoding.problem
        links = [TreeArc(t.tail, t.head, t.value.lb - t.lag, t.value.ub - t.lag + period - t.cycle) for t in tensions]
        basis, now = Basis(problem.events, links, self.form.basis), self.timing.times.tolist()
        root_of = list(range(problem.events))
        for event, index in basis.steps:
            tail, head, lag, _, value = tensions[index]
            least = round(value.value) - lag
            length = least + (now[head] - now[tail] - least) % period
            now[event] = now[tail] + length if event == head else now[head] - length
            root_of[event] = root_of[tail + head - event]
        # Only the clock and a mirror care where a tree's root lies.
        free = {root for root in basis.roots if self._mirrors and root not in problem.held}
        self._times = times = [
            self._variable(
                model.times,
                basis.earliest[event] + (0 if root in free else now[root]),
                basis.latest[event] + (period - 1 if root in free else now[root]),
                now[event],
            )
            for event, root in enumerate(root_of)
        ]
        for index, (tail, head, lag, cycle, value) in enumerate(tensions):
            laps = period // cycle
            fewest, most = 1 - laps, 0
            if index not in basis.in_tree:
                fewest, most = basis.periods(TreeArc(tail, head, value.lb - lag, value.ub - lag), cycle)
            count = (round(value.value) - lag - now[head] + now[tail]) // cycle
            taken = count if fewest == most else self._variable(model.counts, fewest, most, count)
            model.rules.add(value == times[head] - times[tail] + lag + cycle * taken)
        for tail, head, lower, span, cycle in self._mirrors:
            taken = self._variable(model.counts, None, None, -((now[tail] + now[head] - lower) // cycle))
            model.rules.add((lower, times[tail] + times[head] + cycle * taken, lower + span))

    def hold_counts(self) -> None:
        """Fix every choice but the times: what is left is the best timetable with the same meetings and changes."""
        for count in self.model.counts.values():
            count.bounds = count.value, count.value

    def solution(self) -> Timing:
        """The times and tracks that the variables hold."""
        tracks = self.timing.tracks.copy()
        for visit, choice in self._tracks.items():
            tracks[visit] = max(choice, key=lambda track: pyo.value(choice[track]))
        return Timing(ints([round(time.value) for time in self._times]) % self.period, tracks)
