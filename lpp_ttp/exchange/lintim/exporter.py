"""Writes a study with its plan and timetable as a LinTim dataset."""

import json
import logging
import math
from collections import Counter, defaultdict
from dataclasses import replace
from itertools import pairwise, product
from statistics import median_low

from lpp_ttp.evaluation.assignment import plan_journeys
from lpp_ttp.exchange.extras import EXTRAS_FORMAT
from lpp_ttp.exchange.lintim import files
from lpp_ttp.exchange.lintim.activities import Activities
from lpp_ttp.exchange.service_day import has_positions, positions_km
from lpp_ttp.model import Plan, Railway, SectionKey, Timetable
from lpp_ttp.routes.course import Leg
from lpp_ttp.routes.survey import courses_of
from lpp_ttp.tables import limits
from lpp_ttp.verify.passengers import passenger_loads

logger = logging.getLogger(__name__)
Rows = dict[str, list[tuple[object, ...]]]
Loads = Counter[tuple[SectionKey, bool]]
UNLIMITED = 1_000_000


def lintim_texts(railway: Railway, plan: Plan, timetable: Timetable | None) -> dict[str, str]:
    """The text of each file, by its path within the dataset."""
    writer = _Writer(railway, plan)
    rows = writer.network() | writer.demand() | writer.lines()
    if timetable:
        in_order = sorted(timetable, key=lambda run: (writer.line[run.line], run.direction != "out", run.number))
        activities = Activities(railway, plan, tuple(in_order))
        rows |= writer.timetable(activities) | writer.loads(activities.loads())
    else:
        rows |= writer.loads(_planned_loads(railway, plan))
    if any(line.one_way or not all(point.stop for point in line.route) for line in railway.lines.values()):
        logger.warning("LinTim's lines run both ways and stop everywhere. %s notes those that do not.", files.EXTRAS)
    texts = {file: files.table_text(file, own) for file, own in rows.items()}
    return texts | {files.CONFIG: writer.config(), files.EXTRAS: writer.extras()}


