"""The changes of each kind that clear an obstacle, the smallest first."""

from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import pairwise

from lpp_ttp.formats.study.folder import Study
from lpp_ttp.formats.study.schema import TABLES
from lpp_ttp.model import Plan, Railway, SectionKey
from lpp_ttp.remedies.changes import (
    AddedStationTrack,
    Change,
    Changes,
    DroppedRow,
    LowerFrequency,
    NoSymmetry,
    SecondTrack,
    SectionLoop,
    Sidings,
    Slack,
    changed_plan,
    combined,
    slack_of,
)
from lpp_ttp.remedies.trials import Obstacle, Trials
from lpp_ttp.requirements.reading import RequirementReader
from lpp_ttp.requirements.registry import read_requirements
from lpp_ttp.routes.corridors import corridors, ends
from lpp_ttp.routes.survey import courses_of
from lpp_ttp.tables.cells import rows_of
from lpp_ttp.timetabling.conflicts.analysis import requirements_on

KINDS = ("loop", "second track", "slack", "requirement", "frequency")
MOST_SLACK = 1 / 6
"""More slack than this share of the period, on top of the study's, is no timetable that anyone would run."""


def clearing_changes(trials: Trials, changes: Changes, obstacle: Obstacle, kind: str) -> Iterator[Changes]:
    """The changes so far with further ones of a kind, so that the obstacle is gone."""
    if kind == "slack":
        yield from _least_slack(trials, changes, obstacle)
    elif kind == "frequency":
        yield from _lower_frequencies(trials, changes, obstacle)
    else:
        propose = {"loop": _loops, "second track": _second_tracks, "requirement": _requirements}[kind]
        options = [change for change in propose(trials, obstacle) if change not in changes]
        yield from _alone_or_together(trials, changes, obstacle, options)


def _alone_or_together(
    trials: Trials, changes: Changes, obstacle: Obstacle, options: list[Change]
) -> Iterator[Changes]:
    """Those that clear every known obstacle come first. If none clears this one alone, they are combined."""
    cleared, partial = False, []
    for further in (combined(changes, option) for option in options):
        if trials.clears(further, obstacle):
            cleared = True
            if all(trials.clears(further, known) for known in trials.obstacles):
                yield further
            else:
                partial.append(further)
    yield from partial
    if cleared:
        return
    for option in options:
        if not trials.deadline.expired and trials.editor.changed(combined(changes, option)):
            changes = combined(changes, option)
            if trials.clears(changes, obstacle):
                yield changes
                return


def _by_priority(trials: Trials, obstacle: Obstacle) -> list[SectionKey]:
    """Sections that several obstacles share come first, and then the slow ones, which hold trains up the most."""

    def priority(key: SectionKey) -> tuple[int, float, float]:
        section = trials.editor.study.sections[key]
        return sum(key in known.sections for known in trials.obstacles), section.run_s or 0, section.length_km

    return sorted(obstacle.sections, key=priority, reverse=True)


def _loops(trials: Trials, obstacle: Obstacle) -> list[Change]:
    study, sections = trials.editor.study, _by_priority(trials, obstacle)
    stations = sorted(dict.fromkeys(s for key in sections for s in key), key=lambda s: study.stations[s].tracks)
    return [
        *(AddedStationTrack(station) for station in stations if study.stations[station].tracks == 1),
        *(SectionLoop(*key) for key in sections if study.sections[key].tracks == 1),
        *(AddedStationTrack(station) for station in stations if study.stations[station].tracks > 1),
    ]


def _second_tracks(trials: Trials, obstacle: Obstacle) -> Sequence[Change]:
    study = trials.editor.study
    single = [key for key in obstacle.sections if study.sections[key].tracks == 1]
    longer = [ends(stretch) for stretch in _stretches_without_loops(study, single) if len(stretch) > 1]
    options = dict.fromkeys(SecondTrack(*pair) for pair in [*single, *longer] if len(pair) == 2)
    return sorted(options, key=lambda change: change.km(study))


