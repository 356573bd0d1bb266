"""running_times.csv, dwells.csv and pins.csv: the times and tracks open to a line, whatever else runs.

They need no links, since `routes.survey` applies them to each line's course.
"""

from collections.abc import Iterator

from lpp_ttp.model.requirements import Dwell, Pin, RunningTime
from lpp_ttp.requirements.kind import DIRECTION, LEAST, LINE, MOST, RequirementKind
from lpp_ttp.requirements.reading import RequirementReader, uses_section
from lpp_ttp.tables.cells import Cells, is_new
from lpp_ttp.tables.columns import Column, Columns


def _read_running_time(reader: RequirementReader, row: Cells) -> Iterator[RunningTime]:
    start, end, run_s = reader.station(row, "from"), reader.station(row, "to"), row.seconds("run_s", least=1e-3)
    categories = {*reader.railway.settings.categories, *(line.category for line in reader.railway.lines.values())}
    category, line = row.known("category", categories, "category", "study.toml"), reader.line(row)
    if category and line:
        row.fault("line", "the row names both a category and a line.", "Keep one of them.")
    if not row.sound or not run_s or not reader.joined(row, "to", start, end):
        return
    if line and not uses_section(line, start, end):
        row.fault("line", f"{line.id} does not run between {start} and {end}.", "Correct the line or the stations.")
    key = start, end, category, line.id if line else ""
    if is_new(row, "run_s", ("running", key), reader.seen, "this running time"):
        yield RunningTime(start, end, run_s, *key[2:])


def _read_dwell(reader: RequirementReader, row: Cells) -> Iterator[Dwell]:
    station, line = reader.station(row), reader.line(row)
    least, most = row.whole_seconds("min_s"), row.whole_seconds("max_s")
    if row.sound and least is None and most is None:
        row.fault("min_s", "the row gives neither min_s nor max_s.", "Give at least one.")
    if not row.sound or (line and not reader.on_route(row, line, station, inner=True)):
        return
    if most is not None and not reader.ordered(row, "max_s", least or 0, most):
        return
    name = line.id if line else ""
    if is_new(row, "station", ("dwell", name, station), reader.seen, "this dwell"):
        label = reader.name(row, f"the dwell{f' of {name}' if name else ''} at {reader.label(station)}")
        yield Dwell(label, name, station, least, most)


def _read_pins(reader: RequirementReader, row: Cells) -> Iterator[Pin]:
    line, station, neighbour = reader.line(row), reader.station(row), reader.station(row, "neighbour")
    text = row.text("track")
    if not row.sound or not line or not reader.on_route(row, line, station):
        return
    if neighbour and not uses_section(line, station, neighbour):
        row.fault("neighbour", f"{line.id} does not run between {station} and {neighbour}.", "Correct it.")
        return
    place = reader.railway.stations[station]
    count = reader.railway.section(station, neighbour).tracks if neighbour else place.tracks
    names = [str(n) if neighbour else place.track_name(n) for n in range(1, count + 1)]
    text = text if text in names else text.removesuffix(".0")
    if text not in names:
        row.fault("track", f'there is no track "{text}" there.', f"Name one of: {', '.join(names)}.")
        return
    where = f"between {place.label} and {reader.label(neighbour)}" if neighbour else f"at {place.label}"
    name = reader.name(row, f"the pinned track of {line.id} {where}")
    for direction in reader.directions(row, line):
        if is_new(row, "track", (line.id, direction, frozenset((station, neighbour))), reader.seen, "this pin"):
            yield Pin(name, line.id, direction, station, neighbour, names.index(text) + 1)


RUNNING_TIMES = RequirementKind(
    table="running_times",
    columns=Columns.of(
        "Running times that differ by direction, category or line.",
        [
            Column("from", "text", "The station that the train leaves."),
            Column("to", "text", "Its neighbour. The row holds in this direction only."),
            Column("run_s", "duration", "The least running time. run_factor applies only to a row for all trains."),
        ],
        [
            Column("category", "text", "Only for this category."),
            Column("line", "text", "Only for this line. It comes before a row for the category."),
        ],
    ),
    record=RunningTime,
    read=_read_running_time,
    links=None,
)
DWELLS = RequirementKind(
    table="dwells",
    columns=Columns.of(
        "How long trains stand at a station.",
        [Column("station", "text", "The station.")],
        [
            Column("line", "text", "Only for this line, also where it passes. By default, for all that stop."),
            Column("min_s", "duration", "Replaces the category's dwell_s.", aliases=(*LEAST, "dwell", "dwell_s")),
            Column("max_s", "duration", "Replaces the least dwell plus the slack.", aliases=MOST),
        ],
    ),
    record=Dwell,
    read=_read_dwell,
    links=None,
)
PINS = RequirementKind(
    table="pins",
    columns=Columns.of(
        "Tracks that a line must take.",
        [
            LINE,
            Column("station", "text", "The station."),
            Column("track", "text", "The name of a station's track, or the number of a section's."),
        ],
        [DIRECTION, Column("neighbour", "text", "If given, the track is that of the section to this station.")],
    ),
    record=Pin,
    read=_read_pins,
    links=None,
)
