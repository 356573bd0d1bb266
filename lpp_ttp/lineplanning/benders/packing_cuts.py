"""Cuts that know that lines run whole or not at all.

Section limits and bans let a linear program run half of each of two lines that cannot both run. Each corridor gains
a little that way, and branching would have to try every combination of corridors to take it all back.
"""

import math
from collections.abc import Iterable

import numpy as np
from scipy.sparse import csr_array, vstack

from lpp_ttp.lineplanning.evaluation import PlanEvaluator
from lpp_ttp.lineplanning.passengers.arrays import Flags, Floats, ints
from lpp_ttp.lineplanning.pool import Rule

LEAST_VIOLATION = 0.02
MOST_ROUNDINGS = 8


class PackingCuts:
    """The rules that only limit what runs, as `weights` @ options <= `room`, with the mandatory lines taken out.

    A plan that keeps them still does without any optional line. Only `projects` can weigh less than nothing.
    """

    def __init__(self, evaluator: PlanEvaluator) -> None:
        self._evaluator, arrays = evaluator, evaluator.arrays
        self.mandatory = np.array([line.mandatory for line in evaluator.pool.railway.lines.values()])
        self.projects: Flags = np.array([line in evaluator.pool.projects for line, _ in arrays.options])
        self.weights, self.room = np.zeros((0, len(arrays.options))), np.zeros(0)
        self.sparse = self._rounded = csr_array(self.weights)
        self._rounded_room, self._store = self.room, self.weights
        self.rivals: Flags = arrays.option_line[:, None] == arrays.option_line
        np.fill_diagonal(self.rivals, False)
        self.impossible = np.zeros(len(arrays.options), dtype=np.bool_)

    def add(self, rules: Iterable[Rule]) -> None:
        """Take up the rules that are upper limits, with their conflict graph and their roundings."""
        evaluator, arrays = self._evaluator, self._evaluator.arrays
        rows, rooms, rounded, rounded_rooms = [], [], [], []
        for rule in rules:
            easing = [evaluator.service_option[service] for service, weight in rule.weights.items() if weight < 0]
            if math.isinf(rule.upper) or not rule.weights or not self.projects[easing].all():
                continue
            by_service = np.zeros(len(evaluator.service_option))
            by_service[list(rule.weights)] = list(rule.weights.values())
            weights = np.minimum.reduceat(by_service, evaluator.first_service)
            unavoidable = np.minimum.reduceat(weights, arrays.first_option[:-1]) * self.mandatory
            weights -= unavoidable[arrays.option_line]
            room = rule.upper - unavoidable.sum() + 1e-7
            rows.append(weights)
            rooms.append(room)
            if easing:
                continue
            self.impossible |= weights > room
            used = np.flatnonzero(weights)
            self.rivals[np.ix_(used, used)] |= (weights[used, None] + weights[used] > room) & (used[:, None] != used)
            for weight in np.unique(weights[used])[:MOST_ROUNDINGS] if room > 0 and weights.max() > 1 else ():
                # At most so many of this weight fit. Shrinking the room to just below one more is the strongest.
                fitting = math.floor(room / weight)
                rounded.append(np.floor(weights * (fitting + 1 - 1e-6) / room) * (weights <= room))
                rounded_rooms.append(fitting)
        if rows:
            known, self.room = len(self.room), np.append(self.room, rooms)
            if len(self.room) > len(self._store):
                self._store = np.zeros((2 * len(self.room), len(arrays.options)), order="F")
                self._store[:known] = self.weights
            self.weights = self._store[: len(self.room)]
            self.weights[known:] = rows
            self.sparse = vstack([self.sparse, csr_array(np.array(rows))], format="csr")
        if rounded:
            self._rounded = vstack([self._rounded, csr_array(np.array(rounded))], format="csr")
            self._rounded_room = np.append(self._rounded_room, rounded_rooms)

    def violated(self, shares: Floats) -> list[tuple[Floats, float]]:
        """Cuts that these shares of the options break, each as weights and room."""
        broken = np.flatnonzero(self._rounded @ shares > self._rounded_room + LEAST_VIOLATION)
        cuts = (
            list(zip(self._rounded[broken].toarray(), self._rounded_room[broken].tolist(), strict=True))
            if len(broken)
            else []
        )
        partial = np.flatnonzero((shares > 1e-6) & (shares < 1 - 1e-6))
        partial = partial[np.argsort(-shares[partial], kind="stable")].tolist()
        rivals, share = {option: set[int]() for option in partial}, shares.tolist()
        for one, other in np.argwhere(self.rivals[np.ix_(partial, partial)]).tolist():
            rivals[partial[one]].add(partial[other])
        cliques = set()
        for first in partial:
            for second in rivals[first]:
                clique, able = [first, second], rivals[first] & rivals[second]
                for option in sorted(able, key=lambda option: (-share[option], option)):
                    if option in able:
                        clique.append(option)
                        able = able & rivals[option]
                if sum(share[option] for option in clique) > 1 + LEAST_VIOLATION:
                    cliques.add(tuple(sorted(clique)))
        return cuts + [(self._fill(clique), 1.0) for clique in sorted(cliques)]

    def _fill(self, clique: tuple[int, ...]) -> Floats:
        """Add the options that do not run now too, or the program just moves on to a similar line."""
        weights = np.zeros(len(self.impossible))
        weights[list(clique)] = 1
        able = np.flatnonzero(self.rivals[ints(clique)].all(axis=0) & ~self.impossible)
        while len(able):
            option = able[self.rivals[np.ix_(able, able)].sum(axis=1).argmax()]
            weights[option] = 1
            able = able[self.rivals[option, able]]
        return weights
