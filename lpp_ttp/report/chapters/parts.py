"""What several chapters are made of."""

import re
from collections.abc import Iterator, Mapping
from typing import Any

from lpp_ttp.report.graphics.markup import Html, tag
from lpp_ttp.report.page import PickerEntry, paragraph, picker, table
from lpp_ttp.report.scene import Scene
from lpp_ttp.tables.typed import records_of

MOST_OPEN_ROWS = 20
INTRODUCTIONS = {
    "remedies": "Each row was verified by solving the changed study, which lies in the folder named.",
    "violations": "Each row is a rule of this study that the transferred timetable breaks, and by how much.",
}
"""For the tables that are a chapter by themselves, and so need no heading."""


def folded(summary: str, content: Html, rows: int) -> Html:
    """A long table or list opens on a click."""
    return content if rows <= MOST_OPEN_ROWS else tag("details", tag("summary", f"{summary} ({rows})"), content)


def remark(words: str) -> Html:
    """Small print."""
    return tag("p", words, class_="remark")


def _heading(name: str) -> str:
    return re.sub(r"_s$", " (s)", name).replace("_", " ").capitalize()


def rows_table(scene: Scene, rows: Any) -> Iterator[Html]:
    """Named tuples as a table, without the columns that are empty."""

    def cell(column: str, value: object) -> str:
        if isinstance(value, bool):
            return "yes" if value else "no"
        if isinstance(value, float):
            return f"{value:.2f}".removesuffix(".00")
        text = "" if value is None else str(value)
        return scene.name(text) if column in ("station", "from", "to", "origin", "destination") else text

    if records := records_of(rows):
        columns = [column for column in records[0] if any(record[column] not in (None, "") for record in records)]
        cells = ([cell(column, record.get(column)) for column in columns] for record in records)
        yield folded("Show the rows", table([_heading(column) for column in columns], cells), len(records))


def result_table(scene: Scene, name: str) -> Iterator[Html]:
    """Any further table of the result."""
    tables: Mapping[str, Any] = scene.answer.tables
    if tables.get(name):
        yield paragraph(INTRODUCTIONS[name]) if name in INTRODUCTIONS else tag("h3", _heading(name))
        yield from rows_table(scene, tables[name])


def station_picker(scene: Scene, contents: Mapping[str, Html], printable: bool = False) -> Html:
    """It starts at the station where most trains stop."""
    stations = sorted(contents, key=lambda station: scene.name(station).casefold())
    busiest = max(stations, key=lambda s: sum(scene.runs[run].calls[at].stop for run, at in scene.calls[s]))
    entries = [PickerEntry(scene.name(s), contents[s], key=scene.station_keys[s]) for s in stations]
    return picker("Station", entries, stations.index(busiest), printable)
