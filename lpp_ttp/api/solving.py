"""The main job, and line planning alone."""

from collections.abc import Callable

from lpp_ttp.api.constraints import Constraints, verify_kept
from lpp_ttp.api.given_plan import with_hours
from lpp_ttp.api.options import loop_options, starting_point, with_objective
from lpp_ttp.api.result import Result
from lpp_ttp.api.running import TIME_LIMIT_S, describe_run, run_job
from lpp_ttp.formats.study.folder import StrPath, Study, as_study
from lpp_ttp.loop.planning import best_plan
from lpp_ttp.loop.solving import solve_railway
from lpp_ttp.model import Answer
from lpp_ttp.runtime.deadline import Deadline


def solve(
    study: Study | StrPath,
    *,
    objective: str | None = None,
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
    on_iteration: Callable[[Result], None] | None = None,
    time_limit: float = TIME_LIMIT_S,
    seed: int = 0,
    threads: int | None = None,
) -> Result:
    """The best line plan with a timetable that the fleet can run, and the conflicts that ruled out better plans.

    The timetable is then optimised, and comes with its vehicle circulation and the plan's shortest cycle.

    Args:
        study: The study, or its path.
        objective: Choose the plan by its own hours ("plan"), or by those in its optimised "timetable". By default,
            as the study's setting `line_planning.objective` says.
        ban: What a plan without a timetable bans: its "conflicts", or only such "plans".
        gap: Stop this close to the proved bound, as a share.
        method: "paper" runs the loop as Fuchs, Trivella and Corman published it.
        variant: The line planning model: "decomposition", or in Pyomo "full", "prune", "simple" or "prune-simple".
        frequency_rule: Ban a conflict at "multiples" of its frequencies, or at all "higher" ones, which proves no
            bound.
        solver: "highs" or "gurobi", for the Pyomo models.
        engine: What decides timetables: "lcg", "sat", "smt" or "mip". "auto" chooses by size.
        until: With "timetable", stop after the loop, and leave the fleet unchecked.
        prefer: The first aim of the timetable: "passengers", "vehicles" or "stability".
        sharing: With "none" a train stays on its line; with "full" it may take any line of the same composition.
        headways_first: Check the blocks of a microscopic study last, for plans that keep its headways.
        constraints: A function that adds linear Pyomo constraints on `model.runs[line, frequency]` to a model.
        start: An earlier result, of this study or a similar one. Its plan and conflicts are taken up where they hold.
            By default, the study's `today`.
        on_iteration: Gets the result so far after each iteration, in the solver's thread.
        time_limit: Seconds of wall time, all told.
        seed: Varies the search.
        threads: Cores to use; by default all. On one, a run repeats exactly unless a time limit bites.
    """
    study = with_objective(as_study(study), objective)
    options, shown = loop_options(
        study,
        ban=ban,
        gap=gap,
        method=method,
        variant=variant,
        frequency_rule=frequency_rule,
        solver=solver,
        engine=engine,
        until=until,
        prefer=prefer,
        sharing=sharing,
        headways_first=headways_first,
        constraints=constraints,
        start=start,
        seed=seed,
        threads=threads,
    )
    first = starting_point(study, start)

    def job(deadline: Deadline) -> Answer:
        run = describe_run("solve", study, shown, 0) if on_iteration else {}

        def show(answer: Answer) -> None:
            if on_iteration:
                on_iteration(Result(study, answer, run | {"seconds": round(deadline.elapsed, 3)}))

        answer = solve_railway(study, options, deadline, first, show if on_iteration else None)
        verify_kept(options.constraints, answer.plan)
        return with_hours(study, answer)

    return run_job("solve", study, job, time_limit, shown, own_plan=True)


def plan_lines(
    study: Study | StrPath,
    *,
    method: str = "default",
    variant: str | None = None,
    solver: str = "highs",
    gap: float = 0.005,
    constraints: Constraints | None = None,
    time_limit: float = TIME_LIMIT_S,
    seed: int = 0,
    threads: int | None = None,
) -> Result:
    """The best line plan, whether or not it has a timetable.

    Args:
        study: The study, or its path.
        method: With "paper", a Pyomo model is solved as published: a flow for each pair, no start and no cuts.
        variant: The line planning model: "decomposition", or in Pyomo "full", "prune", "simple" or "prune-simple".
        solver: "highs" or "gurobi", for the Pyomo models.
        gap: Stop this close to the proved bound, as a share.
        constraints: A function that adds linear Pyomo constraints on `model.runs[line, frequency]` to a model.
        time_limit: Seconds of wall time, all told.
        seed: Varies the search.
        threads: Cores to use; by default all. On one, a run repeats exactly unless a time limit bites.
    """
    study = as_study(study)
    options, shown = loop_options(
        study,
        method=method,
        variant=variant,
        solver=solver,
        gap=gap,
        constraints=constraints,
        seed=seed,
        threads=threads,
    )
    shown = {
        name: shown[name]
        for name in ("method", "variant", "solver", "gap", "seed", "threads", "constraints")
        if name in shown
    }

    def job(deadline: Deadline) -> Answer:
        answer = best_plan(study, options, deadline)
        verify_kept(options.constraints, answer.plan)
        return answer

    return run_job("plan", study, job, time_limit, shown, own_plan=True)
