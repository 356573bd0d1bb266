"""A study in the making: what an import has read so far, and every guess that it made."""

import math
from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from statistics import median_low
from typing import Any, NamedTuple

from lpp_ttp.formats.study.folder import Study, assemble, in_memory
from lpp_ttp.formats.study.schema import REQUIRED_TABLES
from lpp_ttp.model import RoutePoint, SectionKey, Service
from lpp_ttp.tables.decoding import tidy

Record = dict[str, Any]
STEPS_S = (60, 30, 20, 15, 12, 10, 6, 5)
EARTH_RADIUS_KM, SPEED_KM_H = 6371, 80
RUN_SLACK_S, DWELL_SLACK_S = 60, 180
ROOM_TO_GROW = 1.1


class Guess(NamedTuple):
    """Something that the source does not say. `item` is empty where the guess holds for the whole column."""

    file: str
    item: str
    column: str
    value: object
    reason: str


class TimedCall(NamedTuple):
    """A train at one point of its way, with times but no track yet."""

    station: str
    arrival_s: int
    departure_s: int
    stop: bool


TimedRun = tuple[TimedCall, ...]


@dataclass(frozen=True, slots=True)
class TodaysLine:
    """A line with one run out and, unless it is one-way, one back. Frequency 0 offers it in the pool only."""

    id: str
    category: str
    frequency: int
    runs: tuple[TimedRun, ...]


@dataclass
class Draft:
    """The settings and tables of an import, with today's plan and times.

    `aliases` gives the station for other ids of the source, and `outside` holds the ids and names left out.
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
    outside: set[str] = field(default_factory=set)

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

    def section(self, one: str, other: str) -> Record:
        """The row of a section, which is added if it is new."""
        if (other, one) in self.sections:
            return self.sections[other, one]
        return self.sections.setdefault((one, other), {"from": one, "to": other})

    def study(self, needs_lines: bool = True) -> Study:
        """Assemble and validate the tables as they stand."""
        tables = {name: rows for name, rows in self.tables.items() if rows}
        tables |= {"stations": list(self.stations.values()), "sections": list(self.sections.values())}
        tables["demand"] = [
            {"origin": origin, "destination": destination, "passengers": f"{passengers:.10g}"}
            for (origin, destination), passengers in self.demand.items()
        ]
        tables |= {name: [] for name in REQUIRED_TABLES if name not in tables}
        return assemble(self.settings, in_memory(tables), None, needs_lines=needs_lines)

    def add_lines(self, lines: Sequence[TodaysLine]) -> None:
        """Add lines that keep their own times. Sections and categories take the commonest, and lines the rest."""
        running, dwells = defaultdict(list), defaultdict[str, list[int]](list)
        for line in lines:
            for run in line.runs:
                for a, b in pairwise(run):
                    running[min(a.station, b.station), max(a.station, b.station)].append(b.arrival_s - a.departure_s)
                dwells[line.category] += [call.departure_s - call.arrival_s for call in run[1:-1] if call.stop]
        for ends, times in running.items():
            self.section(*ends).setdefault("run_s", median_low(times))
        for category, times in dwells.items():
            self.settings.setdefault(f"categories.{category}.dwell_s", Counter(times or [0]).most_common(1)[0][0])
        for line in lines:
            self._add_line(line)

    def _add_line(self, line: TodaysLine) -> None:
        period, step = self.settings["period_s"], self.settings["step_s"]
        self.tables["lines"].append(
            {
                "id": line.id,
                "category": line.category,
                "route": route_text(RoutePoint(call.station, call.stop) for call in line.runs[0]),
                "frequencies": " ".join(map(str, frequencies_around(line.frequency, period // step))),
                "one_way": len(line.runs) == 1,
            }
        )
        # A line that passes a place twice has one minimum there.
        running, dwells = defaultdict(list), defaultdict(list)
        for direction, run in zip(("out", "back"), line.runs, strict=False):
            self.times += [{"line": line.id, "direction": direction, **call._asdict()} for call in run]
            for a, b in pairwise(run):
                running[a.station, b.station].append(b.arrival_s - a.departure_s)
            for call in run[1:-1]:
                dwells[call.station].append(call.departure_s - call.arrival_s)
        for (start, end), times in running.items():
            if min(times) != self.section(start, end)["run_s"]:
                self.tables["running_times"].append({"from": start, "to": end, "run_s": min(times), "line": line.id})
        for station, times in dwells.items():
            stops = {call.stop for call in line.runs[0][1:-1] if call.station == station}
            usual = {self.settings[f"categories.{line.category}.dwell_s"] if stop else 0 for stop in stops}
            longest = max(times) if max(times) > min(times) + self.settings["rules.dwell_slack_s"] else None
            if usual != {min(times)} or longest:
                row = {"station": station, "line": line.id, "min_s": min(times), "max_s": longest}
                self.tables["dwells"].append(row)
        if line.frequency:
            self.plan.append(Service(line.id, line.frequency))

    def assume_slack(self) -> None:
        """Allow the usual running and dwell time supplements, since a timetable gives no upper bounds."""
        self.assume("rules.run_slack_s", max(RUN_SLACK_S, self.settings["step_s"]), "time a train may lose per section")
        self.assume("rules.dwell_slack_s", DWELL_SLACK_S, "time a train may wait beyond its dwell")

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
    """Round a run's times. A section takes at least one step, which later sections make up for."""
    rounded: list[TimedCall] = []
    for call in run:
        arrival = round(call.arrival_s / step_s) * step_s
        arrival = max(arrival, rounded[-1].departure_s + step_s) if rounded else arrival
        dwell = round((call.departure_s - call.arrival_s) / step_s) * step_s
        rounded.append(call._replace(arrival_s=arrival, departure_s=arrival + dwell))
    return tuple(rounded)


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