class _Writer:
    def __init__(self, railway: Railway, plan: Plan) -> None:
        self.railway, self.settings = railway, railway.settings
        self.unit = math.gcd(60, self.settings.step_s)
        self.stop = {name: number for number, name in enumerate(railway.stations, start=1)}
        self.edge = {key: number for number, key in enumerate(railway.sections, start=1)}
        self.line = {name: number for number, name in enumerate(railway.lines, start=1)}
        self.frequency = {service.line: service.frequency for service in plan}
        self.seats = math.ceil(min(max((railway.seats(service.composition) for service in plan), default=0), UNLIMITED))

    def _units(self, seconds: float) -> int:
        return math.ceil(seconds / self.unit)

    def config(self) -> str:
        rules = self.settings.rules
        courses = (course for line in self.railway.lines for course in courses_of(self.railway, line))
        dwells = [(point.min_s, point.max_s) for course in courses for point in course.points[1:-1] if point.stop]
        least, most = median_low(dwells or [(0, 0)])
        values = {
            "setting-name": "setting-value",
            "include_if_exists": '"../../Global-Config.cnf"',
            "ptn_name": f'"{files.plain(self.settings.name)}"',
            "ptn_is_undirected": "true",
            "period_length": self._units(self.settings.period_s),
            "time_units_per_minute": 60 // self.unit,
            "gen_conversion_length": 1,
            "gen_conversion_coordinates": 1,
            "gen_passengers_per_vehicle": self.seats,
            "ean_model_frequency": '"FREQUENCY_AS_MULTIPLICITY"',
            "ean_change_penalty": self._units(self.settings.line_planning.transfer_penalty_s),
            "ean_default_minimal_waiting_time": self._units(least),
            "ean_default_maximal_waiting_time": self._units(most),
            "ean_default_minimal_change_time": self._units(rules.transfer_s),
            "ean_default_maximal_change_time": self._units(rules.transfer_s + self.settings.period_s) - 1,
        }
        later = (f'include_if_exists; "{name}-Config.cnf"\n' for name in ("State", "Private", "After"))
        return "".join([*(f"{key}; {value}\n" for key, value in values.items()), *later])

    def extras(self) -> str:
        lines = {
            self.line[line.id]: {
                "id": line.id,
                "category": line.category,
                "start": line.route[0].station,
                "one_way": line.one_way,
                "passes": [position for position, point in enumerate(line.route) if not point.stop],
            }
            for line in self.railway.lines.values()
        }
        uses = {self.edge[key]: set(section.track_directions) for key, section in self.railway.sections.items()}
        extras = {"format": EXTRAS_FORMAT, "stations": {n: s for s, n in self.stop.items()}, "lines": lines}
        extras["one_way"] = {edge: use.pop() for edge, use in uses.items() if use in ({"forward"}, {"backward"})}
        return json.dumps(extras, ensure_ascii=False) + "\n"

    def network(self) -> Rows:
        rows: Rows = defaultdict(list)
        railway, positions = self.railway, positions_km(self.railway)
        placed, legs = has_positions(railway), defaultdict[object, list[Leg]](list)
        for name, station in railway.stations.items():
            names = files.plain(name), files.plain(station.label)
            rows[files.STOPS].append((self.stop[name], *names, *(round(km, 3) for km in positions[name])))
            if placed:
                rows[files.POSITIONS].append((self.stop[name], station.lat, station.lon))
        for line in railway.lines:
            for course in courses_of(railway, line):
                for leg in course.legs:
                    legs[leg.section].append(leg)
        for key, section in railway.sections.items():
            unused_s = section.run_s or 60 * section.length_km
            least = min((leg.min_s for leg in legs[key]), default=unused_s)
            most = max((leg.max_s for leg in legs[key]), default=unused_s)
            ends, headway = (self.stop[end] for end in key), section.headway_s or self.settings.rules.headway_s
            rows[files.EDGES].append((self.edge[key], *ends, section.length_km, self._units(least), self._units(most)))
            rows[files.HEADWAYS].append((self.edge[key], self._units(headway)))
        return rows

    def demand(self) -> Rows:
        """LinTim takes the number of stops from this matrix, so even a very large one keeps its diagonal."""
        stop, trips = self.stop, self.railway.demand
        too_large = len(stop) ** 2 > limits.ROWS.most
        pairs = [*trips, *zip(stop, stop, strict=True)] if too_large else product(stop, stop)
        return {files.DEMAND: [(stop[a], stop[b], f"{trips.get((a, b), 0):.12g}") for a, b in pairs]}

    def loads(self, loads: Loads) -> Rows:
        """The passengers of the busier direction, and bounds on the frequency that the plan keeps."""
        planning, planned, rows = self.settings.line_planning, Counter[SectionKey](), list[tuple[object, ...]]()
        for line, frequency in self.frequency.items():
            for leg in courses_of(self.railway, line)[0].legs:
                planned[leg.section] += frequency
        for key, section in self.railway.sections.items():
            usual = planning.max_trains_single if section.tracks == 1 else planning.max_trains_double
            capacity = section.tracks * self.settings.period_s // (section.headway_s or self.settings.rules.headway_s)
            limit = next(n for n in (section.max_trains, usual, capacity) if n is not None)
            load = round(max(loads[key, True], loads[key, False]), 6)
            least = min(math.ceil(load / (self.seats or 1)), planned[key])
            rows.append((self.edge[key], _decimal(load), least, max(math.ceil(limit / 2), planned[key])))
        return {files.LOADS: rows}

    def lines(self) -> Rows:
        rows: Rows = defaultdict(list)
        for name, line in self.railway.lines.items():
            sections = [self.railway.section(a.station, b.station) for a, b in pairwise(line.route)]
            km = round(sum(section.length_km for section in sections), 4)
            rows[files.COSTS].append((self.line[name], km, line.cost or km))
            for order, section in enumerate(sections, start=1):
                rows[files.POOL].append((self.line[name], order, self.edge[section.key]))
                rows[files.CONCEPT].append((*rows[files.POOL][-1], self.frequency.get(name, 0)))
        return rows

    def timetable(self, activities: Activities) -> Rows:
        rows: Rows = defaultdict(list)
        numbers = {}
        for number, (event, time_s, passengers) in enumerate(activities.events(), start=1):
            numbers[event], run = number, activities.timetable[event.run]
            place = self.stop[run.calls[event.position].station], self.line[run.line]
            repeat = ">" if run.direction == "out" else "<", run.number + 1
            rows[files.EVENTS].append((number, f'"{event.kind}"', *place, _decimal(passengers), *repeat))
            rows[files.TIMES].append((number, time_s % self.settings.period_s // self.unit))
        for number, (kind, start, end, least_s, most_s, passengers) in enumerate(activities, start=1):
            least = self._units(least_s)
            most = least + self._units(self.settings.period_s) - 1 if kind == "change" else most_s // self.unit
            row = number, f'"{kind}"', numbers[start], numbers[end], least, most, _decimal(passengers)
            rows[files.ACTIVITIES].append(row)
        return rows


def _planned_loads(railway: Railway, plan: Plan) -> Loads:
    """The passengers on each section, forward and backward, of those whom the plan can take."""
    journeys = plan_journeys(railway, plan, railway.demand)
    served = {(row.origin, row.destination): row.passengers for row in journeys if row.travel_s is not None}
    loads = Loads()
    for (line, direction, start), riders in passenger_loads(replace(railway, demand=served), plan).items():
        course = courses_of(railway, line)[direction == "back"]
        for leg, point in zip(course.legs[start:], course.points[start + 1 :], strict=True):
            loads.update({(leg.section, leg.forward): riders})
            if point.stop:
                break
    return loads


def _decimal(number: float) -> str:
    return f"{number:.6f}".rstrip("0").rstrip(".")
