"""Writes a timetable for the Netzgrafik-Editor: into the study's own drawing, or else onto an empty sheet."""

import logging
import math
from collections import Counter
from collections.abc import Sequence
from itertools import pairwise, product
from statistics import fmean
from typing import Any

from lpp_ttp.exchange.extras import EXTRAS_FORMAT, parse_json
from lpp_ttp.exchange.netzgrafik.drawing import KEYS, Drawing, Way, blaming
from lpp_ttp.exchange.netzgrafik.hours import Leg, is_left_or_top, shown_totals, way_back
from lpp_ttp.exchange.netzgrafik.layout import GRID, cells_around, lay_out
from lpp_ttp.exchange.netzgrafik.sheet import Sheet, empty_drawing, minutes, turn_forward
from lpp_ttp.exchange.service_day import HOUR_S
from lpp_ttp.formats.study.folder import Study
from lpp_ttp.formats.study.sources import DRAWING
from lpp_ttp.model import Call, Line, Plan, Timetable
from lpp_ttp.preparation.draft import Record

logger = logging.getLogger(__name__)

Times = list[tuple[int, int]]
"""The departure and the arrival on each leg, in seconds."""
MOST_NAMED, MOST_REPEATS, NODE_SPACING = 8, 6, 6 * GRID


def netzgrafik_data(study: Study, plan: Plan, timetable: Timetable) -> Record:
    """The editor's JSON document, with a train for each line of the plan."""
    if not study.drawing:
        return _Exporter(study, empty_drawing(study.settings)).document(plan, timetable)
    drawing = Drawing(DRAWING, parse_json(DRAWING, study.drawing, KEYS, "Put the drawing back, or delete the file."))
    with blaming(DRAWING):
        return _Exporter(study, drawing).document(plan, timetable)


