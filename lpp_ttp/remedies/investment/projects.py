"""The study's table of projects, and the study as it is once some of them are built."""

from collections.abc import Callable, Collection, Iterable
from dataclasses import dataclass, field
from functools import lru_cache

from lpp_ttp.formats.study.folder import Study
from lpp_ttp.formats.study.schema import TABLES
from lpp_ttp.model import Fault, InputError, LineFrequency, Railway, SectionKey
from lpp_ttp.remedies.changes import AddedStationTrack, SecondTrack, SectionLoop
from lpp_ttp.remedies.edits import single_track_sections, with_double_track
from lpp_ttp.routes.ways import shortest_way
from lpp_ttp.tables.cells import Cells, is_new, rows_of

KINDS = ("loop", "second track", "station track")
KEPT_STUDIES = 64


@dataclass(frozen=True)
class Project:
    """`sections` and `stations` are those that it changes. `way` runs from its one end to its other."""

    id: str
    kind: str = field(compare=False)
    cost: float = field(compare=False)
    change: SecondTrack | AddedStationTrack | SectionLoop = field(compare=False)
    way: tuple[str, ...] = field(compare=False)
    sections: frozenset[SectionKey] = field(default=frozenset(), compare=False)
    stations: frozenset[str] = field(default=frozenset(), compare=False)

    @property
    def option(self) -> LineFrequency:
        """What stands for it among the lines of a plan."""
        return f'the project "{self.id}"', 1

    @property
    def slows_trains(self) -> bool:
        """A new point cuts a running time in two, and each part is rounded up to the step."""
        return isinstance(self.change, SectionLoop)

    def keeps_timetables(self, railway: Railway) -> bool:
        """Whether every plan with a timetable is sure to have one still, once this is built."""
        rules = railway.settings.rules
        return not self.slows_trains and rules.routing != "fixed" and rules.throats != "apart"

    def changes(self, area: Collection[SectionKey]) -> bool:
        """Whether it changes the tracks of an area, those of the stations at its ends included."""
        return any(section in self.sections or not self.stations.isdisjoint(section) for section in area)

    def apply(self, study: Study) -> Study:
        """A copy of the study with this built."""
        return with_double_track(study, self.way) if isinstance(self.change, SecondTrack) else self.change.apply(study)


Built = frozenset[Project]


def cost_of(projects: Iterable[Project]) -> float:
    """What they cost together."""
    return sum(sorted(project.cost for project in projects))


def read_projects(study: Study) -> list[Project]:
    """Raises `InputError` with every fault of the table."""
    study.layout.refuse("invest")
    faults, projects, ids, loops = list[Fault](), [], dict[object, int](), dict[object, int]()
    for row in rows_of(study.tables.get("projects"), TABLES["projects"], faults):
        is_new(row, "id", row.text("id"), ids, f'the project "{row.text("id")}"')
        if (project := _read(study, row)) and project.slows_trains:
            is_new(row, "to", project.sections, loops, "a loop on this section")
        if project and row.sound:
            projects.append(project)
    if not projects and not faults:
        remedy = 'List some, with the columns id, kind, from, to and cost, or let "lpp-ttp projects" propose them.'
        faults.append(Fault("projects.csv", "the study has no projects.", remedy))
    if faults:
        raise InputError(*dict.fromkeys(faults))
    return projects


def _read(study: Study, row: Cells) -> Project | None:
    name, kind, cost = row.text("id"), row.choice("kind", KINDS), row.number("cost")
    start, end = (row.known(column, study.stations, "station", "stations.csv") for column in ("from", "to"))
    if not row.sound or kind is None or cost is None:
        return None
    if end in ("", start):
        if kind != "second track":
            return Project(name, kind, cost, AddedStationTrack(start), (start,), stations=frozenset([start]))
        row.fault("to", "a second track needs two ends.", "Name the station at which it ends.")
    elif kind == "station track":
        row.fault("to", "a station track lies at one station.", "Empty the cell.")
    elif kind == "loop":
        if (start, end) in study.sections or (end, start) in study.sections:
            key = study.section(start, end).key
            return Project(name, kind, cost, SectionLoop(start, end), (start, end), frozenset([key]))
        remedy = f"Name two neighbouring stations, or empty the cell for a loop at {start}."
        row.fault("to", f"no section joins {start} and {end}.", remedy)
    else:
        try:
            way = shortest_way(study, start, end)
        except InputError:
            way = [start]
        if single := frozenset(section.key for section in single_track_sections(study, way)):
            halts = frozenset(station for station in way[1:-1] if study.stations[station].tracks == 1)
            return Project(name, kind, cost, SecondTrack(start, end), tuple(way), single, halts)
        row.fault("to", f"there is no single track between {start} and {end}.", "Name another stretch.")
    return None


class Builder:
    """Makes the study with a set of projects, and keeps the last few."""

    def __init__(self, study: Study) -> None:
        self.study = study
        self._in_turn: Callable[[tuple[Project, ...]], Study | None] = lru_cache(KEPT_STUDIES)(self._build)

    def __call__(self, built: Iterable[Project]) -> Study | None:
        """None if the study then contradicts itself, as when loops make a journey longer than its limit."""
        # Sections are doubled before a station gets a further track, and before a loop cuts one in two.
        return self._in_turn(tuple(sorted(built, key=lambda p: (p.slows_trains, p.kind != "second track", p.id))))

    def _build(self, projects: tuple[Project, ...]) -> Study | None:
        if not projects:
            return self.study
        try:
            return projects[-1].apply(before) if (before := self._in_turn(projects[:-1])) else None
        except InputError:
            return None
