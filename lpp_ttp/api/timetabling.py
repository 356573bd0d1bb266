"""Timetabling alone."""

from lpp_ttp.api.given_plan import PlanLike, given_plan, with_hours
from lpp_ttp.api.result import Result
from lpp_ttp.api.running import TIME_LIMIT_S, run_job, thread_count
from lpp_ttp.formats.study import Study
from lpp_ttp.model.answer import Answer
from lpp_ttp.model.deadline import Deadline
from lpp_ttp.model.errors import require_choice
from lpp_ttp.timetabling.search import Timetabler


def find_timetable(
    study: Study,
    plan: PlanLike,
    *,
    engine: str = "sat",
    until: str | None = None,
    time_limit: float = TIME_LIMIT_S,
    seed: int = 0,
    threads: int | None = None,
) -> Result:
    """A timetable with tracks for a plan, or the conflicts that rule one out."""
    if until is not None:
        require_choice("until", until, ["timetable"])
    services, timetabler = given_plan(study, plan), Timetabler(study, engine, seed)

    def job(deadline: Deadline) -> Answer:
        return with_hours(study, timetabler.decide(services, deadline).answer(services))

    options = {"engine": engine, "until": until, "seed": seed, "threads": thread_count(threads)}
    return run_job("timetable", study, job, time_limit, options)
