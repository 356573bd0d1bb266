"""Turns one day of a GTFS feed into a periodic study with today's timetable."""

import datetime as dt
import logging
from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence
from itertools import pairwise
from pathlib import Path

import numpy as np

from lpp_ttp.exchange.gtfs.coverage import describe_coverage
from lpp_ttp.exchange.gtfs.feed import DAY_S, Feed, StopPattern, read_day, read_routes
from lpp_ttp.exchange.gtfs.lines import Quickest, keep_directions_together, rare_lines, step_of, timed_lines
from lpp_ttp.exchange.gtfs.network import SectionFinder, separate_yards, straight_km
from lpp_ttp.exchange.gtfs.stations import Interchanges, StopGroup, change_s_over, read_stations
from lpp_ttp.exchange.gtfs.trains import by_way_and_stops, uncoupled
from lpp_ttp.exchange.gtfs.typical_period import FREQUENT_S, TypicalPeriod, WindowTrains, typical_period
from lpp_ttp.exchange.service_day import HOUR_S, Window, clock_text
from lpp_ttp.model import Fault, InputError
from lpp_ttp.preparation.draft import Draft, Guess, Omission, Record
from lpp_ttp.preparation.mapped_network import LayOnMap, MappedNetwork, Place
from lpp_ttp.preparation.track_inference import Trains, closest_following_s, infer_tracks
from lpp_ttp.tables import limits

logger = logging.getLogger(__name__)
DAYTIME = Window(7 * HOUR_S, 19 * HOUR_S)
HEADWAYS_S = (120, 90, 60, 30)
MAP_MODES = {"rail": "rail", "metro": "subway", "tram": "tram"}


def import_gtfs(
    source: Path,
    day: dt.date | None,
    window: Window | None,
    routes: Collection[str],
    period_s: int | None,
    lay_on_map: LayOnMap | None = None,
) -> Draft:
    """The trains of a typical period of the window become lines. Tracks are inferred from all trains of the day.

    The defaults are the busiest day, the daytime, all routes on rails, and the period that suits them.
    """
    feed = Feed(source)
    agencies = [name for name, _ in feed.rows("agency.txt", (), ("agency_name", "agency_id")) if name]
    draft = Draft(source.name, {"name": agencies[0] if len(agencies) == 1 else source.resolve().stem})
    chosen, others = read_routes(feed, routes)
    places, station_of = read_stations(feed)
    if window and window.end_s - window.start_s < (period_s or HOUR_S):
        window = Window(window.start_s, window.start_s + (period_s or HOUR_S))
        draft.guess_column("lines.csv", "window", "widened to one period", "-".join(map(clock_text, window)))
    date, patterns, bad = read_day(feed, chosen, station_of, day, bool(window and window.end_s > DAY_S))
    if not day:
        draft.guess_column("lines.csv", "date", "the first day with the most trips", date)
    if others and not routes:
        draft.guess_column("lines.csv", "routes", f"{others} routes that do not run on rails are left out")
    if not window and patterns:
        window = _usual_window(patterns, period_s or HOUR_S)
        draft.guess_column("lines.csv", "window", "trips that leave then count", "-".join(map(clock_text, window)))
    if not window or not any(window.start_s <= start < window.end_s for p in patterns for start in p.departures[:, 0]):
        raise InputError(Fault("--window", f"no trip leaves then on {date}.", "Widen it, or choose another day."))
    limits.STATIONS.check(source.name, len({station for pattern in patterns for station in pattern.stations}))
    interchanges = Interchanges(places, patterns)
    interchanges.join_all(feed, station_of)
    patterns = [p._replace(stations=tuple(interchanges.main[station] for station in p.stations)) for p in patterns]
    stations = {name: _station(name, places[name], interchanges.change_s.get(name)) for name in interchanges.parts}
    mapped = _on_map(lay_on_map, stations, patterns) if lay_on_map else None
    patterns, portions = uncoupled(patterns)
    patterns, passed = _along_sections(stations, patterns, mapped)
    trains = WindowTrains(patterns, window)
    _add_network(draft, stations, trains.patterns, mapped)
    separate_yards(draft, patterns, {name for name, parts in interchanges.parts.items() if len(parts) > 1})
    _double_where_frequent(draft, trains.patterns)
    _explain_stations(draft, places, station_of, interchanges)
    for (a, b), between in passed.items():
        if between and a < b and a in draft.stations and b in draft.stations:
            reason = "trains that do not stop in between pass these points, at interpolated times"
            draft.guess("lines.csv", f"{a} - {b}", "route", " > ".join(between), reason)
    typical = typical_period(trains, period_s)
    if not typical.lines:
        logger.warning("No train runs regularly within the window, so there is no timetable of today. Try --period.")
    if period_s:
        draft.settings["period_s"] = period_s
    else:
        draft.assume("period_s", typical.period_s, "the whole hours that best cover the trains and stations")
    _add_rules_and_tracks(draft, typical, patterns)
    lines, names = timed_lines(draft, typical, list(rare_lines(typical)), Quickest(patterns))
    draft.guess_column("running_times.csv", "run_s", "least times are those of the quickest trains; waits are slack")
    draft.add_lines(lines)
    keep_directions_together(draft, lines)
    draft.assume_budget(lines)
    describe_coverage(draft, typical, names, date)
    _list_trips(draft, bad, portions, stations)
    return draft


