"""The SMT engine: integer difference logic in z3. Its size does not grow with the number of steps in a period."""

import math
from collections.abc import Sequence
from typing import Any

import z3

from lpp_ttp.runtime.deadline import Deadline, watching

RESOURCES_PER_EFFORT = 3_000_000
DIFFERENCE_LOGIC, TWO_VARIABLES_WITH_ANY_SIGNS = 1, 4


class SmtEngine:
    """Constraints go in as text, which z3 parses far faster than its Python objects can be built."""

    def __init__(self, seed: int) -> None:
        self._context = z3.Context()  # one each, so that engines can run in different threads
        self._seed = seed
        self._solver = self._new_solver()
        self._stated: list[str] = []
        self._pending: list[str] = []
        self._assumed: dict[int, int] = {}
        self._times = self._flags = 0
        self._theory = DIFFERENCE_LOGIC

    def _new_solver(self) -> Any:
        solver = z3.SimpleSolver(ctx=self._context)
        solver.set(random_seed=self._seed % 2**31, ctrl_c=False, relevancy=0, auto_config=False)
        return solver

    def new_time(self, earliest: int, latest: int, hint: int | None = None) -> int:
        """An integer constant. The hint is not used."""
        name = f"t{self._times}"
        bounds = f"(>= {name} {_number(earliest)}) (<= {name} {_number(latest)})"
        self._pending.append(f"(declare-const {name} Int)(assert (and {bounds}))")
        self._times += 1
        return self._times - 1

    def new_flag(self) -> int:
        """A Boolean constant."""
        self._flags += 1
        self._pending.append(f"(declare-const f{self._flags} Bool)")
        return self._flags

    def add_clause(self, literals: Sequence[int]) -> None:
        """Kept as text until `solve`."""
        self._pending.append(f"(assert (or false {' '.join(map(_literal, literals))}))")

    def add_gap(self, condition: int, tail: int, head: int, least: int) -> None:
        """A difference constraint. A sum of two times needs a slower theory."""
        if tail < 0:
            gap = f"(>= (+ t{head} t{~tail}) {_number(least)})"
        elif head < 0:
            gap = f"(<= (+ t{~head} t{tail}) {_number(-least)})"
        else:
            gap = f"(>= (- t{head} t{tail}) {_number(least)})"
        if min(tail, head) < 0 and self._theory == DIFFERENCE_LOGIC:
            # A solver keeps the theory of its first search.
            self._solver, self._pending = self._new_solver(), [*self._stated, *self._pending]
            self._theory = TWO_VARIABLES_WITH_ANY_SIGNS
        self._pending.append(f"(assert (or {_literal(-condition)} {gap}))" if condition else f"(assert {gap})")

    def solve(self, assumptions: Sequence[int], effort: float, deadline: Deadline) -> bool | None:
        """Effort is counted in z3's resource units."""
        if deadline.expired:
            return None
        self._solver.set("arith.solver", self._theory)
        self._stated.append("".join(self._pending))
        self._solver.from_string(self._stated[-1])
        self._pending = []
        self._solver.set(rlimit=0 if math.isinf(effort) else min(2**32 - 1, int(effort * RESOURCES_PER_EFFORT) + 1))
        flags = [z3.Bool(f"f{abs(literal)}", self._context) for literal in assumptions]
        terms = [flag if literal > 0 else z3.Not(flag) for flag, literal in zip(flags, assumptions, strict=True)]
        self._assumed = {term.get_id(): literal for term, literal in zip(terms, assumptions, strict=True)}
        with watching(deadline, self._solver.interrupt):
            answer = self._solver.check(*terms)
        return None if answer == z3.unknown else bool(answer == z3.sat)

    def core(self) -> Sequence[int]:
        """The unsatisfiable core, which need not be minimal."""
        return [self._assumed[term.get_id()] for term in self._solver.unsat_core()]

    def values(self, times: Sequence[int], flags: Sequence[int]) -> tuple[list[int], list[bool]]:
        """Read from the model's text, which is quicker than asking for each."""
        words = self._solver.model().sexpr().replace("(- ", "-").replace("(", " ").replace(")", " ").split()
        model = dict(zip(words[1::4], words[3::4], strict=True))
        return [int(model[f"t{time}"]) for time in times], [model.get(f"f{flag}") == "true" for flag in flags]


def _number(value: int) -> str:
    return str(value) if value >= 0 else f"(- {-value})"


def _literal(literal: int) -> str:
    return f"f{literal}" if literal > 0 else f"(not f{-literal})"
