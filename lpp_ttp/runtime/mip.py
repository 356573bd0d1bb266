"""Solves a Pyomo model that minimises, with HiGHS or Gurobi, and says plainly what came of it."""

import logging
import math
from importlib.util import find_spec
from typing import Any, NamedTuple

import pyomo.environ  # noqa: F401  (registers the solvers)
from pyomo.contrib.solver.common.factory import SolverFactory
from pyomo.contrib.solver.common.results import SolutionStatus, TerminationCondition

from lpp_ttp.model import Fault, InputError, require_choice
from lpp_ttp.runtime.deadline import Deadline, watching

INTERFACES = {"highs": "highs", "gurobi": "gurobi_persistent"}
GUROBI_SIZE_LIMIT = 10010
# Pyomo warns of the status that HiGHS gives when we stop it at a deadline.
logging.getLogger("pyomo.contrib.solver.solvers.highs").addFilter(
    lambda record: "kInterrupt" not in record.getMessage()
)


class MipOutcome(NamedTuple):
    """With an `objective`, the model's variables hold the solution. `bound` is infinite if there can be none."""

    objective: float | None
    bound: float

    @property
    def infeasible(self) -> bool:
        """Whether it is proved that there is no solution."""
        return self.bound == math.inf


class MipSolver:
    """Solving the same model again sends only its changes. The model must not be unbounded."""

    def __init__(self, name: str = "highs", seed: int = 0) -> None:
        require_choice("solver", name, INTERFACES)
        if name == "gurobi" and find_spec("gurobipy") is None:
            remedy = 'Install lpp_ttp with its extra, as in pip install ".[gurobi]", or use HiGHS.'
            raise InputError(Fault("solver", "gurobipy is not installed.", remedy))
        self._name, self._solver = name, SolverFactory(INTERFACES[name])
        seed %= 2 * 10**9
        self._options = {"random_seed": seed} if name == "highs" else {"Seed": seed}
        self._model: Any = None

    def _interrupt(self) -> None:
        if native := getattr(self._solver, "_solver_model", None):
            native.cancelSolve() if self._name == "highs" else native.terminate()

    def solve(self, model: Any, deadline: Deadline, gap: float = 0, warm_start: bool = False) -> MipOutcome:
        """Search to the relative `gap` or the deadline. With `warm_start`, the variables' values are a start."""
        if model is not self._model and not deadline.expired:
            self._solver.set_instance(model)  # slow for a large model, so it comes before the time left is read
            self._model = model
        if deadline.expired:
            return MipOutcome(None, -math.inf)
        try:
            with watching(deadline, self._interrupt):
                results = self._solver.solve(
                    model,
                    load_solutions=False,
                    raise_exception_on_nonoptimal_result=False,
                    time_limit=min(deadline.remaining, 1e9),
                    rel_gap=gap,
                    warmstart_discrete_vars=warm_start,
                    solver_options=self._options,
                )
        except Exception as error:
            if getattr(error, "errno", None) != GUROBI_SIZE_LIMIT:
                raise
            cause = "the model is too large for the licence that comes with gurobipy."
            raise InputError(
                Fault("solver", cause, "Use HiGHS, which needs no licence, or install a full one.")
            ) from error
        ended = results.termination_condition
        if ended in (TerminationCondition.provenInfeasible, TerminationCondition.infeasibleOrUnbounded):
            return MipOutcome(None, math.inf)
        bound = results.objective_bound
        bound = float(bound) if bound is not None and math.isfinite(bound) else -math.inf
        if results.solution_status not in (SolutionStatus.optimal, SolutionStatus.feasible):
            return MipOutcome(None, bound)
        results.solution_loader.load_vars()
        return MipOutcome(float(results.incumbent_objective), bound)
