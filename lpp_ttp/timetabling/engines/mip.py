"""The MIP engine: whole times, binary flags, and gaps that a flag switches off by the least constant that does it."""

from collections.abc import Sequence
from typing import Any

import pyomo.environ as pyo

from lpp_ttp.runtime.deadline import Deadline
from lpp_ttp.runtime.mip import MipSolver

SECONDS_PER_EFFORT = 3.0
"""HiGHS has no measure of work, so this engine alone counts effort in time."""


class MipEngine:
    """A MIP solver gives no core, so all the assumptions stand for one, and callers shrink it."""

    def __init__(self, seed: int) -> None:
        self._seed = seed
        self._ranges: list[tuple[int, int]] = []
        self._flags = 0
        self._clauses: list[Sequence[int]] = []
        self._gaps: list[tuple[int, int, int, int]] = []
        self._assumed: Sequence[int] = ()
        self._times: dict[int, int] = {}
        self._true: set[int] = set()

    def new_time(self, earliest: int, latest: int, hint: int | None = None) -> int:
        """An integer variable. The hint is not used."""
        self._ranges.append((earliest, latest))
        return len(self._ranges) - 1

    def new_flag(self) -> int:
        """A binary variable."""
        self._flags += 1
        return self._flags

    def add_clause(self, literals: Sequence[int]) -> None:
        """Kept until `solve` builds the model."""
        self._clauses.append(tuple(literals))

    def add_gap(self, condition: int, tail: int, head: int, least: int) -> None:
        """Kept, unless the ranges decide it."""
        shortest, longest = self._span(tail, head)
        if longest < least:
            self.add_clause([-condition] if condition else [])
        elif shortest < least:
            self._gaps.append((condition, tail, head, least))

    def _span(self, tail: int, head: int) -> tuple[int, int]:
        if tail == head:
            return 0, 0
        (tail_min, tail_max), (head_min, head_max) = (
            self._ranges[time] if time >= 0 else (-self._ranges[~time][1], -self._ranges[~time][0])
            for time in (tail, head)
        )
        return head_min - tail_max, head_max - tail_min

    def solve(self, assumptions: Sequence[int], effort: float, deadline: Deadline) -> bool | None:
        """Propagate the assumptions, and solve what is left as a new model."""
        if deadline.expired:
            return None
        self._assumed = assumptions
        if (simplified := _propagate([*self._clauses, *([literal] for literal in assumptions)])) is None:
            return False
        true, clauses = simplified
        gaps = [gap for gap in self._gaps if not gap[0] or -gap[0] not in true]
        self._times, self._true = {}, true
        if not gaps and not clauses:
            return True
        model = self._model(true, clauses, gaps)
        outcome = MipSolver("highs", self._seed).solve(model, deadline.within(1 + effort * SECONDS_PER_EFFORT))
        if outcome.objective is None:
            return False if outcome.infeasible else None
        self._times = {index: round(time.value) for index, time in model.time.items() if time.value is not None}
        self._true = true | {index for index, flag in model.flag.items() if (flag.value or 0) > 0.5}
        return True

    def _model(self, true: set[int], clauses: list[Sequence[int]], gaps: list[tuple[int, int, int, int]]) -> Any:
        model = pyo.ConcreteModel()
        model.time = pyo.Var(pyo.Any, dense=False, domain=pyo.Integers, bounds=lambda _, time: self._ranges[time])
        model.flag = pyo.Var(pyo.Any, dense=False, domain=pyo.Binary)
        model.rules = pyo.ConstraintList()
        model.nothing = pyo.Objective(expr=0)

        def truth(literal: int) -> Any:
            return model.flag[literal] if literal > 0 else 1 - model.flag[-literal]

        def value(time: int) -> Any:
            return model.time[time] if time >= 0 else -model.time[~time]

        for clause in clauses:
            model.rules.add(sum(map(truth, clause)) >= 1)
        for condition, tail, head, least in gaps:
            lifted = (
                (least - self._span(tail, head)[0]) * truth(-condition) if condition and condition not in true else 0
            )
            model.rules.add(value(head) - value(tail) + lifted >= least)
        return model

    def core(self) -> Sequence[int]:
        """All the assumptions."""
        return list(self._assumed)

    def values(self, times: Sequence[int], flags: Sequence[int]) -> tuple[list[int], list[bool]]:
        """A time that no constraint mentions is as early as it can be."""
        return [self._times.get(time, self._ranges[time][0]) for time in times], [flag in self._true for flag in flags]


def _propagate(clauses: list[Sequence[int]]) -> tuple[set[int], list[Sequence[int]]] | None:
    """The literals that must be true, and what is left of the clauses. None if that alone is a contradiction."""
    true: set[int] = set()
    while True:
        clauses = [[x for x in clause if -x not in true] for clause in clauses if true.isdisjoint(clause)]
        units = {clause[0] for clause in clauses if len(clause) == 1}
        if not all(clauses) or any(-literal in units for literal in units):
            return None
        if not units:
            return true, clauses
        true |= units
