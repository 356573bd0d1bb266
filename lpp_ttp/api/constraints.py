"""A user's own rules for a line plan, written in Pyomo, as linear rows that every variant of line planning reads."""

import math
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import Any, NamedTuple, TypeAlias

from lpp_ttp.model import Fault, InputError, LineFrequency, Plan, Railway, VerificationError
from lpp_ttp.model.bans import Cut

Constraints: TypeAlias = Callable[[Any], object]
"""Adds Pyomo constraints on `model.runs[line, frequency]` to the model that it gets."""
LINEAR = "Use sums of numbers times model.runs[line, frequency]. For a * b == 0, write a + b <= 1."


class OwnRule(NamedTuple):
    """The weights of the lines that run add up to `most` at most. Results keep these rows among their options."""

    name: str
    weights: Mapping[LineFrequency, float]
    most: float

    def cut(self, railway: Railway) -> Cut:
        """The rule over the services of a pool."""
        weights = {service: self.weights[service[:2]] for service in railway.pool() if service[:2] in self.weights}
        return Cut(f'your constraint "{self.name}"', weights, self.most, proved=True)

    def record(self) -> dict[str, Any]:
        """For summary.json."""
        return {"name": self.name, "weights": [[*key, w] for key, w in self.weights.items()], "most": self.most}

    @classmethod
    def of(cls, record: Mapping[str, Any]) -> "OwnRule":
        """From summary.json."""
        return cls(record["name"], {(line, f): w for line, f, w in record["weights"]}, record["most"])


def own_rules(railway: Railway, constraints: Constraints) -> list[OwnRule]:
    """What a function adds to a model that has the binary variables `runs`, and nothing else."""
    import pyomo.environ as pyo
    from pyomo.common.errors import PyomoException

    if not callable(constraints):
        raise _refusal(f"a {type(constraints).__name__} is not a function.", "Give a function that takes the model.")
    model = pyo.ConcreteModel()
    model.runs = runs = pyo.Var(list(dict.fromkeys(service[:2] for service in railway.pool())), domain=pyo.Binary)
    try:
        returned = constraints(model)
    except KeyError as error:
        if "'runs'" not in str(error):
            raise
        remedy = "Use model.runs[line, frequency] with a line of lines.csv and one of its frequencies."
        raise _refusal(f"{error.args[0]}.", remedy) from error
    except PyomoException as error:
        raise _refusal(str(error).partition("\n")[0], LINEAR) from error
    if returned is not None and returned is not model and getattr(returned, "model", lambda: None)() is not model:
        remedy = "Add it to the model, as in model.my_rule = pyo.Constraint(expr=...)."
        raise _refusal("what the function returns is not part of the model, and would be ignored.", remedy)
    harmless = pyo.Constraint, pyo.Block, pyo.Set, pyo.RangeSet, pyo.Param, pyo.Expression
    for part in model.component_objects(active=True):
        if part is not runs and part.ctype not in harmless:
            raise _refusal(f'"{part.name}" is a {part.ctype.__name__}, which cannot be added.', LINEAR)
    rules = [rule for row in model.component_data_objects(pyo.Constraint, active=True) for rule in _rows(row, runs)]
    for key, variable in runs.items():
        lower, upper = (variable.value,) * 2 if variable.fixed else variable.bounds
        rules += _bounded(variable.name, {key: 1.0}, lower if lower > 0 else None, upper if upper < 1 else None)
    return rules


def _rows(constraint: Any, runs: Any) -> Iterator[OwnRule]:
    from pyomo.repn import generate_standard_repn

    terms = generate_standard_repn(constraint.body)
    if not terms.is_linear():
        raise _refusal(f'"{constraint.name}" is not linear.', LINEAR)
    if any(variable.parent_component() is not runs for variable in terms.linear_vars):
        raise _refusal(f'"{constraint.name}" has a variable other than model.runs.', LINEAR)
    weights = {v.index(): float(weight) for v, weight in zip(terms.linear_vars, terms.linear_coefs, strict=True)}
    limits = [None if limit is None else float(limit - terms.constant) for limit in (constraint.lb, constraint.ub)]
    if not all(math.isfinite(number) for number in (*weights.values(), *limits) if number is not None):
        raise _refusal(f'"{constraint.name}" holds a number that is not finite.', "Fill in or leave out that term.")
    return _bounded(constraint.name, weights, *limits)


def _bounded(
    name: str, weights: Mapping[LineFrequency, float], lower: float | None, upper: float | None
) -> Iterator[OwnRule]:
    if lower is not None:
        yield OwnRule(name, {key: -weight for key, weight in weights.items()}, -lower)
    if upper is not None:
        yield OwnRule(name, weights, upper)


def _refusal(cause: str, remedy: str) -> InputError:
    return InputError(Fault("constraints", cause, remedy))


def verify_kept(cuts: Iterable[Cut], plan: Plan | None) -> None:
    """The verifier knows the study's rules only, so the user's are checked here."""
    for cut in cuts if plan is not None else ():
        if sum(cut.weights.get(service, 0) for service in plan or ()) > cut.most + 1e-6 * (1 + abs(cut.most)):
            raise VerificationError(f"the plan breaks {cut.meaning}")
