"""Turns a file of the Netzgrafik-Editor into a study."""

import logging
import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import igraph

from lpp_ttp.exchange.extras import read_json, require_format
from lpp_ttp.exchange.service_day import HOUR_S
from lpp_ttp.model import Fault, InputError
from lpp_ttp.preparation.draft import SPEED_KM_H, Draft, Record, TimedCall, TodaysLine, fresh_id, on_step, step_for
from lpp_ttp.preparation.track_inference import infer_tracks, periodic_trains
from lpp_ttp.tables import limits

logger = logging.getLogger(__name__)

DRAWN_PER_MINUTE, MOST_LOOSE_NODES = 40, 1000
KEYS = ("nodes", "trainrunSections", "trainruns", "metadata")
OTHER_END = {"source": "target", "target": "source"}


class _Leg(NamedTuple):
    """A section, travelled from its end `start`."""

    section: Record
    start: str

    @property
    def reversed(self) -> "_Leg":
        return _Leg(self.section, OTHER_END[self.start])

    def at(self, field: str) -> Any:
        return self.section.get(self.start + field)

    @property
    def place(self) -> tuple[Any, Any]:
        return self.at("NodeId"), self.at("PortId")


class _Event(NamedTuple):
    line: TodaysLine
    direction: str
    call: TimedCall


def import_netzgrafik(source: Path) -> Draft:
    """Nodes become stations and trainruns lines, with their times. Tracks are inferred from where trains meet."""
    data = read_json(source, KEYS, "Export the network as JSON in the editor.")
    try:
        return _Importer(source, data).read()
    except InputError:
        raise
    except (KeyError, TypeError, ValueError, AttributeError, OverflowError) as error:
        cause = f"the field or id {error} is missing" if isinstance(error, KeyError) else f"a value is wrong ({error})"
        raise InputError(Fault(source.name, f"{cause}.", "Load the file in the editor and export it again.")) from error


def _seconds(minutes: Any) -> int:
    return round(float(minutes) * 60)


