"""Solves a Pyomo model that minimises, with HiGHS or Gurobi, and says plainly what came of it."""

import logging
import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import pyomo.environ  # noqa: F401  (registers the kinds of expression)
from pyomo.contrib.solver.common.results import SolutionStatus, TerminationCondition

from lpp_ttp.model import require_choice
from lpp_ttp.runtime.deadline import Deadline
from lpp_ttp.runtime.highs import highs_threads
from lpp_ttp.runtime.pyomo_solvers import Gurobi, Highs, leaving_output_alone

INTERFACES = {"highs": Highs, "gurobi": Gurobi}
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
    """Solving the same model again sends only its changes. The model must not be unbounded.

    Gurobi goes without the options `for_highs`.
    """

    def __init__(self, name: str = "highs", seed: int = 0, for_highs: Mapping[str, object] | None = None) -> None:
        require_choice("solver", name, INTERFACES)
        self._solver: Any = INTERFACES[name]()
        self._options = dict(for_highs or {}) if name == "highs" else {}
        self._options[self._solver.seed_option] = seed % (2 * 10**9)
        self._model: Any = None

    def solve(self, model: Any, deadline: Deadline, gap: float = 0, warm_start: bool = False) -> MipOutcome:
        """Search to the relative `gap` or the deadline. With `warm_start`, the variables' values are a start."""
        with leaving_output_alone():
            if model is not self._model and not deadline.expired:
                self._solver.set_instance(model)  # slow for a large model, so it comes before the time left is read
                self._model = model
            if deadline.expired:
                return MipOutcome(None, -math.inf)
            with highs_threads(deadline.threads), self._solver.stopping_at(deadline):
                results = self._solver.solve(
                    model,
                    load_solutions=False,
                    raise_exception_on_nonoptimal_result=False,
                    time_limit=min(deadline.remaining, 1e9),
                    threads=deadline.threads or 0,
                    rel_gap=gap,
                    warmstart_discrete_vars=warm_start,
                    solver_options=self._options,
                )
        ended = results.termination_condition
        if ended in (TerminationCondition.provenInfeasible, TerminationCondition.infeasibleOrUnbounded):
            return MipOutcome(None, math.inf)
        bound = results.objective_bound
        bound = float(bound) if bound is not None and math.isfinite(bound) else -math.inf
        if results.solution_status not in (SolutionStatus.optimal, SolutionStatus.feasible):
            return MipOutcome(None, bound)
        results.solution_loader.load_vars()
        return MipOutcome(float(results.incumbent_objective), bound)