def full_corridors(study: Railway, plan: Plan) -> Iterator[SecondTrack]:
    """Where the limit on trains leaves no room for another pair, no plan got far enough to clash."""
    trains = Counter[SectionKey]()
    for line, frequency, _ in plan:
        for leg in (leg for course in courses_of(study, line) for leg in course.legs):
            trains[leg.section] += frequency

    def is_full(key: SectionKey) -> bool:
        own = study.sections[key].max_trains
        limit = study.settings.line_planning.max_trains_single if own is None else own
        return study.sections[key].tracks == 1 and limit is not None and trains[key] + 2 > limit

    for corridor in corridors(study.sections):
        full = [number for number, key in enumerate(corridor) if is_full(key)]
        if full and len(both := ends(corridor[full[0] : full[-1] + 1])) == 2:
            yield SecondTrack(*both)


def _stretches_without_loops(railway: Railway, single: list[SectionKey]) -> Iterator[list[SectionKey]]:
    """The corridors of these sections, cut at every station where trains can cross."""
    for corridor in corridors(single):
        stretch = [corridor[0]]
        for before, after in pairwise(corridor):
            between = after[0] if after[0] in before else after[1]
            if railway.stations[between].tracks > 1:
                yield stretch
                stretch = []
            stretch.append(after)
        yield stretch


def _requirements(trials: Trials, obstacle: Obstacle) -> list[Change]:
    study = trials.editor.study
    rows, changes = _requirement_rows(study), list[Change]()
    for name, lift in requirements_on(study, frozenset(obstacle.lines)):
        if name in rows:
            changes.append(rows[name])
        else:
            lifted = lift(study)
            changes += (Sidings(s.id) for s in study.stations.values() if lifted.stations[s.id] != s)
            if lifted.settings.rules.symmetry_minute != study.settings.rules.symmetry_minute:
                changes.append(NoSymmetry())
    return changes


def _requirement_rows(study: Study) -> dict[str, DroppedRow]:
    reader = RequirementReader(study, study.lines)
    read_requirements(reader, lambda table: rows_of(study.tables.get(table), TABLES[table], []))
    names = {id(table): name for name, table in study.tables.items()}
    return {
        name: DroppedRow(name, names[id(cells.table)], tuple(cells.row.cells.items()))
        for name, cells in reader.rows.items()
    }


def _least_slack(trials: Trials, changes: Changes, obstacle: Obstacle) -> Iterator[Changes]:
    """More slack never hurts, so doubling and then halving the extra finds the least that is enough."""
    study = trials.editor.study
    step = study.settings.step_s
    now = next((change.seconds for change in changes if isinstance(change, Slack)), min(slack_of(study).values()))
    most = (min(slack_of(study).values()) - now + int(study.settings.period_s * MOST_SLACK)) // step

    def with_more(steps: int) -> Changes:
        return combined(changes, Slack(now + steps * step))

    short, enough = 0, 1
    while enough <= most and not trials.clears(with_more(enough), obstacle):
        short, enough = enough, min(2 * enough, most) if enough < most else most + 1
    if enough <= most:
        while enough - short > 1:
            middle = (short + enough) // 2
            short, enough = (short, middle) if trials.clears(with_more(middle), obstacle) else (middle, enough)
        yield with_more(enough)


def _lower_frequencies(trials: Trials, changes: Changes, obstacle: Obstacle) -> Iterator[Changes]:
    """For each line its highest frequency that fits. Lines that keep running come first, and mandatory ones last."""
    study, plan, found = trials.editor.study, changed_plan(trials.plan, changes), []
    for line, frequency, _ in (service for service in plan if service.line in obstacle.lines):
        lower = [f for f in range(frequency - 1, 0, -1) if study.settings.on_grid(f)]
        if len(plan) > 1:
            lower.append(0)
        options = (LowerFrequency(line, f) for f in lower)
        if option := next((o for o in options if trials.clears(combined(changes, o), obstacle)), None):
            found.append(option)
    for option in sorted(found, key=lambda o: (not o.frequency, study.lines[o.line].mandatory)):
        yield combined(changes, option)
