"""What the default planner lends to a Pyomo model: a plan to start from, and rows that tighten the relaxation.

Even with a flow for each pair, the relaxation runs parts of many lines and lies far below the best plan. Shared flows
make that worse. The rows hold for every plan with its true hours, so they change no optimum, and they stay valid when
constraints are added. They do not if times are shortened or seats are added in the model alone: then leave them out.
"""

import math
from contextlib import suppress
from copy import copy
from typing import Any

import numpy as np
import pyomo.environ as pyo
from scipy.sparse import csc_array

from lpp_ttp.lineplanning.benders.relaxation import Relaxation
from lpp_ttp.lineplanning.evaluation import PlanEvaluator
from lpp_ttp.lineplanning.integer import OutOfTimeError
from lpp_ttp.lineplanning.passengers.assignment import Router
from lpp_ttp.lineplanning.passengers.unseated import UnseatedHours
from lpp_ttp.runtime.deadline import Deadline

ROOT_TOLERANCE = 1e-5
FLOW_WEIGHT = 0.01


def with_constant_waits(evaluator: PlanEvaluator) -> PlanEvaluator:
    """Judges plans as the simple variants do: every line has the wait of its highest frequency."""
    simple = copy(evaluator)
    simple.arrays = arrays = copy(evaluator.arrays)
    arrays.boarding = np.minimum.reduceat(arrays.boarding, arrays.first_option[:-1])[arrays.option_line]
    simple.router, simple.unseated = Router(arrays), UnseatedHours(arrays, evaluator.threads)
    return simple


def add_cuts(model: Any, relaxation: Relaxation, deadline: Deadline) -> None:
    """Copy the decomposition's master into the block `model.cuts`. Its objective is at most `model.hours`."""
    master = relaxation.master
    with suppress(OutOfTimeError):  # a dive has left it with the cuts of some leaf
        relaxation.solve(np.ones(master.size, dtype=np.bool_), math.inf, ROOT_TOLERANCE, deadline)
    program = master.program()
    matrix, costs, least = program.a_matrix_, np.array(program.col_cost_).tolist(), program.col_lower_
    rows = csc_array((matrix.value_, matrix.index_, matrix.start_), (program.num_row_, len(costs))).tolil()

    model.cuts = block = pyo.Block()
    block.choices = pyo.Var(range(master.size - len(model.runs)), domain=pyo.Binary)
    block.amounts = pyo.Var(range(master.size, len(costs)), bounds=lambda _, i: (least[i], None))
    columns = [*block.choices.values(), *block.amounts.values()]
    columns[master.services.start : master.services.start] = model.runs.values()

    block.rows = pyo.ConstraintList()
    for used, weights, lower, upper in zip(rows.rows, rows.data, program.row_lower_, program.row_upper_, strict=True):
        if used:
            total = pyo.quicksum(weight * columns[i] for i, weight in zip(used, weights, strict=True))
            block.rows.add((None if math.isinf(lower) else lower, total, None if math.isinf(upper) else upper))
    estimate = pyo.quicksum(cost * column for cost, column in zip(costs, columns, strict=True) if cost)
    block.covers_flows = pyo.Constraint(expr=model.hours.expr <= estimate)
    # For a plan both are equal. Flows that cost nothing would wander in the simplex method, and double its time.
    block.hours = pyo.Objective(expr=(1 - FLOW_WEIGHT) * estimate + FLOW_WEIGHT * model.hours.expr)
    model.hours.deactivate()
