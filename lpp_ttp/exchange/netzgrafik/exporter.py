"""Writes a timetable for the Netzgrafik-Editor, with explicit ports and asymmetric times."""

import logging
import math
from itertools import count, pairwise
from statistics import median

from lpp_ttp.exchange.extras import EXTRAS_FORMAT
from lpp_ttp.exchange.service_day import HOUR_S, positions_km
from lpp_ttp.model import Call, Plan, Railway, Timetable
from lpp_ttp.preparation.draft import Record

logger = logging.getLogger(__name__)

COLOURS = ("IC", "IR", "RE", "S", "EC", "G", "GEX")
DWELL_CLASSES = ("IPV", "A", "B", "C", "D", "Uncategorized")
PATTERNS = (15, 20, 30, 60, 120)
DRAWN_SECTION, GRID = 480, 32
TOP, BOTTOM, LEFT, RIGHT = range(4)


def netzgrafik_data(railway: Railway, plan: Plan, timetable: Timetable) -> Record:
    """The editor's JSON document: a node for each station, and a trainrun with the times of each line's first run."""
    period, rules = railway.settings.period_s, railway.settings.rules
    nodes, ids = _nodes(railway), count(1)
    runs = {(run.line, run.direction): run.calls for run in timetable if run.number == 0}
    categories = list(dict.fromkeys(railway.lines[service.line].category for service in plan))
    intervals: dict[tuple[int, int], int] = {}
    trains, sections = [], list[Record]()
    for number, service in enumerate(plan, start=1):
        line, interval = railway.lines[service.line], period // service.frequency
        out, back = runs[line.id, "out"], runs.get((line.id, "back"))
        if HOUR_S % interval and interval != 2 * HOUR_S:
            logger.warning("The editor thinks in hours, and may misdraw %s, which runs every %d s.", line.id, interval)
        offset = out[0].departure_s % interval // HOUR_S * HOUR_S
        trains.append(
            {
                "id": number,
                "name": line.id,
                "categoryId": categories.index(line.category),
                "frequencyId": intervals.setdefault((interval, offset), len(intervals)),
                "trainrunTimeCategoryId": 0,
                "labelIds": [],
                "direction": "one_way" if line.one_way else "round_trip",
            }
        )
        last_port = None
        for i, (start, end) in enumerate(pairwise(out)):
            section, source, target = next(ids), nodes[start.station], nodes[end.station]
            ports = _port(source, target, section, next(ids)), _port(target, source, section, next(ids))
            if last_port:
                join = {"id": next(ids), "port1Id": last_port, "port2Id": ports[0], "isNonStopTransit": not start.stop}
                source["transitions"].append(join)
            last_port = ports[1]
            sections.append(
                {"id": section, "trainrunId": number, "sourceNodeId": source["id"], "targetNodeId": target["id"]}
                | {"sourcePortId": ports[0], "targetPortId": ports[1], "numberOfStops": 0, "resourceId": 0}
                | {"specificTrainrunSectionFrequencyId": None, "warnings": []}
                | _times(start, end, (back[-i - 2], back[-i - 1]) if back else None, offset - interval if offset else 0)
            )
    headway, penalty = _minutes(rules.headway_s), _minutes(railway.settings.line_planning.transfer_penalty_s)
    metadata = {
        "trainrunCategories": [
            {"id": n, "order": n, "name": name, "shortName": name, "colorRef": COLOURS[n % len(COLOURS)]}
            | {"fachCategory": "HaltezeitUncategorized", "minimalTurnaroundTime": _minutes(rules.turnaround_s)}
            | {"nodeHeadwayStop": headway, "nodeHeadwayNonStop": headway, "sectionHeadway": headway}
            for n, name in enumerate(categories)
        ],
        "trainrunFrequencies": [_frequency(number, *key) for key, number in intervals.items()],
        "trainrunTimeCategories": [
            {"id": 0, "order": 0, "name": "all day", "shortName": "7/24", "linePatternRef": "7/24"}
            | {"weekday": list(range(1, 8)), "dayTimeInterval": []}
        ],
        "netzgrafikColors": [],
        "analyticsSettings": {"originDestinationSettings": {"connectionPenalty": penalty}},
    }
    return {
        "nodes": list(nodes.values()),
        "trainrunSections": sections,
        "trainruns": trains,
        "resources": [{"id": node["resourceId"], "capacity": node["perronkanten"]} for node in nodes.values()],
        "metadata": metadata,
        "freeFloatingTexts": [],
        "labels": [],
        "labelGroups": [],
        "filterData": {"filterSettings": []},
        "lpp_ttp": {"format": EXTRAS_FORMAT, "period_s": period},
    }


