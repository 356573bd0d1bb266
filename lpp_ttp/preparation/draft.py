"""A study in the making: what an import has read so far, and every guess that it made."""

import math
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from statistics import multimode
from typing import Any, NamedTuple

from lpp_ttp.formats.study.folder import Study, assemble, in_memory
from lpp_ttp.formats.study.schema import REQUIRED_TABLES
from lpp_ttp.model import RoutePoint, SectionKey, Service
from lpp_ttp.tables.decoding import tidy

Record = dict[str, Any]
STEPS_S = (60, 30, 20, 15, 12, 10, 6, 5)
EARTH_RADIUS_KM, SPEED_KM_H = 6371, 80
RUN_SLACK_S, DWELL_SLACK_S = 120, 300
ROOM_TO_GROW = 1.1


class Guess(NamedTuple):
    """Something that the source does not say. `item` is empty where the guess holds for the whole column."""

    file: str
    item: str
    column: str
    value: object
    reason: str


class Move(NamedTuple):
    """A row of moved.csv: a trip's published call, and how many seconds later today's timetable has it."""

    line: str
    direction: str
    trip: str
    station: str
    arrival: str
    departure: str
    arrival_moved_s: int
    departure_moved_s: int
    reason: str


class Omission(NamedTuple):
    """A row of left_out.csv: a trip or station of the source that today's timetable lacks, or has in another form."""

    kind: str
    id: str
    description: str
    reason: str


class Yard(NamedTuple):
    """The tracks of a station that one railway uses. Only an interchange has several yards, which have names."""

    station: str
    name: str = ""


class TimedCall(NamedTuple):
    """A train at one point of its way, with times but no track yet."""

    station: str
    arrival_s: int
    departure_s: int
    stop: bool


TimedRun = tuple[TimedCall, ...]


@dataclass(frozen=True, slots=True)
class TodaysLine:
    """A line with one run out and, unless it is one-way, one back. Frequency 0 offers it in the pool only.

    `quickest` holds the same runs without their waits, where the source shows which those are.
    """

    id: str
    category: str
    frequency: int
    runs: tuple[TimedRun, ...]
    quickest: tuple[TimedRun, ...] = ()


