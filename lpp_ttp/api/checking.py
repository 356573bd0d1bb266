"""Judges a result, or a timetable of the planner's own, by the rules."""

from collections import Counter
from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

from lpp_ttp.api.finding import Finding
from lpp_ttp.api.given_timetable import TimetableLike, given_result, plan_beside
from lpp_ttp.formats.study.folder import StrPath, Study, as_study
from lpp_ttp.model import Answer, Railway
from lpp_ttp.verify.answer import answer_faults, clashes_in
from lpp_ttp.verify.clashes import Clash
from lpp_ttp.verify.times import minutes_and_seconds

if TYPE_CHECKING:
    from lpp_ttp.report.graphics.picture import Picture

MOST_SHOWN = 100


class ClashRow(NamedTuple):
    """The other train comes to a place at `time_s` in the period. Moving either by `seconds` would part the two."""

    kind: str
    place: str
    time: str
    seconds: float
    line: str
    direction: str
    run: int
    other_line: str
    other_direction: str
    other_run: int
    track: int | None
    resource: str
    time_s: float


class FaultRow(NamedTuple):
    """A broken rule in words. Clashes are among them."""

    fault: str


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class Soundness(list[str], Finding):
    """A list of the broken rules in words, which also has the tables `clashes` and `faults`, and a picture."""

    QUESTION, TITLE = "check", "Is the timetable sound?"
    ROW_TYPES = {"clashes": ClashRow, "faults": FaultRow}  # noqa: RUF012
    FIGURES = {  # noqa: RUF012
        "valid": "Whether no rule is broken.",
        "faults": "How many are.",
        "clashes": "How many of those are two trains that are too close.",
        "plan_judged": "Whether the rules of a line plan and the passengers were judged too.",
    }
    __str__ = list.__repr__  # it has always printed as a list

    _railway: Railway
    _answer: Answer

    @property
    def picture(self) -> "Picture":
        """The time-distance diagram of the line with most clashes, which are marked."""
        from lpp_ttp.report.charts.repairs import clash_diagram

        return clash_diagram(self._railway, self._answer)


def check(study: Study | StrPath, result: TimetableLike, *, demand: bool = True) -> Soundness:
    """Every rule that a result or a timetable breaks, in words. An empty list means that it is valid.

    Args:
        study: The study whose rules apply, or its path.
        result: A result or its folder, or a timetable as a file or DataFrame. Times alone suffice.
        demand: If false, or if no plan comes with the timetable, judge neither the plan nor the passengers.
    """
    study = as_study(study, whole_pool=False)
    loaded = given_result(study, result)
    answer = loaded.answer
    judges_plan = demand and plan_beside(result) is not None
    faults = answer_faults(study, answer, judges_plan)
    if answer.plan is None:
        faults.append(f'there is no plan to judge: the status is "{answer.status}"')
    elif (
        answer.timetable is None and answer.compressed is None and not (demand and loaded.run.get("command") == "plan")
    ):
        faults.append("there is no timetable")
    rows = [_row(clash) for clash in clashes_in(study, answer)] if faults else []
    rows.sort(key=lambda row: (-row.seconds, row.place, row.time_s))
    kinds = ", ".join(f"{count} {kind}" for kind, count in Counter(row.kind for row in rows).most_common())
    sentences = [
        *faults[:MOST_SHOWN],
        *(answer.notes if faults and not loaded.run else ()),
        *([f"Clashes: {kinds}. Use repair to move the trains apart."] if rows else ()),
        f"{len(faults)} broken rules",
    ]
    found = Soundness(
        sentences=sentences,
        figures={"valid": not faults, "faults": len(faults), "clashes": len(rows), "plan_judged": judges_plan},
        rows={"clashes": rows, "faults": [*map(FaultRow, faults)]},
        _railway=study,
        _answer=answer,
    )
    found.extend(faults)
    return found


def _row(clash: Clash) -> ClashRow:
    trains = (part for run in (clash.one, clash.other) for part in (run.line, run.direction, run.number))
    where = " - ".join(clash.stations), minutes_and_seconds(clash.time_s)
    return ClashRow._make((clash.kind, *where, clash.seconds, *trains, clash.track, clash.resource, clash.time_s))
