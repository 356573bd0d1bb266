"""Turns a file of the Netzgrafik-Editor into a study."""

import logging
import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import product
from pathlib import Path
from statistics import multimode
from typing import NamedTuple

import igraph

from lpp_ttp.exchange.extras import parse_json
from lpp_ttp.exchange.netzgrafik.drawing import DAY_MINUTES, KEYS, Drawing, Place, Way, blaming
from lpp_ttp.exchange.netzgrafik.hours import shown_totals
from lpp_ttp.exchange.service_day import HOUR_S, Window, clock_text
from lpp_ttp.model import Fault, InputError
from lpp_ttp.preparation.coupling import own_stretches
from lpp_ttp.preparation.draft import SPEED_KM_H, Draft, Record, TimedCall, TimedRun, TodaysLine, on_step, step_for
from lpp_ttp.preparation.track_inference import infer_tracks, periodic_trains
from lpp_ttp.tables import limits
from lpp_ttp.tables.decoding import read_text

logger = logging.getLogger(__name__)

DRAWN_PER_MINUTE, MOST_LOOSE_NODES = 40, 1000
WEEK = range(1, 8)


class _Event(NamedTuple):
    line: TodaysLine
    direction: str
    call: TimedCall


def import_netzgrafik(source: Path, window: Window | None = None) -> Draft:
    """Nodes become stations and trainruns lines, with their times. Tracks are inferred from where trains meet.

    Today's plan has the trains that run together at the busiest time of the week, or of the `window`.
    """
    text = read_text(source)
    drawing = Drawing(source.name, parse_json(source.name, text, KEYS, "Export the network as JSON in the editor."))
    draft = Draft(source.name, {"name": source.stem}, drawing=text)
    with blaming(source.name):
        _Importer(drawing, draft).read(window)
    return draft


def _seconds(minutes: float | str) -> int:
    return round(float(minutes) * 60)


def _runs_at(times: Record | None, day: int, minute: int) -> bool:
    """A train that runs on no fixed days keeps its path on all of them."""
    if not times:
        return True
    spans = [(span["from"], span["to"]) for span in times.get("dayTimeInterval") or ()] or [(0, DAY_MINUTES)]
    within = any((minute - start) % DAY_MINUTES < ((end - start) % DAY_MINUTES or DAY_MINUTES) for start, end in spans)
    return within and day in (times.get("weekday") or WEEK)