class _Exporter:
    def __init__(self, study: Study, drawing: Drawing) -> None:
        self.study, self.drawing, self.sheet = study, drawing, Sheet(drawing, study)
        self.trains: dict[Any, Record] = {}
        self.sections: list[Record] = []
        self.parted: list[str] = []
        self.small_stops: dict[object, int] = {}
        for line, ways in drawing.lines.items():
            for leg in ways[0].legs:
                ends, stops = frozenset((leg.place[0], leg.reversed.place[0])), leg.section["numberOfStops"]
                self.small_stops[line, ends] = stops
                self.small_stops.setdefault((ways[0].train["categoryId"], ends), stops)

    def document(self, plan: Plan, timetable: Timetable) -> Record:
        lines, period = [self.study.lines[service.line] for service in plan], self.study.settings.period_s
        self._add_nodes(lines)
        runs = {(run.line, run.direction): run.calls for run in timetable if run.number == 0}
        for line, service in zip(lines, plan, strict=True):
            calls = [runs[line.id, direction] for direction in line.directions]
            self._add_line(line, calls, period // service.frequency, lines)
        if self.parted:
            logger.warning(
                "The editor would show the way back of %s in the wrong hour, so each direction is a one-way train.",
                _some(self.parted),
            )
        if dropped := [name for name in self.drawing.lines if name not in {line.id for line in lines}]:
            logger.warning("These trains of the drawing are not in the plan, and are left out: %s.", _some(dropped))
        data = self.sheet.finished(list(self.trains.values()), self.sections)
        short_names = {node["betriebspunktName"]: station for station, node in self.sheet.nodes.items()}
        renamed = {short: station for short, station in short_names.items() if short != station}
        return data | {"lpp_ttp": {"format": EXTRAS_FORMAT, "period_s": period, "stations": renamed}}

    def _add_nodes(self, lines: Sequence[Line]) -> None:
        study, nodes = self.study, self.sheet.nodes
        if nodes.keys().isdisjoint(study.stations):
            drawn = Counter(study.section(a.station, b.station).key for line in lines for a, b in pairwise(line.route))
            for name, corner in sorted(lay_out(study, drawn).items(), key=lambda item: item[1]):
                self.sheet.add_node(study.stations[name], *corner)
            return
        # A station that the drawing lacks goes between its neighbours.
        while missing := {
            name: [nodes[other] for ends in study.sections if name in ends for other in ends if other in nodes]
            for name in study.stations
            if name not in nodes
        }:
            name = max(missing, key=lambda name: len(missing[name]))
            near = missing[name] or list(nodes.values())
            taken = [(node["positionX"], node["positionY"]) for node in nodes.values()]
            wanted = (fmean(node[axis] for node in near) / GRID for axis in ("positionX", "positionY"))
            corners = ((x * GRID, y * GRID) for x, y in cells_around(*wanted))
            free = (corner for corner in corners if all(math.dist(corner, other) >= NODE_SPACING for other in taken))
            self.sheet.add_node(study.stations[name], *next(free))

    def _add_line(self, line: Line, runs: Sequence[Sequence[Call]], interval_s: int, plan: Sequence[Line]) -> None:
        if any(call.departure_s - call.arrival_s >= HOUR_S for calls in runs for call in calls):
            logger.warning("%s stands for an hour or more, and the editor shows only the minutes of that.", line.id)
        drawn = self.drawing.lines.get(line.id, ())
        train = drawn[0].train if drawn else self._new_train(line, plan)
        out = self._way(line, train, runs[0], drawn)
        others = [way for way in drawn if way.legs[0].section not in (out.legs[0].section, out.legs[-1].section)]
        if len(runs) == 2 and not others and self._add_train(out, runs, interval_s):
            return
        ways = [out]
        if len(runs) == 2:
            ways.append(self._way(line, train, runs[1], others))
            if not others:
                self.sheet.part(out.legs, ways[1].legs)
                self.parted.append(line.id)
        for way, calls in zip(ways, runs, strict=True):
            if not self._add_train(way, [calls], interval_s):
                self._keep(way, "one_way", interval_s, 0)
                logger.warning("The editor may show %s in the wrong hour, as it runs every %d s.", line.id, interval_s)

    def _new_train(self, line: Line, plan: Sequence[Line]) -> Record:
        """The editor labels a train with its category and its name, so the two together must read as the line's id."""

        def number(line: Line) -> str | None:
            rest = line.id.removeprefix(line.category)
            return rest if rest != line.id and not rest[:1].isalpha() else None

        numbered = all(number(other) is not None for other in plan if other.category == line.category)
        category = self.sheet.category(line.category, line.category if numbered else "")
        name = line.id.removeprefix(category.get("shortName") or "")
        return {"id": next(self.sheet.ids), "name": name, "categoryId": category["id"]}

    def _way(self, line: Line, train: Record, calls: Sequence[Call], drawn: Sequence[Way]) -> Way:
        """The drawn sections of a run, or new ones if it takes another way."""
        nodes = [self.sheet.nodes[call.station]["id"] for call in calls]
        both_ways = (*drawn, *(Way(way.train, way_back(way.legs)) for way in drawn))
        if self.drawing.has_ports and (kept := next((way for way in both_ways if way.nodes == nodes), None)):
            way = Way(kept.train, [turn_forward(leg) for leg in kept.legs])
        else:
            way = Way(train, self.sheet.draw([call.station for call in calls]))
            for leg, ends in zip(way.legs, map(frozenset, pairwise(nodes)), strict=True):
                usual = self.small_stops.get((train["categoryId"], ends), 0)
                leg.section["numberOfStops"] = self.small_stops.get((line.id, ends), usual)
        for leg, call in zip(way.legs[1:], calls[1:], strict=False):
            self.drawing.joins[leg.place][1]["isNonStopTransit"] = not call.stop
        return way

    def _add_train(self, way: Way, runs: Sequence[Sequence[Call]], interval_s: int) -> bool:
        """Add a train with these runs, unless the editor would show one of them in the wrong hour."""
        out, *back = ([(a.departure_s, b.arrival_s) for a, b in pairwise(calls)] for calls in runs)
        cycle = math.lcm(interval_s, HOUR_S)
        repeats = range(0, cycle, interval_s)[:MOST_REPEATS]
        # A one-way train needs times for a way back too. They are not shown, but decide the hour.
        returns = back[0] if back else [(-arrives, -leaves) for leaves, arrives in reversed(out)]
        lags = repeats if back else range(0, HOUR_S, HOUR_S // 4)
        first, last = (self.drawing.nodes[way.nodes[end]] for end in (0, -1))
        # On a ring, either direction may lead.
        leaders = (False, True) if first is last else (is_left_or_top(first, last),)
        for lag, shift, offset_s in product(lags, repeats, range(0, cycle, HOUR_S)[:24]):
            _set_times(way.legs, out, shift)
            _set_times(way_back(way.legs), returns, lag)
            shown = [shown_totals(way.legs, leads, minutes(interval_s), minutes(offset_s)) for leads in leaders]
            starts = (pair for totals in shown for pair in zip(totals, (out, *back), strict=False))
            if all((round(totals[0][0] * 60) - times[0][0]) % interval_s == 0 for totals, times in starts):
                self._keep(way, "round_trip" if back else "one_way", interval_s, offset_s)
                return True
        return False

    def _keep(self, way: Way, direction: str, interval_s: int, offset_s: int) -> None:
        interval, offset = minutes(interval_s), minutes(offset_s)
        frequency = self.sheet.interval_id(interval, offset, way.train.get("frequencyId"))
        train = way.train | {"frequencyId": frequency, "direction": direction}
        # The pieces of one drawn train stay one train as long as they run alike.
        if train["id"] in self.trains and (direction == "one_way" or self.trains[train["id"]] != train):
            train["id"] = next(self.sheet.ids)
        self.trains[train["id"]] = train
        totals = shown_totals(way.legs, self.drawing.leads(way), interval, offset)
        for legs, times in zip((way.legs, way_back(way.legs)), totals, strict=True):
            for leg, (leaves, arrives) in zip(legs, times, strict=True):
                leg.at("Departure")["consecutiveTime"] = round(leaves, 6)
                leg.reversed.at("Arrival")["consecutiveTime"] = round(arrives, 6)
                leg.section[f"{leg.start}Symmetry"] = round(leg.minutes[0] + leg.at("Arrival")["time"], 4) % 60 == 0
        for section in (leg.section for leg in way.legs):
            section["trainrunId"] = train["id"]
            self.sections.append(section)


def _some(names: Sequence[str]) -> str:
    return ", ".join(names[:MOST_NAMED]) + (f" and {len(names) - MOST_NAMED} more" if names[MOST_NAMED:] else "")


def _set_times(legs: Sequence[Leg], times: Times, shift_s: int) -> None:
    for leg, (leaves, arrives) in zip(legs, times, strict=True):
        for field, seconds in (
            (leg.at("Departure"), (leaves + shift_s) % HOUR_S),
            (leg.reversed.at("Arrival"), (arrives + shift_s) % HOUR_S),
            (leg.section[leg.travel_field], arrives - leaves),
        ):
            field |= {"time": minutes(seconds), "consecutiveTime": 1, "lock": bool(field.get("lock")), "warning": None}
