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
from lpp_ttp.model import Fault, InputError
from lpp_ttp.preparation.draft import Draft, TimedCall, TodaysLine, fresh_id, on_step, step_for
from lpp_ttp.preparation.track_inference import infer_tracks, periodic_trains
from lpp_ttp.tables import limits

logger = logging.getLogger(__name__)

HOUR_S, SPEED_KM_H = 3600, 80
DRAWN_PER_MINUTE, MOST_LOOSE_NODES = 40, 1000
KEYS = ("nodes", "trainrunSections", "trainruns", "metadata")
OTHER_END = {"source": "target", "target": "source"}
Item = dict[str, Any]


class _Step(NamedTuple):
    """A section, travelled from its end `start`."""

    section: Item
    start: str

    @property
    def reversed(self) -> "_Step":
        return _Step(self.section, OTHER_END[self.start])

    def at(self, field: str) -> Any:
        return self.section.get(self.start + field)

    @property
    def place(self) -> tuple[Any, Any]:
        return self.at("NodeId"), self.at("PortId")


def import_netzgrafik(source: Path) -> Draft:
    data = read_json(source)
    if missing := [key for key in KEYS if not isinstance(data, dict) or key not in data]:
        raise InputError(
            Fault(source.name, f"lacks {', '.join(missing)}.", "Export the network as JSON in the editor.")
        )
    try:
        return _Graphic(source, data).read()
    except InputError:
        raise
    except (KeyError, TypeError, ValueError, AttributeError, OverflowError) as error:
        cause = f"the field or id {error} is missing" if isinstance(error, KeyError) else f"a value is wrong ({error})"
        raise InputError(Fault(source.name, f"{cause}.", "Load the file in the editor and export it again.")) from error


def _seconds(minutes: Any) -> int:
    return round(float(minutes) * 60)


