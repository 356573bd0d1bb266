"""Finds the conflicts that come from a rule and not from the tracks: too short waits, or the use of sidings."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import NamedTuple

from lpp_ttp.model import Answer, Conflict, Railway, Service
from lpp_ttp.model.railway import with_rules
from lpp_ttp.routes.itineraries import RouteGraphError
from lpp_ttp.runtime.deadline import Deadline
from lpp_ttp.timetabling.search import FIRST_EFFORT, Timetabler

LONGER_WAITS_S = (300, 600, 1200)
EFFORT = FIRST_EFFORT / 6


class Cure(NamedTuple):
    """A change of the rules in a planner's words, and the railway with it."""

    words: str
    railway: Railway


def cures_for(railway: Railway, lines: Iterable[str]) -> Iterator[Cure]:
    """What might let these lines run, the mildest first."""
    settings = railway.settings
    for seconds in LONGER_WAITS_S:
        if settings.most_wait_s < seconds <= settings.period_s / 2:
            words = f"waits of up to {seconds} s at stations (rules.dwell_slack_s = {seconds})"
            yield Cure(words, with_rules(railway, dwell_slack_s=seconds))
    ends = (railway.lines[x].route[end].station for x in lines if railway.lines[x].circulates for end in (0, -1))
    termini = [railway.stations[end] for end in dict.fromkeys(ends)]
    narrow = {s.id: replace(s, sidings=False) for s in termini if s.sidings and s.tracks == 1}
    if narrow and not railway.layout:
        names = " and ".join(station.label for station in narrow.values())
        words = f"trains that turn at the platform at {names} (sidings = no in stations.csv)"
        yield Cure(words, replace(railway, stations={**railway.stations, **narrow}))


class CureFinder:
    """Tries the cures on conflicts of the railway of a `timetabler`."""

    def __init__(self, timetabler: Timetabler) -> None:
        self._timetabler, self._changed = timetabler, dict[str, Timetabler]()

    def with_cures(self, answer: Answer, deadline: Deadline) -> Answer:
        """The answer with a cure on each conflict that one is proved to end, and a note on the longer waits."""
        conflicts = tuple(replace(own, cure=self._cure(own, deadline)) for own in answer.conflicts)
        waits = sum(conflict.cure.startswith("waits") for conflict in conflicts)
        note = (
            f"Longer waits at stations would end {waits} of the {len(conflicts)} conflicts: trains may wait "
            f"{self._timetabler.railway.settings.most_wait_s} s now (rules.dwell_slack_s)."
        )
        return replace(answer, conflicts=conflicts).extended(notes=[note] if waits and len(conflicts) > 1 else [])

    def _cure(self, conflict: Conflict, deadline: Deadline) -> str:
        for cure in () if conflict.units else cures_for(self._timetabler.railway, dict(conflict.lines)):
            try:
                if not deadline.expired and self._ends(conflict, cure, deadline):
                    return cure.words
            except RouteGraphError:
                continue
        return ""

    def _ends(self, conflict: Conflict, cure: Cure, deadline: Deadline) -> bool:
        """A clash that its own sections prove is tried on those alone, which is far quicker."""
        if cure.words not in self._changed:
            self._changed[cure.words] = self._timetabler.on(cure.railway)
        changed, question = self._changed[cure.words], (conflict.sections, dict(conflict.lines), EFFORT, deadline)
        if not changed.areas.judge(*question).schedule:
            return False
        if cure.railway.stations is self._timetabler.railway.stations and self._timetabler.areas.judge(*question).core:
            return True
        changed.last_times = {}
        plan = tuple(Service(*option) for option in conflict.lines)
        return changed.attempt(plan, EFFORT, deadline, "none").timetable is not None
