"""Writes a timetable as the GTFS feed of one service day."""

import csv
import datetime as dt
import io
import logging
from collections import Counter

from lpp_ttp.exchange.gtfs.feed import CATEGORIES, WEEKDAYS
from lpp_ttp.exchange.service_day import KM_PER_DEGREE, Window, clock_text, positions_km, trips_of
from lpp_ttp.model import Plan, Railway, Timetable
from lpp_ttp.preparation.draft import Record
from lpp_ttp.tables.text import Table

logger = logging.getLogger(__name__)
RAIL, NO_SERVICE = 2, 1
ROUTE_TYPES = {category: kind for kind, category in reversed(CATEGORIES.items())}


def gtfs_tables(
    railway: Railway, plan: Plan, timetable: Timetable, day: dt.date, window: Window, timezone: str
) -> list[Table]:
    """The feed's files. Passed points are calls at which nobody gets on or off, and freight trains are left out."""
    lines = [service.line for service in plan if railway.seats(service.composition)]
    runs = tuple(run for run in timetable if run.line in lines)
    trips, calls, counts = [], [], Counter[str]()
    for run, shift in trips_of(runs, railway.settings.period_s, window):
        counts[run.line] += 1
        trip = f"{lines.index(run.line) + 1}-{counts[run.line]}"
        trips.append(
            {
                "route_id": run.line,
                "service_id": "day",
                "trip_id": trip,
                "trip_headsign": railway.stations[run.calls[-1].station].label,
                "direction_id": int(run.direction == "back"),
            }
        )
        calls += [
            {
                "trip_id": trip,
                "arrival_time": clock_text((call.arrival_s if number > 1 else call.departure_s) + shift),
                "departure_time": clock_text(call.departure_s + shift),
                "stop_id": call.station,
                "stop_sequence": number,
                "pickup_type": 0 if call.stop else NO_SERVICE,
                "drop_off_type": 0 if call.stop else NO_SERVICE,
            }
            for number, call in enumerate(run.calls, start=1)
        ]
    date = day.strftime("%Y%m%d")
    agency = {"agency_id": "1", "agency_name": railway.settings.name or "Study", "agency_url": "https://example.org"}
    weekdays = {name: int(number == day.weekday()) for number, name in enumerate(WEEKDAYS)}
    tables: dict[str, list[Record]] = {
        "agency": [agency | {"agency_timezone": timezone}],
        "stops": _stops(railway, {call.station for run in runs for call in run.calls}),
        "routes": [_route(railway, line) for line in counts],
        "calendar": [{"service_id": "day", **weekdays, "start_date": date, "end_date": date}],
        "trips": trips,
        "stop_times": calls,
    }
    return [Table.of(f"{name}.txt", records) for name, records in tables.items()]


def feed_bytes(table: Table) -> bytes:
    """A file of the feed. Programs read it, so it has neither a byte-order mark nor escapes for spreadsheets."""
    text = io.StringIO()
    writer = csv.DictWriter(text, table.columns, lineterminator="\n")
    writer.writeheader()
    writer.writerows(row.cells for row in table.rows)
    return text.getvalue().encode()


def _route(railway: Railway, name: str) -> Record:
    line = railway.lines[name]
    return {
        "route_id": name,
        "agency_id": "1",
        "route_short_name": name,
        "route_long_name": " - ".join(railway.stations[line.route[end].station].label for end in (0, -1)),
        "route_type": ROUTE_TYPES.get(line.category, RAIL),
    }


def _stops(railway: Railway, used: set[str]) -> list[Record]:
    stations = {name: station for name, station in railway.stations.items() if name in used}
    degrees = {name: (station.lat, station.lon) for name, station in stations.items()}
    if any(None in position for position in degrees.values()):
        logger.warning("GTFS needs positions, and not every station has lat and lon. All are made up.")
        drawn = positions_km(railway).items()
        degrees = {name: (round(1 + y / KM_PER_DEGREE, 6), round(1 + x / KM_PER_DEGREE, 6)) for name, (x, y) in drawn}
    return [
        {"stop_id": name, "stop_name": station.label, "stop_lat": degrees[name][0], "stop_lon": degrees[name][1]}
        for name, station in stations.items()
    ]
