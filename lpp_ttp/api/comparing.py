"""What changes between two results?"""

from dataclasses import dataclass
from typing import TYPE_CHECKING

from lpp_ttp.api.finding import Finding
from lpp_ttp.api.result import Result
from lpp_ttp.api.today import load_today
from lpp_ttp.evaluation.comparison import Changes, JourneyChange, LineChange, StationChange, changes_between
from lpp_ttp.formats.study.folder import Study
from lpp_ttp.model import Fault, InputError, Railway

if TYPE_CHECKING:
    from lpp_ttp.report.graphics.picture import Picture


@dataclass(frozen=True, repr=False, kw_only=True)
class Comparison(Finding):
    """Who gains and who loses, in the tables `lines`, `journeys` and `stations`."""

    QUESTION, TITLE = "compare", "What changes?"
    ROW_TYPES = {"lines": LineChange, "journeys": JourneyChange, "stations": StationChange}  # noqa: RUF012

    FIGURES = {  # noqa: RUF012
        "basis": 'Whether journeys go by the "timetable", the "clock" or the "plan".',
        "passengers": "Those who can travel in both results. The hours are theirs, per period.",
        "hours_before": "Their time before the change.",
        "hours_after": "Their time after it.",
        "hours_saved": "The difference.",
        "passengers_faster": "Those who gain a minute or more.",
        "passengers_slower": "Those who lose a minute or more.",
        "passengers_connected": "Those who can travel only after the change.",
        "passengers_cut_off": "Those who can travel only before it.",
        **{
            f"{figure}_{when}": f"The result's `{figure}` {when} the change."
            for figure in ("train_km", "cost", "vehicles")
            for when in ("before", "after")
        },
    }

    _changes: Changes
    _railway: Railway

    @property
    def picture(self) -> "Picture":
        """The hours saved and lost, by station."""
        from lpp_ttp.report.charts.changes import change_chart

        return change_chart(self._changes, self._railway)


def compare(a: Result | str, b: Result, *, by_clock: bool | None = None) -> Comparison:
    """What changes from one result to another. They may be of different studies, which are matched by their ids.

    Args:
        a: The result before the change, or "today" for today's timetable in the study of `b`.
        b: The result after it.
        by_clock: Whether passengers turn up at any time and take the best train of any line. If not, they wait half
            the interval of one line, as in `timetable_hours`. By default only against an imported timetable, whose
            trains are seldom grouped into even lines.
    """
    after = _with_plan("b", b)
    before = today_of(after.study) if isinstance(a, str) and a == "today" else _with_plan("a", a)
    if by_clock is None:
        by_clock = any(result.run.get("command") == "import" for result in (before, after))
    changes = changes_between(before.study, before.answer, after.study, after.answer, by_clock)
    rows = {name: getattr(changes, name) for name in Comparison.ROW_TYPES}
    return Comparison(
        sentences=changes.sentences, figures=changes.figures, rows=rows, _changes=changes, _railway=after.study
    )


def today_of(study: Study) -> Result:
    """Today's timetable, which the study must have."""
    if (today := load_today(study)) is None:
        remedy = "Import the study from a feed, or save a result in its folder today/."
        raise InputError(Fault("today", "the study has no timetable of today.", remedy))
    return today


def _with_plan(name: str, result: object) -> Result:
    if not isinstance(result, Result):
        raise InputError(Fault(name, f"{result!r} is not a result.", "Read a folder with load_result(study, folder)."))
    if result.answer.plan is None:
        cause = f'the result has no plan: its status is "{result.status}".'
        raise InputError(Fault(name, cause, "Compare results that have one."))
    return result
