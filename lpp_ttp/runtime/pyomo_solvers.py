"""Pyomo's interfaces to HiGHS and Gurobi, made silent and ready to stop at a deadline."""

import threading
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from importlib.util import find_spec
from typing import Any

from pyomo.common.tee import capture_output
from pyomo.contrib.solver.solvers import highs
from pyomo.contrib.solver.solvers.gurobi import gurobi_direct_base
from pyomo.contrib.solver.solvers.gurobi.gurobi_persistent import GurobiPersistent

from lpp_ttp.model import Fault, InputError
from lpp_ttp.runtime.deadline import Deadline, watching

GUROBI_NO_LICENCE, GUROBI_SIZE_LIMIT = 10009, 10010
_this_thread = threading.local()


def _capture_unless_ours(*arguments: Any, **options: Any) -> Any:
    return nullcontext() if getattr(_this_thread, "ours", False) else capture_output(*arguments, **options)


# To hide a solver's log, Pyomo takes over the output of the whole process, and no option stops that. Our solvers keep
# no log, so they go without. Every other use of Pyomo stays as it is.
highs.capture_output = gurobi_direct_base.capture_output = _capture_unless_ours


@contextmanager
def leaving_output_alone() -> Iterator[None]:
    """Wrap each call of the solvers below in this."""
    _this_thread.ours = True
    try:
        yield
    finally:
        _this_thread.ours = False


class Highs(highs.Highs):  # type: ignore[misc]
    """It asks the deadline itself, since after one `cancelSolve` highspy would give up on every later solve."""

    seed_option = "random_seed"

    def add_block(self, block: Any) -> None:
        """Pyomo calls this first on each new instance of HiGHS."""
        native = self._solver_model
        self._deadlines = deadlines = [Deadline()]  # a callback that held the solver would keep it from being freed
        native.setOptionValue("output_flag", False)
        for event in (native.cbSimplexInterrupt, native.cbIpmInterrupt, native.cbMipInterrupt):
            event.subscribe(lambda asked: asked.interrupt(deadlines[0].expired))
        super().add_block(block)

    def stopping_at(self, deadline: Deadline) -> AbstractContextManager[None]:
        """Wrap a solve in this."""
        self._deadlines[0] = deadline
        return nullcontext()


class Gurobi(GurobiPersistent):  # type: ignore[misc]
    """It has an environment of its own, which prints nothing."""

    seed_option = "Seed"

    def __init__(self) -> None:
        super().__init__()
        if find_spec("gurobipy") is None:
            remedy = 'Install lpp_ttp with its extra, as in pip install ".[gurobi]", or use HiGHS.'
            raise InputError(Fault("solver", "gurobipy is not installed.", remedy))
        import gurobipy

        try:
            self._environment = gurobipy.Env(params={"OutputFlag": 0})
            gurobipy.Model(env=self._environment).dispose()  # a licence that has run out shows only here
        except gurobipy.GurobiError as error:
            raise _no_licence(error) from error

    def env(self) -> Any:
        """The environment in which Pyomo makes its model."""
        return self._environment

    @contextmanager
    def stopping_at(self, deadline: Deadline) -> Iterator[None]:
        """Wrap a solve in this."""
        import gurobipy

        try:
            with watching(deadline, self._solver_model.terminate):
                yield
        except gurobipy.GurobiError as error:
            if error.errno in (GUROBI_NO_LICENCE, GUROBI_SIZE_LIMIT):
                raise _no_licence(error) from error
            raise


def _no_licence(error: Any) -> InputError:
    if error.errno == GUROBI_SIZE_LIMIT:
        cause = "the model is too large for the licence that comes with gurobipy."
    else:
        cause = f"Gurobi has no valid licence ({' '.join(str(error).split()).rstrip('.')})."
    return InputError(Fault("solver", cause, "Use HiGHS, which needs no licence, or install a full one."))
