"""The default line planner: branch and cut with Benders cuts, in one tree that lasts through all the loop's bans."""

import heapq
import math
import os
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import count

import numpy as np

from lpp_ttp.lineplanning.appraisal import Appraiser, Candidate
from lpp_ttp.lineplanning.integer import OutOfTimeError
from lpp_ttp.lineplanning.master import Relaxed
from lpp_ttp.lineplanning.neighbours import NeighbourSearch
from lpp_ttp.lineplanning.relaxation import EXACT, WHOLE, Relaxation, is_whole
from lpp_ttp.lineplanning.rides import Flags
from lpp_ttp.model.bans import Ban
from lpp_ttp.model.deadline import Deadline
from lpp_ttp.model.lines import Plan

LEAST_GAP = 1e-6
EVALUATIONS = 3000
FIRST_PATIENCE = int(os.environ.get("P", 10))
TOL = float(os.environ.get("TOL", 1e-3))
ROUNDS = int(os.environ.get("R", 1))
TRIALS = int(os.environ.get("TR", 4))
Split = tuple[tuple[int, ...], tuple[int, ...]]
"""The choices of one line, or the compositions of one option, in two halves. Each branch forbids one half."""


@dataclass(order=True, slots=True)
class _Node:
    bound: float
    number: int
    allowed: Flags = field(compare=False)
    forbidden: tuple[int, ...] = field(default=(), compare=False)
    share: float = field(default=0, compare=False)


