"""Reads a GTFS feed, streaming its large files, into stations and the trains of one day."""

import csv
import datetime as dt
import io
import re
import zipfile
import zlib
from array import array
from collections import Counter, defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import lru_cache
from itertools import chain, pairwise
from operator import itemgetter
from pathlib import Path
from typing import IO, NamedTuple

import numpy as np

from lpp_ttp.model import Fault, InputError, closest
from lpp_ttp.preparation.draft import TimedCall, TimedRun
from lpp_ttp.preparation.track_inference import Times
from lpp_ttp.tables import limits
from lpp_ttp.tables.decoding import decode, folded, marked_encoding, tidy
from lpp_ttp.tables.text import unescaped

DAY_S, BLANK = 86400, -1
WEEKDAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
REQUIRED = ("stops.txt", "routes.txt", "trips.txt", "stop_times.txt")
READ_WHOLE_BYTES, LONGEST_ROW = 20 * limits.MEGABYTE, 100_000
STREAMED_ROWS = limits.FEED_ROWS._replace(most=100_000_000)
CATEGORIES = {0: "tram", 1: "metro", 2: "rail", 5: "tram", 7: "funicular", 12: "metro"}
EXTENDED_CATEGORIES = {1: "rail", 3: "rail", 4: "metro", 5: "metro", 6: "metro", 9: "tram", 14: "funicular"}
CLOCK = re.compile(r"(\d{1,3}):([0-5]\d)(?::([0-5]\d))?")
ANY_FIX = "Correct the feed; a GTFS validator lists all its faults."


class Route(NamedTuple):
    """A row of routes.txt, with its route_type as a category of lines."""

    id: str
    name: str
    category: str


class StopPattern(NamedTuple):
    """Trips with the same calls, and a row of times for each.

    `stops` is false where they pass, and `timed` where the feed has no times. Trips `by_headway` come from
    frequencies.txt.
    """

    route: Route
    backwards: bool
    by_headway: bool
    stations: tuple[str, ...]
    stops: tuple[bool, ...]
    timed: tuple[bool, ...]
    trips: tuple[str, ...]
    arrivals: Times
    departures: Times

    def run(self, trip: int) -> TimedRun:
        """The calls of one trip."""
        times = self.arrivals[trip].tolist(), self.departures[trip].tolist()
        return tuple(map(TimedCall, self.stations, *times, self.stops))

    def part(self, trips: Sequence[int], calls: slice = slice(None)) -> "StopPattern":
        """Some of the trips, on a stretch of the way."""
        arrivals, departures = self.arrivals[trips, calls], self.departures[trips, calls]
        arrivals[:, 0], departures[:, -1] = departures[:, 0], arrivals[:, -1]
        way, ids = (self.stations[calls], self.stops[calls], self.timed[calls]), tuple(self.trips[n] for n in trips)
        return StopPattern(self.route, self.backwards, self.by_headway, *way, ids, arrivals, departures)


class Day(NamedTuple):
    """The trips of a service day. `left_out` says what is wrong with each of the others."""

    date: dt.date
    patterns: list[StopPattern]
    left_out: dict[str, Fault]


