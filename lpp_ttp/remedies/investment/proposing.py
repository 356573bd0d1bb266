"""Proposes projects from the conflicts of a solved study."""

from collections import Counter, defaultdict
from typing import NamedTuple

from lpp_ttp.formats.study.folder import Study
from lpp_ttp.model import Answer, Service
from lpp_ttp.remedies.changes import AddedStationTrack, Change, SecondTrack, SectionLoop
from lpp_ttp.remedies.proposals import clearing_changes, full_corridors
from lpp_ttp.remedies.trials import StudyEditor, Trials
from lpp_ttp.runtime import progress
from lpp_ttp.runtime.deadline import Deadline


class Rates(NamedTuple):
    """What each kind of project costs."""

    loop: float
    station_track: float
    second_track_km: float


def proposed_rows(study: Study, answer: Answer, rates: Rates, most: int, deadline: Deadline) -> list[dict[str, object]]:
    """Rows for the table `projects`. Those that end the most conflicts for their cost come first."""
    editor, ends = StudyEditor(study, "sat", 0), defaultdict[Change, set[object]](set)
    conflicts = [conflict for conflict in answer.conflicts if conflict.sections and not conflict.units]
    for number, conflict in enumerate(conflicts):
        progress.step(f"What would end {conflict}", number + 1, len(conflicts))
        share = deadline.share(1 / min(len(conflicts) - number, 4))
        trials = Trials(editor, tuple(Service(*line) for line in conflict.lines), share)
        obstacle = trials.note(study, conflict)
        for changes in (
            own for kind in ("loop", "second track") for own in clearing_changes(trials, (), obstacle, kind)
        ):
            for change in changes:
                ends[change].add(conflict)
    for change in full_corridors(study, answer.plan or ()):
        ends[change].add(change)
    cells = {change: _cells(study, change, rates) for change in ends}
    rows, ended = list[dict[str, object]](), Counter[object]()

    def worth(change: Change) -> float:
        """A conflict counts half for each project that ends it already, so that the list covers the network."""
        return sum(0.5 ** ended[conflict] for conflict in ends[change]) / max(cells[change][-1], 1e-9)

    while cells and len(rows) < most:
        ended.update(ends[best := max(cells, key=worth)])
        kind, start, end, cost = cells.pop(best)
        name = f"{kind} {start}{f'-{end}' if end else ''}"
        rows.append({"id": name, "kind": kind, "from": start, "to": end, "cost": round(cost, 2)})
    return rows


def _cells(study: Study, change: Change, rates: Rates) -> tuple[str, str, str, float]:
    if isinstance(change, SecondTrack):
        return "second track", change.start, change.end, rates.second_track_km * change.km(study)
    if isinstance(change, SectionLoop):
        return "loop", change.start, change.end, rates.loop
    assert isinstance(change, AddedStationTrack)
    if study.stations[change.station].tracks == 1:
        return "loop", change.station, "", rates.loop
    return "station track", change.station, "", rates.station_track