class TreeSearch:
    """A leaf stays open until its plan is beaten or banned, so the bound holds for every plan that breaks no ban."""

    pruned = False

    def __init__(self, appraiser: Appraiser, gap: float, seed: int) -> None:
        self.appraiser, self.gap = appraiser, max(gap, LEAST_GAP)
        self.relaxation = Relaxation(appraiser, self._remember)
        self._master = self.relaxation.master
        self._numbers = count()
        self._open = [
            _Node(float(self.relaxation.flows.least_by_group.sum()), -1, np.ones(self._master.size, dtype=np.bool_))
        ]
        self._diving: _Node | None = None
        self._leaves: list[tuple[_Node, Candidate]] = []
        self._floor = math.inf  # the least bound of what was closed for being within the gap
        self._candidates: dict[Plan, Candidate] = {}
        self._gains: dict[tuple[int, ...], list[float]] = defaultdict(lambda: [0.0, 0])
        self._patience = FIRST_PATIENCE
        self._neighbours = NeighbourSearch(appraiser, self.relaxation.packing)
        self._explored: set[Plan] = set()
        self._proposed: Candidate | None = None
        self.nodes = 0

    @property
    def bound(self) -> float:
        return min([self._floor, self._open_bound, *(node.bound for node, _ in self._leaves)])

    @property
    def _open_bound(self) -> float:
        return min(self._open[0].bound if self._open else math.inf, self._diving.bound if self._diving else math.inf)

    def _remember(self, candidate: Candidate) -> None:
        self._candidates[candidate.plan] = candidate

    def ban(self, ban: Ban) -> None:
        self.relaxation.ban(ban)
        self._candidates = {plan: c for plan, c in self._candidates.items() if ban.cast(c.running) is None}
        for node, candidate in self._leaves:
            if candidate.plan not in self._candidates:
                heapq.heappush(self._open, node)
        self._leaves = [leaf for leaf in self._leaves if leaf[1].plan in self._candidates]

    def accept(self, candidate: Candidate) -> None:
        self._patience *= 2

    def propose(self, to_beat: float, deadline: Deadline) -> Candidate | None:
        """The best plan met, once it is within the gap of the bound or patience has run out."""
        until = self.nodes + self._patience
        if self._proposed and self._proposed.plan not in self._candidates:
            self._search_near(self._proposed, deadline)
        self._proposed = None
        while not deadline.expired and self.bound < to_beat * (1 - self.gap):
            best = min((c for c in self._candidates.values() if c.hours < to_beat * (1 - EXACT)), default=None)
            if best and best.plan not in self._explored:
                self._search_near(best, deadline)
                continue
            ready = best and (self._open_bound >= best.hours * (1 - self.gap) or self.nodes >= until)
            if ready or not self._step(to_beat, best.hours if best else to_beat, deadline):
                self._proposed = best
                break
        return self._proposed

    def _search_near(self, start: Candidate, deadline: Deadline) -> None:
        options = frozenset(self.appraiser.options(start.running).tolist())
        found = self._neighbours.improve(options, EVALUATIONS, deadline)
        self._explored.add(start.plan)
        if found and all(ban.cast(found.running) is None for ban in self.relaxation.bans):
            self._explored.add(found.plan)
            self._remember(found)

    def work_ahead(self, to_beat: float, deadline: Deadline) -> bool:
        return self._step(to_beat, to_beat, deadline)

    def _step(self, to_beat: float, worth_diving: float, deadline: Deadline) -> bool:
        cutoff = to_beat * (1 - self.gap)
        if self._diving and self._diving.bound >= worth_diving * (1 - self.gap):
            heapq.heappush(self._open, self._diving)
            self._diving = None
        if self._open_bound >= cutoff:
            return False
        node, self._diving = self._diving or heapq.heappop(self._open), None
        try:
            self._process(node, cutoff, deadline)
        except OutOfTimeError:
            heapq.heappush(self._open, node)
            return False
        self.nodes += 1
        return True

    def _process(self, node: _Node, cutoff: float, deadline: Deadline) -> None:
        if not self.relaxation.rounds:
            self._open_root(node, deadline)
        tolerance = TOL
        rounds = ROUNDS if self.nodes else 50
        while relaxed := self.relaxation.solve(node.allowed, cutoff, tolerance / 4, deadline):
            if node.forbidden:
                self._learn(node.forbidden, node.share, relaxed.hours - node.bound)
                node.forbidden = ()
            node.bound = max(node.bound, relaxed.hours)
            if node.bound >= cutoff:
                self._floor = min(self._floor, node.bound)
                return
            if is_whole(relaxed.choices[: self._master.options]):
                settled = self.relaxation.settle(relaxed, deadline)
                if isinstance(settled, Candidate):
                    self._leaves.append((node, settled))
                    return
                if settled:
                    continue
            elif rounds and self.relaxation.cut_flows(relaxed, tolerance):
                rounds -= 1
                continue
            self._branch(node, relaxed, cutoff, deadline)
            return

    def _open_root(self, root: _Node, deadline: Deadline) -> None:
        """Cut first at points well inside, where every line runs a little, and move towards the solution by halves."""
        inside = np.full(self._master.options, 0.5)
        for _ in range(4):
            if relaxed := self._master.solve(root.allowed, deadline):
                root.bound = max(root.bound, relaxed.hours)
                inside = (inside + relaxed.choices[: self._master.options]) / 2
                self.relaxation.cut_flows(relaxed, 0, at=inside)

    def _splits(self, relaxed: Relaxed, allowed: Flags) -> Iterator[Split]:
        """A line runs below a frequency or at least at it. Once all lines are decided, the same goes for seats."""
        rides, master = self.appraiser.rides, self._master
        if is_whole(relaxed.choices[: master.options]):
            by_seats = np.argsort(self.appraiser.service_seats, kind="stable")
            running = np.flatnonzero(relaxed.choices[: master.options] > 0.5)
            ladders = [
                (master.options + by_seats[self.appraiser.service_option[by_seats] == o]).tolist() for o in running
            ]
        else:
            first = rides.first_option.tolist()
            ladders = [[master.idle.start + x, *range(first[x], first[x + 1])] for x in range(len(rides.lines))]
        shares = relaxed.choices.tolist()
        for ladder in ladders:
            below = 0.0
            for rung, choice in enumerate(ladder[:-1], start=1):
                below += shares[choice]
                if shares[choice] > 0 and WHOLE / 10 < below < 1 - WHOLE / 10:
                    yield tuple(ladder[:rung]), tuple(ladder[rung:])

    def _learn(self, forbidden: tuple[int, ...], share: float, gain: float) -> None:
        record = self._gains[forbidden]
        record[0] += max(gain, 0) / max(share, 0.05)
        record[1] += 1

    def _branch(self, node: _Node, relaxed: Relaxed, cutoff: float, deadline: Deadline) -> None:
        allowed = node.allowed.copy()
        # A choice that must be taken whole can't be afforded if its reduced cost reaches the cutoff.
        hopeless = allowed & (relaxed.choices < WHOLE) & (relaxed.hours + relaxed.reduced_costs >= cutoff)
        if hopeless.any():
            self._floor = min(self._floor, relaxed.hours + relaxed.reduced_costs[hopeless].min())
            allowed &= ~hopeless
        splits = list(self._splits(relaxed, allowed))
        if not splits:
            raise RuntimeError("no split")
        share = {half: float(relaxed.choices[list(half)].sum()) for split in splits for half in split}
        known = [total / tries for total, tries in self._gains.values() if tries]
        usual = float(np.mean(known)) if known else 1.0

        def gain(half: tuple[int, ...]) -> float:
            total, tries = self._gains[half]
            return max(share[half] * (total / tries if tries else usual), 1e-6 * relaxed.hours)

        def without(half: tuple[int, ...]) -> Flags:
            rest = allowed.copy()
            rest[list(half)] = False
            return rest

        splits.sort(key=lambda split: -gain(split[0]) * gain(split[1]))
        for half in [half for split in splits for half in split if self._gains[half][1] < 1][: 2 * TRIALS]:
            trial = self._master.solve(without(half), deadline)
            self._learn(
                half, share[half], min(trial.hours if trial else math.inf, 1.05 * relaxed.hours) - relaxed.hours
            )
        split = max(splits, key=lambda split: gain(split[0]) * gain(split[1]))
        children = [
            _Node(node.bound, next(self._numbers), without(half), half, share[half]) for half in sorted(split, key=gain)
        ]
        self._diving = children[0]
        heapq.heappush(self._open, children[1])