class Feed:
    """A folder or a zip file. Nothing is unpacked to the disk."""

    def __init__(self, path: Path) -> None:
        self.path, self.row = path, 0
        if path.is_dir():
            self._files = {entry.name.lower(): (entry.name, entry.stat().st_size) for entry in path.glob("*.[tT]??")}
        else:
            with self._faults(path.name), zipfile.ZipFile(path) as archive:
                entries = archive.infolist()
            # Some feeds are zipped with their folder.
            paths = [e.filename for e in entries if e.filename.lower().rpartition("/")[2] == "stops.txt"]
            home = min(paths, key=len, default="")[: -len("stops.txt")]
            inside = (entry for entry in entries if entry.filename.startswith(home))
            self._files = {e.filename[len(home) :].lower(): (e.filename, e.file_size) for e in inside}
        limits.FEED_BYTES.check(path.name, sum(size for _, size in self._files.values()))
        missing = [name for name in REQUIRED if name not in self._files]
        if not {"calendar.txt", "calendar_dates.txt"} & self._files.keys():
            missing.append("calendar.txt or calendar_dates.txt")
        if missing:
            raise InputError(Fault(str(path), f"lacks {', '.join(missing)}.", "Name a whole GTFS feed."))

    @contextmanager
    def _faults(self, file: str) -> Iterator[None]:
        try:
            yield
        except UnicodeError as error:
            raise InputError(Fault(file, "is not UTF-8, as GTFS demands.", "Save it as UTF-8.")) from error
        except (OSError, EOFError, RuntimeError, csv.Error, zipfile.BadZipFile, zlib.error) as error:
            raise InputError(Fault(file, f"cannot be read ({error}).", "Name a GTFS folder or zip file.")) from error

    def _open(self, name: str) -> IO[bytes]:
        if self.path.is_dir():
            return (self.path / name).open("rb")
        with zipfile.ZipFile(self.path) as archive:
            return archive.open(name)

    def _lines(self, file: str) -> Iterator[str]:
        name, size = self._files[file]
        with self._open(name) as stream:
            if size <= READ_WHOLE_BYTES:
                yield from io.StringIO(decode(stream.read(), file), newline="")
                return
            encoding = marked_encoding(stream.read(8)) or "utf-8"
            stream.seek(0)
            text = io.TextIOWrapper(stream, encoding, newline="")
            while line := text.readline(LONGEST_ROW):
                if len(line) == LONGEST_ROW:
                    raise InputError(Fault(file, f"a row is longer than {LONGEST_ROW:,} characters.", ANY_FIX))
                yield line

    def least_rows(self, file: str) -> int:
        """A cautious estimate from the file's size and its first rows, so that too many are refused unread."""
        if file not in self._files:
            return 0
        name, size = self._files[file]
        with self._faults(file), self._open(name) as stream:
            start = stream.read(limits.MEGABYTE)
        return int(0.8 * size * max(start.count(b"\n"), start.count(b"\r")) / (len(start) or 1))

    def raw(self, file: str, required: Sequence[str], optional: Sequence[str] = ()) -> Iterator[tuple[str, ...]]:
        """The cells of these columns, untidied. `row` tells the number of the latest row."""
        if file not in self._files:
            return
        STREAMED_ROWS.check(file, self.least_rows(file))
        with self._faults(file):
            reader = csv.reader(self._lines(file), skipinitialspace=True)
            header = [folded(tidy(name)) for name in next(filter(None, reader), [])]
            if (missing := [name for name in required if name not in header]) and (header or file in REQUIRED):
                raise InputError(Fault(file, f'the column "{missing[0]}" is missing.', ANY_FIX, 1))
            pick = itemgetter(*(header.index(name) if name in header else -1 for name in (*required, *optional)))
            padding = [""] * (len(header) + 1)
            for cells in reader:
                if len(cells) > 1 and any(cells):
                    self.row = reader.line_num
                    yield pick(cells + padding)

    def rows(self, file: str, required: Sequence[str], optional: Sequence[str] = ()) -> Iterator[list[str]]:
        """The tidied cells of these columns, for the files that are small enough to be read row by row."""
        limits.FEED_ROWS.check(file, self.least_rows(file))
        for cells in self.raw(file, required, optional):
            limits.FEED_ROWS.check(file, self.row)
            yield [unescaped(tidy(cell)) for cell in cells]

    def fault(self, file: str, cause: str) -> InputError:
        """The error to raise for the row that was read last."""
        return InputError(Fault(file, cause, ANY_FIX, self.row))


@lru_cache(maxsize=200_000)
def clock_s(text: str) -> int:
    """Seconds since the start of the service day, which may run past 24:00."""
    if not text.strip():
        return BLANK
    if not (match := CLOCK.fullmatch(text.strip())):
        raise ValueError(f'"{text}" is not a time such as 08:30:00')
    return int(match[1]) * 3600 + int(match[2]) * 60 + int(match[3] or 0)


