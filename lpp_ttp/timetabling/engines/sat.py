"""The SAT engine: order-encoded times, solved by Glucose."""

import math
import random
from bisect import bisect_left
from collections import deque
from collections.abc import Callable, Iterable, Sequence
from functools import cache, partial
from itertools import chain, repeat

from pysat.solvers import Glucose4

from lpp_ttp.runtime.deadline import Deadline, watching

PROPAGATIONS_PER_EFFORT = 4_000_000
BATCHES_AT_A_TIME = 100


@cache
def _private_call() -> Callable[[object, Sequence[int]], object] | None:
    """What python-sat calls behind `add_clause`, if it is still there and still does that."""
    try:
        from pysolvers import glucose41_add_cl

        with Glucose4() as trial:
            glucose41_add_cl(trial.glucose, (-1,))
            works = trial.solve() and not trial.solve([1])
    except Exception:
        return None
    return glucose41_add_cl if works else None


def _clause_adder(solver: Glucose4) -> Callable[[Sequence[int]], object]:
    # The public method takes three times as long, and there are millions of clauses.
    private = _private_call()
    adder: Callable[[Sequence[int]], object] = partial(private, solver.glucose) if private else solver.add_clause
    return adder


class SatEngine:
    """A time is a ladder of variables, one for each "is at least v" above its earliest value.

    Clauses are spelt out only in `solve`, since at a fine step that takes long, and a deadline must be able to end it.
    """

    def __init__(self, seed: int) -> None:
        self._solver = Glucose4()
        self._add_clause = _clause_adder(self._solver)
        self._waiting = deque[Iterable[Sequence[int]]]()
        self._variables = 0
        self._ladders: list[tuple[int, int, int]] = []
        self._phases: list[int] = []
        self._start = random.Random(seed).random() if seed else 0  # how far up its ladder the search starts each time

    def _hand_over(self, deadline: Deadline) -> None:
        while self._waiting and not deadline.expired:
            batches = [self._waiting.popleft() for _ in range(min(BATCHES_AT_A_TIME, len(self._waiting)))]
            deque(map(self._add_clause, chain.from_iterable(batches)), maxlen=0)

    def new_time(self, earliest: int, latest: int, hint: int | None = None) -> int:
        """A ladder of variables, each of which implies the one below."""
        base = self._variables - earliest  # base + v says "at least v"
        first, last = base + earliest + 1, base + latest
        self._variables = last
        self._ladders.append((base, earliest, latest))
        self._waiting.append(zip(range(first, last), range(-first - 1, -last - 1, -1), strict=True))
        hint = earliest + int(self._start * (latest - earliest)) if hint is None else hint
        self._phases += range(first, min(base + hint, last) + 1)
        return len(self._ladders) - 1

    def new_flag(self) -> int:
        """One variable."""
        self._variables += 1
        return self._variables

    def add_clause(self, literals: Sequence[int]) -> None:
        """Kept until `solve`."""
        self._waiting.append((tuple(literals),))

    def _ladder(self, time: int) -> tuple[int, int, int]:
        if time >= 0:
            return self._ladders[time]
        base, earliest, latest = self._ladders[~time]
        return -base - 1, -latest, -earliest  # -t >= v is the negation of t >= 1 - v

    def add_gap(self, condition: int, tail: int, head: int, least: int) -> None:
        """A clause for each value of the tail: if the tail is at least that, the head is `least` more."""
        (tail_base, tail_min, tail_max), (head_base, head_min, head_max) = self._ladder(tail), self._ladder(head)
        unless = [-condition] if condition else []
        if tail_min + least > head_max:
            self.add_clause(unless)
            return
        if tail_min + least > head_min:
            self.add_clause([head_base + tail_min + least, *unless])
        if tail_max + least > head_max:
            self.add_clause([-(tail_base + head_max - least + 1), *unless])
        first, stop = max(tail_min, head_min - least) + 1, min(tail_max, head_max - least) + 1
        if first < stop:
            early = range(-tail_base - first, -tail_base - stop, -1)
            late = range(head_base + least + first, head_base + least + stop)
            self._waiting.append(zip(early, late, *map(repeat, unless), strict=False))

    def solve(self, assumptions: Sequence[int], effort: float, deadline: Deadline) -> bool | None:
        """Effort is counted in propagations."""
        self._hand_over(deadline)
        if self._waiting or deadline.expired:
            return None
        if self._phases:
            self._solver.set_phases(self._phases)
            self._phases = []
        self._solver.clear_interrupt()
        self._solver.prop_budget(-1 if math.isinf(effort) else min(2**62, int(effort * PROPAGATIONS_PER_EFFORT) + 1))
        with watching(deadline, self._solver.interrupt):
            answer: bool | None = self._solver.solve_limited(assumptions, expect_interrupt=True)
        return answer

    def core(self) -> Sequence[int]:
        """The assumptions in the solver's final conflict."""
        return self._solver.get_core() or []

    def values(self, times: Sequence[int], flags: Sequence[int]) -> tuple[list[int], list[bool]]:
        """A time is the highest true rung of its ladder."""
        model = self._solver.get_model() or []
        model += [-1] * (self._variables - len(model))  # variables that no clause mentions
        found = []
        for base, earliest, latest in map(self._ladders.__getitem__, times):
            found.append(bisect_left(model, True, base + earliest, base + latest, key=_is_false) - base)
        return found, [model[flag - 1] > 0 for flag in flags]


def _is_false(literal: int) -> bool:
    return literal < 0
