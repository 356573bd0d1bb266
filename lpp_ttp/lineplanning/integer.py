"""Integer programs on HiGHS: small ones over the pool's rules alone, and a master with whole choices."""

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import highspy
import numpy as np

from lpp_ttp.lineplanning.passengers.arrays import Flags
from lpp_ttp.lineplanning.pool import Pool, Rule
from lpp_ttp.runtime.deadline import Deadline

Status = highspy.HighsModelStatus
LEAN = {
    "mip_allow_restart": False,
    "mip_pscost_minreliable": 2,
    **{f"mip_heuristic_run_{name}": False for name in ("rins", "rens", "feasibility_jump", "root_reduced_cost")},
}
"""These take most of the time on small programs, for little."""
SHORT_SEARCH = {"mip_rel_gap": 1e-3, "mip_max_nodes": 200}


class OutOfTimeError(Exception):
    """The deadline expired before a program was decided."""


class IntegerOutcome(NamedTuple):
    """The solutions that a search met, the best last; what it proved; and the work that took."""

    solutions: list[Flags]
    bound: float
    pivots: int
    nodes: int


def _run(program: highspy.Highs, options: Mapping[str, object], deadline: Deadline) -> None:
    def check(event: Any) -> None:
        event.interrupt(deadline.expired)

    for option, value in {**options, "time_limit": deadline.remaining}.items():
        program.setOptionValue(option, value)
    program.cbMipInterrupt.subscribe(check)
    program.run()
    program.cbMipInterrupt.unsubscribe(check)


def solve_whole(
    program: highspy.Highs,
    choices: int,
    cutoff: float,
    gap: float,
    most_nodes: int,
    deadline: Deadline,
    settings: Mapping[str, object] = LEAN,
) -> IntegerOutcome:
    """Search below `cutoff`, with the first columns of a linear program as whole choices, and these HiGHS settings."""
    program.changeColsIntegrality(choices, np.arange(choices), np.ones(choices, dtype=np.uint8))
    options = {"objective_bound": cutoff, "mip_rel_gap": gap, "mip_improving_solution_save": True}
    _run(program, {**settings, **options, "mip_max_nodes": most_nodes}, deadline)
    status, info = program.getModelStatus(), program.getInfo()
    stopped_well = (
        status in (Status.kOptimal, Status.kSolutionLimit, Status.kInterrupt, Status.kTimeLimit) and info.valid
    )
    exhausted = status == Status.kInfeasible and not deadline.expired
    bound = math.inf if exhausted else info.mip_dual_bound if stopped_well else -math.inf
    solutions = [np.array(met.col_value[:choices]) > 0.5 for met in program.getSavedMipSolutions()]
    return IntegerOutcome(solutions, min(bound, cutoff), max(info.simplex_iteration_count, 0), info.mip_node_count)


class ServiceSelection:
    """Chooses at most one service a line among those in `costs`, at the least cost and `penalty` together."""

    def __init__(self, pool: Pool, costs: Mapping[int, float], fixed_cost: float = 0) -> None:
        self._column = {service: i for i, service in enumerate(costs)}
        self._program = program = highspy.Highs()
        self.cost = self.penalty = 0.0
        program.setOptionValue("output_flag", False)
        program.setOptionValue("mip_feasibility_tolerance", 1e-9)
        upper = np.append(np.ones(len(costs)), np.inf)
        program.addCols(len(upper), np.array([*costs.values(), 1.0]), np.zeros(len(upper)), upper, 0, [], [], [])
        program.changeColsIntegrality(len(costs), np.arange(len(costs)), np.ones(len(costs), dtype=np.uint8))
        program.changeObjectiveOffset(fixed_cost)
        self.require(Rule("", dict.fromkeys(own, 1), upper=1) for own in pool.of_line.values())

    def _entries(self, weights: Mapping[int, float]) -> dict[int, float]:
        return {self._column[service]: weight for service, weight in weights.items() if service in self._column}

    def require(self, rules: Iterable[Rule]) -> None:
        """Add rows over the services."""
        for rule in rules:
            entries = self._entries(rule.weights)
            self._program.addRow(rule.lower, rule.upper, len(entries), list(entries), list(entries.values()))

    def penalise(self, most: float, reliefs: Mapping[int, float]) -> None:
        """The penalty is at least `most`, less the reliefs of the services chosen."""
        entries = self._entries(reliefs) | {len(self._column): 1.0}
        self._program.addRow(most, np.inf, len(entries), list(entries), list(entries.values()))

    def _chosen(self) -> list[int] | None:
        if self._program.getInfo().primal_solution_status != highspy.kSolutionStatusFeasible:
            return None
        *values, self.penalty = self._program.getSolution().col_value
        self.cost = self._program.getObjectiveValue()
        return [service for service, value in zip(self._column, values, strict=True) if value > 0.5]

    def best(self, deadline: Deadline) -> list[int] | None:
        """None if it is proved that no choice keeps the rules."""
        _run(self._program, {}, deadline)
        if self._program.getModelStatus() not in (Status.kOptimal, Status.kInfeasible):
            raise OutOfTimeError
        return self._chosen()

    def good(self, deadline: Deadline) -> list[int] | None:
        """The best choice that a short search finds, if any."""
        _run(self._program, LEAN | SHORT_SEARCH, deadline)
        return self._chosen()


def choose(pool: Pool, rules: Sequence[Rule], costs: Mapping[int, float], deadline: Deadline) -> list[int] | None:
    """The cheapest choice among the services in `costs` that keeps the rules; None if there is none."""
    choice = ServiceSelection(pool, costs)
    choice.require(rules)
    return choice.best(deadline)


def irreconcilable(pool: Pool, rules: Sequence[Rule], deadline: Deadline) -> list[Rule]:
    """A few of the rules that no plan keeps together, given that none keeps them all. Early rules are preferred."""
    costs = dict.fromkeys(range(len(pool.services)), 0.0)
    kept, chunk = list(rules), len(rules)
    try:
        while chunk := chunk // 2:
            for start in reversed(range(0, len(kept), chunk)):
                rest = kept[:start] + kept[start + chunk :]
                if choose(pool, rest, costs, deadline) is None:
                    kept = rest
    except OutOfTimeError:
        pass
    return kept
