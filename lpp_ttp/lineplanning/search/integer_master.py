"""Benders decomposition in the classical way: a master is solved in integers, cut at its solutions, and solved again.

That is far slower than the tree while plans are plenty. But where the fleet leaves only few, the presolve, cuts and
conflict analysis of HiGHS find them, or prove that there is none, in a fraction of the nodes.
"""

import math
from collections.abc import Callable

import numpy as np

from lpp_ttp.lineplanning.benders.relaxation import Relaxation
from lpp_ttp.lineplanning.evaluation import Candidate
from lpp_ttp.lineplanning.integer import solve_whole
from lpp_ttp.lineplanning.passengers.arrays import Flags, Ints
from lpp_ttp.runtime.deadline import Deadline

FIRST_NODES = 500
ROOT_ROUNDS, CUT_TOLERANCE = 10, 1e-3
FIRST_GAP, WIDEST_GAP = 0.2, 0.03
"""How loosely a round is solved, before and after there is a plan to beat."""
SOLUTIONS_CUT = 3


class IntegerMaster:
    """Has a master of its own, which stays small: it has no screenlines, and only the cuts that some solution needed.

    No plan that breaks no ban has fewer hours than `bound`. `pivots` measures the work done.
    """

    def __init__(self, tree: Relaxation, found: Callable[[Candidate], object]) -> None:
        self._tree, self._own = tree, Relaxation(tree.evaluator, found, tree.flows, screenlines=False)
        self._own.bans = tree.bans
        self._most_nodes, self._bans = FIRST_NODES, -1
        self.bound, self.pivots = 0.0, 0

    def run(self, cutoff: float, deadline: Deadline) -> list[Ints]:
        """One more round, among the plans below `cutoff` hours. Gives the options of the solutions it met."""
        own, master = self._own, self._own.master
        own.require(self._tree.rules)
        if self._bans < len(own.bans):
            self._cut_root(deadline)
            self._bans = len(own.bans)
        gap = FIRST_GAP if cutoff == math.inf else min((1 - self.bound / cutoff) / 3, WIDEST_GAP)
        whole = solve_whole(master.lasting_part(), master.size, cutoff, gap, self._most_nodes, deadline)
        self.bound, self.pivots = max(self.bound, whole.bound), self.pivots + whole.pivots + master.size
        self._most_nodes *= 2 if whole.nodes >= self._most_nodes else 1
        try:
            for chosen in whole.solutions[-SOLUTIONS_CUT:]:
                self._cut_solution(chosen, deadline)
        finally:
            self._tree.require(own.rules)
        return [np.flatnonzero(chosen[: master.options]) for chosen in reversed(whole.solutions[-SOLUTIONS_CUT:])]

    def _cut_root(self, deadline: Deadline) -> None:
        own = self._own
        if not own.rounds:
            own.warm_up(deadline)
        for left in reversed(range(ROOT_ROUNDS)):
            relaxed = own.solve(np.ones(own.master.size, dtype=np.bool_), math.inf, CUT_TOLERANCE / 4, deadline)
            if not (relaxed and left and own.cut_flows(relaxed, CUT_TOLERANCE)):
                break
        own.master.keep_tight_rows()

    def _cut_solution(self, chosen: Flags, deadline: Deadline) -> None:
        own = self._own
        while relaxed := own.solve(chosen.copy(), math.inf, 0, deadline):
            if own.settle(relaxed, deadline) is not True:
                own.master.keep_tight_rows()
                return
