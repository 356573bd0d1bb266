"""The lazy clause generation engine: a SAT solver that keeps each time as two bounds, and spells out no ladder.

It learns the same kind of clauses as the SAT engine, but its size does not depend on the step.
"""

import random
from collections.abc import Sequence

import numpy as np

from lpp_ttp.model import Fault, InputError
from lpp_ttp.runtime.deadline import Deadline
from lpp_ttp.timetabling.engines import lcg_kernels as kernels
from lpp_ttp.timetabling.engines.lcg_kernels import NOT, SIDE, TRUE, VALUE, Ints

WORK_PER_EFFORT = 60_000_000
WORK_AT_A_TIME, WORK_PER_ARC = 10_000_000, 20
"""Between two looks at the deadline. Each starts the search anew, so a large formula gets more."""
LARGEST_NUMBER = 2**29
"""Sums of two must fit below a literal's side."""
FIRST_ROOM, MORE_ROOM, USUAL_LENGTH = 2000, 200, 40
"""For learnt clauses. Whenever it is full, the looser half of them goes, and it grows."""
FIRST_CHANGES = 8
"""The room on the trail for each bound, which grows on demand."""


def _literals(flags: Sequence[int] | Ints) -> Ints:
    """The packed literals of flags and their negations. 0 is true."""
    signed = np.asarray(flags, dtype=np.int64)
    true = (2 * np.abs(signed) << SIDE) + TRUE + 1
    return np.asarray(np.where(signed == 0, TRUE, np.where(signed < 0, true ^ NOT, true)), dtype=np.int64)


def _rows(numbers: list[int]) -> Ints:
    rows = np.array(numbers, dtype=np.int64).reshape(-1, 4)
    if np.abs(rows).max(initial=0) > LARGEST_NUMBER:
        cause = f'times of over {LARGEST_NUMBER:,} steps are too large for "lcg".'
        raise InputError(Fault("engine", cause, 'Use a coarser step, or the engine "smt".'))
    return rows


