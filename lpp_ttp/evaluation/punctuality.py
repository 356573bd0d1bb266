"""How punctual a timetable is on many days with random delays: by line, station, period and connection."""

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy.special import stdtrit

from lpp_ttp.evaluation.assignment import assign
from lpp_ttp.evaluation.day import Day
from lpp_ttp.model import Answer, Railway, Timetable
from lpp_ttp.stability.delays import Delay, Disturbances
from lpp_ttp.stability.run_graph import RunGraph

LATE_S = 180
USUAL = Disturbances()
Estimate = tuple[float, float | None, float | None]
"""A mean over the days, with the ends of its 95% confidence interval. One day gives none."""


class LinePunctuality(NamedTuple):
    """A line's arrivals at its stops in a day, and the share on time with its 95% confidence interval."""

    line: str
    arrivals: int
    punctuality: float
    low: float | None
    high: float | None
    mean_delay_s: float
    max_delay_s: float


class StationPunctuality(NamedTuple):
    """The arrivals at a station in a day, and the share on time with its 95% confidence interval."""

    station: str
    arrivals: int
    punctuality: float
    low: float | None
    high: float | None
    mean_delay_s: float
    max_delay_s: float


class PeriodPunctuality(NamedTuple):
    """The same for the trains that start in one period of the day. If it keeps falling, delays build up."""

    period: int
    arrivals: int
    punctuality: float
    low: float | None
    high: float | None
    mean_delay_s: float
    max_delay_s: float


class MissedConnection(NamedTuple):
    """Passengers who change in a period, and the share of them who miss their train, with its 95% interval."""

    station: str
    from_line: str
    from_direction: str
    to_line: str
    to_direction: str
    wait_s: float
    passengers: float
    missed: float
    low: float | None
    high: float | None


class Simulated(NamedTuple):
    """Lines, stations and connections come with the worst first. `assumptions` is one of the `sentences`."""

    figures: dict[str, Any]
    lines: list[LinePunctuality]
    stations: list[StationPunctuality]
    periods: list[PeriodPunctuality]
    connections: list[MissedConnection]
    sentences: list[str]
    assumptions: str


class _Tally:
    """For each group of cases, a weighted mean on each day. Trains delay each other, but days are independent."""

    def __init__(self, keys: Sequence[Hashable], weights: Any = None) -> None:
        numbers = dict[Any, int]()
        self.groups = np.array([numbers.setdefault(key, len(numbers)) for key in keys], dtype=np.intp)
        self.keys, self._weights = list(numbers), 1.0 if weights is None else weights
        self.sizes = np.bincount(self.groups, weights)
        self._days, self._sums, self._squares = 0, np.zeros(len(numbers)), np.zeros(len(numbers))

    def add_day(self, values: Any) -> None:
        means = np.bincount(self.groups, values * self._weights) / self.sizes
        self._days, self._sums, self._squares = self._days + 1, self._sums + means, self._squares + means**2

    def shares(self) -> dict[Any, Estimate]:
        days, means = self._days, self._sums / self._days
        if days == 1:
            return {key: (round(float(mean), 6), None, None) for key, mean in zip(self.keys, means, strict=True)}
        reach = stdtrit(days - 1, 0.975) * np.sqrt(np.maximum(0, self._squares / days - means**2) / (days - 1))
        ends = np.clip([means, means - reach, means + reach], 0, 1).round(6)
        return dict(zip(self.keys, map(tuple, ends.T.tolist()), strict=True))


class _Arrivals:
    """Every arrival of the day at a stop."""

    def __init__(self, day: Day, timetable: Timetable) -> None:
        stops = [(run, n) for run in timetable for n, call in enumerate(run.calls) if n and call.stop]
        cases = [(run, position, period) for period in range(day.periods) for run, position in stops]
        self._events = np.array([day.arrival(*case) for case in cases])
        self.overall = _Tally([None] * len(cases))
        self.lines = _Tally([run.line for run, _, _ in cases])
        self.stations = _Tally([run.calls[position].station for run, position, _ in cases])
        self.periods = _Tally([period for _, _, period in cases])
        self._days, self._total, self._most = 0, np.zeros(len(cases)), np.zeros(len(cases))

    def add_day(self, delays: Any, late_s: float) -> None:
        own = delays[self._events]
        self._days, self._total, self._most = self._days + 1, self._total + own, np.maximum(self._most, own)
        for tally in (self.overall, self.lines, self.stations, self.periods):
            tally.add_day(own < late_s)

    def rows(self, tally: _Tally, row_type: Callable[..., Any]) -> list[Any]:
        means, most = np.bincount(tally.groups, self._total) / tally.sizes / self._days, np.zeros(len(tally.keys))
        np.maximum.at(most, tally.groups, self._most)
        return [
            row_type(key, int(tally.sizes[n]), *share, round(float(means[n]), 1), round(float(most[n]), 1))
            for n, (key, share) in enumerate(tally.shares().items())
        ]