class _Importer:
    def __init__(self, source: Path, data: Record) -> None:
        self.data, self.draft = data, Draft(source.name, {"name": source.stem})
        self.own = data.get("lpp_ttp")  # present in an export by lpp_ttp
        if self.own is not None:
            require_format(source.name, self.own.get("format"))
        self.categories = {item["id"]: item for item in data["metadata"]["trainrunCategories"]}
        self.intervals = {item["id"]: item for item in data["metadata"]["trainrunFrequencies"]}
        self.stations: dict[Any, str] = {}
        self.joins: dict[tuple[Any, Any], tuple[tuple[Any, Any], bool]] = {}
        self.ports: dict[tuple[Any, Any], list[tuple[TodaysLine, int, bool]]] = defaultdict(list)

    def read(self) -> Draft:
        draft = self.draft
        self._nodes()
        sections = defaultdict(list)
        for section in self.data["trainrunSections"]:
            sections[section["trainrunId"]].append(section)
        trains = [train for train in self.data["trainruns"] if sections[train["id"]]]
        limits.LINES.check(draft.source, len(trains))
        chains = [(train, chain) for train in trains for chain in self._chains(sections[train["id"]])]
        lines = self._lines(chains)
        categories = [self.categories[train["categoryId"]] for train in trains]
        for setting, field, otherwise in (("headway", "sectionHeadway", 2), ("turnaround", "minimalTurnaroundTime", 5)):
            least = _seconds(min((category.get(field, otherwise) for category in categories), default=otherwise))
            draft.assume(f"rules.{setting}_s", max(least, 1), f"the least {field} of the categories")
        change = min((node.get("connectionTime", 2) for node in self.data["nodes"]), default=2)
        draft.assume("rules.transfer_s", _seconds(change), "the least connectionTime of the nodes")
        draft.assume("rules.crossing_s", 0, "the editor lets a train leave as the opposing one arrives")
        penalty = self.data["metadata"].get("analyticsSettings", {}).get("originDestinationSettings", {})
        draft.settings["line_planning.transfer_penalty_s"] = _seconds(penalty.get("connectionPenalty", 0))
        draft.assume_slack()
        if lines:
            draft.add_lines(lines)
            infer_tracks(draft, periodic_trains(lines, draft.settings["period_s"]))
            self._connections()
        else:
            self._join_nodes()
        draft.estimate_lengths()
        draft.guess_column("sections.csv", "length_km", f"the running time at {SPEED_KM_H} km/h")
        draft.assume_budget(lines)
        if between := sum(section.get("numberOfStops") or 0 for section in self.data["trainrunSections"]):
            draft.guess_column("stations.csv", "id", f"{between} stops without a node count as running time")
        return draft

    def _nodes(self) -> None:
        limits.STATIONS.check(self.draft.source, len(self.data["nodes"]))
        for node in self.data["nodes"]:
            name = self.stations[node["id"]] = fresh_id(str(node["betriebspunktName"]), self.draft.stations)
            tracks = max(1, int(node.get("perronkanten") or 1))
            self.draft.stations[name] = {"id": name, "tracks": tracks, "name": node.get("fullName")}
            for join in node.get("transitions") or ():
                one, other = ((node["id"], join[port]) for port in ("port1Id", "port2Id"))
                stops = not join.get("isNonStopTransit")
                self.joins |= {one: (other, stops), other: (one, stops)}

    def _chains(self, sections: list[Record]) -> Iterator[list[_Leg]]:
        """A train's sections in the order of travel. A train drawn in separate pieces gives several."""
        if not any(node.get("ports") for node in self.data["nodes"]):
            chain: list[_Leg] = []
            for leg in (_Leg(section, "source") for section in sections):
                if chain and chain[-1].reversed.at("NodeId") != leg.at("NodeId"):
                    yield chain
                    chain = []
                chain.append(leg)
            yield chain
            return
        legs = {leg.place: leg for end in OTHER_END for leg in (_Leg(section, end) for section in sections)}
        for leg in sorted(legs.values(), key=lambda leg: leg.place in self.joins):
            chain, place = [], leg.place
            while place in legs:
                chain.append(legs.pop(place))
                legs.pop(chain[-1].reversed.place, None)
                place = self.joins.get(chain[-1].reversed.place, ((None, None), True))[0]
            if chain:
                yield chain

    def _run(self, train: Record, chain: list[_Leg]) -> tuple[TimedCall, ...]:
        interval, leaves = self.intervals[train["frequencyId"]], chain[0].at("Departure")
        clock = _seconds(leaves["time"])
        if interval["frequency"] > 60:
            # Times are minutes past the hour; the running total and the offset tell which hour.
            hours = (_seconds(leaves.get("consecutiveTime") or 0) + _seconds(interval.get("offset", 0))) // HOUR_S
            clock = (clock + hours * HOUR_S) % _seconds(interval["frequency"])
        run = [TimedCall(self.stations[chain[0].at("NodeId")], clock, clock, stop=True)]
        for leg, following in zip(chain, [*chain[1:], None], strict=True):
            section, station = leg.section, self.stations[leg.reversed.at("NodeId")]
            backward = section.get("backwardTravelTime") if leg.start == "target" else None
            travel, reaches = _seconds((backward or section["travelTime"])["time"]), leg.reversed.at("Arrival")["time"]
            if (_seconds(leg.at("Departure")["time"]) + travel - _seconds(reaches)) % HOUR_S:
                reason = f"section {section['id']} has times that contradict its travel time, which is kept"
                self.draft.guess("running_times.csv", f"{run[-1].station} - {station}", "run_s", travel, reason)
            dwell = _seconds(following.at("Departure")["time"] - reaches) % HOUR_S if following else 0
            stop = not following or self.joins.get(leg.reversed.place, (None, dwell > 0))[1]
            run.append(TimedCall(station, clock + travel, clock + travel + dwell, stop))
            clock += travel + dwell
        return tuple(run)

    def _lines(self, chains: list[tuple[Record, list[_Leg]]]) -> list[TodaysLine]:
        draft = self.draft
        intervals = [_seconds(self.intervals[train["frequencyId"]]["frequency"]) for train, _ in chains]
        if min(intervals, default=1) <= 0:
            raise ValueError("a frequency is not above 0")
        period = math.lcm(int(self.own["period_s"]) if self.own else HOUR_S, *intervals)
        lines: dict[str, TodaysLine] = {}
        for (train, chain), interval in zip(chains, intervals, strict=True):
            category, name = str(self.categories[train["categoryId"]]["shortName"]), str(train.get("name") or "")
            if not self.own and not name[:1].isalpha():
                name = category + name
            ways = [chain] if train.get("direction") == "one_way" else [chain, [leg.reversed for leg in chain[::-1]]]
            runs = tuple(self._run(train, way) for way in ways)
            line = TodaysLine(fresh_id(name, lines), fresh_id(category, ()), period // interval, runs)
            lines[line.id] = line
        calls = [call for line in lines.values() for run in line.runs for call in run]
        step = step_for([*intervals, *(c.arrival_s for c in calls), *(c.departure_s for c in calls)], period)
        limits.STEPS.check(draft.source, period // step)
        draft.settings |= {"period_s": period, "step_s": step}
        rounded = [replace(line, runs=tuple(on_step(run, step) for run in line.runs)) for line in lines.values()]
        for line, (_, chain) in zip(rounded, chains, strict=True):
            for i, leg in enumerate(chain):
                self.ports[leg.place].append((line, i, False))
                self.ports[leg.reversed.place].append((line, i + 1, True))
        return rounded

    def _event(self, place: tuple[Any, Any], arriving: bool) -> _Event | None:
        """The train that arrives or leaves through a port, if it stops at that station and only once."""
        for line, position, ends_here in self.ports[place]:
            back = ends_here != arriving
            if back and len(line.runs) == 1:
                continue
            call = line.runs[1][-1 - position] if back else line.runs[0][position]
            if call.stop and [other.station for other in line.runs[0]].count(call.station) == 1:
                return _Event(line, "back" if back else "out", call)
        return None

    def _connections(self) -> None:
        """A planned connection may get shorter than today, but no longer."""
        period = self.draft.settings["period_s"]
        for node in self.data["nodes"]:
            least = _seconds(node.get("connectionTime", 2))
            for link in node.get("connections") or ():
                for first, second in (("port1Id", "port2Id"), ("port2Id", "port1Id")):
                    feeder = self._event((node["id"], link[first]), arriving=True)
                    onward = self._event((node["id"], link[second]), arriving=False)
                    if not feeder or not onward or feeder.line is onward.line:
                        continue
                    cycle = period // math.lcm(feeder.line.frequency, onward.line.frequency)
                    most = least + (onward.call.departure_s - feeder.call.arrival_s - least) % cycle
                    row = {"station": feeder.call.station, "from_line": feeder.line.id, "to_line": onward.line.id}
                    directions = {"from_direction": feeder.direction, "to_direction": onward.direction}
                    self.draft.tables["connections"].append(row | directions | {"min_s": least, "max_s": most})
        if self.draft.tables["connections"]:
            self.draft.guess_column("connections.csv", "max_s", "today's time for the change")

    def _join_nodes(self) -> None:
        """Without trains the file has no sections, so the shortest tree through the drawing stands in for them."""
        nodes = self.data["nodes"]
        if not 2 <= len(nodes) <= MOST_LOOSE_NODES:
            raise InputError(Fault(self.draft.source, "has no trains.", "Draw a train in the editor."))
        points, graph = [(node["positionX"], node["positionY"]) for node in nodes], igraph.Graph.Full(len(nodes))
        graph.es["drawn"] = [math.dist(points[a], points[b]) for a, b in graph.get_edgelist()]
        for edge in graph.spanning_tree("drawn").es:
            ends = [self.stations[nodes[end]["id"]] for end in edge.tuple]
            run_s = 60 * max(1, round(edge["drawn"] / DRAWN_PER_MINUTE))
            self.draft.section(*ends).update(tracks=2, run_s=run_s)
            reason = "INVENTED, as the file has no trains: double track between near nodes, timed by the drawing"
            self.draft.guess("sections.csv", " - ".join(ends), "run_s", run_s, reason)
        logger.warning("%s has no trains, so all sections are invented from the drawing.", self.draft.source)
