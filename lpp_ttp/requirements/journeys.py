"""journeys.csv: bounds on the time that a line takes between two stations."""

from collections.abc import Iterator, Mapping

from lpp_ttp.model import Settings
from lpp_ttp.model.requirements import JourneyLimit, Moment
from lpp_ttp.requirements.kind import DIRECTION, LEAST, LINE, MOST, NAME, RequirementKind, TimeLink
from lpp_ttp.requirements.reading import RequirementReader
from lpp_ttp.tables.cells import Cells
from lpp_ttp.tables.columns import Column, Columns

NO_LIMIT_S = 10**9


def _read(reader: RequirementReader, row: Cells) -> Iterator[JourneyLimit]:
    line, start, end = reader.line(row), reader.station(row, "from"), reader.station(row, "to")
    least, most = row.whole_seconds("min_s"), row.whole_seconds("max_s")
    if row.sound and least is None and most is None:
        row.fault("max_s", "the row gives neither min_s nor max_s.", "Give at least one.")
    least, most = least or 0, NO_LIMIT_S if most is None else most
    if not row.sound or not line or not reader.ordered(row, "max_s", least, most):
        return
    stretch = "".join(f" {word} {reader.label(s)}" for word, s in (("from", start), ("to", end)) if s)
    name, found = reader.name(row, f"the journey time of {line.id}{stretch}"), False
    for direction in reader.directions(row, line):
        way = [point.station for point in line.way(direction)]
        first = (way.index(start) if start in way else len(way)) if start else 0
        later = [i for i in range(first + 1, len(way)) if (way[i] == end if end else i == len(way) - 1)]
        if later:
            found = True
            ends = Moment(line.id, direction, first, "departure"), Moment(line.id, direction, later[0], "arrival")
            yield JourneyLimit(name, *ends, least, most)
    if not found:
        row.fault("from", f"{line.id} does not run{stretch}.", "Correct the stations or the direction.")


def _links(limit: JourneyLimit, frequencies: Mapping[str, int], settings: Settings) -> Iterator[TimeLink]:
    yield TimeLink("journey", limit.departure, limit.arrival, limit.min_s, limit.max_s)


JOURNEYS = RequirementKind(
    table="journeys",
    columns=Columns.of(
        "Bounds on the time that every run of a line takes between two stations.",
        [LINE],
        [
            Column("from", "text", "Where the time starts; by default the first station."),
            Column("to", "text", "Where it ends; by default the last station."),
            DIRECTION,
            Column("min_s", "duration", "The shortest time.", aliases=LEAST),
            Column("max_s", "duration", "The longest time.", aliases=MOST),
            NAME,
        ],
    ),
    record=JourneyLimit,
    read=_read,
    links=_links,
    extends_to_multiples=True,
)
