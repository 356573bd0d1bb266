"""Reads the optional tables in which a planner states what the railway requires."""

from collections.abc import Callable, Collection, Iterable, Iterator
from dataclasses import replace
from itertools import product
from typing import Literal

from lpp_ttp.formats.study.network_tables import is_new, split_list
from lpp_ttp.model.lines import Direction, Line
from lpp_ttp.model.railway import Railway
from lpp_ttp.model.requirements import (
    Connection,
    Dwell,
    JourneyLimit,
    LineRule,
    Moment,
    Pin,
    Requirements,
    RunningTime,
    Spacing,
    TimeWindow,
)
from lpp_ttp.tables.cells import Cells

Kind = Literal["arrival", "departure"]
KINDS: tuple[Kind, ...] = ("arrival", "departure")
RULES: tuple[Literal["excludes", "requires"], ...] = ("excludes", "requires")
NO_LIMIT_S = 10**9


class RequirementReader:
    """`listed` holds every id of lines.csv, so that a line with a fault of its own causes no second one here."""

    def __init__(self, railway: Railway, listed: Collection[str]) -> None:
        self.railway, self.listed = railway, listed
        self.step = railway.settings.step_s
        self.rows: dict[str, Cells] = {}
        self._seen: dict[object, int] = {}

    def read(self, rows: Callable[[str], Iterable[Cells]]) -> Railway:
        """The railway with its requirements. `rows` gives the rows of a table by its name."""
        requirements = Requirements(
            dwells=tuple(r for row in rows("dwells") for r in self._dwell(row)),
            pins=tuple(r for row in rows("pins") for r in self._pins(row)),
            connections=tuple(r for row in rows("connections") for r in self._connections(row)),
            windows=tuple(r for row in rows("windows") for r in self._windows(row)),
            journeys=tuple(r for row in rows("journeys") for r in self._journeys(row)),
            spacings=tuple(r for row in rows("spacings") for r in self._spacing(row)),
        )
        return replace(
            self.railway,
            requirements=requirements,
            running_times=tuple(r for row in rows("running_times") for r in self._running_time(row)),
            line_rules=tuple(r for row in rows("line_rules") for r in self._line_rule(row)),
        )

    def _name(self, row: Cells, default: str) -> str:
        name = row.text("name") or default
        if name in self.rows:
            name += f" ({row.table.file}, row {row.row.number})"
        self.rows[name] = row
        return name

    def _station(self, row: Cells, column: str = "station") -> str:
        return row.known(column, self.railway.stations, "station", "stations.csv")

    def _label(self, station: str) -> str:
        return self.railway.stations[station].label

    def _line(self, row: Cells, column: str = "line", text: str | None = None) -> Line | None:
        name = row.known(column, self.listed, "line", "lines.csv", text)
        if name and name not in self.railway.lines:
            row.sound = False
        return self.railway.lines.get(name)

    def _directions(self, row: Cells, line: Line, column: str = "direction") -> tuple[Direction, ...]:
        direction = row.choice(column, line.directions)
        return (direction,) if direction else line.directions

    def _joined(self, row: Cells, column: str, one: str, other: str) -> bool:
        if (one, other) not in self.railway.sections and (other, one) not in self.railway.sections:
            row.fault(column, f"no section joins {one} and {other}.", "Name two neighbouring stations.")
        return row.sound

    def _on_route(self, row: Cells, line: Line, station: str, inner: bool = False) -> bool:
        if all(point.station != station for point in (line.route[1:-1] if inner else line.route)):
            where = " between its two ends" if inner else ""
            row.fault("station", f"{line.id} does not reach {station}{where}.", "Correct the line or the station.")
        return row.sound

    def _ordered(self, row: Cells, column: str, least: int, most: int) -> bool:
        if least > most:
            row.fault(column, f"the maximum of {most} s is below the minimum of {least} s.", "Swap or correct them.")
        elif most // self.step * self.step < least:
            row.fault(column, f"no multiple of the {self.step} s step lies within the bounds.", "Widen them.")
        return row.sound

    def _moments(self, row: Cells, line: Line, station: str, kind: Kind, prefix: str = "") -> list[Moment]:
        visit = row.whole(f"{prefix}visit", least=1) or 1
        moments = []
        for direction in self._directions(row, line, f"{prefix}direction"):
            way = line.way(direction)
            positions = range(1, len(way)) if kind == "arrival" else range(len(way) - 1)
            here = [i for i in positions if way[i].station == station and (way[i].stop or not prefix)]
            moments += [Moment(line.id, direction, position, kind) for position in here[visit - 1 : visit]]
        if not moments:
            cause = f"{line.id} has no such {kind} at {station}{' with a stop' if prefix else ''}."
            row.fault(f"{prefix}line", cause, "Correct the line, the station, the direction or the visit.")
        return moments

    def _running_time(self, row: Cells) -> Iterator[RunningTime]:
        start, end, run_s = self._station(row, "from"), self._station(row, "to"), row.seconds("run_s", least=1e-3)
        categories = {*self.railway.settings.categories, *(line.category for line in self.railway.lines.values())}
        category, line = row.known("category", categories, "category", "study.toml"), self._line(row)
        if category and line:
            row.fault("line", "the row names both a category and a line.", "Keep one of them.")
        if not row.sound or not run_s or not self._joined(row, "to", start, end):
            return
        if line and not _uses(line, start, end):
            row.fault("line", f"{line.id} does not run between {start} and {end}.", "Correct the line or the stations.")
        key = start, end, category, line.id if line else ""
        if is_new(row, "run_s", ("running", key), self._seen, "this running time"):
            yield RunningTime(start, end, run_s, *key[2:])

    def _dwell(self, row: Cells) -> Iterator[Dwell]:
        station, line = self._station(row), self._line(row)
        least, most = row.whole_seconds("min_s"), row.whole_seconds("max_s")
        if row.sound and least is None and most is None:
            row.fault("min_s", "the row gives neither min_s nor max_s.", "Give at least one.")
        if not row.sound or (line and not self._on_route(row, line, station, inner=True)):
            return
        if most is not None and not self._ordered(row, "max_s", least or 0, most):
            return
        name = line.id if line else ""
        if is_new(row, "station", ("dwell", name, station), self._seen, "this dwell"):
            label = self._name(row, f"the dwell{f' of {name}' if name else ''} at {self._label(station)}")
            yield Dwell(label, name, station, least, most)

    def _pins(self, row: Cells) -> Iterator[Pin]:
        line, station, neighbour = self._line(row), self._station(row), self._station(row, "neighbour")
        text = row.text("track")
        if not row.sound or not line or not self._on_route(row, line, station):
            return
        if neighbour and not _uses(line, station, neighbour):
            row.fault("neighbour", f"{line.id} does not run between {station} and {neighbour}.", "Correct it.")
            return
        place = self.railway.stations[station]
        count = self.railway.section(station, neighbour).tracks if neighbour else place.tracks
        names = [str(n) if neighbour else place.track_name(n) for n in range(1, count + 1)]
        text = text if text in names else text.removesuffix(".0")
        if text not in names:
            row.fault("track", f'there is no track "{text}" there.', f"Name one of: {', '.join(names)}.")
            return
        where = f"between {place.label} and {self._label(neighbour)}" if neighbour else f"at {place.label}"
        name = self._name(row, f"the pinned track of {line.id} {where}")
        for direction in self._directions(row, line):
            if is_new(row, "track", (line.id, direction, frozenset((station, neighbour))), self._seen, "this pin"):
                yield Pin(name, line.id, direction, station, neighbour, names.index(text) + 1)

    def _connections(self, row: Cells) -> Iterator[Connection]:
        station, feeder, onward = self._station(row), self._line(row, "from_line"), self._line(row, "to_line")
        least, most = row.whole_seconds("min_s"), row.whole_seconds("max_s")
        least = self.railway.settings.rules.transfer_s if least is None else least
        if not row.sound or not feeder or not onward or not self._ordered(row, "max_s", least, most or 0):
            return
        name = self._name(row, f"the connection from {feeder.id} to {onward.id} at {self._label(station)}")
        arrivals = self._moments(row, feeder, station, "arrival", "from_")
        for arrival, departure in product(arrivals, self._moments(row, onward, station, "departure", "to_")):
            yield Connection(name, arrival, departure, least, most or 0)

    def _windows(self, row: Cells) -> Iterator[TimeWindow]:
        station, line, kind = self._station(row), self._line(row), row.choice("event", KINDS)
        period = self.railway.settings.period_s
        earliest, latest = (row.whole_seconds(column) or 0 for column in ("earliest", "latest"))
        for column, time in (("earliest", earliest), ("latest", latest)):
            if time > period:
                row.fault(column, f"{time} s is past the end of the {period} s period.", 'Give a time such as ":48".')
        latest += period if latest < earliest else 0
        if row.sound and line and kind and self._ordered(row, "latest", earliest, latest):
            name = self._name(row, f"the {kind} window of {line.id} at {self._label(station)}")
            yield from (TimeWindow(name, m, earliest, latest) for m in self._moments(row, line, station, kind))

    def _journeys(self, row: Cells) -> Iterator[JourneyLimit]:
        line, start, end = self._line(row), self._station(row, "from"), self._station(row, "to")
        least, most = row.whole_seconds("min_s"), row.whole_seconds("max_s")
        if row.sound and least is None and most is None:
            row.fault("max_s", "the row gives neither min_s nor max_s.", "Give at least one.")
        least, most = least or 0, NO_LIMIT_S if most is None else most
        if not row.sound or not line or not self._ordered(row, "max_s", least, most):
            return
        stretch = "".join(f" {word} {self._label(s)}" for word, s in (("from", start), ("to", end)) if s)
        name, found = self._name(row, f"the journey time of {line.id}{stretch}"), False
        for direction in self._directions(row, line):
            way = [point.station for point in line.way(direction)]
            first = (way.index(start) if start in way else len(way)) if start else 0
            later = [i for i in range(first + 1, len(way)) if (way[i] == end if end else i == len(way) - 1)]
            if later:
                found = True
                ends = Moment(line.id, direction, first, "departure"), Moment(line.id, direction, later[0], "arrival")
                yield JourneyLimit(name, *ends, least, most)
        if not found:
            row.fault("from", f"{line.id} does not run{stretch}.", "Correct the stations or the direction.")

    def _spacing(self, row: Cells) -> Iterator[Spacing]:
        station, towards = self._station(row), self._station(row, "towards")
        names = list(dict.fromkeys(split_list(row.text("lines"), self.listed)))
        lines = [line for name in names if (line := self._line(row, "lines", name))]
        tolerance = row.whole_seconds("tolerance_s") or 0
        if row.sound and len(lines) < 2:
            row.fault("lines", "spacing needs two or more lines.", "List them with spaces or commas between.")
        if not row.sound or not self._joined(row, "towards", station, towards):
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
            name = self._name(row, f"the spacing of {' and '.join(names)} at {self._label(station)}")
            yield Spacing(name, tuple(departures), tolerance)

    def _line_rule(self, row: Cells) -> Iterator[LineRule]:
        line, other, rule = self._line(row), self._line(row, "other"), row.choice("rule", RULES)
        if not row.sound or not line or not other or not rule:
            return
        opposites = [(line.id, "requires", other.id), (other.id, "requires", line.id)]
        if rule == "requires":
            opposites = [(line.id, "excludes", other.id), (other.id, "excludes", line.id)]
        earlier = [self._seen[opposite] for opposite in opposites if opposite in self._seen]
        if line is other:
            row.fault("other", f"{line.id} is named on both sides.", "Name two different lines.")
        elif earlier:
            cause = f"{line.id} and {other.id} both exclude and require each other (see row {earlier[0]})."
            row.fault("rule", cause, "Keep one of the two rows.")
        elif rule == "excludes" and line.mandatory and other.mandatory:
            row.fault("rule", f"{line.id} and {other.id} are both mandatory.", "Make one of them optional.")
        else:
            self._seen[line.id, rule, other.id] = row.row.number
            yield LineRule(line.id, rule, other.id)


def _uses(line: Line, one: str, other: str) -> bool:
    return any({a.station, b.station} == {one, other} for a, b in zip(line.route, line.route[1:], strict=False))
