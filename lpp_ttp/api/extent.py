"""Refuses times so far above the period that no timetabler could hold them in its memory."""

from collections.abc import Iterator

from lpp_ttp.model import Fault, InputError, Railway
from lpp_ttp.routes.course import Leg, Point
from lpp_ttp.routes.survey import courses_of

MOST_PERIODS = 20
"""Each period that a train may be late or must be waited for is one more passage to keep every other train from."""
DAY_S = 86400


def refuse_endless_times(railway: Railway) -> None:
    """A run may lose many periods in small parts, or more than one in a single place, but not both."""
    period_s = railway.settings.period_s
    for what, seconds in _least_times(railway):
        if (seconds or 0) > max(DAY_S, MOST_PERIODS * period_s):
            cause = f"{what} is {seconds:,} s, which is too long for a period of {period_s} s."
            raise InputError(Fault("the study", cause, "Correct it. Times are in seconds."))
    for line in railway.lines:
        for course in courses_of(railway, line):
            slacks = [stage.max_s - stage.min_s for stage in course.stages]
            if max(slacks) > period_s and sum(slacks) > MOST_PERIODS * period_s:
                stage = course.stages[slacks.index(max(slacks))]
                setting = "rules.run_slack_s" if isinstance(stage, Leg) else "rules.dwell_slack_s or the dwell's max_s"
                cause = f"{line} may lose {max(slacks):,} s {_place(stage)}, which is too much to search through."
                remedy = f"Set {setting} to {period_s} s or less. A period later, a train meets the same trains again."
                raise InputError(Fault("the study", cause, remedy))


def _least_times(railway: Railway) -> Iterator[tuple[str, int | None]]:
    for name in ("headway_s", "crossing_s", "turnaround_s", "buffer_s"):
        yield f"rules.{name}", getattr(railway.settings.rules, name)
    for station in railway.stations.values():
        yield f"the headway at {station.id}", station.headway_s
    for section in railway.sections.values():
        yield f"the headway between {section.start} and {section.end}", section.headway_s
        yield f"the crossing time between {section.start} and {section.end}", section.crossing_s
    for line in railway.lines:
        for course in courses_of(railway, line):
            longest = max(course.stages, key=lambda stage: stage.min_s)
            yield f"the least time of {line} {_place(longest)}", longest.min_s


def _place(stage: Point | Leg) -> str:
    return f"at {stage.station}" if isinstance(stage, Point) else "between {} and {}".format(*stage.section)
