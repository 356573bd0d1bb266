"""Changes to the infrastructure of a study. Each gives a new, checked study and leaves the old one as it is."""

from collections.abc import Iterator
from itertools import count, pairwise

from lpp_ttp.formats.study.folder import Study
from lpp_ttp.model import Fault, InputError, Line, Section, closest
from lpp_ttp.model.requirements import RunningTime
from lpp_ttp.routes.ways import shortest_way
from lpp_ttp.tables.cells import split_list

Rows = list[dict[str, str]]


def with_loop(study: Study, station: str, towards: str | None = None, *, at: float = 0.5) -> Study:
    """One more track at a station or, with `towards`, a new passing loop on the section to that neighbour.

    The loop lies at the share `at` of the way and is called "A-B loop". No train is planned to stop there.
    """
    _require_stations(study, station, towards)
    if towards is None:
        return study.with_rows(**_more_tracks(study, [station]))
    if (station, towards) not in study.sections and (towards, station) not in study.sections:
        raise InputError(Fault("loop", f"no section joins {station} and {towards}.", "Name two neighbouring stations."))
    if not 0 < at < 1:
        raise InputError(Fault("loop", f"{at} is not a share of the section.", "Give a number between 0 and 1."))
    section = study.section(station, towards)
    return _Split(study, section, at if section.start == station else 1 - at).study()


def with_second_track(study: Study, start: str, end: str) -> Study:
    """Double track on the shortest way between two stations, through the stations that lie between them.

    A doubled section's own `max_trains` is doubled too.
    """
    _require_stations(study, start, end)
    way = shortest_way(study, start, end)
    single = {section.key: section for pair in pairwise(way) if (section := study.section(*pair)).tracks == 1}
    if not single:
        raise InputError(
            Fault("second track", f"there is no single track between {start} and {end}.", "Name another stretch.")
        )
    sections = study.rows("sections")
    for row in sections:
        if (row["from"], row["to"]) in single:
            section = single[row["from"], row["to"]]
            row["tracks"] = "2"
            if section.track_directions:
                row["track_directions"] = f"{section.track_directions[0]} both"
            if section.max_trains is not None:
                row["max_trains"] = str(2 * section.max_trains)
    narrow = [station for station in way[1:-1] if study.stations[station].tracks == 1]
    return study.with_rows(sections=sections, **_more_tracks(study, narrow))


def _require_stations(study: Study, *stations: str | None) -> None:
    study.layout.refuse("adding track")
    for station in stations:
        if station is not None and station not in study.stations:
            remedy = f"Correct the id{closest(station, study.stations)}."
            raise InputError(Fault("station", f'"{station}" is not listed in stations.csv.', remedy))


def _more_tracks(study: Study, stations: list[str]) -> dict[str, Rows]:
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
        self.loop = next(name for n in count() if (name := f"{stem} {n + 1}" if n else stem) not in study.stations)

    def study(self) -> Study:
        tables = {
            "stations": [*self.old.rows("stations"), self._station()],
            "sections": list(self._sections()),
            "lines": [row | self._route(self.old.lines[row["id"]]) for row in self.old.rows("lines")],
            "running_times": list(self._running_times()),
            "pins": list(self._pins()),
            "tracks": [row | self._reaches(row) for row in self.old.rows("tracks")],
            "spacings": [
                row | {"towards": self.loop} if {row["station"], row["towards"]} == self.ends else row
                for row in self.old.rows("spacings")
            ],
        }
        return self.old.with_rows(**{name: rows for name, rows in tables.items() if rows})

    def _station(self) -> dict[str, str]:
        start, end = (self.old.stations[station] for station in self.section.key)
        row = {"id": self.loop, "tracks": str(self.section.tracks + 1), "transfer": "no"}
        row["name"] = f"{start.label} - {end.label} loop"
        for column, one, other in (("lat", start.lat, end.lat), ("lon", start.lon, end.lon)):
            if one is not None and other is not None:
                row[column] = f"{one + self.share[start.id] * (other - one):.6f}"
        return row

    def _halves(self, row: dict[str, str], **amounts: float | None) -> Iterator[dict[str, str]]:
        for kept, cut in (("from", "to"), ("to", "from")):
            share = self.share[row[kept]]
            parts = {column: f"{amount * share:.12g}" for column, amount in amounts.items() if amount is not None}
            yield row | parts | {cut: self.loop}

    def _sections(self) -> Iterator[dict[str, str]]:
        for row in self.old.rows("sections"):
            if {row["from"], row["to"]} == self.ends:
                yield from self._halves(row, length_km=self.section.length_km, run_s=self.section.run_s)
            else:
                yield row

    def _running_times(self) -> Iterator[dict[str, str]]:
        seconds = {(r.start, r.end, r.category, r.line): r.run_s for r in self.old.requirements.of_kind(RunningTime)}
        for row in self.old.rows("running_times"):
            if {row["from"], row["to"]} == self.ends:
                key = row["from"], row["to"], row.get("category", ""), row.get("line", "")
                yield from self._halves(row, run_s=seconds[key])
            else:
                yield row

    def _route(self, line: Line) -> dict[str, str]:
        """Every point is spelt out, since the cut section need not be the shortest way between its ends."""
        words = [line.route[0].station]
        for before, point in pairwise(line.route):
            if {before.station, point.station} == self.ends:
                words.append(f"({self.loop})")
            words.append(point.station if point.stop else f"({point.station})")
        return {"route": " > ".join(words)} if len(words) > len(line.route) else {}

    def _pins(self) -> Iterator[dict[str, str]]:
        for row in self.old.rows("pins"):
            if {row["station"], row.get("neighbour")} == self.ends:
                yield from (row | {"station": end, "neighbour": self.loop} for end in self.section.key)
            else:
                yield row

    def _reaches(self, row: dict[str, str]) -> dict[str, str]:
        reached = split_list(row.get("reaches", ""), self.old.stations)
        now = [self.loop if {row["station"], other} == self.ends else other for other in reached]
        return {"reaches": "; ".join(now)} if now != reached else {}
