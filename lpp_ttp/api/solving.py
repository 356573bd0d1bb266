"""The main job, and line planning alone."""

from collections.abc import Callable
from dataclasses import asdict

from lpp_ttp.api.given_plan import with_hours
from lpp_ttp.api.result import Result
from lpp_ttp.api.running import TIME_LIMIT_S, describe_run, require_number, run_job, thread_count
from lpp_ttp.formats.study.folder import Study
from lpp_ttp.lineplanning.planner import SOLVERS, VARIANTS
from lpp_ttp.loop.options import LoopOptions
from lpp_ttp.loop.planning import best_plan
from lpp_ttp.loop.solving import solve_railway
from lpp_ttp.model import Answer, Fault, InputError, require_choice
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
    objective: str | None = None,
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
    """The best line plan with a timetable that the fleet can run, and the conflicts that ruled out better plans.

    The timetable is then optimised, and comes with its vehicle circulation and the plan's shortest cycle.

    Args:
        study: The study.
        objective: Choose the plan by its own hours ("plan"), or by those in its optimised "timetable". By default,
            as the study's setting `line_planning.objective` says.
        ban: What a plan without a timetable bans: its "conflicts", or only such "plans".
        gap: Stop this close to the proved bound, as a share.
        method: "paper" runs the loop as Fuchs, Trivella and Corman published it.
        variant: The line planning model: "decomposition", or in Pyomo "full", "prune", "simple" or "prune-simple".
        frequency_rule: Ban a conflict at "multiples" of its frequencies, or at all "higher" ones, which proves no
            bound.
        solver: "highs" or "gurobi", for the Pyomo models.
        engine: What decides timetables: "sat", "smt" or "mip".
        until: With "timetable", stop after the loop, and leave the fleet unchecked.
        prefer: The first aim of the timetable: "passengers", "vehicles" or "stability".
        sharing: With "none" a train stays on its line; with "full" it may take any line of the same composition.
        headways_first: Check the blocks of a microscopic study last, for plans that keep its headways.
        start: An earlier result, of this study or a similar one. Its plan and conflicts are taken up where they hold.
        on_iteration: Gets the result so far after each iteration, in the solver's thread.
        time_limit: Seconds of wall time, all told.
        seed: Varies the search.
        threads: Cores to use; by default all. On one, a run repeats exactly unless a time limit bites.
    """
    if objective is not None:
        require_choice("objective", objective, ["plan", "timetable"])
        study = study.with_settings({"line_planning.objective": objective})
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
        fleet=until is None,
    )
    shown = {name: value for name, value in asdict(options).items() if name not in ("higher", "first_only", "fleet")}
    if not headways_first:
        del shown["headways_first"]
    shown |= {"method": method, "frequency_rule": frequency_rule, "until": until}

    def job(deadline: Deadline) -> Answer:
        run = describe_run("solve", study, shown, 0) if on_iteration else {}

        def show(answer: Answer) -> None:
            if on_iteration:
                on_iteration(Result(study, answer, run | {"seconds": round(deadline.elapsed, 3)}))

        answer = solve_railway(
            study, options, deadline, start.answer if start else None, show if on_iteration else None
        )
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
    """The best line plan, whether or not it has a timetable.

    Args:
        study: The study.
        variant: The line planning model: "decomposition", or in Pyomo "full", "prune", "simple" or "prune-simple".
        solver: "highs" or "gurobi", for the Pyomo models.
        gap: Stop this close to the proved bound, as a share.
        time_limit: Seconds of wall time, all told.
        seed: Varies the search.
        threads: Cores to use; by default all. On one, a run repeats exactly unless a time limit bites.
    """
    options = LoopOptions(gap=gap, variant=_variant(variant, solver, gap), solver=solver, seed=seed)
    shown = {"variant": options.variant, "solver": solver, "gap": gap, "seed": seed, "threads": thread_count(threads)}
    return run_job(
        "plan", study, lambda deadline: best_plan(study, options, deadline), time_limit, shown, own_plan=True
    )
