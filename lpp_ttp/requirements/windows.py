"""windows.csv: a line arrives or leaves between two times of the period."""

from collections.abc import Iterator, Mapping
from typing import get_args

from lpp_ttp.model import Settings
from lpp_ttp.model.requirements import EventKind, TimeWindow
from lpp_ttp.requirements.kind import DIRECTION, LINE, NAME, RequirementKind, TimeLink
from lpp_ttp.requirements.reading import RequirementReader
from lpp_ttp.tables.cells import Cells
from lpp_ttp.tables.columns import Column, Columns


def _read(reader: RequirementReader, row: Cells) -> Iterator[TimeWindow]:
    station, line, kind = reader.station(row), reader.line(row), row.choice("event", get_args(EventKind))
    period = reader.railway.settings.period_s
    earliest, latest = (row.whole_seconds(column) or 0 for column in ("earliest", "latest"))
    for column, time in (("earliest", earliest), ("latest", latest)):
        if time > period:
            row.fault(column, f"{time} s is past the end of the {period} s period.", 'Give a time such as ":48".')
    latest += period if latest < earliest else 0
    if row.sound and line and kind and reader.ordered(row, "latest", earliest, latest):
        name = reader.name(row, f"the {kind} window of {line.id} at {reader.label(station)}")
        yield from (TimeWindow(name, m, earliest, latest) for m in reader.moments(row, line, station, kind))


def _links(window: TimeWindow, frequencies: Mapping[str, int], settings: Settings) -> Iterator[TimeLink]:
    yield TimeLink("window", None, window.moment, window.earliest_s, window.latest_s)


# More runs give more chances to meet a window, so a conflict does not extend to them.
WINDOWS = RequirementKind(
    table="windows",
    columns=Columns.of(
        "One run of a line arrives or leaves between two times of the period.",
        [
            LINE,
            Column("station", "text", "The station."),
            Column("event", "text", "arrival or departure."),
            Column("earliest", "duration", 'From the start of the period. ":25" is minute 25.'),
            Column("latest", "duration", "Likewise. If it is before earliest, the window spans the period's end."),
        ],
        [DIRECTION, Column("visit", "whole number", "Which time the line is at the station; by default 1."), NAME],
    ),
    record=TimeWindow,
    read=_read,
    links=_links,
)
