"""Small integer programs over the pool's rules alone, without passengers."""

from collections.abc import Mapping, Sequence

import highspy
import numpy as np

from lpp_ttp.lineplanning.pool import Pool, Rule
from lpp_ttp.model.deadline import Deadline


class OutOfTimeError(Exception):
    """The deadline expired before a program was decided."""


def choose(pool: Pool, rules: Sequence[Rule], costs: Mapping[int, float], deadline: Deadline) -> list[int] | None:
    """The cheapest choice among the services in `costs` that keeps the rules; None if there is none."""
    if not costs:
        return [] if all(rule.lower <= 0 <= rule.upper for rule in rules) else None
    column = {service: i for i, service in enumerate(costs)}
    program = highspy.Highs()
    program.setOptionValue("output_flag", False)
    program.setOptionValue("time_limit", deadline.remaining)
    program.setOptionValue("mip_feasibility_tolerance", 1e-9)
    program.addCols(
        len(costs), np.array([*costs.values()], float), np.zeros(len(costs)), np.ones(len(costs)), 0, [], [], []
    )
    program.changeColsIntegrality(len(costs), np.arange(len(costs)), np.ones(len(costs), dtype=np.uint8))
    for rule in [*rules, *(Rule("", dict.fromkeys(own, 1), upper=1) for own in pool.of_line.values())]:
        entries = {column[service]: weight for service, weight in rule.weights.items() if service in column}
        program.addRow(rule.lower, rule.upper, len(entries), list(entries), list(entries.values()))
    program.run()
    if program.getModelStatus() == highspy.HighsModelStatus.kInfeasible:
        return None
    if program.getModelStatus() != highspy.HighsModelStatus.kOptimal:
        raise OutOfTimeError
    return [service for service, value in zip(costs, program.getSolution().col_value, strict=True) if value > 0.5]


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
