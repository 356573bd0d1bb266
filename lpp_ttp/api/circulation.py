"""The smallest fleet for a plan."""

from lpp_ttp.api.given_plan import PlanLike, given_plan, with_hours
from lpp_ttp.api.given_timetable import TimetableLike, given_timetable
from lpp_ttp.api.result import Result
from lpp_ttp.api.running import TIME_LIMIT_S, run_job, thread_count, warn_of_ignored
from lpp_ttp.circulation.matching import SHARING
from lpp_ttp.circulation.methods import METHODS, CirculationOptions, plan_circulation
from lpp_ttp.circulation.portfolio import RACE
from lpp_ttp.formats.study.folder import StrPath, Study, as_study
from lpp_ttp.model import Answer, require_choice
from lpp_ttp.runtime.deadline import Deadline
from lpp_ttp.timetabling.engines.base import AUTO, ENGINES


def circulate(
    study: Study | StrPath,
    plan: PlanLike,
    *,
    sharing: str = "full",
    method: str | None = None,
    timetable: "TimetableLike | None" = None,
    engine: str = RACE,
    time_limit: float = TIME_LIMIT_S,
    seed: int = 0,
    threads: int | None = None,
) -> Result:
    """The timetable and circulation of a plan that need the fewest vehicles, with a proved bound.

    Args:
        study: The study, or its path.
        plan: A line_plan.csv, a result, its DataFrame, frequencies by line, or (line, frequency, composition) tuples.
        sharing: With "none" a train stays on its line; with "full" it may take any line of the same composition.
        method: "integrated" chooses times, tracks and turnarounds together, "sequential" one after the other, and
            "matching" only the turnarounds.
        timetable: A result, its folder or a timetable.csv. It is kept as it is, unless a method says to start from it.
        engine: "lcg", "sat", "smt", "mip", or a "race" of those that suit the size. "auto" is the race too.
        time_limit: Seconds of wall time, all told.
        seed: Varies the search.
        threads: Cores to use; by default all. On one, a run repeats exactly unless a time limit bites.
    """
    method = method or ("integrated" if timetable is None else "matching")
    require_choice("sharing", sharing, SHARING)
    require_choice("method", method, METHODS)
    require_choice("engine", engine, [RACE, AUTO, *ENGINES])
    engine = RACE if engine == AUTO else engine
    if method == "matching" and timetable is not None:
        warn_of_ignored("the given timetable is kept as it is", engine=(engine, RACE))
    study = as_study(study, whole_pool=False)
    services = given_plan(study, plan, circulates=True)
    start = None if timetable is None else given_timetable(study, services, timetable)
    options = CirculationOptions(sharing, method, engine, seed, thread_count(threads))

    def job(deadline: Deadline) -> Answer:
        return with_hours(study, plan_circulation(study, services, start, options, deadline))

    return run_job("circulate", study, job, time_limit, options._asdict())
