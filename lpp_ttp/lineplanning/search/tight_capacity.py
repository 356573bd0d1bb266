"""The further heuristics that branch and cut uses where seats are tight, and their share of the work."""

import math
from collections.abc import Callable

from lpp_ttp.lineplanning.benders.master import Relaxed
from lpp_ttp.lineplanning.benders.relaxation import Relaxation
from lpp_ttp.lineplanning.evaluation import Candidate
from lpp_ttp.lineplanning.passengers.arrays import ints
from lpp_ttp.lineplanning.search.compositions import CompositionHeuristic
from lpp_ttp.lineplanning.search.integer_master import IntegerMaster
from lpp_ttp.lineplanning.search.local_search import LocalSearch, Options
from lpp_ttp.runtime.deadline import Deadline

LEADERS_SHARE = 6
"""So many times more pivots go to the better of the tree and the integer rounds."""
LARGEST_POOL_FOR_ROUNDS = 1000
"""With more services a round takes so long that it is tried only while there is no plan."""


class TightCapacity:
    """`offer` gets each plan met, and `least_hours` tells those of the best one that breaks no ban."""

    def __init__(
        self,
        relaxation: Relaxation,
        local_search: LocalSearch,
        offer: Callable[[Candidate | None], object],
        least_hours: Callable[[], float],
    ) -> None:
        self._relaxation, self._local_search, self._offer, self._least_hours = (
            relaxation,
            local_search,
            offer,
            least_hours,
        )
        self._compositions = CompositionHeuristic(relaxation)
        self._rounds: IntegerMaster | None = None
        self._next_round = 0.0  # in pivots of the tree's master
        self._searched_at = -1  # the number of bans at the last time

    @property
    def bound(self) -> float:
        """What the integer master has proved."""
        return self._rounds.bound if self._rounds else 0

    def round_off(self, relaxed: Relaxed, deadline: Deadline) -> None:
        """Offer a plan near a fractional solution or, while there is none, any plan at all."""
        shares, bans = relaxed.choices[: self._relaxation.master.options], len(self._relaxation.bans)
        self._offer(self._compositions.round_off(shares, self._least_hours(), deadline))
        if self._least_hours() == math.inf and self._searched_at < bans:
            self._searched_at = bans
            self._offer(self._compositions.find_feasible(relaxed, deadline))

    def search_near(
        self, options: Options, found: Candidate | None, good_enough: float, deadline: Deadline
    ) -> Candidate | None:
        """The local search ignores the fleet. Where its plans do not fit, the composition heuristic takes over.

        `found` is a plan with these options, if one is known.
        """
        local_search, choose_compositions = self._local_search, self._compositions.choose_compositions
        found = (
            found
            or local_search.evaluate(options, deadline)
            or choose_compositions(ints(sorted(options)), math.inf, deadline)
        )
        if found and found.hours <= good_enough:
            return found
        grown, hours = local_search.grow(options, deadline), found.hours if found else math.inf
        if grown != options and (fitting := local_search.evaluate(grown, deadline)) and fitting.hours < hours:
            return fitting
        found = choose_compositions(ints(sorted(grown)), hours, deadline) or found
        return self._compositions.grow(found, deadline) if found and found.hours > good_enough else found

    def round_is_due(self, cutoff: float) -> bool:
        """Whether the integer master has its turn."""
        quick = len(self._relaxation.evaluator.pool.services) <= LARGEST_POOL_FOR_ROUNDS
        return self._relaxation.master.pivots >= self._next_round and (quick or cutoff == math.inf)

    def run_round(self, cutoff: float, tree_bound: float, deadline: Deadline) -> None:
        """Solve the integer master once, and set its next turn by how well it did."""
        self._rounds = rounds = self._rounds or IntegerMaster(self._relaxation, self._offer)
        pivots = rounds.pivots
        for options in rounds.run(cutoff, deadline):
            self._offer(self._compositions.choose_compositions(options, self._least_hours(), deadline))
        leading = self._least_hours() == math.inf or rounds.bound > tree_bound
        pause = (rounds.pivots - pivots) * (1 / LEADERS_SHARE if leading else LEADERS_SHARE)
        self._next_round = self._relaxation.master.pivots + pause
