"""The default line planner: branch and cut with Benders cuts, which keeps all it has learnt through the loop's bans."""

import heapq
import math
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import count

import numpy as np

from lpp_ttp.lineplanning.benders.master import Relaxed
from lpp_ttp.lineplanning.benders.relaxation import EXACT, WHOLE, Relaxation, is_whole
from lpp_ttp.lineplanning.evaluation import Candidate, PlanEvaluator
from lpp_ttp.lineplanning.integer import OutOfTimeError
from lpp_ttp.lineplanning.passengers.arrays import Flags, ints
from lpp_ttp.lineplanning.pool import Rule
from lpp_ttp.lineplanning.search.branching import Branch, Brancher
from lpp_ttp.lineplanning.search.local_search import LocalSearch, Options
from lpp_ttp.lineplanning.search.tight_capacity import TightCapacity
from lpp_ttp.model import Ban, Plan
from lpp_ttp.runtime.deadline import Deadline

LEAST_GAP = 1e-6
BIG_STEP = 0.3
"""A plan that would close this share of the gap is proposed at once. Its conflicts would undo most further search."""
FIRST_PATIENCE = 10
"""Nodes to search before a plan is proposed that may not be the best. It doubles with each plan that fits."""
NODES_PER_LINE_TO_KEEP = 4
"""A smaller tree is restarted after a ban, which is quicker than carrying the ban to all its branches."""
NEAR_PLAN_LOSS, LATE_NEAR_PLAN_LOSS = 0.03, 1.0
"""How much worse than a banned plan its thinned form may be, early on and once a third of the time has gone."""
WIDEST_MARGIN, MOST_DEAD_ENDS = 0.005, 3
ROUNDING_INTERVAL = 8
CUT_TOLERANCE = 1e-3
ROOT_ROUNDS, LONGEST_CUT_INTERVAL = 30, 7
FIRST_TIGHT_GAP, TIGHT_DIVE_DEPTH = 0.05, 0.4
LINES_PER_NODE = 12
"""Choosing a plan's compositions takes about as long as a node for every so many lines of the pool."""
NODES_PER_ROUND = 10
"""What an integer round counts for against the patience."""
MOST_MIXES = 3
"""Solutions with whole options but mixed compositions that are cut off at one node before it is split."""


@dataclass(order=True, slots=True)
class _Node:
    bound: float
    number: int
    allowed: Flags = field(compare=False)
    branch: Branch | None = field(default=None, compare=False)