@dataclass
class Draft:
    """The settings and tables of an import, with today's plan and times.

    `aliases` and `other_names` give the station for other ids and names of the source, and `outside` holds those left
    out. `yards` names the yard of an interchange that leads to a neighbour. `notes` tell how today's timetable came
    about.
    """

    source: str
    settings: dict[str, Any] = field(default_factory=dict)
    stations: dict[str, Record] = field(default_factory=dict)
    sections: dict[SectionKey, Record] = field(default_factory=dict)
    tables: dict[str, list[Record]] = field(default_factory=lambda: defaultdict(list))
    demand: dict[tuple[str, str], float] = field(default_factory=dict)
    frequencies: tuple[int, ...] = ()  # for a pool that must be generated from nothing
    plan: list[Service] = field(default_factory=list)
    times: list[Record] = field(default_factory=list)
    guesses: list[Guess] = field(default_factory=list)
    aliases: dict[str, str] = field(default_factory=dict)
    other_names: list[tuple[str, str]] = field(default_factory=list)
    outside: set[str] = field(default_factory=set)
    today: list[TodaysLine] = field(default_factory=list)
    yards: dict[tuple[str, str], str] = field(default_factory=dict)
    yard_tracks: dict[str, dict[str, int]] = field(default_factory=lambda: defaultdict(dict))
    moves: list[Move] = field(default_factory=list)
    omissions: list[Omission] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    drawing: str = ""

    def guess(self, file: str, item: str, column: str, value: object, reason: str) -> None:
        """Record a row of guesses.csv, for the user to review."""
        self.guesses.append(Guess(file, item, column, value, reason))

    def guess_column(self, file: str, column: str, reason: str, value: object = "") -> None:
        """Record a guess that holds for every row of a table."""
        self.guess(file, "", column, value, reason)

    def assume(self, setting: str, value: object, reason: str) -> None:
        """Give a setting a value that the source does not state, and record it as a guess."""
        self.settings[setting] = value
        self.guess_column("study.toml", setting, reason, value)

    def final_guesses(self) -> tuple[Guess, ...]:
        """The guesses, less the numbers that a later one replaced."""
        numbers = {guess[:3]: guess for guess in self.guesses if isinstance(guess.value, int)}
        kept = (guess for guess in self.guesses if not isinstance(guess.value, int) or numbers[guess[:3]] is guess)
        return tuple(dict.fromkeys(kept))

    def section(self, one: str, other: str) -> Record:
        """The row of a section, which is added if it is new."""
        if (other, one) in self.sections:
            return self.sections[other, one]
        return self.sections.setdefault((one, other), {"from": one, "to": other})

    def yards_along(self, way: Sequence[str]) -> list[Yard]:
        """The yard that a train uses at each point of its way."""
        return [Yard(here, self.yards.get((here, way[i - 1 if i else 1]), "")) for i, here in enumerate(way)]

    def tracks_of(self, yard: Yard) -> int:
        """0 as long as they are not known."""
        if yard.name:
            return self.yard_tracks[yard.station].get(yard.name, 0)
        return int(self.stations[yard.station].get("tracks", 0))

    def widen_yard(self, yard: Yard, tracks: int, reason: str) -> None:
        """Give a yard so many tracks, unless it has them."""
        if tracks > self.tracks_of(yard):
            if yard.name:
                self.yard_tracks[yard.station][yard.name] = tracks
            self.stations[yard.station]["tracks"] = sum(self.yard_tracks[yard.station].values()) or tracks
            item = f"{yard.station}, {yard.name}" if yard.name else yard.station
            self.guess("stations.csv", item, "tracks", tracks, reason)

    def widen_section(self, one: str, other: str, tracks: int, reason: str) -> None:
        """Give a section so many tracks, unless it has them."""
        section = self.section(one, other)
        if tracks > section.get("tracks", 0):
            section["tracks"] = tracks
            self.guess("sections.csv", f"{section['from']} - {section['to']}", "tracks", tracks, reason)

    def _named_tracks(self) -> Iterator[Record]:
        """The rows of tracks.csv that keep the railways of an interchange apart."""
        reaches = defaultdict(list)
        for (station, neighbour), name in self.yards.items():
            reaches[station, name].append(neighbour)
        for station, yards in self.yard_tracks.items():
            for name, tracks in yards.items():
                neighbours = "; ".join(reaches[station, name])
                for number in range(1, tracks + 1):
                    yield {
                        "station": station,
                        "track": f"{name}/{number}",
                        "reaches": neighbours,
                    }

    def study(self, needs_lines: bool = True) -> Study:
        """Assemble and validate the tables as they stand."""
        tables = {name: rows for name, rows in self.tables.items() if rows}
        tables |= {"stations": list(self.stations.values()), "sections": list(self.sections.values())}
        if self.yards:
            tables["tracks"] = list(self._named_tracks())
        tables["demand"] = [
            {"origin": origin, "destination": destination, "passengers": f"{passengers:.10g}"}
            for (origin, destination), passengers in self.demand.items()
        ]
        tables |= {name: [] for name in REQUIRED_TABLES if name not in tables}
        return assemble(self.settings, in_memory(tables), None, needs_lines=needs_lines, drawing=self.drawing)

    def add_lines(self, lines: Sequence[TodaysLine]) -> None:
        """Add lines that keep their own least times. Sections and categories take the commonest, and lines the rest."""
        running, dwells = defaultdict(list), defaultdict[str, list[int]](list)
        for line in lines:
            for run in line.quickest or line.runs:
                for a, b in pairwise(run):
                    running[min(a.station, b.station), max(a.station, b.station)].append(b.arrival_s - a.departure_s)
                dwells[line.category] += [call.departure_s - call.arrival_s for call in run[1:-1] if call.stop]
        for ends, times in running.items():
            self.section(*ends).setdefault("run_s", min(multimode(times)))
        for category, times in dwells.items():
            self.settings.setdefault(f"categories.{category}.dwell_s", min(multimode(times or [0])))
        for line in lines:
            self._add_line(line)

    def _add_line(self, line: TodaysLine) -> None:
        steps, one_way = self.settings["period_s"] // self.settings["step_s"], len(line.runs) == 1
        # More trains one way than the other would never come back.
        fixed = one_way and line.runs[0][0].station != line.runs[0][-1].station
        frequencies = [line.frequency or 1] if fixed else frequencies_around(line.frequency, steps)
        if not fixed and (hours := self.settings["period_s"] / 3600).is_integer() and line.frequency < hours <= 4:
            frequencies = sorted({*frequencies, int(hours)})  # a rare line may become hourly
        self.tables["lines"].append(
            {
                "id": line.id,
                "category": line.category,
                "route": route_text(RoutePoint(call.station, call.stop) for call in line.runs[0]),
                "frequencies": " ".join(map(str, frequencies)),
                "one_way": one_way,
            }
        )
        for direction, run in zip(("out", "back"), line.runs, strict=False):
            self.times += [{"line": line.id, "direction": direction, **call._asdict()} for call in run]
        self._add_times(line)
        if line.frequency:
            self.plan.append(Service(line.id, line.frequency))
            self.today.append(line)

    def _add_times(self, line: TodaysLine) -> None:
        """The rows and the slack that allow a line's times. A line that passes a place twice has one minimum there."""
        running, dwells = defaultdict(list), defaultdict(list)
        for run in (*line.runs, *line.quickest):
            for a, b in pairwise(run):
                running[a.station, b.station].append(b.arrival_s - a.departure_s)
            for call in run[1:-1]:
                dwells[call.station].append(call.departure_s - call.arrival_s)
        for (start, end), times in running.items():
            if min(times) != self.section(start, end)["run_s"]:
                self.tables["running_times"].append({"from": start, "to": end, "run_s": min(times), "line": line.id})
            if (slack := max(times) - min(times)) > self.settings["rules.run_slack_s"]:
                self.assume("rules.run_slack_s", slack, "the most that one of today's trains loses on a section")
        for station, times in dwells.items():
            stops = {call.stop for call in line.runs[0][1:-1] if call.station == station}
            usual = {self.settings[f"categories.{line.category}.dwell_s"] if stop else 0 for stop in stops}
            longest = max(times) if max(times) > min(times) + self.settings["rules.dwell_slack_s"] else None
            if usual != {min(times)} or longest:
                row = {"station": station, "line": line.id, "min_s": min(times), "max_s": longest}
                self.tables["dwells"].append(row)

    def assume_slack(self) -> None:
        """Allow the usual running and dwell time supplements, since a timetable gives no upper bounds."""
        self.assume("rules.run_slack_s", max(RUN_SLACK_S, self.settings["step_s"]), "time a train may lose per section")
        self.assume("rules.dwell_slack_s", DWELL_SLACK_S, "time a train may wait beyond its dwell, as for a crossing")

    def estimate_lengths(self) -> None:
        """Derive each section's length from its running time, for sources that have no distances."""
        for section in self.sections.values():
            section["length_km"] = round(section["run_s"] * SPEED_KM_H / 3600, 2)

    def assume_budget(self, lines: Iterable[TodaysLine]) -> None:
        """Limit the train-kilometres to a little above today's, or the best plan would simply fill the tracks."""
        km = sum(
            line.frequency * self.section(a.station, b.station)["length_km"]
            for line in lines
            for run in line.runs
            for a, b in pairwise(run)
        )
        if km:
            self.assume("line_planning.max_train_km", math.ceil(km * ROOM_TO_GROW), "a tenth more than today's plan")


