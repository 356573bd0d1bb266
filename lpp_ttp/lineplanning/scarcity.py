"""What the tree search leans on where seats are scarce, and how the work is shared between them."""

import math
from collections.abc import Callable

from lpp_ttp.lineplanning.appraisal import Candidate
from lpp_ttp.lineplanning.master import Relaxed
from lpp_ttp.lineplanning.neighbours import NeighbourSearch, Options
from lpp_ttp.lineplanning.outfitting import Outfitter
from lpp_ttp.lineplanning.relaxation import Relaxation
from lpp_ttp.lineplanning.rides import ints
from lpp_ttp.lineplanning.rounds import IntegerRounds
from lpp_ttp.model.deadline import Deadline

LEADERS_SHARE = 6
"""So many times more pivots go to the better of the tree and the integer rounds."""
LARGEST_POOL_FOR_ROUNDS = 1000
"""With more services a round takes so long that it is tried only while there is no plan."""


class Scarcity:
    """`offer` gets each plan met, and `least_hours` tells those of the best one that breaks no ban."""

    def __init__(
        self,
        relaxation: Relaxation,
        neighbours: NeighbourSearch,
        offer: Callable[[Candidate | None], object],
        least_hours: Callable[[], float],
    ) -> None:
        self._relaxation, self._neighbours, self._offer, self._least_hours = relaxation, neighbours, offer, least_hours
        self._outfitter = Outfitter(relaxation)
        self._rounds: IntegerRounds | None = None
        self._next_round = 0.0  # in pivots of the tree's master
        self._scouted = -1  # the number of bans at the last time

    @property
    def bound(self) -> float:
        return self._rounds.bound if self._rounds else 0

    def round_off(self, relaxed: Relaxed, deadline: Deadline) -> None:
        shares, bans = relaxed.choices[: self._relaxation.master.options], len(self._relaxation.bans)
        self._offer(self._outfitter.round_off(shares, self._least_hours(), deadline))
        if self._least_hours() == math.inf and self._scouted < bans:
            self._scouted = bans
            self._offer(self._outfitter.scout(relaxed, deadline))

    def search_near(
        self, options: Options, found: Candidate | None, good_enough: float, deadline: Deadline
    ) -> Candidate | None:
        """The neighbour search is blind to the fleet. Where its plans do not fit, the slower outfitter takes over.

        `found` is a plan with these options, if one is known.
        """
        neighbours, outfit = self._neighbours, self._outfitter.outfit
        found = found or neighbours.appraise(options, deadline) or outfit(ints(sorted(options)), math.inf, deadline)
        if found and found.hours <= good_enough:
            return found
        grown, hours = neighbours.grow(options, deadline), found.hours if found else math.inf
        if grown != options and (fitting := neighbours.appraise(grown, deadline)) and fitting.hours < hours:
            return fitting
        found = outfit(ints(sorted(grown)), hours, deadline) or found
        return self._outfitter.grow(found, deadline) if found and found.hours > good_enough else found

    def round_is_due(self, cutoff: float) -> bool:
        quick = len(self._relaxation.appraiser.pool.services) <= LARGEST_POOL_FOR_ROUNDS
        return self._relaxation.master.pivots >= self._next_round and (quick or cutoff == math.inf)

    def run_round(self, cutoff: float, tree_bound: float, deadline: Deadline) -> None:
        self._rounds = rounds = self._rounds or IntegerRounds(self._relaxation, self._offer)
        pivots = rounds.pivots
        for options in rounds.run(cutoff, deadline):
            self._offer(self._outfitter.outfit(options, self._least_hours(), deadline))
        leading = self._least_hours() == math.inf or rounds.bound > tree_bound
        pause = (rounds.pivots - pivots) * (1 / LEADERS_SHARE if leading else LEADERS_SHARE)
        self._next_round = self._relaxation.master.pivots + pause
