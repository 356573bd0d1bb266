"""Reads stations, their named tracks, and sections."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import replace

from lpp_ttp.model.infrastructure import Section, SectionKey, Station, StationTrack, TrackUse
from lpp_ttp.tables.cells import Cells, is_new, split_list

TRACK_USES: tuple[TrackUse, ...] = ("both", "forward", "backward")
MOST_TRACKS = 200


def _tracks(row: Cells) -> int:
    tracks = row.whole("tracks", least=1) or 1
    if tracks > MOST_TRACKS:
        row.fault("tracks", f"{tracks} tracks are more than the limit of {MOST_TRACKS}.", "Correct the number.")
        return 1
    return tracks


def read_stations(rows: Iterable[Cells]) -> dict[str, Station]:
    """The stations by their ids."""
    stations: dict[str, Station] = {}
    seen: dict[object, int] = {}
    for row in rows:
        station = Station(
            id=row.text("id"),
            tracks=_tracks(row),
            name=row.text("name"),
            transfer=row.flag("transfer", default=True),
            sidings=row.flag("sidings", default=True),
            lat=row.number("lat", least=-90, small=True),
            lon=row.number("lon", least=-180, small=True),
            headway_s=row.whole_seconds("headway_s", least=1),
            min_service=row.whole("min_service") or 0,
            transfer_s=row.whole_seconds("transfer_s"),
        )
        for column, degrees, limit in (("lat", station.lat, 90), ("lon", station.lon, 180)):
            if degrees is not None and degrees > limit:
                row.fault(column, f"{degrees:g} is not within {limit} degrees.", "Give degrees, or leave it empty.")
        if ">" in station.id or station.id.startswith("("):
            row.fault("id", f'"{station.id}" holds a ">" or starts with a bracket.', "Choose another id.")
        if station.id and is_new(row, "id", station.id, seen, f'station "{station.id}"'):
            stations[station.id] = station
    return stations


def read_sections(rows: Iterable[Cells], stations: Mapping[str, Station]) -> dict[SectionKey, Section]:
    """The sections by their two ends."""
    sections = {}
    seen: dict[object, int] = {}
    for row in rows:
        start, end = (row.known(column, stations, "station", "stations.csv") for column in ("from", "to"))
        if start == end != "":
            row.fault("to", f'the section starts and ends at "{start}".', "Name two different stations.")
        usable = row.sound and is_new(row, "to", frozenset((start, end)), seen, f"the section {start} - {end}")
        uses = [row.choice("track_directions", TRACK_USES, word) for word in row.text("track_directions").split()]
        section = Section(
            start,
            end,
            length_km=row.number("length_km", least=1e-6, small=True) or 1,
            tracks=_tracks(row),
            run_s=row.seconds("run_s", least=1e-3),
            max_trains=row.whole("max_trains"),
            headway_s=row.whole_seconds("headway_s", least=1),
            crossing_s=row.whole_seconds("crossing_s"),
        )
        if uses and len(uses) != section.tracks:
            cause = f"{len(uses)} directions are given for {section.tracks} tracks."
            row.fault("track_directions", cause, 'Give one for each track, such as "forward backward".')
        elif uses:
            section = replace(section, track_directions=tuple(use or "both" for use in uses))
        if usable:
            sections[section.key] = section
    return sections


def name_tracks(
    rows: Iterable[Cells], stations: Mapping[str, Station], sections: Mapping[SectionKey, Section]
) -> dict[str, Station]:
    """The stations with the tracks that tracks.csv names, numbered in the order of its rows."""
    named: dict[str, list[tuple[Cells, StationTrack]]] = defaultdict(list)
    seen: dict[object, int] = {}
    for row in rows:
        station, name = row.known("station", stations, "station", "stations.csv"), row.text("track")
        if not row.sound or not is_new(row, "track", (station, name), seen, f'track "{name}" of {station}'):
            continue
        reaches = split_list(row.text("reaches"), stations)
        for other in reaches:
            if (station, other) not in sections and (other, station) not in sections:
                remedy = "List neighbouring stations, with commas between them if an id holds a space."
                row.fault("reaches", f'no section joins {station} and "{other}".', remedy)
        reached = frozenset(reaches) if reaches and row.sound else None
        named[station].append((row, StationTrack(name, row.flag("platform", default=True), reached)))
    result = dict(stations)
    for station, tracks in named.items():
        if len(tracks) == stations[station].tracks:
            result[station] = replace(stations[station], named_tracks=tuple(track for _, track in tracks))
        else:
            cause = (
                f"{len(tracks)} tracks of {station} are named, but stations.csv gives it {stations[station].tracks}."
            )
            tracks[-1][0].fault("track", cause, "Name every track of the station, or correct its number of tracks.")
    return result
