"""Finds the smallest sets of changes that give a plan a timetable."""

import heapq
from collections.abc import Iterable, Iterator, Sequence
from itertools import count
from typing import NamedTuple

from lpp_ttp.model import Railway, Timetable
from lpp_ttp.remedies.changes import Changes, SectionLoop
from lpp_ttp.remedies.proposals import KINDS, clearing_changes
from lpp_ttp.remedies.trials import Obstacle, Trials

MOST_OF_A_KIND = 8
STALLED = 40
"""The search ends after this many dives in a row that found nothing new."""
FIRST_TRIED = ("frequency", "requirement", "loop", "second track", "slack")
"""The quickest to decide come first. Much slack makes every trial harder."""


class Repair(NamedTuple):
    """Changes with the timetable that they allow. If `minimal`, it is proved that none of them can be left out."""

    changes: Changes
    timetable: Timetable
    minimal: bool


class RepairSearch:
    """For each kind of change, dives from obstacle to obstacle down to a timetable, and then backtracks.

    Branches near the root come first. A dive is given up once it has more changes than the best of its kind.
    """

    def __init__(self, trials: Trials, kinds: Sequence[str] = KINDS) -> None:
        self._trials, self._kinds = trials, [kind for kind in FIRST_TRIED if kind in kinds]
        self._found: dict[Changes, Repair] = {}
        self._sizes: dict[str, list[float]] = {kind: [] for kind in kinds}
        self._branches: list[tuple[int, int, str, Iterator[Changes]]] = []
        self._order = count()
        self._seen: set[tuple[str, Changes]] = set()

    def run(self) -> Iterator[Repair]:
        """Yield each repair as soon as it is found, until the search stalls or the time is up."""
        for kind in self._kinds:
            self._push(-1, kind, iter([()]))
        fruitless = 0
        while self._branches and fruitless < STALLED and not self._trials.deadline.expired:
            depth, _, kind, alternatives = heapq.heappop(self._branches)
            if depth >= self._most_changes(kind) or (changes := next(alternatives, None)) is None:
                continue
            self._push(max(depth, 0), kind, alternatives)
            fruitless += 1
            if repair := self._dive(changes, kind):
                fruitless = 0
                yield repair

    def _push(self, depth: int, kind: str, alternatives: Iterator[Changes]) -> None:
        heapq.heappush(self._branches, (depth, next(self._order), kind, alternatives))

    def _most_changes(self, kind: str) -> float:
        """As many as the smallest repair of this kind has, or one fewer once there are enough of that size."""
        sizes = self._sizes[kind]
        fewest = min(sizes, default=float("inf"))
        return fewest - 1 if sizes.count(fewest) >= MOST_OF_A_KIND else fewest

    def _dive(self, changes: Changes, kind: str) -> Repair | None:
        while (kind, changes) not in self._seen and not self._trials.deadline.expired:
            self._seen.add((kind, changes))
            if len(changes) > self._most_changes(kind) or any({*found} <= {*changes} for found in self._found):
                return None
            timetable, obstacle = self._trials.run(changes)
            if timetable is not None:
                return self._keep(self._pruned(Repair(changes, timetable, minimal=False)), kind)
            if obstacle is None:
                return None
            alternatives = clearing_changes(self._trials, changes, obstacle, kind)
            if (further := next(alternatives, None)) is not None:
                self._push(len(changes), kind, alternatives)
            elif (further := next(self._other_kinds(changes, obstacle, kind), None)) is None:
                return None
            changes = further
        return None

    def _other_kinds(self, changes: Changes, obstacle: Obstacle, kind: str) -> Iterator[Changes]:
        """Where one kind alone cannot do it, a mixed remedy is better than none."""
        if changes or len(self._trials.obstacles) > 1:
            for other in (other for other in KINDS if other != kind and other in self._kinds):
                yield from clearing_changes(self._trials, changes, obstacle, other)

    def _pruned(self, repair: Repair) -> Repair:
        minimal = True
        for change in repair.changes:
            fewer = tuple(other for other in repair.changes if other != change)
            timetable, obstacle = self._trials.run(fewer)
            if timetable is not None:
                return self._pruned(Repair(fewer, timetable, minimal=False))
            minimal &= obstacle is not None
        return repair._replace(minimal=minimal)

    def _has_idle_loop(self, changes: Changes) -> bool:
        """A new point brings slack of its own. Where that is all that helps, nobody should build a loop."""
        for loop in (change for change in changes if isinstance(change, SectionLoop)):
            plain = tuple(SectionLoop(loop.start, loop.end, siding=False) if c is loop else c for c in changes)
            if self._trials.run(plain).timetable is not None:
                return True
        return False

    def _keep(self, repair: Repair, kind: str) -> Repair | None:
        if not repair.changes or repair.changes in self._found or self._has_idle_loop(repair.changes):
            return None
        self._found[repair.changes] = repair
        self._sizes[kind if kind in kinds_of(repair.changes) else repair.changes[0].kind].append(len(repair.changes))
        return repair


def kinds_of(changes: Changes) -> list[str]:
    """The kinds that occur among the changes, in the order of `KINDS`."""
    return [kind for kind in KINDS if any(change.kind == kind for change in changes)]


def smallest(railway: Railway, repairs: Iterable[Repair]) -> list[Repair]:
    """Leaves out any repair that does all that another does, or has more changes than another of the same kinds."""
    repairs = list(repairs)

    def beats(one: Changes, other: Changes) -> bool:
        if kinds_of(one) == kinds_of(other) and len(one) != len(other):
            return len(one) < len(other)
        return within(one, other) and not within(other, one)

    def within(one: Changes, other: Changes) -> bool:
        return all(any(larger.covers(change, railway) for larger in other) for change in one)

    return [repair for repair in repairs if not any(beats(other.changes, repair.changes) for other in repairs)]
