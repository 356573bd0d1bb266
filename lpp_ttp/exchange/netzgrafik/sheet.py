"""Draws on a document of the editor, and fills in every field without which the editor shows nothing."""

import re
from collections import defaultdict
from collections.abc import Collection, Sequence
from itertools import count, pairwise, product
from typing import Any

from lpp_ttp.exchange.netzgrafik.drawing import EVENTS, Drawing
from lpp_ttp.exchange.netzgrafik.hours import OTHER_END, Leg
from lpp_ttp.model import Railway, Settings
from lpp_ttp.model.infrastructure import Station
from lpp_ttp.preparation.draft import Record, fresh_id

COLOURS = ("IC", "IR", "RE", "S", "EC", "G", "GEX")
DWELL_CLASSES = ("IPV", "A", "B", "C", "D", "Uncategorized")
PATTERNS = (15, 20, 30, 60, 120)
TOP, BOTTOM, LEFT, RIGHT = range(4)
PORT_PAIR = ("port1Id", "port2Id")


def minutes(seconds: float) -> float:
    """Seconds as the editor's minutes."""
    return int(seconds // 60) if seconds % 60 == 0 else round(seconds / 60, 6)


def empty_drawing(settings: Settings) -> Drawing:
    """A document with the editor's usual frequencies and nothing drawn."""
    usual = [*((interval, 0) for interval in PATTERNS), (120, 60)]
    penalty = minutes(settings.line_planning.transfer_penalty_s)
    metadata = {
        "trainrunCategories": [],
        "trainrunFrequencies": [_interval(number, *each) for number, each in enumerate(usual)],
        "analyticsSettings": {"originDestinationSettings": {"connectionPenalty": penalty}},
    }
    return Drawing("", {"nodes": [], "trainrunSections": [], "trainruns": [], "metadata": metadata})


def _interval(number: int, interval: float, offset: float) -> Record:
    return {
        "id": number,
        "order": number,
        "name": f"every {interval:g} minutes" + (f", from minute {offset:g}" if offset else ""),
        "shortName": f"{interval:g}{'+' if offset else ''}",
        "frequency": interval,
        "offset": offset,
        "linePatternRef": str(min(PATTERNS, key=lambda pattern: abs(pattern - interval))),
    }


def _fill(record: Record, defaults: Record) -> Record:
    record |= {key: value for key, value in defaults.items() if key not in record}
    return record


def _next_id(ids: Collection[Any]) -> int:
    return max((number for number in ids if isinstance(number, int)), default=-1) + 1


class Sheet:
    """A drawing under change. `finished` gives the document with the sections that are to stay."""

    def __init__(self, drawing: Drawing, railway: Railway) -> None:
        self.drawing, self.railway, self.rules, data = drawing, railway, railway.settings.rules, drawing.data
        for node in drawing.nodes.values():
            node |= {key: node.get(key) or [] for key in ("ports", "transitions", "connections")}
        parts = (node[key] for node in drawing.nodes.values() for key in ("ports", "transitions", "connections"))
        listed = (*parts, *(data.get(key) or () for key in ("nodes", "trainruns", "trainrunSections", "resources")))
        self.ids = count(max(1, _next_id([item["id"] for items in listed for item in items])))
        self.nodes = {drawing.stations[number]: node for number, node in drawing.nodes.items()}

    def add_node(self, station: Station, x: float, y: float) -> None:
        """Draw a station. The sheet shows only a short name, for which a feed's number would not do."""
        short = station.id
        if station.name and re.search(r"\d{3}", station.id):
            shown = (node["betriebspunktName"] for node in self.nodes.values())
            short = fresh_id(station.name, {*self.railway.stations, *shown})
        node = {"id": next(self.ids), "betriebspunktName": short, "fullName": station.label}
        self.nodes[station.id] = self.drawing.nodes[node["id"]] = node | {
            "positionX": x,
            "positionY": y,
            "ports": [],
            "transitions": [],
            "connections": [],
            "perronkanten": station.tracks,
            "connectionTime": minutes(self.railway.transfer_s(station.id)),
        }

    def category(self, name: str, short_name: str) -> Record:
        """The category of this name, which is added if it is new. The editor puts `short_name` before a train's."""
        categories = self.drawing.categories
        for number, category in categories.items():
            if self.drawing.category({"categoryId": number}) == name:
                return dict(category)
        number = _next_id(categories)
        categories[number] = {"id": number, "name": name, "shortName": short_name}
        return dict(categories[number])

    def interval_id(self, interval: float, offset: float, preferred: Any) -> Any:
        """The id of a frequency, which is added if it is new."""
        known = self.drawing.intervals
        same = [n for n, item in known.items() if (item["frequency"], item.get("offset", 0)) == (interval, offset)]
        if same:
            return preferred if preferred in same else same[0]
        number = _next_id(known)
        known[number] = _interval(number, interval, offset)
        return number

    def draw(self, stations: Sequence[str]) -> list[Leg]:
        """New sections along these stations, joined up but without a train or times."""
        legs = []
        for source, target in pairwise(self.nodes[station] for station in stations):
            section = {"id": next(self.ids), "sourceNodeId": source["id"], "targetNodeId": target["id"]}
            section["sourcePortId"] = self._port(source, target, section["id"])
            section["targetPortId"] = self._port(target, source, section["id"])
            section |= {field: {"lock": False} for field in EVENTS}
            section |= {field: {"lock": True} for field in ("travelTime", "backwardTravelTime")}
            legs.append(Leg(section, "source"))
        for leg, following in pairwise(legs):
            one, other = leg.reversed.place, following.place
            join = {"id": next(self.ids), "port1Id": one[1], "port2Id": other[1]}
            self.drawing.nodes[one[0]]["transitions"].append(join)
            self.drawing.joins |= {one: (other, join), other: (one, join)}
        return legs

    def _port(self, node: Record, towards: Record, section: int) -> int:
        across, down = (towards[axis] - node[axis] for axis in ("positionX", "positionY"))
        side = (RIGHT if across > 0 else LEFT) if abs(across) >= abs(down) else (BOTTOM if down > 0 else TOP)
        index, port = sum(other["positionAlignment"] == side for other in node["ports"]), next(self.ids)
        node["ports"].append(
            {"id": port, "trainrunSectionId": section, "positionAlignment": side, "positionIndex": index}
        )
        return port

    def part(self, legs: Sequence[Leg], back: Sequence[Leg]) -> None:
        """Hand the connections of the way back along `legs` to a train of its own, which runs along `back`."""
        for leg, twin in zip(legs, reversed(back), strict=True):
            for end, twin_end in (("source", "target"), ("target", "source")):
                (number, port), other = Leg(leg.section, end).place, Leg(twin.section, twin_end).place[1]
                links = self.drawing.nodes[number]["connections"]
                for link, key in list(product(links, PORT_PAIR)):
                    if link[key] == port:
                        links.append(link | {"id": next(self.ids), key: other})

    def finished(self, trains: Sequence[Record], sections: Sequence[Record]) -> Record:
        """The document with these trains and sections, and nothing that refers to others."""
        drawing, one_way = self.drawing, {train["id"] for train in trains if train["direction"] == "one_way"}
        uses = defaultdict[Any, set[str]](set)
        for section, end in product(sections, OTHER_END):
            uses[Leg(section, end).place] = {end} if section["trainrunId"] in one_way else set(OTHER_END)
        resources = {item["id"]: item for item in drawing.data.get("resources") or ()}
        dwells = {f"Haltezeit{kind}": {"haltezeit": 0, "no_halt": False} for kind in DWELL_CLASSES}
        for number, node in drawing.nodes.items():
            node["ports"] = [port for port in node["ports"] if uses[number, port["id"]]]
            for key in ("transitions", "connections"):
                ends = ((link, *(uses[number, link[port]] for port in PORT_PAIR)) for link in node[key])
                node[key] = [link for link, a, b in ends if a and b and (key == "transitions" or len(a | b) == 2)]
            if node.get("resourceId") not in resources:
                node["resourceId"] = next(self.ids)
                resources[node["resourceId"]] = {"id": node["resourceId"], "capacity": node["perronkanten"]}
            _fill(node, {"fullName": "", "trainrunCategoryHaltezeiten": dwells, "symmetryAxis": None})
            _fill(node, {"warnings": None, "labelIds": []})
        for section in sections:
            _fill(section, {"numberOfStops": 0, "resourceId": 0, "specificTrainrunSectionFrequencyId": None})
            section["warnings"] = None
            # A file without paths counts as a stranger's, and loses its ports. The editor routes them anew.
            if not (section.get("path") or {}).get("path"):
                section["path"] = {"path": [{"x": 0, "y": 0}], "textPositions": {}}
        self._number_ports_apart(sections)
        for train in trains:
            if train.get("trainrunTimeCategoryId") not in drawing.times_of_day:
                train["trainrunTimeCategoryId"] = self._all_day()
            _fill(train, {"name": "", "labelIds": []})
        self._complete_metadata()
        drawn = {"nodes": list(drawing.nodes.values()), "trainruns": list(trains), "trainrunSections": list(sections)}
        rest = {"freeFloatingTexts": [], "labels": [], "labelGroups": [], "filterData": {"filterSettings": []}}
        return _fill(drawing.data | drawn | {"resources": list(resources.values())}, rest)

    def _number_ports_apart(self, sections: Sequence[Record]) -> None:
        """Old drawings use a port's id at several nodes, which the editor now takes for a ring and refuses."""
        taken, renamed = set(), {}
        for number, node in self.drawing.nodes.items():
            for port in node["ports"]:
                renamed[number, port["id"]] = port["id"] = next(self.ids) if port["id"] in taken else port["id"]
                taken.add(port["id"])
            for link, key in product(node["transitions"] + node["connections"], PORT_PAIR):
                link[key] = renamed.get((number, link[key]), link[key])
        for section, end in product(sections, OTHER_END):
            section[f"{end}PortId"] = renamed[Leg(section, end).place]

    def _all_day(self) -> Any:
        known = self.drawing.times_of_day
        for number in known:
            if not self.drawing.part_time({"trainrunTimeCategoryId": number}):
                return number
        number = _next_id(known)
        known[number] = {"id": number, "name": "all day", "shortName": "7/24"}
        return number

    def _complete_metadata(self) -> None:
        drawing, headway = self.drawing, minutes(self.rules.headway_s)
        for order, category in enumerate(drawing.categories.values()):
            short = category.get("shortName") or ""
            colour = short if short in COLOURS else COLOURS[order % len(COLOURS)]
            _fill(category, {"order": order, "name": short, "shortName": short, "colorRef": colour})
            _fill(category, dict.fromkeys(("nodeHeadwayStop", "nodeHeadwayNonStop", "sectionHeadway"), headway))
            _fill(category, {"fachCategory": "HaltezeitUncategorized"})
            _fill(category, {"minimalTurnaroundTime": minutes(self.rules.turnaround_s)})
        for number, interval in drawing.intervals.items():
            _fill(interval, _interval(number, float(interval["frequency"]), 0))
        for order, times in enumerate(drawing.times_of_day.values()):
            pattern = "HVZ" if times.get("dayTimeInterval") else "7/24"
            _fill(times, {"order": order, "name": "", "shortName": "", "linePatternRef": pattern})
            _fill(times, {"weekday": list(range(1, 8)), "dayTimeInterval": []})
        metadata = _fill(drawing.data["metadata"], {"netzgrafikColors": []})
        metadata["trainrunTimeCategories"] = list(drawing.times_of_day.values())
        metadata["trainrunCategories"] = list(drawing.categories.values())
        metadata["trainrunFrequencies"] = list(drawing.intervals.values())


def turn_forward(leg: Leg) -> Leg:
    """Swap a section's ends if need be, so that this leg runs from source to target."""
    section = leg.section
    if leg.start == "target":
        pairs = [(f"source{field}", f"target{field}") for field in ("NodeId", "PortId", "Departure", "Arrival")]
        for one, other in (*pairs, ("travelTime", "backwardTravelTime")):
            section[one], section[other] = section[other], section[one]
    return Leg(section, "source")
