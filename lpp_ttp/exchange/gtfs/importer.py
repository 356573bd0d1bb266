"""Turns one day of a GTFS feed into a periodic study."""

import datetime as dt
import math
from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from itertools import compress, pairwise
from pathlib import Path
from statistics import median_low
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from lpp_ttp.exchange.gtfs.feed import DAY_S, Feed, Route, StopPattern, read_day, read_routes
from lpp_ttp.exchange.gtfs.network import SectionFinder, read_stations
from lpp_ttp.exchange.service_day import Window, clock_text
from lpp_ttp.model import Fault, InputError
from lpp_ttp.preparation.draft import Draft, TimedCall, TodaysLine, fresh_id, on_step, step_for
from lpp_ttp.preparation.track_inference import Times, Trains, closest_following_s, infer_tracks
from lpp_ttp.tables import limits

DAYTIME = Window(7 * 3600, 19 * 3600)
REGULAR = 0.45
"""The runs per period and direction from which a line counts as part of today's plan."""


class _Variant(NamedTuple):
    """Trains of one route that leave within the window. `against` says that they run the way backwards."""

    trains: Trains
    stops: tuple[bool, ...]
    against: bool
    backwards: bool

    @property
    def trips(self) -> int:
        return len(self.trains.arrivals)

    @property
    def stops_along(self) -> tuple[bool, ...]:
        """The stops in the order of the way, so that the two directions compare."""
        return self.stops[::-1] if self.against else self.stops


def import_gtfs(
    source: Path, day: dt.date | None, window: Window | None, routes: Collection[str], period_s: int
) -> Draft:
    """The trips that leave within the window become lines with today's frequencies, and tracks are inferred.

    The defaults are the busiest day, whole periods of the daytime, and all routes on rails.
    """
    feed = Feed(source)
    agencies = [name for name, _ in feed.rows("agency.txt", (), ("agency_name", "agency_id")) if name]
    title = agencies[0] if len(agencies) == 1 else source.resolve().stem
    draft = Draft(source.name, {"name": title, "period_s": period_s})
    chosen, others = read_routes(feed, routes)
    places, station_of = read_stations(feed)
    used_day, patterns = read_day(feed, chosen, station_of, day, bool(window and window.end_s > DAY_S))
    if not day:
        draft.guess_column("lines.csv", "date", "the first day with the most trips", used_day)
    if others and not routes:
        draft.guess_column("lines.csv", "routes", f"{others} routes that do not run on rails are left out")
    if not window and patterns:
        window = _usual_window(patterns, period_s)
        span = "-".join(map(clock_text, window))
        draft.guess_column("lines.csv", "window", "trips that leave then are counted", span)
    if not window or not any(_within(pattern.departures, window).any() for pattern in patterns):
        raise InputError(Fault("--window", f"no trip leaves then on {used_day}.", "Widen it, or choose another day."))
    limits.STATIONS.check(source.name, len({station for pattern in patterns for station in pattern.stations}))
    finder = SectionFinder(places, patterns)
    expanded = [(pattern, *finder.trains(pattern)) for pattern in patterns]
    lines = _todays_lines(draft, expanded, window)
    for line in lines:
        for ends in pairwise(call.station for call in line.runs[0]):
            draft.section(*ends)["length_km"] = round(finder.km(*ends), 2)
    draft.guess_column("sections.csv", "length_km", "the straight line between the stations")
    for name in sorted({end for ends in draft.sections for end in ends}):
        place = places[name]
        draft.stations[name] = {"id": name, "name": place.name, "lat": place.position[0], "lon": place.position[1]}
        if place.merged:
            draft.guess("stations.csv", name, "id", name, f"{', '.join(place.merged)}: the same name and place")
    draft.aliases = {stop: station for stop, station in station_of.items() if station in draft.stations}
    draft.outside = {n for stop, s in station_of.items() if s not in draft.stations for n in (stop, places[s].name)}
    for (a, b), between in finder.passed.items():
        if a < b and a in draft.stations and b in draft.stations:
            reason = "trains that do not stop in between pass these stations, at interpolated times"
            draft.guess("lines.csv", f"{a} - {b}", "route", " > ".join(between), reason)
    trains = [group for _, group, _ in expanded]
    headway = 120 if closest_following_s(trains) >= 120 else 60
    draft.assume("rules.headway_s", headway, "120 s, or 60 s where today's trains follow each other more closely")
    draft.assume("rules.crossing_s", 0, "published times let a train leave as the opposing one arrives")
    draft.assume_slack()
    draft.guess_column("study.toml", "rules", "turnaround and transfer times are the defaults; seats are unlimited")
    infer_tracks(draft, trains)
    draft.add_lines(lines)
    draft.assume_budget(lines)
    return draft


def _within(departures: Times, window: Window) -> NDArray[np.bool_]:
    return (window.start_s <= departures[:, 0]) & (departures[:, 0] < window.end_s)