def _usual_window(patterns: Sequence[StopPattern], period_s: int) -> Window:
    """Whole periods of the daytime, as far as there is service."""
    starts = np.concatenate([pattern.departures[:, 0] for pattern in patterns])
    start, end = int(starts.min()) // period_s * period_s, (int(starts.max()) // period_s + 1) * period_s
    first, last = max(start, DAYTIME.start_s), min(end, DAYTIME.end_s)
    if last - first < period_s or not ((first <= starts) & (starts < last)).any():
        return Window(start, end)
    return Window(first, first + (last - first) // period_s * period_s)


def _station(name: str, place: StopGroup, change_s: int | None) -> Record:
    row = {"id": name, "name": place.name, "lat": place.position[0], "lon": place.position[1]}
    return row | ({"transfer_s": change_s} if change_s else {})


def _on_map(lay_on_map: LayOnMap, stations: dict[str, Record], patterns: Sequence[StopPattern]) -> MappedNetwork:
    """Match the stations, which gain what the map knows of them and the points between them."""
    modes = defaultdict(set)
    for pattern in patterns:
        for station in pattern.stations:
            modes[station].add(MAP_MODES.get(pattern.route.category, ""))
    places = {
        name: Place(row["name"], row["lat"], row["lon"], min(modes[name]) if len(modes[name]) == 1 else "")
        for name, row in stations.items()
    }
    mapped = lay_on_map(places, sorted({hop for pattern in patterns for hop in pairwise(pattern.stations)}))
    for name, row in mapped.stations.items():
        stations[name] = row | stations[name] | {"transfer": True, "sidings": True} if name in stations else dict(row)
    return mapped


def _along_sections(
    stations: dict[str, Record], patterns: Iterable[StopPattern], mapped: MappedNetwork | None
) -> tuple[list[StopPattern], dict[tuple[str, str], tuple[str, ...]]]:
    """The trains with all points of their ways, and the points that lie between two calls."""
    modes, expanded, taken = defaultdict(list), list[StopPattern](), set[tuple[str, str]]()
    passed: dict[tuple[str, str], tuple[str, ...]] = {}
    for pattern in patterns:
        modes[pattern.route.category].append(pattern)
    for mode in sorted(modes, key=lambda mode: (mode != "rail", mode)):
        finder = SectionFinder(stations, modes[mode], taken, mapped)
        expanded += map(finder.along_sections, modes[mode])
        passed |= finder.passed
        taken |= {(one, other) for one, others in finder.neighbours.items() for other in others}
    return by_way_and_stops(expanded), passed


def _add_network(
    draft: Draft, stations: Mapping[str, Record], patterns: Iterable[StopPattern], mapped: MappedNetwork | None
) -> None:
    on_map, measured = {frozenset(ends): ends for ends in mapped.sections} if mapped else {}, False
    for one, other in dict.fromkeys(hop for pattern in patterns for hop in pairwise(pattern.stations)):
        if mapped and (ends := on_map.get(frozenset((one, other)))):
            draft.sections[ends] = {column: v for column, v in mapped.sections[ends].items() if column != "run_s"}
        else:
            draft.section(one, other)["length_km"] = round(straight_km(stations[one], stations[other]), 2)
            measured = True
    if measured:
        draft.guess_column("sections.csv", "length_km", "the straight line between the stations, without a map")
    draft.stations = {name: stations[name] for name in sorted({end for ends in draft.sections for end in ends})}
    draft.guesses += map(Guess._make, mapped.guesses if mapped else ())


def _double_where_frequent(draft: Draft, patterns: Iterable[StopPattern]) -> None:
    """Trains that run by headway alone have no fixed places to cross."""
    frequent = (p for p in patterns if p.by_headway and len(p.trips) > 1)
    frequent = (p for p in frequent if np.median(np.diff(p.departures[:, 0])) < FREQUENT_S)
    hops = dict.fromkeys(hop for pattern in frequent for hop in pairwise(pattern.stations))
    for one, other in hops:
        if (other, one) in hops and "tracks" not in draft.section(one, other):
            draft.widen_section(one, other, 2, "frequent trains run both ways without fixed times")


def _explain_stations(
    draft: Draft, places: Mapping[str, StopGroup], station_of: Mapping[str, str], interchanges: Interchanges
) -> None:
    for stop, own in station_of.items():
        if (station := interchanges.main.get(own, own)) in draft.stations:
            draft.aliases[stop] = station
        else:
            draft.outside |= {stop, places[own].name}
    several_railways = {station for station, _ in draft.yards}
    for name in (name for name in interchanges.parts if name in draft.stations):
        if places[name].merged:
            draft.guess("stations.csv", name, "id", name, f"{', '.join(places[name].merged)}: the same name and place")
            if name in several_railways and name not in interchanges.change_s:
                draft.stations[name]["transfer_s"] = seconds = change_s_over(max(places[name].merged.values()))
                draft.guess("stations.csv", name, "transfer_s", seconds, "by the distance between its stops")
        if others := interchanges.parts[name][1:]:
            draft.other_names += [(places[other].name, name) for other in others]
            joined = ", ".join(f"{places[other].name} ({other})" for other in others)
            source = "transfers.txt" if name in interchanges.from_feed else "the distance"
            reason = f"an interchange with {joined}; the time to change is by {source}"
            draft.guess("stations.csv", name, "transfer_s", interchanges.change_s[name], reason)


def _add_rules_and_tracks(draft: Draft, typical: TypicalPeriod, patterns: Iterable[StopPattern]) -> None:
    step = step_of(typical)
    limits.STEPS.check("--period", typical.period_s // step)
    draft.assume("step_s", step, "the largest usual step that suits the feed's times")
    trains = [Trains(p.stations, p.arrivals, p.departures, p.timed) for p in patterns]
    closest = closest_following_s(trains)
    for number, trips in (series for line in typical.lines for series in line if len(series.trips) > 1):
        pattern = typical.trains.patterns[number]
        dwell_s = np.quantile((pattern.departures - pattern.arrivals)[list(trips)], 0.9) + step - 1
        closest = min(closest, typical.period_s // len(trips) - dwell_s // step * step)
    headway = next((headway for headway in HEADWAYS_S if headway <= closest), HEADWAYS_S[-1])
    draft.assume("rules.headway_s", headway, "120 s, or less where today's trains follow each other more closely")
    draft.assume("rules.crossing_s", 0, "published times let a train leave as the opposing one arrives")
    draft.assume_slack()
    draft.guess_column("study.toml", "rules", "turnaround and transfer times are the defaults; seats are unlimited")
    infer_tracks(draft, trains)


def _list_trips(
    draft: Draft, bad: Mapping[str, Fault], portions: Mapping[str, Sequence[str]], stations: Mapping[str, Record]
) -> None:
    for trip, fault in bad.items():
        place = f"{fault.file}, row {fault.row}" if fault.row else fault.file
        draft.omissions.append(Omission("bad trip", trip, place, fault.cause))
    if bad:
        draft.notes.append(f"{len(bad)} of the day's trips are faulty or not on rails, and do not count.")
    for trip, way in portions.items():
        ends = " to ".join(stations[end]["name"] or end for end in (*way[:1], *way[-1:]))
        reason = f"it has a path of its own only from {ends}" if way else "it has no path of its own"
        draft.omissions.append(Omission("portion", trip, "it has the times of another trip", reason))
