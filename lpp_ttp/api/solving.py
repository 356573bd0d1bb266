"""The main job, and line planning alone."""

from collections.abc import Callable
from dataclasses import asdict, replace

from lpp_ttp.api.given_plan import with_hours
from lpp_ttp.api.result import Result
from lpp_ttp.api.running import TIME_LIMIT_S, describe_run, require_number, run_job, thread_count
from lpp_ttp.formats.study.folder import Study
from lpp_ttp.lineplanning.planner import SOLVERS, VARIANTS
from lpp_ttp.loop.options import LoopOptions
from lpp_ttp.loop.planning import best_plan
from lpp_ttp.loop.search import Loop
from lpp_ttp.model import Answer, Fault, InputError, require_choice
from lpp_ttp.runtime import budget
from lpp_ttp.runtime.deadline import Deadline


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


def solve(
    study: Study,
    *,
    ban: str = "conflicts",
    gap: float = 0.005,
    method: str = "default",
    variant: str | None = None,
    frequency_rule: str | None = None,
    solver: str = "highs",
    engine: str = "sat",
    until: str | None = None,
    prefer: str = "passengers",
    sharing: str = "full",
    headways_first: bool = False,
    start: Result | None = None,
    on_iteration: Callable[[Result], None] | None = None,
    time_limit: float = TIME_LIMIT_S,
    seed: int = 0,
    threads: int | None = None,
) -> Result:
    """The best line plan that has a timetable, that timetable, and the conflicts that ruled out better plans.

    Unless `until` is "timetable", the timetable is then optimised, for the aim to `prefer` first, and comes with its
    vehicle circulation and the plan's shortest cycle.

    With `headways_first`, a microscopic study's blocks are only the last check, for plans that keep its headways.

    `start` is an earlier result, of this study or a similar one: its plan and conflicts are taken up where they
    still hold. `on_iteration` gets the result so far after each iteration, in the solver's thread.
    """
    require_choice("ban", ban, ["conflicts", "plans"])
    require_choice("method", method, ["default", "paper"])
    require_choice("prefer", prefer, ["passengers", "vehicles", "stability"])
    require_choice("sharing", sharing, ["none", "full"])
    paper = method == "paper"
    frequency_rule = frequency_rule or ("higher" if paper else "multiples")
    require_choice("frequency_rule", frequency_rule, ["multiples", "higher"])
    if until is not None:
        require_choice("until", until, ["timetable"])
    variant = _variant(variant or ("prune-simple" if paper else None), solver, gap)
    if headways_first and not study.layout:
        raise InputError(Fault("headways_first", "the study has no route graphs to check last.", "Leave it out."))
    options = LoopOptions(
        ban=ban,
        gap=gap,
        variant=variant,
        solver=solver,
        engine=engine,
        higher=frequency_rule == "higher",
        first_only=paper,
        seed=seed,
        threads=thread_count(threads),
        prefer=prefer,
        sharing=sharing,
        headways_first=headways_first,
    )
    shown = {name: value for name, value in asdict(options).items() if name not in ("higher", "first_only")}
    if not headways_first:
        del shown["headways_first"]
    shown |= {"method": method, "frequency_rule": frequency_rule, "until": until}

    def job(deadline: Deadline) -> Answer:
        run = describe_run("solve", study, shown, 0) if on_iteration else {}

        def show(answer: Answer) -> None:
            if on_iteration:
                on_iteration(Result(study, answer, run | {"seconds": round(deadline.elapsed, 3)}))

        loop = Loop(study, options, deadline, show if on_iteration else None, 1 if until else budget.LOOP)
        answer = loop.run(start.answer if start else None)
        if until is None and answer.timetable:
            from lpp_ttp.loop.post_optimisation import post_optimise  # the optimisers are slow to import

            show(replace(answer, status="feasible"))  # a checkpoint, which must not pass for the finished result
            answer = post_optimise(study, answer, options, deadline)
        return with_hours(study, answer)

    return run_job("solve", study, job, time_limit, shown, own_plan=True)


def plan_lines(
    study: Study,
    *,
    variant: str | None = None,
    solver: str = "highs",
    gap: float = 0.005,
    time_limit: float = TIME_LIMIT_S,
    seed: int = 0,
    threads: int | None = None,
) -> Result:
    """The best line plan, whether or not it has a timetable."""
    options = LoopOptions(gap=gap, variant=_variant(variant, solver, gap), solver=solver, seed=seed)
    shown = {"variant": options.variant, "solver": solver, "gap": gap, "seed": seed, "threads": thread_count(threads)}
    return run_job(
        "plan", study, lambda deadline: best_plan(study, options, deadline), time_limit, shown, own_plan=True
    )
