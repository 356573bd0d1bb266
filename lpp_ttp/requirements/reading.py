"""What the readers of all kinds of requirement share: cells that name lines, stations and moments."""

from collections.abc import Collection
from itertools import pairwise

from lpp_ttp.model import Direction, Line, Railway
from lpp_ttp.model.requirements import EventKind, Moment
from lpp_ttp.tables.cells import Cells


class RequirementReader:
    """`listed` holds every id of lines.csv, so that a line with a fault of its own causes no second one here.

    `rows` gets the row behind each name, and `seen` the row that first had a key.
    """

    def __init__(self, railway: Railway, listed: Collection[str]) -> None:
        self.railway, self.listed = railway, listed
        self.step = railway.settings.step_s
        self.rows: dict[str, Cells] = {}
        self.seen: dict[object, int] = {}

    def name(self, row: Cells, default: str) -> str:
        """The name of the row's requirement for messages, made unique."""
        name = row.text("name") or default
        if name in self.rows:
            name += f" ({row.table.file}, row {row.row.number})"
        self.rows[name] = row
        return name

    def station(self, row: Cells, column: str = "station") -> str:
        """A station of the study."""
        return row.known(column, self.railway.stations, "station", "stations.csv")

    def label(self, station: str) -> str:
        """The name of a station for messages."""
        return self.railway.stations[station].label

    def line(self, row: Cells, column: str = "line", text: str | None = None) -> Line | None:
        """A line of the study; None if the cell is empty or faulty."""
        name = row.known(column, self.listed, "line", "lines.csv", text)
        if name and name not in self.railway.lines:
            row.sound = False
        return self.railway.lines.get(name)

    def directions(self, row: Cells, line: Line, column: str = "direction") -> tuple[Direction, ...]:
        """The direction that the row names, or else all of the line."""
        direction = row.choice(column, line.directions)
        return (direction,) if direction else line.directions

    def joined(self, row: Cells, column: str, one: str, other: str) -> bool:
        """Whether the row is sound, and a section joins the two stations."""
        if (one, other) not in self.railway.sections and (other, one) not in self.railway.sections:
            row.fault(column, f"no section joins {one} and {other}.", "Name two neighbouring stations.")
        return row.sound

    def on_route(self, row: Cells, line: Line, station: str, inner: bool = False) -> bool:
        """Whether the row is sound, and the line reaches the station: with `inner`, between its ends."""
        if all(point.station != station for point in (line.route[1:-1] if inner else line.route)):
            where = " between its two ends" if inner else ""
            row.fault("station", f"{line.id} does not reach {station}{where}.", "Correct the line or the station.")
        return row.sound

    def ordered(self, row: Cells, column: str, least: int, most: int) -> bool:
        """Whether the row is sound, and a multiple of the step lies within the bounds."""
        if least > most:
            row.fault(column, f"the maximum of {most} s is below the minimum of {least} s.", "Swap or correct them.")
        elif most // self.step * self.step < least:
            row.fault(column, f"no multiple of the {self.step} s step lies within the bounds.", "Widen them.")
        return row.sound

    def moments(self, row: Cells, line: Line, station: str, kind: EventKind, prefix: str = "") -> list[Moment]:
        """The arrivals or departures that the row means. Columns with a `prefix` mean a stop."""
        visit = row.whole(f"{prefix}visit", least=1) or 1
        moments = []
        for direction in self.directions(row, line, f"{prefix}direction"):
            way = line.way(direction)
            positions = range(1, len(way)) if kind == "arrival" else range(len(way) - 1)
            here = [i for i in positions if way[i].station == station and (way[i].stop or not prefix)]
            moments += [Moment(line.id, direction, position, kind) for position in here[visit - 1 : visit]]
        if not moments:
            cause = f"{line.id} has no such {kind} at {station}{' with a stop' if prefix else ''}."
            row.fault(f"{prefix}line", cause, "Correct the line, the station, the direction or the visit.")
        return moments


def uses_section(line: Line, one: str, other: str) -> bool:
    """Whether a line runs between two neighbouring stations."""
    return any({a.station, b.station} == {one, other} for a, b in pairwise(line.route))