def _minutes(seconds: float) -> float:
    return int(seconds // 60) if seconds % 60 == 0 else round(seconds / 60, 6)


def _frequency(number: int, interval_s: int, offset_s: int) -> Record:
    minutes = _minutes(interval_s)
    return {
        "id": number,
        "order": number,
        "name": f"every {minutes:g} minutes",
        "shortName": f"{minutes:g}{'+' if offset_s else ''}",
        "frequency": minutes,
        "offset": _minutes(offset_s),
        "linePatternRef": str(min(PATTERNS, key=lambda pattern: abs(pattern - minutes))),
    }


def _nodes(railway: Railway) -> dict[str, Record]:
    places = positions_km(railway)
    scale = DRAWN_SECTION / (median(math.dist(places[a], places[b]) for a, b in railway.sections) or 1)
    return {
        name: {
            "id": number,
            "betriebspunktName": name,
            "fullName": station.label,
            "positionX": round(places[name][0] * scale / GRID) * GRID,
            "positionY": -round(places[name][1] * scale / GRID) * GRID,
            "ports": [],
            "transitions": [],
            "connections": [],
            "resourceId": number,
            "perronkanten": station.tracks,
            "connectionTime": _minutes(railway.settings.rules.transfer_s),
            "trainrunCategoryHaltezeiten": {f"Haltezeit{c}": {"haltezeit": 0, "no_halt": False} for c in DWELL_CLASSES},
            "symmetryAxis": None,
            "warnings": [],
            "labelIds": [],
        }
        for number, (name, station) in enumerate(railway.stations.items(), start=1)
    }


def _port(node: Record, towards: Record, section: int, port: int) -> int:
    across, down = (towards[axis] - node[axis] for axis in ("positionX", "positionY"))
    side = (RIGHT if across > 0 else LEFT) if abs(across) >= abs(down) else (BOTTOM if down > 0 else TOP)
    index = sum(other["positionAlignment"] == side for other in node["ports"])
    node["ports"].append({"id": port, "trainrunSectionId": section, "positionAlignment": side, "positionIndex": index})
    return port


def _times(start: Call, end: Call, back: tuple[Call, Call] | None, offset_s: int) -> Record:
    """A one-way train gets the mirror image as its way back, which the editor ignores."""
    leaves, reaches = (back[0].departure_s, back[1].arrival_s) if back else (-end.arrival_s, -start.departure_s)
    events = {
        "sourceDeparture": start.departure_s,
        "targetArrival": end.arrival_s,
        "targetDeparture": leaves,
        "sourceArrival": reaches,
    }
    spans = {"travelTime": end.arrival_s - start.departure_s, "backwardTravelTime": reaches - leaves}
    return {
        "sourceSymmetry": (start.departure_s + reaches) % HOUR_S == 0,
        "targetSymmetry": (end.arrival_s + leaves) % HOUR_S == 0,
        **{
            name: {"time": _minutes(time % HOUR_S), "consecutiveTime": _minutes(time - offset_s), "lock": False}
            for name, time in events.items()
        },
        **{name: {"time": _minutes(span), "consecutiveTime": 1, "lock": True} for name, span in spans.items()},
    }