def frequencies_around(today: int, steps: int) -> list[int]:
    """Today's frequency, with a lower and a higher one where they fit the step."""
    fitting = [f for f in range(1, 2 * today + 2) if steps % f == 0]
    lower = [f for f in fitting if f <= today // 2][-1:]
    higher = [f for f in fitting if 1.5 * today <= f <= max(2 * today, 1) and (today < 2 or math.gcd(f, today) > 1)][:1]
    return sorted({*lower, today, *higher} - {0})


def step_for(times: Iterable[int], period_s: int) -> int:
    """The largest usual step that keeps these times. Where none does, they are rounded to about ten seconds."""
    common = math.gcd(period_s, *times)
    return next((step for step in STEPS_S if common % step == 0), math.gcd(period_s, 10))


def on_step(run: Iterable[TimedCall], step_s: int) -> TimedRun:
    """Round a run's times. A section takes at least one step, which the others make up for as far as they can."""
    calls = list(run)
    steps = [round(time / step_s) for call in calls for time in (call.arrival_s, call.departure_s)]
    end = max(steps[-1], steps[0] + len(calls) - 1)
    for event in range(1, len(steps)):
        steps[event] = max(steps[event], steps[event - 1] + (event % 2 == 0))
    steps[-1] = end
    for event in reversed(range(len(steps) - 1)):
        steps[event] = min(steps[event], steps[event + 1] - event % 2)
    times = zip(calls, steps[::2], steps[1::2], strict=True)
    return tuple(call._replace(arrival_s=a * step_s, departure_s=d * step_s) for call, a, d in times)


def route_text(points: Iterable[RoutePoint]) -> str:
    """A route as lines.csv spells it, such as "A > (B) > C", where B is passed."""
    return " > ".join(point.station if point.stop else f"({point.station})" for point in points)


def fresh_id(wanted: str, taken: Collection[str]) -> str:
    """An id that a route can hold and that is not taken."""
    name = " ".join(tidy(wanted).replace(">", "-").split()) or "unnamed"
    name = f"_{name}" if name.startswith("(") else name
    number, chosen = 1, name
    while chosen in taken:
        number += 1
        chosen = f"{name}-{number}"
    return chosen


def distance_km(one: Sequence[float], other: Sequence[float]) -> float:
    """The great-circle distance between two places, each a latitude and a longitude."""
    lat1, lon1, lat2, lon2 = map(math.radians, (*one, *other))
    chord = math.sin((lat2 - lat1) / 2) ** 2 + math.cos(lat1) * math.cos(lat2) * math.sin((lon2 - lon1) / 2) ** 2
    return 2 * EARTH_RADIUS_KM * math.asin(min(1, math.sqrt(chord)))