class BranchAndCut:
    """A leaf stays open until its plan is beaten or banned, so the bound holds for every plan that breaks no ban."""

    pruned = cut_off = False

    def __init__(self, evaluator: PlanEvaluator, gap: float) -> None:
        self.evaluator, self.gap = evaluator, max(gap, LEAST_GAP)
        self.relaxation = Relaxation(evaluator, self._remember)
        self._master = self.relaxation.master
        self._brancher = Brancher(evaluator, self._master)
        self._local_search = LocalSearch(evaluator, self.relaxation.packing_cuts, self.relaxation.flows)
        self._tight_capacity = TightCapacity(self.relaxation, self._local_search, self._offer, self._least_hours)
        self._candidates: dict[Plan, Candidate] = {}
        self._explored: set[Plan] = set()
        self._proposed: Candidate | None = None
        self._accepted: Candidate | None = None
        self._ruled_out: Candidate | None = None
        self._draft: Options | None = None
        self._to_beat = math.inf
        self._numbers, self._patience = count(), FIRST_PATIENCE
        self.nodes = self._next_cut = self._cut_interval = 0
        self._restart(float(self.relaxation.flows.least_by_group.sum()))

    def _restart(self, bound: float) -> None:
        self._open = [_Node(bound, next(self._numbers), np.ones(self._master.size, dtype=np.bool_))]
        self._dive: list[_Node] = []
        self._dead_ends = 0
        self._leaves: list[tuple[_Node, Candidate]] = []
        self._floor = math.inf  # the least bound of what was closed for being within the gap
        self._root_node_number = self.nodes

    @property
    def bound(self) -> float:
        """The better of the tree's bound and the integer master's."""
        return max(self._tree_bound, self._tight_capacity.bound)

    @property
    def _tree_bound(self) -> float:
        return min([self._floor, self._open_bound, *(node.bound for node, _ in self._leaves)])

    @property
    def _open_bound(self) -> float:
        return min((node.bound for node in (*self._open[:1], *self._dive)), default=math.inf)

    def _remember(self, candidate: Candidate) -> None:
        self._candidates[candidate.plan] = candidate

    def ban(self, ban: Ban) -> None:
        """Add the ban's cuts, and open the leaves whose plans it hits."""
        self.relaxation.ban(ban)
        self._candidates = {plan: c for plan, c in self._candidates.items() if ban.match(c.running) is None}
        self._reopen()

    def require(self, rule: Rule) -> None:
        """Add the row, and open the leaves whose plans break it."""
        self.relaxation.require([rule])
        self._candidates = {plan: c for plan, c in self._candidates.items() if self.evaluator.pool.permits(plan)}
        if self._accepted and not self.evaluator.pool.permits(self._accepted.plan):
            self._ruled_out = self._accepted
        self._reopen()

    def _reopen(self) -> None:
        if self.nodes - self._root_node_number < NODES_PER_LINE_TO_KEEP * len(self.evaluator.arrays.lines):
            self._restart(self._tree_bound)
        for node, candidate in self._leaves:
            if candidate.plan not in self._candidates:
                heapq.heappush(self._open, node)
        self._leaves = [leaf for leaf in self._leaves if leaf[1].plan in self._candidates]

    def accept(self, candidate: Candidate) -> None:
        """With a plan in hand, search longer before the next proposal."""
        self._accepted = candidate
        self._patience *= 2

    def draft(self, deadline: Deadline) -> Candidate | None:
        """The rounded relaxation, and after each ban a thinner form of it: the quickest way to a first timetable."""
        if self._draft is None:
            with suppress(OutOfTimeError):
                self.warm_up(deadline)
                allowed = np.ones(self._master.size, dtype=np.bool_)
                if relaxed := self.relaxation.solve(allowed, math.inf, CUT_TOLERANCE, deadline):
                    self._draft = self._local_search.rounded(relaxed.choices[: self._master.options])
                    # An undecided draft stops the proved bound from rising, so it must have this one by then.
                    self._restart(max(self._tree_bound, relaxed.hours))
        if not (thinned := self._thinned(self._draft or frozenset(), deadline)):
            return None
        self._draft = thinned
        if not (found := self._local_search.evaluate(thinned, deadline)):  # someone has no way, or no seat
            self._draft = self._thinned(self._local_search.grow(thinned, deadline), deadline) or thinned
            found = self._local_search.evaluate(self._draft, deadline)
        return self._offer(found)

    def _thinned(self, plan: Options, deadline: Deadline) -> Options | None:
        """A ban that many lines can break has only some of its rules, until a plan breaks it in another way."""
        while (thinned := self._local_search.thin(plan, deadline)) and self.relaxation.cut_bans(ints(sorted(thinned))):
            plan = thinned
        return thinned

    def warm_up(self, deadline: Deadline) -> None:
        """Find the first cuts, unless that is done."""
        with suppress(OutOfTimeError):
            if not self.relaxation.rounds:
                self.relaxation.warm_up(deadline)

    def propose(self, to_beat: float, deadline: Deadline) -> Candidate | None:
        """The best plan met, once it is within the gap of the bound, or a dive has ended and patience has run out."""
        if to_beat > self._to_beat:
            # A new rule has taken away the plan that the tree was pruned by. The cuts stay, and that plan is thinned.
            self._proposed, self._patience = self._ruled_out, FIRST_PATIENCE
            self._restart(self._tree_bound)
        until, self._to_beat = self.nodes + self._patience, to_beat
        last, self._proposed = self._proposed, None
        if last and last.plan not in self._candidates:
            good_enough = self._worth_trying_at_once(last, to_beat, deadline)
            near = self._search_near(last, deadline, good_enough)
            if near and near.hours <= good_enough:
                self._proposed = near
                return near
        elif last and self.relaxation.tight and self.bound < to_beat * (1 - self.gap):
            self._search_near(last, deadline)
        while self.bound < to_beat * (1 - self.gap):
            best = self._best_below(to_beat)
            # Where seats are tight, nodes are too slow to let the first plan wait for them.
            first = self.relaxation.tight and to_beat == math.inf
            gap = max(self.gap, FIRST_TIGHT_GAP) if first else self.gap
            close = deadline.expired or (best and max(self._open_bound, self.bound) >= best.hours * (1 - gap))
            big_step = best and to_beat < math.inf and best.hours < to_beat - BIG_STEP * (to_beat - self.bound)
            ready = close or (best and (first or big_step or (self.nodes >= until and not self._dive)))
            if best and ready and not close and best.plan not in self._explored:
                self._search_near(best, deadline)
            elif ready or not self._step(to_beat, best.hours if best else to_beat, deadline):
                self._proposed = self._best_below(to_beat)
                break
        return self._proposed

    def _worth_trying_at_once(self, banned: Candidate, to_beat: float, deadline: Deadline) -> float:
        """A thinned plan is likely to fit. Up to these hours, that is worth more than a better one with new lines."""
        if to_beat == math.inf:
            return banned.hours * (
                1 + (NEAR_PLAN_LOSS if deadline.remaining > 2 * deadline.elapsed else LATE_NEAR_PLAN_LOSS)
            )
        closes_the_gap, halfway = self.bound / (1 - self.gap), (banned.hours + to_beat) / 2
        return min(max(closes_the_gap, halfway), to_beat * (1 - LEAST_GAP)) if closes_the_gap < to_beat else 0

    def _least_hours(self) -> float:
        return min((candidate.hours for candidate in self._candidates.values()), default=math.inf)

    def _best_below(self, hours: float) -> Candidate | None:
        if self._accepted:  # it may be worth less than its hours, and then so are the plans like it
            hours = min(hours, max(self._accepted.hours, hours * (1 - self.gap)))
        return min((c for c in self._candidates.values() if c.hours < hours * (1 - EXACT)), default=None)

    def work_ahead(self, to_beat: float, deadline: Deadline) -> bool:
        """Process one node."""
        return self._step(to_beat, to_beat, deadline)

    def _search_near(self, start: Candidate, deadline: Deadline, good_enough: float = 0) -> Candidate | None:
        self._explored.add(start.plan)
        options = self._local_search.thin(frozenset(self.evaluator.options(start.running).tolist()), deadline)
        if options is None:
            return None
        if self.relaxation.tight:
            found = self._tight_capacity.search_near(options, self._candidates.get(start.plan), good_enough, deadline)
            self._explored.add(found.plan if found else start.plan)
            return self._offer(found)
        found = self._local_search.evaluate(options, deadline) if good_enough else None
        if found is None or found.hours > good_enough:
            found = self._local_search.evaluate(self._local_search.grow(options, deadline), deadline)
            self._explored.add(found.plan if found else start.plan)
        return self._offer(found)

    def _offer(self, found: Candidate | None) -> Candidate | None:
        if found is None or any(ban.match(found.running) is not None for ban in self.relaxation.bans):
            return None
        self._remember(found)
        return found

    def _step(self, to_beat: float, worth_diving: float, deadline: Deadline) -> bool:
        # A wide gap says when to stop. Until then, smaller improvements are welcome too.
        margin = 1 - min(self.gap, WIDEST_MARGIN)
        if max(self._open_bound, self.bound) >= to_beat * (1 - self.gap):
            return False
        cutoff = min(to_beat, self._least_hours()) * margin
        past_root = self.relaxation.tight and self.nodes > self._root_node_number
        if past_root and self.bound < cutoff and self._tight_capacity.round_is_due(cutoff):
            with suppress(OutOfTimeError):
                self._tight_capacity.run_round(cutoff, self._tree_bound, deadline)
            self.nodes += NODES_PER_ROUND
            return not deadline.expired
        if not self._dive:
            self._dead_ends = 0
        node = self._dive.pop() if self._dive else heapq.heappop(self._open)
        depth = len(self._dive)
        try:
            self._process(node, to_beat * margin, deadline)
        except OutOfTimeError:
            self._dive.append(node)
            return False
        self.nodes += 1
        if self.relaxation.tight and (least := self._least_hours()) < math.inf:
            # Plans come from the heuristic then, and a deep dive only sorts out compositions far above the bound.
            worth_diving = min(worth_diving, self.bound + TIGHT_DIVE_DEPTH * (least - self.bound))
        # A dive that runs into a dead end backs up a little, since its last choices are the likely cause.
        if len(self._dive) == depth:
            self._dead_ends += 1
        arrived = bool(self._leaves) and self._leaves[-1][0] is node
        if arrived or self._dead_ends > MOST_DEAD_ENDS or worth_diving * margin <= node.bound < to_beat * margin:
            self._end_dive()
        return True

    def _end_dive(self) -> None:
        for node in self._dive:
            heapq.heappush(self._open, node)
        self._dive, self._dead_ends = [], 0

    def _process(self, node: _Node, cutoff: float, deadline: Deadline) -> None:
        self.warm_up(deadline)
        root, tolerance = self.nodes == self._root_node_number, max(CUT_TOLERANCE, self.gap / 20)
        rounds = ROOT_ROUNDS if root else int(self.nodes >= self._next_cut)
        mixes = 0
        while relaxed := self.relaxation.solve(node.allowed, cutoff, tolerance / 4, deadline):
            if node.branch:
                self._brancher.learn(node.branch, relaxed.hours)
            node.bound, node.branch = max(node.bound, relaxed.hours), None
            if node.bound >= cutoff:
                self._floor = min(self._floor, node.bound)
                return
            if is_whole(relaxed.choices[: self._master.options]):
                settled = self.relaxation.settle(relaxed, deadline)
                if isinstance(settled, Candidate):
                    self._leaves.append((node, settled))
                    return
                if self.relaxation.tight and not is_whole(relaxed.choices):
                    mixes += 1
                if settled and (mixes < MOST_MIXES or is_whole(relaxed.choices)):
                    continue
                self._round_off(relaxed, deadline)
            elif rounds:
                # While new cuts add little, they are looked for at ever fewer nodes.
                useful = self.relaxation.cut_crowded_flows(relaxed, tolerance)
                self._cut_interval = 0 if useful else min(2 * self._cut_interval + 1, LONGEST_CUT_INTERVAL)
                self._next_cut, rounds = self.nodes + self._cut_interval, rounds - 1
                if useful:
                    continue
            between = len(self.evaluator.arrays.lines) // LINES_PER_NODE + 1
            if root or self.nodes % (between if self.relaxation.tight else ROUNDING_INTERVAL) == 0:
                self._round_off(relaxed, deadline)
            self._branch(node, relaxed, cutoff, deadline)
            return

    def _round_off(self, relaxed: Relaxed, deadline: Deadline) -> None:
        if self.relaxation.tight:
            self._tight_capacity.round_off(relaxed, deadline)
        else:
            self._offer(self._local_search.round_off(relaxed.choices[: self._master.options], deadline))

    def _branch(self, node: _Node, relaxed: Relaxed, cutoff: float, deadline: Deadline) -> None:
        hopeless = node.allowed & (relaxed.choices < WHOLE) & (relaxed.hours + relaxed.reduced_costs >= cutoff)
        if hopeless.any():
            self._floor = min(self._floor, relaxed.hours + relaxed.reduced_costs[hopeless].min())
        allowed = node.allowed & ~hopeless
        # A whole solution gets here only if rounding hid that it breaks a rule. Then it is split off choice by choice.
        branches = self._brancher.split(relaxed, allowed, deadline) or self._brancher.isolate(relaxed, allowed)
        self._dive += [_Node(node.bound, next(self._numbers), b.within(allowed), b) for b in reversed(branches)]