class _Changes:
    """Every change of trains that passengers plan to make in the day."""

    def __init__(self, railway: Railway, answer: Answer, day: Day) -> None:
        timetable, keys, cases = answer.timetable or (), [], []
        self._passengers = defaultdict[Any, float](float)
        for change in assign(railway, answer.plan or (), timetable).changes if railway.demand else ():
            (feeder, here), (onward, there) = ((timetable[index], position) for index, position in change[:2])
            station = feeder.calls[here].station
            key = station, feeder.line, feeder.direction, onward.line, onward.direction, change.wait_s
            self._passengers[key] += change.passengers
            apart_s = day.due_s[day.departure(onward, there, 0)] - day.due_s[day.arrival(feeder, here, 0)]
            later = round((change.wait_s - apart_s) / railway.settings.period_s)
            for period in range(max(0, -later), min(day.periods, day.periods - later)):
                events = day.arrival(feeder, here, period), day.departure(onward, there, period + later)
                cases.append((*events, change.wait_s - railway.transfer_s(station), change.passengers))
                keys.append(key)
        arrivals, departures, self._spare_s, weights = np.array(cases).reshape(-1, 4).T
        self._arrivals, self._departures = arrivals.astype(np.intp), departures.astype(np.intp)
        self.overall, self._each = _Tally([None] * len(keys), weights), _Tally(keys, weights)

    def add_day(self, delays: Any) -> None:
        missed = delays[self._arrivals] - delays[self._departures] > self._spare_s + 1e-6
        self.overall.add_day(missed)
        self._each.add_day(missed)

    def rows(self) -> list[MissedConnection]:
        shares = self._each.shares().items()
        rows = (MissedConnection._make((*key, round(self._passengers[key], 6), *share)) for key, share in shares)
        return sorted(rows, key=lambda row: -row.missed * row.passengers)


def simulate(
    railway: Railway,
    answer: Answer,
    days: int = 1000,
    hours: float = 18,
    disturbances: Disturbances = USUAL,
    delays: Sequence[Delay] = (),
    late_s: float = LATE_S,
    seed: int = 0,
) -> Simulated:
    """The answer must have a valid timetable. The fixed `delays` happen once a day, as soon as all trains run."""
    timetable, periods = answer.timetable or (), max(1, round(hours * 3600 / railway.settings.period_s))
    day = Day(RunGraph(railway, answer.plan or (), timetable, answer.circulation or ()), timetable, periods)
    arrivals, changes, delayed = _Arrivals(day, timetable), _Changes(railway, answer, day), 0
    for late in day.delays(days, disturbances, delays, seed):
        arrivals.add_day(late, late_s)
        changes.add_day(late)
        delayed += day.late_trains(late)
    (overall,) = arrivals.rows(arrivals.overall, LinePunctuality)
    missed = changes.overall.shares().get(None, (None, None, None))
    figures = {
        "punctuality": overall.punctuality,
        "punctuality_low": overall.low,
        "punctuality_high": overall.high,
        "mean_delay_s": overall.mean_delay_s,
        **dict(zip(("missed_connections", "missed_connections_low", "missed_connections_high"), missed, strict=True)),
        "trains": len(timetable) * periods,
        "delayed_trains": delayed / days,
        "late_s": late_s,
    }
    lines, stations = (
        sorted(arrivals.rows(*kind), key=lambda row: row.punctuality)
        for kind in ((arrivals.lines, LinePunctuality), (arrivals.stations, StationPunctuality))
    )
    span = f"{days:,} day{'s' * (days > 1)} of {periods * railway.settings.period_s / 3600:.3g} hours"
    assumptions = f"That is over {span}, with these assumed delays: {_primary_delays(disturbances, delays)}."
    tables = lines, stations, arrivals.rows(arrivals.periods, PeriodPunctuality), changes.rows()
    found = Simulated(figures, *tables, [], assumptions)
    return found._replace(sentences=list(_sentences(railway, answer, found)))


def _primary_delays(disturbances: Disturbances, delays: Sequence[Delay]) -> str:
    places = "of the starts", "of the stops", "of all ten minutes of running"
    parts = [
        f"{mean_s:g} s on average at {100 * chance:g}% {place}"
        for (chance, mean_s), place in zip(disturbances, places, strict=True)
        if chance and mean_s
    ]
    parts += (f"{d.seconds:g} s for {d.line} {d.direction}, run {d.run} at {d.station}, once a day" for d in delays)
    return "; ".join(parts) or "none"


def _interval(figures: Mapping[str, Any], name: str) -> str:
    low, high = figures[f"{name}_low"], figures[f"{name}_high"]
    return "" if low == high else f" (95% confidence: {low:.1%} to {high:.1%})"


def _sentences(railway: Railway, answer: Answer, found: Simulated) -> Iterator[str]:
    figures, stations = found.figures, railway.stations
    punctual = f"{figures['punctuality']:.1%} of the arrivals are under {figures['late_s'] / 60:.3g} min late"
    yield f"{punctual}{_interval(figures, 'punctuality')}. The mean delay is {figures['mean_delay_s']:.0f} s."
    if figures["punctuality"] < 1:
        lines = (f"{row.line} ({row.punctuality:.0%})" for row in found.lines[:3] if row.punctuality < 1)
        late = (f"{stations[r.station].label} ({r.punctuality:.0%})" for r in found.stations[:3] if r.punctuality < 1)
        yield f"Least punctual lines: {', '.join(lines)}. Stations: {', '.join(late)}."
    if missed := figures["missed_connections"]:
        worst = found.connections[0]
        yield (
            f"{missed:.1%} of those who change miss their train{_interval(figures, 'missed_connections')}, "
            f"most of all at {stations[worst.station].label} from {worst.from_line} to {worst.to_line}."
        )
    middle, last = found.periods[len(found.periods) // 3], found.periods[2 * len(found.periods) // 3]
    if last.mean_delay_s > 1.2 * middle.mean_delay_s + 5:
        yield (
            f"Delays build up, from {middle.mean_delay_s:.0f} s in period {middle.period} of the day to "
            f"{last.mean_delay_s:.0f} s in period {last.period}. Plan margins with rules.buffer_s and rules.supplement."
        )
    yield found.assumptions
    if answer.circulation is None and any(stations[run.calls[-1].station].sidings for run in answer.timetable or ()):
        yield "There is no circulation, so no train takes its delay into its next run. Use circulate to count that too."
