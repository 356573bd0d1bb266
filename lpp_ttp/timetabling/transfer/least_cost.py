"""An engine that finds a solution by SAT, and then makes it as cheap as it can as a MILP."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import highspy
import numpy as np

from lpp_ttp.runtime.deadline import Deadline, watching
from lpp_ttp.timetabling.engines.sat import SatEngine

Terms = Mapping[int, float]
"""A factor for each of some columns."""


class LeastCostEngine(SatEngine):
    """`costs` are minimised one after the other, and must be whole. `proved` says of each that none is lower.

    After the deadline `search`, only the times are still improved, with the orders and tracks that SAT gives.
    """

    def __init__(self, seed: int, search: Deadline) -> None:
        super().__init__(seed)
        self.costs: list[Terms] = []
        self.proved: list[bool] = []
        self.time_columns: list[int] = []
        self.flag_columns: dict[int, int] = {}
        self._seed, self._search = seed, search
        self._bounds: list[tuple[float, float]] = []
        self._rows: list[tuple[Terms, float]] = []
        self._distances: dict[int, tuple[int, int, int]] = {}
        self._values: Any = None

    def _column(self, lower: float, upper: float) -> int:
        self._bounds.append((lower, upper))
        return len(self._bounds) - 1

    def new_time(self, earliest: int, latest: int, hint: int | None = None) -> int:
        """A ladder, and a whole column."""
        self.time_columns.append(self._column(earliest, latest))
        return super().new_time(earliest, latest, hint)

    def new_flag(self) -> int:
        """A variable, and a binary column."""
        self.flag_columns[flag := super().new_flag()] = self._column(0, 1)
        return flag

    def distance(self, time: int, factor: int, target: int) -> int:
        """A column that is at least as large as the distance of factor x time from the target."""
        column, own = self._column(0, math.inf), self.time_columns[time]
        self._rows += (({column: 1, own: sign * factor}, sign * target) for sign in (1, -1))
        self._distances[column] = own, factor, target
        return column

    def add_clause(self, literals: Sequence[int]) -> None:
        """Those on rungs of a ladder come from `add_gap`, which has its own row."""
        super().add_clause(literals)
        own = set(literals)
        if all(abs(literal) in self.flag_columns and -literal not in own for literal in own):
            terms = {self.flag_columns[abs(literal)]: math.copysign(1, literal) for literal in own}
            self._rows.append((terms, 1 - sum(literal < 0 for literal in own)))

    def add_gap(self, condition: int, tail: int, head: int, least: int) -> None:
        """The condition switches the row off by the least constant that does it."""
        super().add_gap(condition, tail, head, least)
        terms: dict[int, float] = {}
        for time, sign in ((head, 1), (tail, -1)):
            column = self.time_columns[max(time, ~time)]
            terms[column] = terms.get(column, 0) + (sign if time >= 0 else -sign)
        lift = least - sum(min(factor * end for end in self._bounds[column]) for column, factor in terms.items())
        if condition:
            terms[self.flag_columns[abs(condition)]] = -math.copysign(lift, condition)
        if lift > 0:
            self._rows.append((terms, least - lift * (condition > 0)))

    def solve(self, assumptions: Sequence[int], effort: float, deadline: Deadline) -> bool | None:
        """The effort limits only the search for a first solution."""
        if not (solvable := super().solve(assumptions, effort, deadline)):
            return solvable
        times, truths = super().values(range(len(self.time_columns)), list(self.flag_columns))
        self._values, flags = np.zeros(len(self._bounds)), list(self.flag_columns.values())
        self._values[self.time_columns], self._values[flags] = times, truths
        for column, (time, factor, target) in self._distances.items():
            self._values[column] = abs(factor * self._values[time] - target)
        self._minimise(flags, deadline)
        self.proved = self._minimise([self.flag_columns[abs(literal)] for literal in assumptions], self._search)
        return True

    def _minimise(self, held: list[int], deadline: Deadline) -> list[bool]:
        highs, proved, columns = self._model(held), [], np.arange(len(self._bounds))
        for terms in self.costs:
            costs, optimal = np.zeros(len(columns)), not terms
            costs[list(terms)] = list(terms.values())
            if terms and not deadline.expired:
                highs.changeColsCost(len(columns), columns, costs)
                highs.setSolution(len(columns), columns, self._values)
                highs.setOptionValue("time_limit", min(deadline.remaining, 1e9))
                with watching(deadline, highs.cancelSolve):
                    highs.run()
                if highs.getInfo().primal_solution_status == highspy.SolutionStatus.kSolutionStatusFeasible:
                    self._values = min(np.round(highs.getSolution().col_value), self._values, key=costs.dot)
                optimal = highs.getModelStatus() == highspy.HighsModelStatus.kOptimal
                highs.addRow(-math.inf, costs @ self._values + 0.5, len(terms), list(terms), list(terms.values()))
            proved.append(optimal)
        return proved

    def _model(self, held: list[int]) -> Any:
        highs: Any = highspy.Highs()
        options = {"output_flag": False, "mip_rel_gap": 0.0, "mip_abs_gap": 0.4, "random_seed": self._seed % 2**31}
        for name, value in options.items():
            highs.setOptionValue(name, value)
        highs.HandleUserInterrupt = True
        lower, upper = np.array(self._bounds, dtype=float).T.copy()
        lower[held] = upper[held] = self._values[held]
        highs.addVars(len(lower), lower, upper)
        whole = [*self.time_columns, *self.flag_columns.values()]
        highs.changeColsIntegrality(len(whole), whole, np.ones(len(whole), dtype=np.uint8))
        rows, least = zip(*self._rows, strict=True)
        starts = np.cumsum([0, *map(len, rows)])
        columns, factors = zip(*(term for row in rows for term in row.items()), strict=True)
        highs.addRows(len(rows), least, np.full(len(rows), math.inf), starts[-1], starts[:-1], columns, factors)
        return highs

    def values(self, times: Sequence[int], flags: Sequence[int]) -> tuple[list[int], list[bool]]:
        """Those of the cheapest solution found."""
        found = self._values
        return [int(found[self.time_columns[t]]) for t in times], [found[self.flag_columns[f]] > 0 for f in flags]
