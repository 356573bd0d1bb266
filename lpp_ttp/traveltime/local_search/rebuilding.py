"""Takes a few trains off their tracks, puts them back where they do best, and moves on those that they push aside."""

import numpy as np

from lpp_ttp.traveltime.local_search.kernels import DEAREST
from lpp_ttp.traveltime.local_search.state import Annealer
from lpp_ttp.traveltime.problem import CLASH, OTHER_VISIT, Ints, ints

MOST_TRIES, MOST_TAKEN, MOST_REPAIRS = 40, 3, 25
TRIES_PER_UNIT = 2
"""A small timetable has few ways to be rebuilt, so it gets fewer tries in a round, and fewer repairs in a try."""
LOW, HIGH = 0.2, 2.0
"""The range from which each try draws the first price of a broken rule. Cheap ones start long chains of repairs."""
GROWTH = 1.25
BLUR = 0.01
"""The share of the temperature that acts on a single train's choices. All of it acts on the acceptance of a try."""


class Rebuilder:
    """Trains that mostly move as one, such as a train and its mirror image, form a unit."""

    def __init__(self, annealer: Annealer) -> None:
        self.annealer, self.rng = annealer, annealer.rng
        tracks, unit, lines = annealer.problem.tracks, annealer.search.moves.unit, annealer.search.moves.lines
        count, edges = int(unit.max()) + 1, lines.first_member[lines.first_node]
        self.unit_of_visit = unit[np.repeat(tracks.start, np.diff(tracks.first_visit))]
        own = np.repeat(self.unit_of_visit, np.diff(tracks.first_rival))
        pairs = np.stack([own, self.unit_of_visit[tracks.rivals[:, OTHER_VISIT]]], axis=1)
        self.units_of_clash = np.zeros((len(tracks.rivals) // 2, 2), np.int64)
        self.units_of_clash[tracks.rivals[:, CLASH]] = pairs
        self.units_of_arc = unit[np.stack([annealer.problem.arcs.tail, annealer.problem.arcs.head], axis=1)]
        self.nearness = np.full((count, count), 1e-3)
        np.add.at(self.nearness, (pairs[:, 0], pairs[:, 1]), 1)
        units, whole = unit[lines.members[edges[:-1]]], np.bincount(unit)
        self.moves = [np.flatnonzero(units == u) for u in range(count)]
        self.whole_moves = [moves[np.diff(edges)[moves] == whole[u]] for u, moves in enumerate(self.moves)]
        self.movable = np.array([len(moves) > 0 for moves in self.whole_moves])
        self.tries = TRIES_PER_UNIT * int(self.movable.sum())

    def round(self, temperature: float) -> None:
        """Some tries from a feasible timing. Each is kept or undone by the Metropolis rule."""
        annealer = self.annealer
        cost = annealer.weighted_slack()
        for _ in range(min(MOST_TRIES, self.tries)):
            before = annealer.timing.copy()
            bearable = cost + temperature * self.rng.exponential()
            if self._rebuild(temperature * BLUR) and (found := annealer.weighted_slack()) <= bearable:
                cost = found
            else:
                annealer.timing.times[:], annealer.timing.tracks[:] = before
        annealer.state.prices[annealer.soft] = annealer.state.clash_prices[:] = DEAREST
        annealer.pivot(temperature * BLUR, GROWTH)

    def _rebuild(self, temperature: float) -> bool:
        annealer, rng = self.annealer, self.rng
        taken = [int(rng.choice(np.flatnonzero(self.movable)))]
        for _ in range(rng.integers(min(MOST_TAKEN, self.movable.sum()))):
            odds = self.nearness[taken].sum(axis=0) * self.movable
            odds[taken] = 0
            taken.append(int(np.argmax(odds / rng.exponential(size=len(odds)))))
        for unit in taken:
            annealer.timing.tracks[self.unit_of_visit == unit] = -1
        annealer.state.prices[annealer.soft] = annealer.state.clash_prices[:] = LOW * (HIGH / LOW) ** rng.random()
        self._move(ints(taken), self.whole_moves, temperature)
        for _ in range(min(MOST_REPAIRS, self.tries)):
            broken = (
                self.units_of_clash[annealer.clashes()],
                self.units_of_arc[annealer.slacks() > annealer.problem.arcs.span],
            )
            if not len(units := np.unique(np.concatenate(broken))):
                return bool((annealer.timing.tracks > 0).all())
            self._move(units[self.movable[units]], self.moves, temperature)
        return annealer.feasible()

    def _move(self, units: Ints, moves: list[Ints], temperature: float) -> None:
        order = [moves[unit][self.rng.integers(len(moves[unit]))] for unit in self.rng.permutation(units)]
        self.annealer.move(self.annealer.search.moves.lines, ints(order), temperature, GROWTH)