class LcgEngine:
    """Times and flags are numbered together. What is added waits in lists until the next `solve`."""

    def __init__(self, seed: int) -> None:
        self._start = random.Random(seed).random() if seed else 0  # how far up its range the search starts each time
        self._count = 1
        self._new_variables = [0, 0, 0, 0]
        self._new_gaps: list[int] = []
        self._new_literals: list[int] = []
        self._new_lengths: list[int] = []
        self._ranges = self._literals = self._lengths = self._glues = np.zeros(0, dtype=np.int64)
        self._solution = self._core = self._first_arc = self._ranges
        self._variables, self._arcs = np.zeros(0, kernels.VARIABLE), np.zeros(0, kernels.ARC)
        self._room, self._changes_per_side = FIRST_ROOM, FIRST_CHANGES

    def new_time(self, earliest: int, latest: int, hint: int | None = None) -> int:
        """A variable with these bounds."""
        hint = earliest + int(self._start * (latest - earliest)) if hint is None else hint
        self._new_variables += earliest, -latest, hint, 1
        self._count += 1
        return self._count - 1

    def new_flag(self) -> int:
        """A variable from 0 to 1."""
        self._new_variables += 0, -1, 0, 0
        self._count += 1
        return self._count - 1

    def add_clause(self, literals: Sequence[int]) -> None:
        """A short one is filled up, since two literals of each clause are watched."""
        distinct = dict.fromkeys(literals)
        self._new_literals += distinct
        self._new_literals += [0] * (2 - len(distinct))
        self._new_lengths.append(max(len(distinct), 2))

    def add_gap(self, condition: int, tail: int, head: int, least: int) -> None:
        """One arc that pushes the head later, and one that pushes the tail earlier."""
        self._new_gaps += condition, tail, head, least

    def _take_up_additions(self) -> None:
        if self._new_variables:
            rows = _rows(self._new_variables)
            sides = np.arange(len(self._ranges), 2 * self._count, dtype=np.int64)
            self._ranges = np.append(self._ranges, (sides << SIDE) + TRUE + rows[:, :2].ravel())
            variables = np.zeros(len(rows), kernels.VARIABLE)
            variables["phase"], variables["split"] = rows[:, 2], rows[:, 3]
            self._variables = np.append(self._variables, variables)
        if self._new_lengths:
            flags = np.array(self._new_literals, dtype=np.int64)
            self._literals = np.append(self._literals, np.where(flags == 0, TRUE ^ NOT, _literals(flags)))
            self._lengths = np.append(self._lengths, self._new_lengths)
            self._glues = np.append(self._glues, np.zeros(len(self._new_lengths), dtype=np.int64))
        if self._new_gaps or self._new_variables:
            self._add_arcs(_rows(self._new_gaps))
        self._new_variables, self._new_gaps, self._new_literals, self._new_lengths = [], [], [], []

    def _add_arcs(self, gaps: Ints) -> None:
        """Each arc is listed for the two sides whose bounds can set it off: its tail and its condition."""
        conditions, least = np.tile(_literals(gaps[:, 0]), 2), np.tile(gaps[:, 3], 2)
        tail, head = (np.where(times >= 0, 2 * times, 2 * ~times + 1) for times in (gaps[:, 1], gaps[:, 2]))
        tails, heads = np.append(tail, head ^ 1), np.append(head, tail ^ 1)
        new = np.column_stack([conditions, tails, ((heads - tails) << SIDE) + least])
        conditional = conditions != TRUE
        known = np.repeat(np.arange(max(len(self._first_arc) - 1, 0)), np.diff(self._first_arc))
        sides = np.concatenate([known, tails, conditions[conditional] >> SIDE])
        arcs = np.concatenate([self._arcs.view(np.int64).reshape(-1, 3), new, new[conditional]])
        self._arcs = arcs[np.argsort(sides, kind="stable")].view(kernels.ARC).ravel()
        self._first_arc = np.append(0, np.cumsum(np.bincount(sides, minlength=len(self._ranges))))

    def solve(self, assumptions: Sequence[int], effort: float, deadline: Deadline) -> bool | None:
        """Effort is counted in the arcs and literals looked at."""
        self._take_up_additions()
        work_left, at_a_time = effort * WORK_PER_EFFORT, max(WORK_AT_A_TIME, WORK_PER_ARC * len(self._arcs))
        while work_left > 0 and not deadline.expired:
            status, work = self._search(_literals(assumptions), int(min(work_left, at_a_time)), deadline)
            if status in (kernels.SATISFIED, kernels.REFUTED):
                return status == kernels.SATISFIED
            self._changes_per_side *= 4 if status == kernels.TRAIL_FULL else 1
            work_left -= work
        return None

    def _search(self, assumptions: Ints, most_work: int, deadline: Deadline) -> tuple[int, int]:
        if np.count_nonzero(self._glues) >= self._room:
            self._forget()
        sides, known, used = len(self._ranges), len(self._lengths), len(self._literals)
        spare = max(self._room - int(np.count_nonzero(self._glues)), MORE_ROOM)
        starts, glues = np.empty(known + spare + 2, np.int64), np.empty(known + spare + 2, np.int64)
        literals = np.empty(used + USUAL_LENGTH * spare + 2 * sides, np.int64)
        starts[0], starts[1 : known + 1] = 0, np.cumsum(self._lengths)
        literals[:used], glues[:known] = self._literals, self._glues
        counters, learnt = np.zeros(6, np.int64), np.empty(sides + 2, np.int64)
        counters[kernels.CLAUSES], self._solution = known, self._ranges.copy()
        arguments = (
            self._solution,
            self._variables,
            self._first_arc,
            self._arcs,
            starts,
            literals,
            glues,
            assumptions,
            most_work,
            counters,
            np.empty(self._changes_per_side * sides + 64, kernels.CHANGE),
            np.full(2 << self._count.bit_length(), -1.0),
            np.empty(2 * len(starts), kernels.WATCH),
            np.zeros((3, sides), np.int64),
            np.empty(4 * sides + 8, np.int64),
            learnt,
        )
        status = kernels.search(*arguments) if kernels.search.ready(arguments, deadline) else kernels.PAUSED
        known = counters[kernels.CLAUSES]
        self._lengths, self._glues = np.diff(starts[: known + 1]), glues[:known].copy()
        self._literals, self._core = literals[: starts[known]].copy(), learnt[: counters[kernels.CORE]]
        self._variables["activity"] *= kernels.DECAY ** counters[kernels.CONFLICTS]
        return status, counters[kernels.WORK]

    def _forget(self) -> None:
        newest_first = np.flatnonzero(self._glues)[::-1]
        kept = np.ones(len(self._glues), dtype=np.bool_)
        kept[newest_first[np.argsort(self._glues[newest_first], kind="stable")][self._room // 2 :]] = False
        self._literals = self._literals[np.repeat(kept, self._lengths)]
        self._lengths, self._glues, self._room = self._lengths[kept], self._glues[kept], self._room + MORE_ROOM

    def core(self) -> Sequence[int]:
        """The assumptions that the last conflict rests on."""
        sides = (self._core >> SIDE).tolist()
        return [-(side >> 1) if side & 1 else side >> 1 for side in sides if side]

    def values(self, times: Sequence[int], flags: Sequence[int]) -> tuple[list[int], list[bool]]:
        """In a solution, the two bounds of each variable have met."""
        values = (self._solution[::2] & VALUE) - TRUE
        return values[list(times)].tolist(), (values[list(flags)] > 0).tolist()
