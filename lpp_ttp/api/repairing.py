"""Repairs a timetable of the planner's own, or fits further lines into it."""

import math
from typing import TYPE_CHECKING

from lpp_ttp.api.given_plan import PlanLike, given_plan, plan_as_given, with_hours
from lpp_ttp.api.given_timetable import TimetableLike, plan_beside, read_sketch
from lpp_ttp.api.result import Result
from lpp_ttp.api.running import TIME_LIMIT_S, require_number, run_job, thread_count
from lpp_ttp.evaluation.repair import repaired
from lpp_ttp.evaluation.sketch import plan_of
from lpp_ttp.formats.study.folder import StrPath, Study, as_study
from lpp_ttp.model import Answer, Fault, InputError
from lpp_ttp.runtime.deadline import Deadline
from lpp_ttp.verify.timetable import shape_faults

if TYPE_CHECKING:
    from lpp_ttp.report.graphics.picture import Picture


class Repair(Result):
    """The repaired timetable as a result, with the tables `moves` and `track_changes`. `print` it for the words."""

    def __str__(self) -> str:
        return "\n".join([*self.reasons, *self.answer.notes])

    @property
    def picture(self) -> "Picture":
        """The time-distance diagram of the line that moves most, over the times as they were."""
        from lpp_ttp.report.charts.repairs import move_diagram

        return move_diagram(self.study, self.answer)

    def _repr_html_(self) -> str:
        from lpp_ttp.report.charts.findings import finding_view
        from lpp_ttp.tables.text import Table
        from lpp_ttp.tables.typed import records_of

        tables = self.answer.tables
        rows = {"moves": tables.get("moves", ()), "track_changes": tables.get("track_changes", ())}
        texts = {name: Table.of(f"{name}.csv", records_of(own)) for name, own in rows.items()}
        return finding_view(str(self).splitlines(), self.picture, texts)


def repair(
    study: Study | StrPath,
    timetable: TimetableLike,
    *,
    add: "PlanLike | None" = None,
    most_move_s: float | None = None,
    time_limit: float = TIME_LIMIT_S,
    seed: int = 0,
    threads: int | None = None,
) -> Repair:
    """The nearest timetable that keeps the rules: by its largest move, then the sum of all moves, then its tracks.

    Args:
        study: The study whose rules apply, or its path.
        timetable: A result or its folder, or a timetable as a file or DataFrame. Times alone suffice.
        add: Further lines of the study to fit in, with their frequencies, such as {"S5": 2}.
        most_move_s: How far a given time may move. By default there is no limit, but with `add` nothing may move.
        time_limit: Seconds of wall time, all told.
        seed: Varies the search.
        threads: Cores to use; by default all. On one, a run repeats exactly unless a time limit bites.
    """
    study = as_study(study, whole_pool=False)
    table, sketch = read_sketch(study, timetable)
    beside = plan_beside(timetable)
    own = plan_as_given(study, plan_of(sketch.timetable) if beside is None else beside)
    remedy = "Give every run of each line of the plan, with a row for each stop."
    if faults := [Fault(table.file, f"{fault}.", remedy) for fault in shape_faults(study, own, sketch.timetable)]:
        raise InputError(*faults)
    further = () if add is None else plan_as_given(study, add)
    if twice := {service.line for service in own} & {service.line for service in further}:
        cause = f'line "{min(twice)}" is in the timetable already.'
        raise InputError(Fault("add", cause, "For more runs on its route, list a copy of the line in lines.csv."))
    most_s = (0 if further else math.inf) if most_move_s is None else most_move_s
    require_number("most_move_s", most_s, 0)
    plan = given_plan(study, (*own, *further))

    def job(deadline: Deadline) -> Answer:
        return with_hours(study, repaired(study, plan, sketch, most_s, seed, deadline))

    options = {"add": [list(service) for service in further], "most_move_s": most_s, "seed": seed}
    result = run_job("repair", study, job, time_limit, options | {"threads": thread_count(threads)})
    return Repair(study, result.answer, result.run)