def _usual_window(patterns: Sequence[StopPattern], period_s: int) -> Window:
    """Whole periods of the daytime, as far as there is service."""
    starts = np.concatenate([pattern.departures[:, 0] for pattern in patterns])
    start, end = int(starts.min()) // period_s * period_s, (int(starts.max()) // period_s + 1) * period_s
    first, last = max(start, DAYTIME.start_s), min(end, DAYTIME.end_s)
    if last - first < period_s or not ((first <= starts) & (starts < last)).any():
        return Window(start, end)
    return Window(first, first + (last - first) // period_s * period_s)


def _todays_lines(
    draft: Draft, expanded: Sequence[tuple[StopPattern, Trains, tuple[bool, ...]]], window: Window
) -> list[TodaysLine]:
    period = draft.settings["period_s"]
    periods = (window.end_s - window.start_s) / period
    ways: dict[tuple[Route, tuple[str, ...]], list[_Variant]] = defaultdict(list)
    for pattern, trains, stops in expanded:
        if (inside := _within(trains.departures, window)).any():
            against = trains.way[::-1] < trains.way
            own = trains._replace(arrivals=trains.arrivals[inside], departures=trains.departures[inside])
            way = trains.way[::-1] if against else trains.way
            ways[pattern.route, way].append(_Variant(own, stops, against, pattern.backwards))
    found = [(route, sides) for (route, _), variants in ways.items() for sides in _split(variants, REGULAR * periods)]
    found.sort(key=lambda entry: (entry[0].name, -sum(v.trips for side in entry[1] for v in side)))
    typical = [[_typical(side) for side in sides] for _, sides in found]
    rates = [sum(v.trips for side in sides for v in side) / len(sides) / periods for _, sides in found]
    wanted = [max(1, math.floor(rate + 0.5)) if rate >= REGULAR else 0 for rate in rates]
    timed_calls = (call for runs in typical for run, timed in runs for call in compress(run, timed))
    published = {time for call in timed_calls for time in (call.arrival_s, call.departure_s)}
    step = step_for({*published, *(period // f for f in wanted if f and period % (10 * f) == 0)}, period)
    if step == 60 and not all(all(timed) for runs in typical for _, timed in runs):
        step = 30  # passed stations can lie less than a minute apart
    draft.assume("step_s", step, "the largest usual step that suits the feed's times, which are rounded to it")
    limits.STEPS.check("--period", period // step)
    fitting = [f for f in range(1, period // step + 1) if period // step % f == 0]
    lines: dict[str, TodaysLine] = {}
    for (route, sides), runs, rate, frequency in zip(found, typical, rates, wanted, strict=True):
        frequency = min(fitting, key=lambda f: abs(f - frequency)) if frequency else 0
        name = fresh_id(route.name, lines)
        lines[name] = TodaysLine(name, route.category, frequency, tuple(on_step(run, step) for run, _ in runs))
        if abs(rate - frequency) > 0.01:
            reason = f"{rate:.2f} runs per period and direction{'' if frequency else ', so it is in the pool only'}"
            draft.guess("plan.csv", name, "frequency", frequency, reason)
        if len(patterns := {v.stops_along for side in sides for v in side}) > 1:
            reason = f"the commonest of {len(patterns)} patterns of stops on its way"
            draft.guess("lines.csv", name, "route", "", reason)
    draft.guess_column("running_times.csv", "run_s", "a line's least times are those of its trip of median length")
    return list(lines.values())


def _split(variants: Sequence[_Variant], regular: float) -> Iterator[list[list[_Variant]]]:
    """The lines on one way of a route, each as its trains out and, if there are any, back.

    A pattern of stops that is regular both ways is a line. All others together form one more.
    """
    alike = defaultdict(list)
    for variant in variants:
        alike[variant.stops_along].append(variant)

    def sides(group: Sequence[_Variant]) -> list[list[_Variant]]:
        both = [side for against in (False, True) if (side := [v for v in group if v.against == against])]
        return sorted(both, key=lambda side: side[0].backwards)

    def least(group: Sequence[_Variant]) -> int:
        return min(sum(v.trips for v in group if v.against == against) for against in (False, True))

    lines = [group for group in alike.values() if least(group) >= regular]
    rest = [variant for group in alike.values() if least(group) < regular for variant in group]
    if lines and sum(variant.trips for variant in rest) < regular:
        max(lines, key=least).extend(rest)
    elif rest:
        lines.append(rest)
    return map(sides, lines)


def _typical(side: Sequence[_Variant]) -> tuple[list[TimedCall], tuple[bool, ...]]:
    """Of the commonest pattern, the first trip of median length, and which of its times are published."""
    trains, stops, *_ = max(side, key=lambda variant: variant.trips)
    starts, lengths = trains.departures[:, 0], trains.arrivals[:, -1] - trains.departures[:, 0]
    trip = min(np.flatnonzero(lengths == median_low(lengths.tolist())), key=lambda trip: starts[trip])
    times = trains.arrivals[trip].tolist(), trains.departures[trip].tolist()
    return list(map(TimedCall, trains.way, *times, stops)), trains.timed
