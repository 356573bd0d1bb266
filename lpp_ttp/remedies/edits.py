"""Changes to the infrastructure of a study. Each gives a new, checked study and leaves the old one as it is."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import chain, count, pairwise

from lpp_ttp.formats.study.folder import StrPath, Study, as_study
from lpp_ttp.model import Fault, InputError, Line, Railway, RoutePoint, Section, SectionKey, closest
from lpp_ttp.model.requirements import RunningTime
from lpp_ttp.preparation.draft import route_text
from lpp_ttp.routes.ways import shortest_way
from lpp_ttp.tables.cells import split_list

Row = dict[str, str]


def with_loop(study: Study | StrPath, station: str, towards: str | None = None, *, at: float = 0.5) -> Study:
    """A copy of the study with one more track at a station, or with a new passing loop on a section.

    A loop on the section from A to B is a new station, "A-B loop", at which no train is planned to stop.

    Args:
        study: The study to change, or its path. It must be macroscopic.
        station: The id of the station that gets the track or, with `towards`, of one end of the section.
        towards: The id of a neighbouring station, if the loop is to lie on the section between the two.
        at: Where on that section the loop lies, as a share of the way from `station`, between 0 and 1.
    """
    study = as_study(study)
    _require_stations(study, station, towards)
    if towards is None:
        return study.with_rows(**_more_tracks(study, [station]))
    if (station, towards) not in study.sections and (towards, station) not in study.sections:
        raise InputError(Fault("loop", f"no section joins {station} and {towards}.", "Name two neighbouring stations."))
    if not 0 < at < 1:
        raise InputError(Fault("loop", f"{at} is not a share of the section.", "Give a number between 0 and 1."))
    section = study.section(station, towards)
    return _Split(study, section, at if section.start == station else 1 - at).study()


def with_second_track(study: Study | StrPath, start: str, end: str) -> Study:
    """A copy of the study with double track on the shortest way between two stations.

    One-track stations in between get a second track too, and a doubled section's own `max_trains` is doubled.

    Args:
        study: The study to change, or its path. It must be macroscopic.
        start: The id of the station at which the double track starts.
        end: The id of the station at which it ends. Some section on the way there must be single track.
    """
    study = as_study(study)
    _require_stations(study, start, end)
    way = shortest_way(study, start, end)
    if not single_track_sections(study, way):
        cause = f"there is no single track between {start} and {end}."
        raise InputError(Fault("second track", cause, "Name another stretch."))
    return with_double_track(study, way)


def with_double_track(study: Study, way: Sequence[str]) -> Study:
    """A copy with two tracks at least on the sections of a way, and at the stations between its ends."""
    single = {section.key: section for section in single_track_sections(study, way)}
    sections = study.rows("sections")
    for row in sections:
        if section := single.get((row["from"], row["to"])):
            row["tracks"] = "2"
            if section.track_directions:
                row["track_directions"] = f"{section.track_directions[0]} both"
            if section.max_trains is not None:
                row["max_trains"] = str(2 * section.max_trains)
    narrow = [station for station in way[1:-1] if study.stations[station].tracks == 1]
    return study.with_rows(sections=sections, **_more_tracks(study, narrow))


def single_track_sections(railway: Railway, way: Sequence[str]) -> list[Section]:
    """Those of the sections along a way that a second track would double."""
    sections = (railway.section(*pair) for pair in pairwise(way))
    return [section for section in sections if section.tracks == 1]


def origins(given: Railway, changed: Railway) -> dict[SectionKey, SectionKey]:
    """For each section of a changed railway, the given section that it is, or is a half of."""
    ends = {end: start for start, end in changed.sections if end not in given.stations}
    ends_after = {start: end for start, end in changed.sections if start not in given.stations}
    return {(start, end): (ends.get(start, start), ends_after.get(end, end)) for start, end in changed.sections}


def _require_stations(study: Study, *stations: str | None) -> None:
    study.layout.refuse("adding track")
    for station in stations:
        if station is not None and station not in study.stations:
            remedy = f"Correct the id{closest(station, study.stations)}."
            raise InputError(Fault("station", f'"{station}" is not listed in stations.csv.', remedy))


def _more_tracks(study: Study, stations: list[str]) -> dict[str, list[Row]]:
    rows, named = study.rows("stations"), study.rows("tracks")
    for row in rows:
        if row["id"] in stations:
            station = study.stations[row["id"]]
            row["tracks"] = str(station.tracks + 1)
            if names := {track.name for track in station.named_tracks}:
                name = next(str(n) for n in count(station.tracks + 1) if str(n) not in names)
                named.append({"station": station.id, "track": name})
    return {"stations": rows, "tracks": named} if named else {"stations": rows}


class _Split:
    """Cuts a section in two at a new station, in every table that speaks of the section."""

    def __init__(self, study: Study, section: Section, at: float) -> None:
        self.old, self.section = study, section
        self.ends = {*section.key}
        self.share = {section.start: at, section.end: 1 - at}
        stem = f"{section.start}-{section.end} loop"
        names = chain([stem], (f"{stem} {number}" for number in count(2)))
        self.loop = next(name for name in names if name not in study.stations)

    def study(self) -> Study:
        tables = {
            "stations": [*self.old.rows("stations"), self._station()],
            "sections": self._rewritten("sections", ("from", "to"), self._section),
            "lines": [row | self._route(self.old.lines[row["id"]]) for row in self.old.rows("lines")],
            "running_times": self._rewritten("running_times", ("from", "to"), self._running_time),
            "pins": self._rewritten("pins", ("station", "neighbour"), self._pin),
            "tracks": [row | self._reaches(row) for row in self.old.rows("tracks")],
            "spacings": self._rewritten("spacings", ("station", "towards"), lambda row: [row | {"towards": self.loop}]),
        }
        return self.old.with_rows(**{name: rows for name, rows in tables.items() if rows})

    def _rewritten(self, table: str, ends: tuple[str, str], rewrite: Callable[[Row], Iterable[Row]]) -> list[Row]:
        """A table's rows, with those rewritten whose columns `ends` name the section."""
        rows: list[Row] = []
        for row in self.old.rows(table):
            rows += rewrite(row) if {row.get(column) for column in ends} == self.ends else [row]
        return rows

    def _station(self) -> Row:
        start, end = (self.old.stations[station] for station in self.section.key)
        row = {"id": self.loop, "tracks": str(self.section.tracks + 1), "transfer": "no"}
        row["name"] = f"{start.label} - {end.label} loop"
        for column, one, other in (("lat", start.lat, end.lat), ("lon", start.lon, end.lon)):
            if one is not None and other is not None:
                row[column] = f"{one + self.share[start.id] * (other - one):.6f}"
        return row

    def _halves(self, row: Row, **amounts: float | None) -> Iterator[Row]:
        for kept, cut in (("from", "to"), ("to", "from")):
            share = self.share[row[kept]]
            parts = {column: f"{amount * share:.12g}" for column, amount in amounts.items() if amount is not None}
            yield row | parts | {cut: self.loop}

    def _section(self, row: Row) -> Iterator[Row]:
        return self._halves(row, length_km=self.section.length_km, run_s=self.section.run_s)

    def _running_time(self, row: Row) -> Iterator[Row]:
        seconds = {(r.start, r.end, r.category, r.line): r.run_s for r in self.old.requirements.of_kind(RunningTime)}
        return self._halves(row, run_s=seconds[row["from"], row["to"], row.get("category", ""), row.get("line", "")])

    def _route(self, line: Line) -> Row:
        """Every point is spelt out, since the cut section need not be the shortest way between its ends."""
        points = [line.route[0]]
        for before, point in pairwise(line.route):
            if {before.station, point.station} == self.ends:
                points.append(RoutePoint(self.loop, stop=False))
            points.append(point)
        return {"route": route_text(points)} if len(points) > len(line.route) else {}

    def _pin(self, row: Row) -> Iterator[Row]:
        return (row | {"station": end, "neighbour": self.loop} for end in self.section.key)

    def _reaches(self, row: Row) -> Row:
        reached = split_list(row.get("reaches", ""), self.old.stations)
        now = [self.loop if {row["station"], other} == self.ends else other for other in reached]
        return {"reaches": "; ".join(now)} if now != reached else {}
