"""Writes a study with its plan and timetable as a LinTim dataset."""

import json
import logging
import math
from collections import Counter, defaultdict
from collections.abc import Iterator
from itertools import pairwise, product
from statistics import median_low

from lpp_ttp.exchange.extras import EXTRAS_FORMAT
from lpp_ttp.exchange.lintim import files
from lpp_ttp.exchange.service_day import has_positions, positions_km
from lpp_ttp.model import Plan, Railway, Run, Timetable
from lpp_ttp.routes.course import Leg
from lpp_ttp.routes.survey import course_of, courses_of

logger = logging.getLogger(__name__)
Rows = dict[str, list[tuple[object, ...]]]
UNLIMITED = 1_000_000


def lintim_texts(railway: Railway, plan: Plan, timetable: Timetable | None) -> dict[str, str]:
    """The text of each file, by its path within the dataset."""
    writer = _Writer(railway, plan)
    rows = writer.network() | writer.lines() | (writer.timetable(timetable) if timetable else {})
    if any(line.one_way or not all(point.stop for point in line.route) for line in railway.lines.values()):
        logger.warning("LinTim's lines run both ways and stop everywhere. %s notes those that do not.", files.EXTRAS)
    texts = {file: files.table_text(file, own) for file, own in rows.items()}
    return texts | {files.CONFIG: writer.config(), files.EXTRAS: writer.extras()}


class _Writer:
    def __init__(self, railway: Railway, plan: Plan) -> None:
        self.railway, self.plan, self.settings = railway, plan, railway.settings
        self.unit = math.gcd(60, self.settings.step_s)
        self.stop = {name: number for number, name in enumerate(railway.stations, start=1)}
        self.edge = {key: number for number, key in enumerate(railway.sections, start=1)}
        self.line = {name: number for number, name in enumerate(railway.lines, start=1)}
        self.frequency = {service.line: service.frequency for service in plan}

    def _units(self, seconds: float) -> int:
        return math.ceil(seconds / self.unit)

    def config(self) -> str:
        rules = self.settings.rules
        courses = (course for line in self.railway.lines for course in courses_of(self.railway, line))
        dwells = [(point.min_s, point.max_s) for course in courses for point in course.points[1:-1] if point.stop]
        least, most = median_low(dwells or [(0, 0)])
        seats = max((self.railway.seats(service.composition) for service in self.plan), default=0)
        values = {
            "setting-name": "setting-value",
            "include_if_exists": '"../../Global-Config.cnf"',
            "ptn_name": f'"{files.plain(self.settings.name)}"',
            "ptn_is_undirected": "true",
            "period_length": self._units(self.settings.period_s),
            "time_units_per_minute": 60 // self.unit,
            "gen_conversion_length": 1,
            "gen_conversion_coordinates": 1,
            "gen_passengers_per_vehicle": math.ceil(min(seats, UNLIMITED)),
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
        extras = {"format": EXTRAS_FORMAT, "stations": {n: s for s, n in self.stop.items()}, "lines": lines}
        return json.dumps(extras, ensure_ascii=False) + "\n"

    def network(self) -> Rows:
        rows: Rows = defaultdict(list)
        railway, planning, positions = self.railway, self.settings.line_planning, positions_km(self.railway)
        placed, legs, trains = has_positions(railway), defaultdict[object, list[Leg]](list), Counter[object]()
        for name, station in railway.stations.items():
            names = files.plain(name), files.plain(station.label)
            rows[files.STOPS].append((self.stop[name], *names, *(round(km, 3) for km in positions[name])))
            if placed:
                rows[files.POSITIONS].append((self.stop[name], station.lat, station.lon))
        for line in railway.lines:
            for course in courses_of(railway, line):
                for leg in course.legs:
                    legs[leg.section].append(leg)
                    trains[leg.section] += self.frequency.get(line, 0)
        for key, section in railway.sections.items():
            unused_s = section.run_s or 60 * section.length_km
            least = min((leg.min_s for leg in legs[key]), default=unused_s)
            most = max((leg.max_s for leg in legs[key]), default=unused_s)
            ends, headway = (self.stop[end] for end in key), section.headway_s or self.settings.rules.headway_s
            rows[files.EDGES].append((self.edge[key], *ends, section.length_km, self._units(least), self._units(most)))
            rows[files.HEADWAYS].append((self.edge[key], self._units(headway)))
            usual = planning.max_trains_single if section.tracks == 1 else planning.max_trains_double
            capacity = section.tracks * self.settings.period_s // headway
            limit = next(n for n in (section.max_trains, usual, capacity) if n is not None)
            rows[files.LOADS].append((self.edge[key], 0, 0, math.ceil(max(limit, trains[key]) / 2)))
        rows[files.DEMAND] = [(self.stop[a], self.stop[b], f"{n:.12g}") for (a, b), n in railway.demand.items()]
        return rows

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

    def timetable(self, timetable: Timetable) -> Rows:
        """Events with drive, wait, sync and change activities. Tracks have no counterpart in LinTim."""
        rows: Rows = defaultdict(list)
        period = self.settings.period_s
        activities: list[tuple[str, int, int, int, int]] = []
        changing, previous = defaultdict(list), dict[tuple[str, str, int], int]()
        for run in sorted(timetable, key=lambda run: (self.line[run.line], run.direction != "out", run.number)):
            course, sign = course_of(self.railway, run.line, run.direction), ">" if run.direction == "out" else "<"
            for position, kind, time in _events(run):
                call, event = run.calls[position], len(rows[files.EVENTS]) + 1
                place = self.stop[call.station], self.line[run.line]
                rows[files.EVENTS].append((event, f'"{kind}"', *place, 0, sign, run.number + 1))
                rows[files.TIMES].append((event, time % period // self.unit))
                if call.stop and self.railway.stations[call.station].transfer:
                    changing[call.station, kind].append((run.line, event))
                if kind == "arrival":
                    leg = course.legs[position - 1]
                    activities.append(("drive", event - 1, event, leg.min_s, leg.max_s))
                    continue
                if position:
                    point = course.points[position]
                    activities.append(("wait", event - 1, event, point.min_s, point.max_s))
                if run.number:
                    interval = period // self.frequency[run.line]
                    activities.append(("sync", previous[run.line, sign, position], event, interval, interval))
                previous[run.line, sign, position] = event
        change = self.settings.rules.transfer_s
        for station in self.railway.stations:
            for (feeder, start), (onward, end) in product(changing[station, "arrival"], changing[station, "departure"]):
                if feeder != onward:
                    activities.append(("change", start, end, change, change + period - self.unit))
        rows[files.ACTIVITIES] = [
            (number, f'"{kind}"', start, end, self._units(least), self._units(most), 0)
            for number, (kind, start, end, least, most) in enumerate(activities, start=1)
        ]
        return rows


def _events(run: Run) -> Iterator[tuple[int, str, int]]:
    for position, (start, end) in enumerate(pairwise(run.calls)):
        yield position, "departure", start.departure_s
        yield position + 1, "arrival", end.arrival_s
