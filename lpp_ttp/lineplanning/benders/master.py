"""The master problem of the decomposition: a linear program that is changed a little and solved again, many times.

It talks to HiGHS directly, because a search makes thousands of warm-started solves and reads their reduced costs.
"""

import math
from collections.abc import Iterable
from typing import NamedTuple

import highspy
import numpy as np
from scipy.sparse import csr_array, vstack

from lpp_ttp.lineplanning.evaluation import PlanEvaluator
from lpp_ttp.lineplanning.integer import OutOfTimeError
from lpp_ttp.lineplanning.passengers.arrays import Flags, Floats, Ints
from lpp_ttp.lineplanning.pool import Rule
from lpp_ttp.runtime.deadline import Deadline

Status = highspy.HighsModelStatus
IDLE_SOLVES = 6
"""A cut that has been slack for this many solves leaves the program and waits in the store."""
STORED_NUMBERS = 4_000_000
SCREENLINE = -2
"""In place of a slot, for the row of a screenline."""
TRIAL_PIVOTS = 40


class Relaxed(NamedTuple):
    """A solution. `choices` has a share for each option, each service, and each line's not running at all.

    `duals` has the worth of one more seat at each screenline, and `loads` a row for each group at those.
    """

    hours: float
    choices: Floats
    group_hours: Floats
    reduced_costs: Floats
    duals: Floats
    loads: Floats