class _Importer:
    def __init__(self, drawing: Drawing, draft: Draft) -> None:
        self.drawing, self.draft = drawing, draft

    def read(self, window: Window | None) -> None:
        drawing, draft = self.drawing, self.draft
        for number, name in drawing.stations.items():
            node = drawing.nodes[number]
            tracks = max(1, int(node["perronkanten"]))
            draft.stations[name] = {"id": name, "tracks": tracks, "name": node.get("fullName")}
        drawn = self._lines()
        self._rules()
        running = self._running(window)
        lines = [line if line.id in running else replace(line, frequency=0) for line in drawn]
        if lines:
            self._list_part_time(lines)
            self._list_coupled([line for line in lines if line.frequency])
            self._keep_symmetry(lines)
            draft.add_lines(lines)
            # The tracks are there all day, so they must hold the busiest time whichever is studied.
            busiest = self._running(None)
            infer_tracks(draft, periodic_trains((x for x in drawn if x.id in busiest), draft.settings["period_s"]))
            self._connections([line for line in lines if line.frequency])
        else:
            self._join_nodes()
        draft.estimate_lengths()
        draft.guess_column("sections.csv", "length_km", f"the running time at {SPEED_KM_H} km/h")
        draft.assume_budget(lines)
        if between := sum(section["numberOfStops"] for section in drawing.data["trainrunSections"]):
            draft.guess_column("stations.csv", "id", f"{between} stops without a node count as running time")

    def _rules(self) -> None:
        drawing, draft = self.drawing, self.draft
        categories = [drawing.categories[ways[0].train["categoryId"]] for ways in drawing.lines.values()]
        for setting, field, otherwise in (("headway", "sectionHeadway", 2), ("turnaround", "minimalTurnaroundTime", 5)):
            least = min((_seconds(category.get(field, otherwise)) for category in categories), default=60 * otherwise)
            draft.assume(f"rules.{setting}_s", max(least, 1), f"the least {field} of the categories")
        changes = {drawing.stations[number]: _seconds(node["connectionTime"]) for number, node in drawing.nodes.items()}
        usual = draft.settings["rules.transfer_s"] = min(multimode(changes.values() or [120]))
        for name in (name for name in changes if changes[name] != usual):
            draft.stations[name]["transfer_s"] = changes[name]
        draft.assume("rules.crossing_s", 0, "the editor lets a train leave as the opposing one arrives")
        penalty = drawing.data["metadata"].get("analyticsSettings", {}).get("originDestinationSettings", {})
        draft.settings["line_planning.transfer_penalty_s"] = _seconds(penalty.get("connectionPenalty", 0))
        draft.assume_slack()

    def _running(self, window: Window | None) -> set[str]:
        """The lines that run at the moment with the most trains."""
        drawing = self.drawing
        trains = {name: ways[0].train for name, ways in drawing.lines.items()}
        times = {name: drawing.part_time(train) for name, train in trains.items()}
        first, end = (window.start_s // 60, window.end_s // 60) if window else (0, DAY_MINUTES)
        starts = {int(span["from"]) for each in times.values() for span in (each or {}).get("dayTimeInterval") or ()}
        moments = sorted({first, *(minute for minute in starts if (minute - first) % DAY_MINUTES < end - first)})
        choices = ([name for name in trains if _runs_at(times[name], *moment)] for moment in product(WEEK, moments))
        busiest = max(choices, key=lambda names: sum(1 / drawing.interval(trains[name])["frequency"] for name in names))
        if trains and not busiest:
            raise InputError(Fault("--window", "no train of the drawing runs then.", "Choose other hours."))
        return set(busiest)

    def _list_part_time(self, lines: Sequence[TodaysLine]) -> None:
        found = []
        for line in lines:
            if times := self.drawing.part_time(self.drawing.lines[line.id][0].train):
                spans = ((span["from"], span["to"]) for span in times.get("dayTimeInterval") or ())
                hours = ", ".join("-".join(clock_text(_seconds(end))[:5] for end in span) for span in spans)
                reason = f"runs only {hours or 'on some days'}" + (
                    "" if line.frequency else ", so it is in the pool only"
                )
                self.draft.guess("plan.csv", line.id, "frequency", line.frequency, reason)
                found.append(line.frequency)
        if found:
            reason = f"{sum(map(bool, found))} of {len(found)} part-time trains are in it; --window chooses the hour"
            self.draft.guess_column("plan.csv", "line", reason)

    def _list_coupled(self, lines: Sequence[TodaysLine]) -> None:
        """Each portion stays a line, so that it comes back in the drawing."""
        runs = [(line.id, run) for line in lines for run in line.runs]
        for (name, run), own in zip(runs, own_stretches([run for _, run in runs]), strict=True):
            if own != [(0, len(run) - 1)]:
                reason = "it shares times with another train, as if coupled, but gets tracks of its own; shorten it"
                self.draft.guess("lines.csv", name, "route", "", reason)

    def _keep_symmetry(self, lines: Sequence[TodaysLine]) -> None:
        """The editor draws a timetable as mirrored around the full hour, unless it is told otherwise."""
        sums = [
            (out.departure_s + back.arrival_s, out.arrival_s + back.departure_s, line.frequency)
            for line in lines
            if len(line.runs) == 2
            for out, back in zip(line.runs[0], reversed(line.runs[1]), strict=True)
        ]
        period = self.draft.settings["period_s"]
        if sums and not any(total % (period // max(frequency, 1)) for *both, frequency in sums for total in both):
            self.draft.assume("rules.symmetry_minute", 0, "every train of the drawing is symmetric")

    def _start_s(self, way: Way) -> int:
        """The first departure, in the hour in which the editor shows it."""
        interval, leaves = self.drawing.interval(way.train), way.legs[0].at("Departure")
        every, offset = interval["frequency"], interval["offset"]
        if self.drawing.is_early_export and every > 60:
            return _seconds(leaves["time"] + (leaves["consecutiveTime"] + offset) // 60 * 60) % _seconds(every)
        if self.drawing.is_early_export or HOUR_S % _seconds(every) == 0:
            return _seconds(leaves["time"]) % HOUR_S
        return _seconds(shown_totals(way.legs, self.drawing.leads(way), every, offset)[0][0][0]) % _seconds(every)

    def _run(self, way: Way) -> TimedRun:
        clock, stations = self._start_s(way), [self.drawing.stations[node] for node in way.nodes]
        run = [TimedCall(stations[0], clock, clock, stop=True)]
        for leg, following, station in zip(way.legs, [*way.legs[1:], None], stations[1:], strict=True):
            leaves, travel, reaches = map(_seconds, leg.minutes)
            if off := (reaches - leaves - travel + HOUR_S // 2) % HOUR_S - HOUR_S // 2:
                travel += off if travel + off > 0 else 0
                reason = f"section {leg.section['id']} has times that contradict its travel time"
                self.draft.guess("running_times.csv", f"{run[-1].station} - {station}", "run_s", travel, reason)
            dwell = (_seconds(following.minutes[0]) - reaches) % HOUR_S if following else 0
            stop = not following or not self.drawing.passes(leg, following)
            run.append(TimedCall(station, clock + travel, clock + travel + dwell, stop))
            clock += travel + dwell
        return tuple(run)

    def _lines(self) -> list[TodaysLine]:
        drawing, draft = self.drawing, self.draft
        every = {name: _seconds(drawing.interval(ways[0].train)["frequency"]) for name, ways in drawing.lines.items()}
        period = math.lcm(drawing.period_s or HOUR_S, *every.values())
        lines = [
            TodaysLine(name, drawing.category(ways[0].train), period // every[name], tuple(map(self._run, ways)))
            for name, ways in drawing.lines.items()
        ]
        calls = [call for line in lines for run in line.runs for call in run]
        step = step_for([*every.values(), *(c.arrival_s for c in calls), *(c.departure_s for c in calls)], period)
        limits.STEPS.check(draft.source, period // step)
        draft.settings |= {"period_s": period, "step_s": step}
        rounded = [replace(line, runs=tuple(on_step(run, step) for run in line.runs)) for line in lines]
        for line, exact in zip(rounded, lines, strict=True):
            if line.runs != exact.runs:
                draft.guess(
                    "lines.csv", line.id, "route", "", f"its times are rounded to {step} s, at least one a section"
                )
        return [replace(line, quickest=tuple(self._quickest(line))) for line in rounded]

    def _quickest(self, line: TodaysLine) -> Iterator[TimedRun]:
        """The runs with no longer stops than the nodes ask of their category, where they ask for any."""
        drawing, step = self.drawing, self.draft.settings["step_s"]
        for way, run in zip(drawing.lines[line.id], line.runs, strict=True):
            kind, calls, saved_s = drawing.categories[way.train["categoryId"]].get("fachCategory"), [], 0
            for node, (station, arrives, leaves, stop) in zip(way.nodes, run, strict=True):
                asked = (drawing.nodes[node].get("trainrunCategoryHaltezeiten") or {}).get(kind) or {}
                least_s = math.ceil(_seconds(asked.get("haltezeit") or 0) / step) * step
                wait_s = max(0, leaves - arrives - least_s) if stop and least_s > 0 else 0
                calls.append(TimedCall(station, arrives - saved_s, leaves - saved_s - wait_s, stop))
                saved_s += wait_s
            yield tuple(calls)

    def _connections(self, lines: Sequence[TodaysLine]) -> None:
        """A planned connection may get shorter than today, but no longer."""
        arrivals, departures = defaultdict[Place, list[_Event]](list), defaultdict[Place, list[_Event]](list)
        for line in lines:
            for direction, way, run in zip(("out", "back"), self.drawing.lines[line.id], line.runs, strict=False):
                stations = [call.station for call in run]
                for leg, start, end in zip(way.legs, run, run[1:], strict=False):
                    for events, place, call in ((departures, leg.place, start), (arrivals, leg.reversed.place, end)):
                        if call.stop and stations.count(call.station) == 1:
                            events[place].append(_Event(line, direction, call))
        for number, node in self.drawing.nodes.items():
            for link in node.get("connections") or ():
                for first, second in (("port1Id", "port2Id"), ("port2Id", "port1Id")):
                    for feeder, onward in product(arrivals[number, link[first]], departures[number, link[second]]):
                        if feeder.line is not onward.line:
                            self._connect(feeder, onward, _seconds(node["connectionTime"]))
        if self.draft.tables["connections"]:
            self.draft.guess_column("connections.csv", "max_s", "today's time for the change")

    def _connect(self, feeder: _Event, onward: _Event, least_s: int) -> None:
        cycle = self.draft.settings["period_s"] // math.lcm(feeder.line.frequency, onward.line.frequency)
        most_s = least_s + (onward.call.departure_s - feeder.call.arrival_s - least_s) % cycle
        row = {"station": feeder.call.station, "from_line": feeder.line.id, "to_line": onward.line.id}
        directions = {"from_direction": feeder.direction, "to_direction": onward.direction}
        self.draft.tables["connections"].append(row | directions | {"min_s": least_s, "max_s": most_s})

    def _join_nodes(self) -> None:
        """Without trains the file has no sections, so the shortest tree through the drawing stands in for them."""
        nodes = list(self.drawing.nodes.values())
        if not 2 <= len(nodes) <= MOST_LOOSE_NODES:
            raise InputError(Fault(self.draft.source, "has no trains.", "Draw a train in the editor."))
        points, graph = [(node["positionX"], node["positionY"]) for node in nodes], igraph.Graph.Full(len(nodes))
        graph.es["drawn"] = [math.dist(points[a], points[b]) for a, b in graph.get_edgelist()]
        for edge in graph.spanning_tree("drawn").es:
            ends = [self.drawing.stations[nodes[end]["id"]] for end in edge.tuple]
            run_s = 60 * max(1, round(edge["drawn"] / DRAWN_PER_MINUTE))
            self.draft.section(*ends).update(tracks=2, run_s=run_s)
            reason = "INVENTED, as the file has no trains: double track between near nodes, timed by the drawing"
            self.draft.guess("sections.csv", " - ".join(ends), "run_s", run_s, reason)
        logger.warning("%s has no trains, so all sections are invented from the drawing.", self.draft.source)