class _Graphic:
    def __init__(self, source: Path, data: Item) -> None:
        self.data, self.draft = data, Draft(source.name, {"name": source.stem})
        self.own = data.get("lpp_ttp")  # present in an export by lpp_ttp
        if self.own is not None:
            require_format(source.name, self.own.get("format"))
        self.categories = {item["id"]: item for item in data["metadata"]["trainrunCategories"]}
        self.intervals = {item["id"]: item for item in data["metadata"]["trainrunFrequencies"]}
        self.stations: dict[Any, str] = {}
        self.joins: dict[tuple[Any, Any], tuple[tuple[Any, Any], bool]] = {}
        self.ports: dict[tuple[Any, Any], list[tuple[TodaysLine, int, int]]] = defaultdict(list)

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
        for section in draft.sections.values():
            section["length_km"] = round(section["run_s"] * SPEED_KM_H / HOUR_S, 2)
        draft.guess("sections.csv", "", "length_km", "", f"the running time at {SPEED_KM_H} km/h")
        draft.assume_budget(lines)
        if between := sum(section.get("numberOfStops") or 0 for section in self.data["trainrunSections"]):
            draft.guess("stations.csv", "", "id", "", f"{between} stops without a node count as running time")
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

    def _chains(self, sections: list[Item]) -> Iterator[list[_Step]]:
        """A train's sections in the order of travel. A train drawn in separate pieces gives several."""
        if not any(node.get("ports") for node in self.data["nodes"]):
            chain: list[_Step] = []
            for step in (_Step(section, "source") for section in sections):
                if chain and chain[-1].reversed.at("NodeId") != step.at("NodeId"):
                    yield chain
                    chain = []
                chain.append(step)
            yield chain
            return
        steps = {step.place: step for end in OTHER_END for step in (_Step(section, end) for section in sections)}
        for step in sorted(steps.values(), key=lambda step: step.place in self.joins):
            chain, place = [], step.place
            while place in steps:
                chain.append(steps.pop(place))
                steps.pop(chain[-1].reversed.place, None)
                place = self.joins.get(chain[-1].reversed.place, ((None, None), True))[0]
            if chain:
                yield chain

    def _run(self, train: Item, chain: list[_Step]) -> tuple[TimedCall, ...]:
        interval, leaves = self.intervals[train["frequencyId"]], chain[0].at("Departure")
        clock = _seconds(leaves["time"])
        if interval["frequency"] > 60:
            # Times are minutes past the hour; the running total and the offset tell which hour.
            hours = (_seconds(leaves.get("consecutiveTime") or 0) + _seconds(interval.get("offset", 0))) // HOUR_S
            clock = (clock + hours * HOUR_S) % _seconds(interval["frequency"])
        run = [TimedCall(self.stations[chain[0].at("NodeId")], clock, clock, True)]
        for step, following in zip(chain, [*chain[1:], None], strict=True):
            section, station = step.section, self.stations[step.reversed.at("NodeId")]
            backward = section.get("backwardTravelTime") if step.start == "target" else None
            travel, reaches = _seconds((backward or section["travelTime"])["time"]), step.reversed.at("Arrival")["time"]
            if (_seconds(step.at("Departure")["time"]) + travel - _seconds(reaches)) % HOUR_S:
                reason = f"section {section['id']} has times that contradict its travel time, which is kept"
                self.draft.guess("running_times.csv", f"{run[-1].station} - {station}", "run_s", travel, reason)
            dwell = _seconds(following.at("Departure")["time"] - reaches) % HOUR_S if following else 0
            stop = not following or self.joins.get(step.reversed.place, (None, dwell > 0))[1]
            run.append(TimedCall(station, clock + travel, clock + travel + dwell, stop))
            clock += travel + dwell
        return tuple(run)

    def _lines(self, chains: list[tuple[Item, list[_Step]]]) -> list[TodaysLine]:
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
            ways = [chain] if train.get("direction") == "one_way" else [chain, [s.reversed for s in chain[::-1]]]
            runs = tuple(self._run(train, way) for way in ways)
            line = TodaysLine(fresh_id(name, lines), fresh_id(category, ()), period // interval, runs)
            lines[line.id] = line
        times = (time for line in lines.values() for run in line.runs for passage in run for time in passage[1:3])
        step = step_for([*intervals, *times], period)
        limits.STEPS.check(draft.source, period // step)
        draft.settings |= {"period_s": period, "step_s": step}
        rounded = [replace(line, runs=tuple(on_step(run, step) for run in line.runs)) for line in lines.values()]
        for line, (_, chain) in zip(rounded, chains, strict=True):
            for i, leg in enumerate(chain):
                self.ports[leg.place].append((line, i, 0))
                self.ports[leg.reversed.place].append((line, i + 1, 1))
        return rounded

    def _event(self, place: tuple[Any, Any], arriving: bool) -> tuple[TodaysLine, str, TimedCall] | None:
        """The train that arrives or leaves through a port, if it stops at that station and only once."""
        for line, position, ends_here in self.ports[place]:
            back = bool(ends_here) != arriving
            if back < len(line.runs):
                passage = line.runs[back][-1 - position if back else position]
                if passage.stop and [p.station for p in line.runs[0]].count(passage.station) == 1:
                    return line, "back" if back else "out", passage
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
                    if not feeder or not onward or feeder[0] is onward[0]:
                        continue
                    cycle = period // math.lcm(feeder[0].frequency, onward[0].frequency)
                    most = least + (onward[2].departure_s - feeder[2].arrival_s - least) % cycle
                    row = {"station": feeder[2].station, "from_line": feeder[0].id, "to_line": onward[0].id}
                    directions = {"from_direction": feeder[1], "to_direction": onward[1]}
                    self.draft.tables["connections"].append(row | directions | {"min_s": least, "max_s": most})
        if self.draft.tables["connections"]:
            self.draft.guess("connections.csv", "", "max_s", "", "today's time for the change")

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
