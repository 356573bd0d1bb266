"""spacings.csv: the trains of several lines leave a station evenly spread."""

from collections.abc import Iterator, Mapping
from itertools import combinations
from math import lcm

from lpp_ttp.model import Settings
from lpp_ttp.model.requirements import Moment, Spacing
from lpp_ttp.requirements.kind import NAME, RequirementKind, TimeLink
from lpp_ttp.requirements.reading import RequirementReader
from lpp_ttp.tables.cells import Cells, split_list
from lpp_ttp.tables.columns import Column, Columns


def _read(reader: RequirementReader, row: Cells) -> Iterator[Spacing]:
    station, towards = reader.station(row), reader.station(row, "towards")
    names = list(dict.fromkeys(split_list(row.text("lines"), reader.listed)))
    lines = [line for name in names if (line := reader.line(row, "lines", name))]
    tolerance = row.whole_seconds("tolerance_s") or 0
    if row.sound and len(lines) < 2:
        row.fault("lines", "spacing needs two or more lines.", "List them with spaces or commas between.")
    if not row.sound or not reader.joined(row, "towards", station, towards):
        return
    departures = []
    for line in lines:
        leaving = [
            Moment(line.id, direction, position, "departure")
            for direction in line.directions
            for position in range(len(line.route) - 1)
            if [point.station for point in line.way(direction)[position : position + 2]] == [station, towards]
        ]
        departures += leaving[:1]
        if not leaving:
            row.fault("lines", f"{line.id} does not run from {station} to {towards}.", "Remove it from the list.")
    if row.sound:
        name = reader.name(row, f"the spacing of {' and '.join(names)} at {reader.label(station)}")
        yield Spacing(name, tuple(departures), tolerance)


def _links(spacing: Spacing, frequencies: Mapping[str, int], settings: Settings) -> Iterator[TimeLink]:
    step_s, period = settings.step_s, settings.period_s // settings.step_s
    trains = sum(frequencies[moment.line] for moment in spacing.departures)
    for one, other in combinations(spacing.departures, 2):
        repeats = lcm(frequencies[one.line], frequencies[other.line])
        gap = period // max(trains, 2 * repeats) - spacing.tolerance_s // step_s
        yield TimeLink("spacing", one, other, gap * step_s, (period // repeats - gap) * step_s)


# More runs need smaller gaps, so a conflict does not extend to them.
SPACINGS = RequirementKind(
    table="spacings",
    columns=Columns.of(
        "The trains of several lines leave a station evenly spread, if all of them run.",
        [
            Column("lines", "list", "Two or more lines."),
            Column("station", "text", "The station that they leave."),
            Column("towards", "text", "The neighbouring station that they leave for."),
        ],
        [Column("tolerance_s", "duration", "How much closer than evenly two trains may leave; by default 0."), NAME],
    ),
    line_columns=(),
    record=Spacing,
    read=_read,
    links=_links,
)
