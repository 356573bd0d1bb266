"""The master problem of the decomposition: a linear program that is changed a little and solved again, many times.

It talks to HiGHS directly, because a search makes thousands of warm-started solves and reads their reduced costs.
"""

import math
from collections.abc import Iterable
from typing import NamedTuple

import highspy
import numpy as np
from scipy.sparse import csr_array

from lpp_ttp.lineplanning.appraisal import Appraiser
from lpp_ttp.lineplanning.integer import OutOfTimeError
from lpp_ttp.lineplanning.pool import Rule
from lpp_ttp.lineplanning.rides import Flags, Floats, Ints
from lpp_ttp.model.deadline import Deadline

Status = highspy.HighsModelStatus
IDLE_SOLVES = 6
"""A cut that has been slack for this many solves leaves the program and waits in the store."""
STORED_NUMBERS = 4_000_000


class Relaxed(NamedTuple):
    """A solution. `choices` has a share for each option, each service, and each line's not running at all."""

    hours: float
    choices: Floats
    group_hours: Floats
    reduced_costs: Floats


class Master:
    def __init__(self, appraiser: Appraiser, least_by_group: Floats) -> None:
        self._appraiser, rides = appraiser, appraiser.rides
        self.options, services = len(rides.options), len(appraiser.pool.services)
        self.services = slice(self.options, self.options + services)
        self.idle = slice(self.services.stop, self.services.stop + len(rides.lines))
        self.size, self._groups = self.idle.stop, len(least_by_group)
        self._allowed = np.ones(self.size, dtype=np.bool_)
        self._program = program = highspy.Highs()
        program.setOptionValue("output_flag", False)
        program.setOptionValue("simplex_dual_edge_weight_strategy", 1)  # Devex: exact weights are slow to restart
        program.addCols(self.size, np.zeros(self.size), np.zeros(self.size), np.ones(self.size), 0, [], [], [])
        program.addCols(
            self._groups, np.ones(self._groups), least_by_group, np.full(self._groups, np.inf), 0, [], [], []
        )

        # For each row: its slot in the store (-1 if it has none), and the solves since it was last tight.
        self._slots = np.zeros(0, dtype=np.int64)
        self._idle_for = np.zeros(0)
        slots = max(20 * self._groups, min(8000, STORED_NUMBERS // self.options))
        self._savings, self._hours = np.zeros((slots, self.options)), np.full(slots, -np.inf)
        self._group, self._last_used = np.zeros(slots, dtype=np.int64), np.zeros(slots)
        self.solves = self.pivots = 0

        for line in range(len(rides.lines)):
            own = [*range(rides.first_option[line], rides.first_option[line + 1]), self.idle.start + line]
            self._add_row(dict.fromkeys(own, 1.0), 1, 1)
        for option in range(self.options):
            own = (self.options + np.flatnonzero(appraiser.service_option == option)).tolist()
            self._add_row(dict.fromkeys(own, 1.0) | {option: -1.0}, 0, 0)
        self._services_per_option = np.bincount(appraiser.service_option, minlength=self.options)

    def _add_row(self, entries: dict[int, float], lower: float, upper: float, lasting: bool = True) -> None:
        self._program.addRow(lower, upper, len(entries), list(entries), list(entries.values()))
        self._slots, self._idle_for = np.append(self._slots, -1), np.append(self._idle_for, -np.inf if lasting else 0)

    def add_rules(self, rules: Iterable[Rule], lasting: bool = True) -> None:
        """A weight that all compositions of an option share goes on the option, which keeps the row short."""
        for rule in rules:
            by_option: dict[int, dict[int, float]] = {}
            for service, weight in rule.weights.items():
                by_option.setdefault(self._appraiser.service_option[service], {})[self.options + service] = weight
            entries: dict[int, float] = {}
            for option, own in by_option.items():
                shared = len(own) == self._services_per_option[option] and len(set(own.values())) == 1
                entries |= {option: max(own.values())} if shared else own
            self._add_row(entries, rule.lower, rule.upper, lasting)

    def add_packing_cuts(self, cuts: Iterable[tuple[Floats, float]]) -> None:
        for weights, room in {(weights.tobytes(), room): (weights, room) for weights, room in cuts}.values():
            self._add_row({int(i): weights[i] for i in np.flatnonzero(weights)}, -np.inf, room, lasting=False)

    def add_seat_cut(self, hours: float, savings: Floats, toll_income: Floats) -> None:
        """The hours of all groups together are at least hours - savings @ options - toll_income @ services."""
        row = np.concatenate([savings, toll_income, np.zeros(self.size - self.idle.start), np.ones(self._groups)])
        self._add_row({int(i): row[i] for i in np.flatnonzero(row)}, hours, np.inf, lasting=False)

    def add_cuts(self, groups: Ints, hours: Floats, savings: Floats) -> None:
        negligible = savings < 1e-7 * (1 + np.abs(hours[:, None]))
        self._last_used[self._slots[self._slots >= 0]] = self.solves + 1
        slots = np.argsort(self._last_used, kind="stable")[: len(groups)]
        self._slots[np.isin(self._slots, slots)] = -1
        self._group[slots], self._savings[slots] = groups, savings * ~negligible
        self._hours[slots] = hours - (savings * negligible).sum(axis=1)
        self._activate(slots)

    def _activate(self, slots: Ints) -> None:
        dense = np.zeros((len(slots), self.size + self._groups))
        dense[:, : self.options] = self._savings[slots]
        dense[np.arange(len(slots)), self.size + self._group[slots]] = 1
        rows = csr_array(dense)
        upper = np.full(len(slots), np.inf)
        self._program.addRows(
            len(slots), self._hours[slots], upper, rows.nnz, rows.indptr[:-1], rows.indices, rows.data
        )
        self._slots, self._idle_for = np.append(self._slots, slots), np.append(self._idle_for, np.zeros(len(slots)))
        self._last_used[slots] = self.solves + 1

    def recall_cuts(self, relaxed: Relaxed, tolerance: float) -> bool:
        """Bring back each group's most violated stored cut, if they are violated by more than `tolerance` in all."""
        running = np.flatnonzero(relaxed.choices[: self.options] > 1e-9)
        violation = (
            self._hours - self._savings[:, running] @ relaxed.choices[running] - relaxed.group_hours[self._group]
        )
        violation[self._slots[self._slots >= 0]] = 0
        slots = np.flatnonzero(violation > max(0.2 * tolerance / self._groups, 1e-7))
        slots = slots[np.argsort(-violation[slots], kind="stable")]
        slots = slots[np.unique(self._group[slots], return_index=True)[1]]
        if violation[slots].sum() <= tolerance:
            return False
        self._activate(slots)
        return True

    def drop_idle_rows(self) -> None:
        idle = self._idle_for >= IDLE_SOLVES
        if idle.sum() > self._groups // 4:
            self._program.deleteRows(int(idle.sum()), np.flatnonzero(idle))
            self._last_used[self._slots[self._slots >= 0]] = self.solves
            self._slots, self._idle_for = self._slots[~idle], self._idle_for[~idle]

    def solve(self, allowed: Flags, deadline: Deadline) -> Relaxed | None:
        """The best solution that uses only the allowed choices; None if there is none."""
        program, changed = self._program, np.flatnonzero(allowed != self._allowed)
        program.changeColsBounds(len(changed), changed, np.zeros(len(changed)), allowed[changed].astype(float))
        self._allowed = allowed.copy()
        for presolve in ("off", "on"):
            if deadline.expired:
                raise OutOfTimeError
            program.setOptionValue("presolve", presolve)
            program.setOptionValue("time_limit", program.getRunTime() + deadline.remaining)
            program.run()
            if program.getModelStatus() in (Status.kOptimal, Status.kInfeasible):
                break
            program.clearSolver()  # numerical trouble with the old basis
        else:
            raise OutOfTimeError
        self.solves += 1
        self.pivots += program.getInfo().simplex_iteration_count
        if program.getModelStatus() == Status.kInfeasible:
            return None
        solution = program.getSolution()
        values, tight = np.array(solution.col_value), np.abs(solution.row_dual) > 1e-9
        self._idle_for = np.where(tight & (self._idle_for > -math.inf), 0, self._idle_for + 1)
        costs = np.array(solution.col_dual[: self.size])
        return Relaxed(program.getObjectiveValue(), values[: self.size].clip(0, 1), values[self.size :], costs)
