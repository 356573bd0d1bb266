"""Chooses what to branch on, by how much each branch has raised the bound before."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from lpp_ttp.lineplanning.benders.master import Master, Relaxed
from lpp_ttp.lineplanning.benders.relaxation import WHOLE, is_whole
from lpp_ttp.lineplanning.evaluation import PlanEvaluator
from lpp_ttp.lineplanning.passengers.arrays import Flags
from lpp_ttp.runtime.deadline import Deadline

MOST_TRIALS = 4
"""Branches that are tried out at one node, because nothing is known of them yet."""


class Branch(NamedTuple):
    """Forbids some choices, which had this `share` in a solution of so many `hours`."""

    forbidden: tuple[int, ...]
    share: float
    hours: float

    def within(self, allowed: Flags) -> Flags:
        """The choices that stay allowed on this branch."""
        rest = allowed.copy()
        rest[list(self.forbidden)] = False
        return rest


class Brancher:
    """Pseudocost branching, with strong branching where a branch has no history."""

    def __init__(self, evaluator: PlanEvaluator, master: Master) -> None:
        self._evaluator, self._master = evaluator, master
        self._rises: dict[tuple[int, ...], tuple[float, int]] = {}

    def learn(self, branch: Branch, hours: float) -> None:
        """Note that a branch raised the relaxation to so many hours."""
        total, tries = self._rises.get(branch.forbidden, (0, 0))
        rise = min(max(hours - branch.hours, 0), 0.05 * branch.hours)
        self._rises[branch.forbidden] = total + rise / max(branch.share, 0.05), tries + 1

    def _splits(self, relaxed: Relaxed) -> Iterator[list[Branch]]:
        """A line runs below a frequency or at least at it. Once all lines are decided, the same goes for seats."""
        evaluator, master = self._evaluator, self._master
        if is_whole(relaxed.choices[: master.options]):
            by_seats = np.argsort(evaluator.service_seats, kind="stable")
            running = np.flatnonzero(relaxed.choices[: master.options] > 0.5)
            ladders = [(master.options + by_seats[evaluator.service_option[by_seats] == o]).tolist() for o in running]
        else:
            first = evaluator.arrays.first_option.tolist()
            ladders = [[master.idle.start + x, *range(first[x], first[x + 1])] for x in range(len(first) - 1)]
        shares = relaxed.choices.tolist()
        for ladder in ladders:
            below = 0.0
            for rung, choice in enumerate(ladder[:-1], start=1):
                below += shares[choice]
                if shares[choice] > 0 and WHOLE / 10 < below < 1 - WHOLE / 10:
                    halves = (ladder[:rung], below), (ladder[rung:], 1 - below)
                    yield [Branch(tuple(half), share, relaxed.hours) for half, share in halves]

    def split(self, relaxed: Relaxed, allowed: Flags, deadline: Deadline) -> list[Branch]:
        """Two branches, the more promising first. None if the solution is whole."""
        usual = float(np.mean([total / tries for total, tries in self._rises.values()] or [1]))

        def rise(branch: Branch) -> float:
            total, tries = self._rises.get(branch.forbidden, (usual, 1))
            return max(branch.share * total / tries, 1e-6 * relaxed.hours)

        def worth(split: list[Branch]) -> float:
            return rise(split[0]) * rise(split[1])

        splits = sorted(self._splits(relaxed), key=worth, reverse=True)
        for branch in [b for split in splits for b in split if b.forbidden not in self._rises][:MOST_TRIALS]:
            self.learn(branch, self._master.estimate(branch.within(allowed), deadline))
        return sorted(max(splits, key=worth, default=[]), key=rise)

    def isolate(self, relaxed: Relaxed, allowed: Flags) -> list[Branch]:
        """Two branches on a line that a whole solution is still free to change. None if there is no such line."""
        master = self._master
        for line in range(len(self._evaluator.arrays.lines)):
            own = [master.idle.start + line, *(master.options + np.flatnonzero(self._evaluator.service_line == line))]
            taken, others = (
                [c for c in own if allowed[c] and (relaxed.choices[c] > 0.5) == on] for on in (True, False)
            )
            if others:
                return [Branch(tuple(taken), 1, relaxed.hours), Branch(tuple(others), 0, relaxed.hours)]
        return []
