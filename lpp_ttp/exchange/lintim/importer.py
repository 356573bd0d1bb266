"""Turns a LinTim dataset into a study."""

import math
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path
from statistics import median_low
from typing import Any

from lpp_ttp.exchange.extras import read_json, require_format
from lpp_ttp.exchange.lintim import files
from lpp_ttp.formats.study.network_tables import MOST_TRACKS
from lpp_ttp.model import Fault, InputError, RoutePoint, SectionKey, Service
from lpp_ttp.preparation.draft import Draft, TimedCall, TimedRun, TodaysLine, fresh_id, on_step, route_text
from lpp_ttp.preparation.track_assignment import assign_tracks
from lpp_ttp.preparation.track_inference import infer_tracks, periodic_trains
from lpp_ttp.tables import limits
from lpp_ttp.tables.cells import Cells, Columns, is_new
from lpp_ttp.tables.text import Row, Table

CATEGORY, VEHICLE = "local", "vehicle"
FREQUENCIES = (1, 3, 6, 12, 24)
"""Each divides the next, so that any two lines can share a track at even intervals."""
USABLE_SHARE = 0.7


def import_lintim(source: Path) -> Draft:
    """Read a dataset's network and, where it has them, its demand, pool, line concept and periodic timetable."""
    folder = source.parent if source.name == "basis" else source
    if missing := [file for file in (files.CONFIG, files.STOPS, files.EDGES) if not (folder / file).is_file()]:
        remedy = "Name the folder of a dataset that has its network. LinTim's stop location step makes one."
        raise InputError(*(Fault(str(folder / file), "the file is missing.", remedy) for file in missing))
    return _Dataset(folder).read()