class Master:
    """Its columns are the choices, then the hours of each group of pairs, then their loads at the screenlines."""

    def __init__(self, evaluator: PlanEvaluator, least_by_group: Floats) -> None:
        self._evaluator, arrays = evaluator, evaluator.arrays
        self.options, services = len(arrays.options), len(evaluator.pool.services)
        self.services = slice(self.options, self.options + services)
        self.idle = slice(self.services.stop, self.services.stop + len(arrays.lines))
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
        self._tight = np.zeros(0, dtype=np.int64)
        slots = max(20 * self._groups, min(8000, STORED_NUMBERS // self.options))
        self._savings, self._hours = csr_array((slots, self.options)), np.full(slots, -np.inf)
        self._group, self._last_used = np.zeros(slots, dtype=np.int64), np.zeros(slots)
        self.solves = self.pivots = 0
        # By screenline: its dual in each stored cut, and the column of each group's load (0 until a cut needs it).
        self._duals = np.zeros((slots, 0))
        self._load_columns = np.zeros((self._groups, 0), dtype=np.int64)

        for line in range(len(arrays.lines)):
            own = [*range(arrays.first_option[line], arrays.first_option[line + 1]), self.idle.start + line]
            self._add_row(dict.fromkeys(own, 1.0), 1, 1)
        for option in range(self.options):
            own = (self.options + np.flatnonzero(evaluator.service_option == option)).tolist()
            self._add_row(dict.fromkeys(own, 1.0) | {option: -1.0}, 0, 0)
        self._services_per_option = np.bincount(evaluator.service_option, minlength=self.options)

    def _add_row(self, entries: dict[int, float], lower: float, upper: float, lasting: bool = True) -> None:
        self._program.addRow(lower, upper, len(entries), list(entries), list(entries.values()))
        self._slots, self._idle_for = np.append(self._slots, -1), np.append(self._idle_for, -np.inf if lasting else 0)

    def add_rules(self, rules: Iterable[Rule], lasting: bool = True) -> None:
        """A weight that all compositions of an option share goes on the option, which keeps the row short."""
        for rule in rules:
            by_option: dict[int, dict[int, float]] = {}
            for service, weight in rule.weights.items():
                by_option.setdefault(self._evaluator.service_option[service], {})[self.options + service] = weight
            entries: dict[int, float] = {}
            for option, own in by_option.items():
                shared = len(own) == self._services_per_option[option] and len(set(own.values())) == 1
                entries |= {option: max(own.values())} if shared else own
            self._add_row(entries, rule.lower, rule.upper, lasting)

    def add_packing_cuts(self, cuts: Iterable[tuple[Floats, float]]) -> None:
        """Add rows over the options, each as weights and an upper limit."""
        for weights, room in {(weights.tobytes(), room): (weights, room) for weights, room in cuts}.values():
            self._add_row({int(i): weights[i] for i in np.flatnonzero(weights)}, -np.inf, room, lasting=False)

    def add_seat_cut(self, hours: float, relief: Floats) -> None:
        """The hours of all groups together are at least hours - relief @ services."""
        shared = np.minimum.reduceat(relief, self._evaluator.first_service)
        row = np.concatenate(
            [
                shared,
                relief - shared[self._evaluator.service_option],
                np.zeros(self.size - self.idle.start),
                np.ones(self._groups),
            ]
        )
        self._add_row({int(i): row[i] for i in np.flatnonzero(row)}, hours, np.inf, lasting=False)

    def add_screenline(self, seats: Floats) -> None:
        """The groups' loads at a new screenline must fit into the seats that the services bring to it."""
        self._add_row({self.options + int(i): seats[i] for i in np.flatnonzero(seats)}, 0, np.inf)
        self._slots[-1] = SCREENLINE
        self._duals = np.pad(self._duals, ((0, 0), (0, 1)))
        self._load_columns = np.pad(self._load_columns, ((0, 0), (0, 1)))

    def add_cuts(self, groups: Ints, hours: Floats, savings: Floats, duals: Floats | float = 0) -> None:
        """A group's hours, plus the duals on its loads at the screenlines, are at least hours - savings @ options."""
        negligible = savings < 1e-7 * (1 + np.abs(hours[:, None]))
        self._last_used[self._slots[self._slots >= 0]] = self.solves + 1
        slots = np.argsort(self._last_used, kind="stable")[: len(groups)]
        self._slots[np.isin(self._slots, slots)] = -1
        rows = np.arange(len(self._hours))
        rows[slots] = len(rows) + np.arange(len(slots))
        self._savings = vstack([self._savings, csr_array(savings * ~negligible)], format="csr")[rows]
        self._group[slots], self._duals[slots] = groups, duals
        self._hours[slots] = hours - (savings * negligible).sum(axis=1)
        self._activate(slots)

    def _load_columns_for(self, groups: Ints, screenlines: Ints) -> Ints:
        new = self._load_columns[groups, screenlines] == 0
        if count := int(new.sum()):
            self._load_columns[groups[new], screenlines[new]] = self._program.getNumCol() + np.arange(count)
            rows, zeros = np.flatnonzero(self._slots == SCREENLINE)[screenlines[new]], np.zeros(count)
            self._program.addCols(count, zeros, zeros, zeros + np.inf, count, np.arange(count), rows, zeros - 1)
        return np.asarray(self._load_columns[groups, screenlines])

    def _activate(self, slots: Ints) -> None:
        groups, savings, duals = self._group[slots], self._savings[slots].tocoo(), self._duals[slots]
        saving, option, (priced, screenline) = savings.row, savings.col, duals.nonzero()
        values = np.concatenate([savings.data, np.ones(len(slots)), duals[priced, screenline]])
        columns = np.concatenate([option, self.size + groups, self._load_columns_for(groups[priced], screenline)])
        entries = np.concatenate([saving, np.arange(len(slots)), priced]), columns
        rows = csr_array((values, entries), shape=(len(slots), self._program.getNumCol()))
        upper = np.full(len(slots), np.inf)
        self._program.addRows(
            len(slots), self._hours[slots], upper, rows.nnz, rows.indptr[:-1], rows.indices, rows.data
        )
        self._slots, self._idle_for = np.append(self._slots, slots), np.append(self._idle_for, np.zeros(len(slots)))
        self._last_used[slots] = self.solves + 1

    def recall_cuts(self, relaxed: Relaxed, tolerance: float) -> bool:
        """Bring back each group's most violated stored cut, if they are violated by more than `tolerance` in all."""
        violation = self._hours - self._savings @ relaxed.choices[: self.options] - relaxed.group_hours[self._group]
        violation[self._slots[self._slots >= 0]] = 0
        if relaxed.loads.size:
            near = np.flatnonzero(violation > 0)
            violation[near] -= np.einsum("ij,ij->i", self._duals[near], relaxed.loads[self._group[near]])
        slots = np.flatnonzero(violation > max(0.2 * tolerance / self._groups, 1e-7))
        slots = slots[np.argsort(-violation[slots], kind="stable")]
        slots = slots[np.unique(self._group[slots], return_index=True)[1]]
        if violation[slots].sum() <= tolerance:
            return False
        self._activate(slots)
        return True

    def drop_idle_rows(self) -> None:
        """Take out the cuts that have long been slack, once there are enough to pay."""
        idle = self._idle_for >= IDLE_SOLVES
        if idle.sum() > self._groups // 4:
            self._program.deleteRows(int(idle.sum()), np.flatnonzero(idle))
            self._last_used[self._slots[self._slots >= 0]] = self.solves
            self._slots, self._idle_for = self._slots[~idle], self._idle_for[~idle]
            self._tight = self._tight[:0]

    def keep_tight_rows(self) -> None:
        """The cuts that hold up the last solution stay for good."""
        self._idle_for[self._tight] = -np.inf

    def copy(self) -> highspy.Highs:
        """The program as it stands, with every choice allowed."""
        self._allow(np.ones(self.size, dtype=np.bool_))
        copy = highspy.Highs()
        copy.setOptionValue("output_flag", False)
        copy.passModel(self.program())
        return copy

    def lasting_part(self) -> highspy.Highs:
        """A copy without the cuts that come and go."""
        copy, passing = self.copy(), np.flatnonzero(self._idle_for > -math.inf)
        copy.deleteRows(len(passing), passing)
        return copy

    def add_lasting_cuts(self, shares: Floats, hours: Floats, savings: Floats) -> None:
        """Keep for good each group's cut, unless one of its lasting cuts says as much at these shares."""
        lasting = self._slots[(self._slots >= 0) & (self._idle_for == -math.inf)]
        lasting = lasting[~self._duals[lasting].any(axis=1)]
        known = np.full(self._groups, -np.inf)
        np.maximum.at(known, self._group[lasting], self._hours[lasting] - self._savings[lasting] @ shares)
        claimed = hours - savings @ shares
        if len(groups := np.flatnonzero(claimed > known + 1e-5 * claimed)):
            self.add_cuts(groups, hours[groups], savings[groups])
            self._idle_for[-len(groups) :] = -np.inf

    def program(self) -> highspy.HighsLp:
        """A copy as it stands. Its rows hold for every plan that breaks no ban, and its choices' bounds for a node."""
        self._program.ensureColwise()
        copy: highspy.HighsLp = self._program.getLp()
        return copy

    def estimate(self, allowed: Flags, deadline: Deadline) -> float:
        """About the hours of `solve`, or fewer. With screenlines a solve takes long, so it is cut short."""
        if not self._load_columns.size:
            return relaxed.hours if (relaxed := self.solve(allowed, deadline)) else math.inf
        program = self._program
        self._allow(allowed)
        program.setOptionValue("simplex_iteration_limit", TRIAL_PIVOTS)
        program.setOptionValue("time_limit", program.getRunTime() + deadline.remaining)
        program.run()
        program.setOptionValue("simplex_iteration_limit", highspy.kHighsIInf)
        self.pivots += TRIAL_PIVOTS
        return math.inf if program.getModelStatus() == Status.kInfeasible else program.getObjectiveValue()

    def _allow(self, allowed: Flags) -> None:
        changed = np.flatnonzero(allowed != self._allowed)
        self._program.changeColsBounds(len(changed), changed, np.zeros(len(changed)), allowed[changed].astype(float))
        self._allowed = allowed.copy()

    def solve(self, allowed: Flags, deadline: Deadline) -> Relaxed | None:
        """The best solution that uses only the allowed choices; None if there is none."""
        program = self._program
        self._allow(allowed)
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
        values, row_duals = np.array(solution.col_value), np.array(solution.row_dual)
        tight = np.abs(row_duals) > 1e-9
        self._tight = np.flatnonzero(tight)
        self._idle_for = np.where(tight & (self._idle_for > -math.inf), 0, self._idle_for + 1)
        costs = np.array(solution.col_dual[: self.size])
        duals = row_duals[self._slots == SCREENLINE]
        loads = values[self._load_columns] * (self._load_columns > 0)
        choices, hours = values[: self.size].clip(0, 1), values[self.size : self.size + self._groups]
        return Relaxed(program.getObjectiveValue(), choices, hours, costs, duals * (duals > 1e-6), loads)
