"""connections.csv: passengers can change from one line to another within a given time."""

from collections.abc import Iterator, Mapping
from itertools import product

from lpp_ttp.model import Settings
from lpp_ttp.model.requirements import Connection
from lpp_ttp.requirements.kind import LEAST, MOST, NAME, RequirementKind, TimeLink
from lpp_ttp.requirements.reading import RequirementReader
from lpp_ttp.tables.cells import Cells
from lpp_ttp.tables.columns import Column, Columns


def _read(reader: RequirementReader, row: Cells) -> Iterator[Connection]:
    station, feeder, onward = reader.station(row), reader.line(row, "from_line"), reader.line(row, "to_line")
    least, most = row.whole_seconds("min_s"), row.whole_seconds("max_s")
    if not row.sound or not feeder or not onward:
        return
    least = reader.railway.transfer_s(station) if least is None else least
    if not reader.ordered(row, "max_s", least, most or 0):
        return
    name = reader.name(row, f"the connection from {feeder.id} to {onward.id} at {reader.label(station)}")
    arrivals = reader.moments(row, feeder, station, "arrival", "from_")
    for arrival, departure in product(arrivals, reader.moments(row, onward, station, "departure", "to_")):
        yield Connection(name, arrival, departure, least, most or 0)


def _links(connection: Connection, frequencies: Mapping[str, int], settings: Settings) -> Iterator[TimeLink]:
    yield TimeLink("connection", connection.arrival, connection.departure, connection.min_s, connection.max_s)


# More runs give more chances to connect, so a conflict does not extend to them.
CONNECTIONS = RequirementKind(
    table="connections",
    columns=Columns.of(
        "Passengers can change from one line to another within a given time, if both run.",
        [
            Column("station", "text", "Where they change."),
            Column("from_line", "text", "The line that arrives."),
            Column("to_line", "text", "The line that leaves."),
            Column("max_s", "duration", "The longest time from arrival to departure.", aliases=MOST),
        ],
        [
            Column("min_s", "duration", "The shortest such time; by default the transfer_s here.", aliases=LEAST),
            Column("from_direction", "text", "out or back; by default each direction that arrives here."),
            Column("to_direction", "text", "out or back; by default each direction that leaves here."),
            Column("from_visit", "whole number", "Which time the arriving line is here; by default 1."),
            Column("to_visit", "whole number", "Which time the leaving line is here; by default 1."),
            NAME,
        ],
    ),
    line_columns=("from_line", "to_line"),
    record=Connection,
    read=_read,
    links=_links,
)