def _category(route_type: int) -> str:
    return CATEGORIES.get(route_type) or EXTENDED_CATEGORIES.get(route_type // 100, "other")


def read_routes(feed: Feed, wanted: Collection[str]) -> tuple[dict[str, Route], int]:
    """The routes chosen by id, name or agency, else all on rails, else all; and how many others there are."""
    routes, found = {}, dict[str, set[str]]()
    optional = "route_short_name", "route_long_name", "agency_id"
    for route, kind, short, long, agency in feed.rows("routes.txt", ("route_id", "route_type"), optional):
        if not kind.isdecimal():
            raise feed.fault("routes.txt", f'the route_type "{kind}" is not a number.')
        routes[route] = Route(route, short or long or route, _category(int(kind)))
        for name in filter(None, (route, short, long, agency)):
            found.setdefault(folded(name), set()).add(route)
    for name in wanted:
        if folded(tidy(name)) not in found:
            remedy = f"Give a route_id, a route's name or an agency_id{closest(name, found)}."
            raise InputError(Fault("--routes", f'the feed has no route "{name}".', remedy))
    chosen = {route for name in wanted for route in found[folded(tidy(name))]}
    chosen = chosen or {route.id for route in routes.values() if route.category != "other"} or set(routes)
    return {name: route for name, route in routes.items() if name in chosen}, len(routes) - len(chosen)


class Calendar:
    """The days on which the given services run, by calendar.txt and calendar_dates.txt."""

    def __init__(self, feed: Feed, services: Collection[str]) -> None:
        self._regular: list[tuple[str, dt.date, dt.date, list[str]]] = []
        self._exceptions: dict[dt.date, dict[str, bool]] = defaultdict(dict)
        file = "calendar.txt"
        for service, start, end, *days in feed.rows(file, ("service_id", "start_date", "end_date", *WEEKDAYS)):
            if service in services:
                self._regular.append((service, _date(feed, file, start), _date(feed, file, end), days))
        file = "calendar_dates.txt"
        for service, day, kind in feed.raw(file, ("service_id", "date", "exception_type")):
            if kind.strip() not in ("1", "2"):
                raise feed.fault(file, f'the exception_type "{kind}" is neither 1 nor 2.')
            if (service := tidy(service)) in services:
                self._exceptions[_date(feed, file, day)][service] = kind.strip() == "1"
        self.days = sorted({*self._exceptions, *(day for entry in self._regular for day in entry[1:3])})

    def running(self, day: dt.date) -> set[str]:
        """The ids of the services that run on a day, after its exceptions."""
        usual = {s for s, start, end, days in self._regular if start <= day <= end and days[day.weekday()] == "1"}
        return {service for service, runs in (dict.fromkeys(usual, True) | self._exceptions[day]).items() if runs}

    def busiest_day(self, trips: Mapping[str, int]) -> dt.date | None:
        """The first day with the most trips. Only the week after a change of the calendar can be the first."""
        days = {day + dt.timedelta(later) for day in self.days[:400] if day.year < 9999 for later in range(8)}
        return max(sorted(days), key=lambda day: sum(trips[s] for s in self.running(day)), default=None)


def _date(feed: Feed, file: str, text: str) -> dt.date:
    try:
        return dt.date.fromisoformat(text.strip())
    except ValueError:
        raise feed.fault(file, f'"{text}" is not a date such as 20300115.') from None


class _Trip(NamedTuple):
    id: str
    route: Route
    backwards: bool
    shifts: tuple[int, ...]


def read_day(
    feed: Feed, routes: Mapping[str, Route], stations: Mapping[str, str], day: dt.date | None, past_midnight: bool
) -> Day:
    """The trips of a service day, by default the busiest. `stations` gives the station of each stop.

    Trips of the day before that leave after 24:00 count too and, with `past_midnight`, those of the day after.
    """
    listed = feed.rows("trips.txt", ("trip_id", "route_id", "service_id"), ("direction_id", "trip_route_type"))
    rows = [row for row in listed if row[1] in routes]
    calls_per_trip = feed.least_rows("stop_times.txt") / max(feed.row - 1, 1)
    counts = Counter(service for _, _, service, _, _ in rows)
    calendar = Calendar(feed, counts)
    day = day or calendar.busiest_day(counts)
    if day is None or not calendar.running(day):
        span = f" from {calendar.days[0]} to {calendar.days[-1]}" if calendar.days else " that the feed covers"
        raise InputError(Fault("--date", f"no trip of these routes runs on {day or 'any day'}.", f"Give a day{span}."))
    services = {n * DAY_S: calendar.running(day + dt.timedelta(n)) for n in ((-1, 0, 1) if past_midnight else (-1, 0))}
    trips, left_out = [], {}
    for trip, route, service, direction, kind in rows:
        if shifts := tuple(shift for shift in services if service in services[shift]):
            if kind.isdecimal() and _category(int(kind)) == "other" != routes[route].category:
                cause = f'trip "{trip}" does not run on rails, by its trip_route_type.'
                left_out[trip] = Fault("trips.txt", cause, "Choose another day.")
            else:
                trips.append(_Trip(trip, routes[route], direction == "1", shifts))
    limits.FEED_CALLS.check("stop_times.txt", int(calls_per_trip * len(trips)))
    starts = _read_frequencies(feed, {trip.id for trip in trips}, left_out)
    names = list(dict.fromkeys(stations.values()))
    numbers = {name: number for number, name in enumerate(names)}
    calls = _read_calls(feed, trips, {stop: numbers[station] for stop, station in stations.items()}, left_out)
    patterns = _patterns(trips, calls, starts, names, left_out)
    if left_out and not patterns:
        raise InputError(*list(left_out.values())[:10])
    return Day(day, patterns, left_out)


def _read_calls(feed: Feed, trips: Sequence[_Trip], stops: Mapping[str, int], left_out: dict[str, Fault]) -> Times:
    """A row of six numbers for each call: trip, sequence, station, arrival, departure, and whether it is a stop."""
    file, numbers, flat = "stop_times.txt", {trip.id: n for n, trip in enumerate(trips)}, array("i")
    required = "trip_id", "stop_sequence", "stop_id"
    optional = "arrival_time", "departure_time", "pickup_type", "drop_off_type"
    last, number = None, None
    for trip, sequence, stop, arrival, departure, on, off in feed.raw(file, required, optional):
        if trip != last:
            last, number = trip, numbers.get(unescaped(tidy(trip)))
        if number is None:
            continue
        try:
            station = stops[stop] if stop in stops else stops[unescaped(tidy(stop))]
            flat.extend((number, int(sequence), station, clock_s(arrival), clock_s(departure), not on == off == "1"))
        except KeyError:
            cause = f'the stop "{stop}" is not in stops.txt, or has no position.'
            left_out.setdefault(trips[number].id, Fault(file, cause, ANY_FIX, feed.row))
        except (ValueError, OverflowError) as error:
            cause = f"{error}." if sequence.strip().isdecimal() else f'the stop_sequence "{sequence}" is not a number.'
            left_out.setdefault(trips[number].id, Fault(file, cause, ANY_FIX, feed.row))
        if len(flat) > 6 * limits.FEED_CALLS.most:
            limits.FEED_CALLS.check(file, len(flat) // 6)
    calls = np.frombuffer(flat, np.int32).reshape(-1, 6)
    return calls[np.lexsort((calls[:, 1], calls[:, 0]))]


def _read_frequencies(feed: Feed, trips: Collection[str], left_out: dict[str, Fault]) -> dict[str, list[range]]:
    starts, columns = defaultdict(list), ("trip_id", "start_time", "end_time", "headway_secs")
    for trip, start, end, headway in feed.rows("frequencies.txt", columns):
        if trip in trips:
            if CLOCK.fullmatch(start) and CLOCK.fullmatch(end) and headway.isdecimal() and int(headway):
                starts[trip].append(range(clock_s(start), clock_s(end), int(headway)))
            else:
                cause = "the row needs two times and a headway above 0."
                left_out[trip] = Fault("frequencies.txt", cause, ANY_FIX, feed.row)
    return starts


def _patterns(
    trips: Sequence[_Trip],
    calls: Times,
    starts: Mapping[str, list[range]],
    names: Sequence[str],
    left_out: dict[str, Fault],
) -> list[StopPattern]:
    bounds = list(pairwise(np.searchsorted(calls[:, 0], np.arange(len(trips) + 1)).tolist()))
    repeats = (sum(map(len, starts.get(trip.id, ()))) * len(trip.shifts) for trip in trips)
    limits.FEED_CALLS.check("frequencies.txt", sum(n * (b - a) for n, (a, b) in zip(repeats, bounds, strict=True)))
    grouped: dict[tuple[Route, bool, bool, bytes], tuple[list[str], array[int]]] = defaultdict(lambda: ([], array("i")))
    for trip, (first, last) in zip(trips, bounds, strict=True):
        try:
            rows = [] if trip.id in left_out else _checked(trip.id, calls[first:last, 2:].tolist())
        except InputError as error:
            left_out[trip.id] = error.faults[0]
        if trip.id in left_out:
            continue
        key = array("i", [value for row in rows for value in (row[0], row[3], row[1] != BLANK)]).tobytes()
        times, leaves = [time for row in rows for time in row[1:3]], rows[0][2]
        for start in chain(*starts.get(trip.id, [[leaves]])):
            for shift in (shift for shift in trip.shifts if start + shift >= 0):
                ids, flat = grouped[trip.route, trip.backwards, trip.id in starts, key]
                ids.append(trip.id)
                flat.extend([time + start + shift - leaves for time in times])
    patterns = []
    for (route, backwards, by_headway, key), (ids, flat) in grouped.items():
        stations, stops, timed = np.frombuffer(key, np.int32).reshape(-1, 3).T.tolist()
        way = tuple(names[station] for station in stations), tuple(map(bool, stops)), tuple(map(bool, timed))
        table = np.frombuffer(flat, np.int32).reshape(len(ids), -1, 2)
        patterns.append(StopPattern(route, backwards, by_headway, *way, tuple(ids), table[:, :, 0], table[:, :, 1]))
    return patterns


def _checked(trip: str, calls: list[list[int]]) -> list[list[int]]:
    """One row of station, arrival, departure and stop for each visit, from the first stop to the last."""
    rows: list[list[int]] = []
    latest = 0
    for station, arrival, departure, stop in calls:
        arrival = departure if arrival == BLANK else arrival
        departure = arrival if departure == BLANK else departure
        if arrival != BLANK:
            # Some feeds go on with 00:05 after 23:55.
            if latest - arrival > DAY_S // 2:
                arrival += DAY_S
            if arrival - departure > DAY_S // 2:
                departure += DAY_S
            if not latest <= arrival <= departure:
                raise InputError(Fault("stop_times.txt", f'the times of trip "{trip}" go backwards.', ANY_FIX))
            latest = departure
        if not rows or rows[-1][0] != station:
            rows.append([station, arrival, departure, stop])
        elif arrival != BLANK:
            rows[-1][1:] = arrival if rows[-1][1] == BLANK else rows[-1][1], departure, stop or rows[-1][3]
    stops = [i for i, row in enumerate(rows) if row[3]]
    rows = rows[stops[0] : stops[-1] + 1] if stops else []
    if len(rows) < 2:
        raise InputError(Fault("stop_times.txt", f'trip "{trip}" stops at fewer than two stations.', ANY_FIX))
    if BLANK in (rows[0][1], rows[-1][1]):
        raise InputError(Fault("stop_times.txt", f'trip "{trip}" has no time at its first or last stop.', ANY_FIX))
    rows[0][1], rows[-1][2] = rows[0][2], rows[-1][1]
    return rows