class _Dataset:
    def __init__(self, folder: Path) -> None:
        self.folder, self.faults = folder, list[Fault]()
        config = files.read_config(folder / files.CONFIG)
        table, needed = Table(files.CONFIG, (), ()), Columns(("period_length", "time_units_per_minute"))
        self.config = Cells(table, Row(1, config), needed, self.faults)
        self.draft = Draft(folder.resolve().name, {"name": config.get("ptn_name") or folder.resolve().name})
        self.extras = self._extras()
        self.stops, self.edges = dict[str, str](), dict[str, SectionKey]()
        self.unit_s = 60 / (self.config.number("time_units_per_minute", least=1e-3) or 1)
        self.period = self.config.whole("period_length", least=1) or 1
        self.step = max(1, round(self.unit_s))
        if self.unit_s < 1:
            self.config.fault("time_units_per_minute", "a time unit is less than a second.", "Give at most 60.")
        self.directed = self.config.text("ptn_is_undirected").lower() == "false"

    def _extras(self) -> dict[str, Any]:
        """What an export by lpp_ttp says beyond LinTim's files."""
        if not (self.folder / files.EXTRAS).is_file():
            return {"stations": {}, "lines": {}, "one_way": {}}
        extras = read_json(self.folder / files.EXTRAS)
        require_format(files.EXTRAS, extras.get("format") if isinstance(extras, dict) else None)
        try:
            kinds = {"id": str, "category": str, "start": str, "one_way": bool, "passes": list}
            lines = {n: {key: kind(line[key]) for key, kind in kinds.items()} for n, line in extras["lines"].items()}
            stations = {number: str(name) for number, name in extras["stations"].items()}
            return {"stations": stations, "lines": lines, "one_way": dict(extras.get("one_way", {}))}
        except (KeyError, TypeError, AttributeError) as error:
            raise InputError(Fault(files.EXTRAS, f"is damaged ({error}).", "Export again, or delete it.")) from error

    def _rows(self, file: str) -> Iterator[Cells]:
        return files.read_rows(self.folder, file, self.faults)

    def _stop_on_faults(self) -> None:
        if self.faults:
            raise InputError(*self.faults)

    def _seconds(self, units: float | None) -> int:
        return round((units or 0) * self.unit_s)

    def _stop(self, row: Cells, column: str) -> str:
        return self.stops.get(row.known(column, self.stops, "stop", files.STOPS), "")

    def _edge(self, row: Cells) -> SectionKey | None:
        return self.edges.get(row.known("edge-id", self.edges, "edge", files.EDGES))

    def read(self) -> Draft:
        self._stop_on_faults()
        self._settings()
        self._stations()
        self._sections()
        self._stop_on_faults()
        self._demand()
        needs = self._loads()
        timed = self._lines(max(needs.values(), default=1))
        self._stop_on_faults()
        self._tracks(needs, timed)
        if (one_way := self._one_way()) and timed:
            assign_tracks(self.draft)  # which may add tracks
        for ends, use in one_way.items():
            section = self.draft.sections[ends]
            section["track_directions"] = " ".join([use] * section["tracks"])
        return self.draft

    def _settings(self) -> None:
        settings, number = self.draft.settings, self.config.number
        settings |= {"period_s": self._seconds(self.period), "step_s": self.step}
        limits.STEPS.check(files.CONFIG, settings["period_s"] // self.step)
        least, most = (number(f"ean_default_{end}_waiting_time") for end in ("minimal", "maximal"))
        for key, units, otherwise in (
            (f"categories.{CATEGORY}.dwell_s", least, 60),
            ("rules.dwell_slack_s", None if most is None else max(0, most - (least or 0)), 120),
            ("rules.transfer_s", number("ean_default_minimal_change_time"), 120),
            ("line_planning.transfer_penalty_s", number("ean_change_penalty"), 0),
        ):
            if units is None:
                self.draft.assume(key, otherwise, f"{files.CONFIG} does not give it")
            else:
                settings[key] = self._seconds(units)
        if seats := number("gen_passengers_per_vehicle"):
            self.draft.tables["compositions"].append({"id": VEHICLE, "seats": f"{seats:g}"})

    def _stations(self) -> None:
        seen: dict[object, int] = {}
        rows = [row for row in self._rows(files.STOPS) if is_new(row, "stop-id", row.text("stop-id"), seen, "the stop")]
        limits.STATIONS.check(files.STOPS, len(rows))
        distinct = len({row.text("short-name") for row in rows} - {""}) == len(rows)
        for row in rows:
            number = row.text("stop-id")
            wanted = self.extras["stations"].get(number) or (row.text("short-name") if distinct else number)
            name = self.stops[number] = fresh_id(wanted, self.draft.stations)
            self.draft.stations[name] = {"id": name, "name": row.text("long-name")}
        self.draft.aliases = dict(self.stops)
        for row in self._rows(files.POSITIONS):
            if station := self.draft.stations.get(self.stops.get(row.text("stop-id"), "")):
                station |= {"lat": row.number("latitude", -90), "lon": row.number("longitude", -180)}

    def _sections(self) -> None:
        draft, slack, seen = self.draft, [], dict[object, int]()
        to_km = self.config.number("gen_conversion_length") or 1
        times: dict[SectionKey, int] = {}
        for row in self._rows(files.EDGES):
            edge = left, right = self._stop(row, "left-stop-id"), self._stop(row, "right-stop-id")
            length, least, most = (row.number(column) or 0 for column in ("length", "lower-bound", "upper-bound"))
            if row.sound and left == right:
                row.fault("right-stop-id", "the edge ends where it starts.", "Remove it.")
            if not row.sound or not is_new(row, "edge-id", row.text("edge-id"), seen, "the edge"):
                continue
            self.edges[row.text("edge-id")], section = edge, draft.section(*edge)
            if edge in times or ("run_s" in section and not self.directed):
                draft.guess("sections.csv", " - ".join(edge), "run_s", "", "parallel edges take the first one's time")
                continue
            times[edge] = max(self._seconds(least), self.step)
            section.setdefault("length_km", max(round(length * to_km, 4), 0.001))
            if section.setdefault("run_s", times[edge]) != times[edge]:
                draft.tables["running_times"].append({"from": left, "to": right, "run_s": times[edge]})
            slack.append(self._seconds(max(0, most - least)))
        draft.assume("rules.run_slack_s", median_low(slack or [0]), "the median room between the edges' two bounds")
        headways = {e: self._seconds(r.number("headway")) for r in self._rows(files.HEADWAYS) if (e := self._edge(r))}
        usual = min(filter(None, headways.values()), default=self.step if headways else 120)
        draft.assume("rules.headway_s", usual, "the least headway of the edges, but not 0; it holds at stations too")
        for edge, headway in headways.items():
            if headway > usual:
                draft.section(*edge)["headway_s"] = headway

    def _demand(self) -> None:
        for row in self._rows(files.DEMAND):
            origin, destination = self._stop(row, "left-stop-id"), self._stop(row, "right-stop-id")
            if (passengers := row.number("customers")) and origin != destination:
                self.draft.demand[origin, destination] = self.draft.demand.get((origin, destination), 0) + passengers

    def _loads(self) -> dict[frozenset[str], int]:
        """The trains each way that LinTim's loads ask for."""
        needs, allowed = defaultdict[frozenset[str], int](int), defaultdict[frozenset[str], int](int)
        for row in self._rows(files.LOADS):
            if edge := self._edge(row):
                ends = frozenset(edge)
                needs[ends] = max(needs[ends], row.whole("lower-frequency") or 0)
                allowed[ends] += (1 if self.directed else 2) * (row.whole("upper-frequency") or 0)
                self.draft.section(*edge)["max_trains"] = allowed[ends]
        return needs

    def _ways(self, file: str) -> tuple[dict[str, list[str]], dict[str, int]]:
        """Each line's stations and frequency."""
        listed, frequencies = defaultdict(list), {}
        for row in self._rows(file):
            if edge := self._edge(row):
                listed[row.text("line-id")].append((row.number("edge-order") or 0, edge, row))
                frequencies[row.text("line-id")] = row.whole("frequency") or 0
        ways = {}
        for line, entries in listed.items():
            edges = [entry[1] for entry in sorted(entries, key=lambda entry: entry[0])]
            starts = sorted(edges[0], key=lambda end: end != self.extras["lines"].get(line, {}).get("start"))
            if way := next(filter(None, (_walk(start, edges) for start in starts)), None):
                ways[line] = way
            else:
                entries[0][2].fault("edge-id", f"the edges of line {line} do not join up.", "Correct their order.")
        return ways, frequencies

    def _lines(self, most_needed: int) -> list[TodaysLine]:
        """Add the pool and the line concept, and give the lines that have a timetable."""
        draft, (concept, frequencies) = self.draft, self._ways(files.CONCEPT)
        ways, (runs, quickest) = self._ways(files.POOL)[0] | concept, self._runs()
        limits.LINES.check(files.POOL, len(ways))
        costs = {row.text("line-id"): row.number("cost") for row in self._rows(files.COSTS)}
        steps = draft.settings["period_s"] // self.step
        usual = [f for f in FREQUENCIES if steps % f == 0 and f < max(2 * most_needed, 4)]
        draft.frequencies = tuple(usual)
        draft.guess_column("lines.csv", "frequencies", "LinTim's pool has no frequencies", " ".join(map(str, usual)))
        timed, names = [], dict[str, str]()
        for number, way in ways.items():
            extra, frequency = self.extras["lines"].get(number, {}), frequencies.get(number, 0)
            name, category = fresh_id(extra.get("id", number), names), extra.get("category", CATEGORY)
            names[name], one_way = number, extra.get("one_way", self.directed)
            route = [RoutePoint(station, i not in extra.get("passes", ())) for i, station in enumerate(way)]
            if frequency and steps % frequency:
                fitting = next((f for f in range(frequency, steps) if steps % f == 0), steps)
                draft.guess("plan.csv", name, "frequency", fitting, f"{frequency} runs cannot be evenly spaced")
                frequency = fitting
            times = (_along(route, each[number], one_way) for each in (runs, quickest))
            line = TodaysLine(name, category, frequency, *times)
            if frequency and line.runs:
                timed.append(line)
                continue
            offered = " ".join(map(str, sorted({*usual, frequency} - {0})))
            row = {"id": name, "category": category, "route": route_text(route), "frequencies": offered}
            draft.tables["lines"].append(row | {"one_way": one_way})
            if frequency:
                draft.plan.append(Service(name, frequency))
        draft.add_lines(timed)
        composition = VEHICLE if draft.tables["compositions"] else ""
        draft.plan = [service._replace(composition=composition) for service in draft.plan]
        for record in draft.tables["lines"]:
            record |= {"compositions": composition, "cost": costs.get(names[record["id"]])}
        return timed

    def _runs(self) -> list[dict[str, list[TimedRun]]]:
        """The first run of each line and direction: as in the periodic timetable, if any, and at its lower bounds."""
        runs: list[dict[str, list[TimedRun]]] = [defaultdict(list), defaultdict(list)]
        times = {row.text("event-id"): row.number("time") or 0 for row in self._rows(files.TIMES)}
        events = {
            row.known("event-id", times, "event", files.TIMES): (row.text("line-id"), self._stop(row, "stop-id"))
            for row in (self._rows(files.EVENTS) if times else ())
            if row.text("line-freq-repetition") == "1"
        }
        self._stop_on_faults()
        onward = {}
        for row in self._rows(files.ACTIVITIES) if events else ():
            start, end, least = row.text("from-event"), row.text("to-event"), row.number("lower-bound") or 0
            if row.text("type") in ("drive", "wait") and start in events and end in events:
                onward[start] = end, (least + (times[end] - times[start] - least) % self.period, least)
        for first in sorted(onward.keys() - {end for end, _ in onward.values()}):
            (line, station), chain, event = events[first], [], first
            while event in onward:
                event, durations = onward.pop(event)
                chain.append((events[event][1], durations))
            for bound, found in enumerate(runs):
                steps = [(name, self._seconds(durations[bound])) for name, durations in chain]
                found[line].append(on_step(_run(station, self._seconds(times[first]), steps), self.step))
        return runs

    def _one_way(self) -> dict[SectionKey, str]:
        """The sections that trains may use in one direction only, and which that is."""
        edges = set(self.edges.values())
        if self.directed:
            return {edge: "forward" for edge in self.draft.sections if edge[::-1] not in edges}
        noted = ((self.edges.get(number), use) for number, use in self.extras["one_way"].items())
        return {edge: str(use) for edge, use in noted if edge and edge in self.draft.sections}

    def _tracks(self, needs: dict[frozenset[str], int], timed: list[TodaysLine]) -> None:
        draft, period, one_way = self.draft, self.draft.settings["period_s"], self._one_way()
        for ends, section in draft.sections.items():
            each_way = USABLE_SHARE * period / section.get("headway_s", draft.settings["rules.headway_s"])
            pairs = min(max(1, math.ceil(needs[frozenset(ends)] / each_way)), MOST_TRACKS // 2)
            directions = 1 if ends in one_way else 2
            tracks = section["tracks"] = directions * pairs
            if not timed and section.get("max_trains", math.inf) > tracks * each_way:
                section["max_trains"] = directions * max(1, math.ceil(pairs * each_way))
            for end in ends:
                draft.stations[end]["tracks"] = min(draft.stations[end].get("tracks", 0) + tracks, MOST_TRACKS)
        for station in draft.stations.values():
            station.setdefault("tracks", 1)
        draft.guess_column("sections.csv", "tracks", "one track each way, or more where Load.giv's trains need them")
        draft.guess_column("stations.csv", "tracks", "as many as lead to the station")
        if timed:
            draft.assume("rules.crossing_s", 0, "LinTim keeps no opposing trains apart")
            infer_tracks(draft, periodic_trains(timed, period))
        else:
            reason = f"Load.giv's limit, or {USABLE_SHARE:.0%} of what the headway allows if that is less"
            draft.guess_column("sections.csv", "max_trains", reason)


def _run(start: str, clock_s: int, steps: list[tuple[str, int]]) -> list[TimedCall]:
    """The calls of a train, from the station of each further event and the seconds to it."""
    run = [TimedCall(start, clock_s, clock_s, stop=True)]
    for station, seconds in steps:
        clock_s += seconds
        if station == run[-1].station:
            run[-1] = run[-1]._replace(departure_s=clock_s)
        else:
            run.append(TimedCall(station, clock_s, clock_s, stop=True))
    return run


def _walk(start: str, edges: list[SectionKey]) -> list[str] | None:
    """The stations along the edges, or None if they do not join up from this start."""
    way = [start]
    for left, right in edges:
        if way[-1] not in (left, right):
            return None
        way.append(right if way[-1] == left else left)
    return way


def _along(route: list[RoutePoint], runs: list[TimedRun], one_way: bool) -> tuple[TimedRun, ...]:
    """A line's runs out and back, or none if the timetable does not follow its route."""
    found = []
    for way in (route,) if one_way else (route, route[::-1]):
        run = next((run for run in runs if [c.station for c in run] == [p.station for p in way]), None)
        if run is None:
            return ()
        runs = [other for other in runs if other is not run]
        found.append(tuple(call._replace(stop=point.stop) for call, point in zip(run, way, strict=True)))
    return tuple(found)
