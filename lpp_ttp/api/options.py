"""The options of `solve`, which the questions that solve share."""

from collections.abc import Sequence
from typing import Any, TypedDict

from lpp_ttp.api.constraints import Constraints, OwnRule, own_rules
from lpp_ttp.api.result import Result
from lpp_ttp.api.running import require_number, thread_count
from lpp_ttp.api.today import load_today
from lpp_ttp.formats.study.fingerprint import fingerprint
from lpp_ttp.formats.study.folder import Study
from lpp_ttp.lineplanning.planner import SOLVERS, VARIANTS
from lpp_ttp.loop.options import LoopOptions
from lpp_ttp.model import Answer, Fault, InputError, require_choice


class SolveOptions(TypedDict, total=False):
    """What a question takes over from `solve`, beside the time limit."""

    objective: str | None
    ban: str
    gap: float
    method: str
    variant: str | None
    frequency_rule: str | None
    solver: str
    engine: str
    until: str | None
    prefer: str
    sharing: str
    headways_first: bool
    constraints: Constraints | None
    start: Result | None
    seed: int
    threads: int | None


def loop_options(
    study: Study,
    *,
    ban: str = "conflicts",
    gap: float = 0.005,
    method: str = "default",
    variant: str | None = None,
    frequency_rule: str | None = None,
    solver: str = "highs",
    engine: str = "auto",
    until: str | None = None,
    prefer: str = "passengers",
    sharing: str = "full",
    headways_first: bool = False,
    constraints: Constraints | None = None,
    start: Result | None = None,
    seed: int = 0,
    threads: int | None = None,
    earlier_rules: Sequence[OwnRule] = (),
) -> tuple[LoopOptions, dict[str, Any]]:
    """The checked options, for the loop and for summary.json."""
    require_choice("ban", ban, ["conflicts", "plans"])
    require_choice("method", method, ["default", "paper"])
    require_choice("prefer", prefer, ["passengers", "vehicles", "stability"])
    require_choice("sharing", sharing, ["none", "full"])
    paper = method == "paper"
    frequency_rule = frequency_rule or ("higher" if paper else "multiples")
    require_choice("frequency_rule", frequency_rule, ["multiples", "higher"])
    if until is not None:
        require_choice("until", until, ["timetable"])
    if headways_first and not study.layout:
        raise InputError(Fault("headways_first", "the study has no route graphs to check last.", "Leave it out."))
    shown: dict[str, Any] = {
        "ban": ban,
        "gap": gap,
        "variant": _variant(variant or ("prune-simple" if paper else None), solver, gap),
        "solver": solver,
        "engine": engine,
        "seed": seed,
        "threads": thread_count(threads),
        "prefer": prefer,
        "sharing": sharing,
    }
    if headways_first:
        shown["headways_first"] = True
    rules = earlier_rules if constraints is None else own_rules(study, constraints)
    cuts = tuple(rule.cut(study) for rule in rules)
    options = LoopOptions(
        **shown,
        higher=frequency_rule == "higher",
        first_only=paper,
        fleet=until is None,
        constraints=cuts,
        trusts_start=is_of(study, start),
    )
    shown |= {"method": method, "frequency_rule": frequency_rule, "until": until}
    return options, shown | ({"constraints": [rule.record() for rule in rules]} if rules else {})


def question_options(
    study: Study, given: SolveOptions, earlier_rules: Sequence[OwnRule] = ()
) -> tuple[LoopOptions, dict[str, Any]]:
    """For a question that compares plans by their passenger hours."""
    for name in given:
        require_choice("option", name, SolveOptions.__annotations__)
    if given.get("objective") not in (None, "plan"):
        raise InputError(Fault("objective", "this question compares plans by their own hours.", "Leave it out."))
    options: dict[str, Any] = {name: value for name, value in given.items() if name != "objective"}
    return loop_options(study, **options, earlier_rules=earlier_rules)


def _variant(variant: str | None, solver: str, gap: float) -> str:
    require_number("gap", gap, 0, below=1)
    require_choice("solver", solver, SOLVERS)
    variant = variant or ("full" if solver == "gurobi" else "decomposition")
    require_choice("variant", variant, VARIANTS)
    if (variant, solver) == ("decomposition", "gurobi"):
        raise InputError(
            Fault("solver", "the decomposition runs on HiGHS only.", f"Choose one of: {', '.join(VARIANTS[1:])}.")
        )
    return variant


def with_objective(study: Study, objective: str | None) -> Study:
    """The option stands for the study's setting."""
    if objective is None:
        return study
    require_choice("objective", objective, ["plan", "timetable"])
    return study.with_settings({"line_planning.objective": objective})


def starting_point(study: Study, start: Result | None) -> Answer | None:
    """The given result, or else today's railway. The loop takes it up only as far as it keeps the rules."""
    start = load_today(study) if start is None else require_result(start, "start")
    return start.answer if start else None


def is_of(study: Study, result: object) -> bool:
    """Whether a result was solved for this very study."""
    return isinstance(result, Result) and result.run.get("inputs") == fingerprint(study)


def require_result(result: object, option: str = "result") -> Result:
    """Refuse anything else, such as the path of a result, which does not say what study it is of."""
    if not isinstance(result, Result):
        remedy = "Give what solve or load_result returns."
        raise InputError(Fault(option, f"a {type(result).__name__} is not a result.", remedy))
    return result
