"""Says how much of a feed today's timetable covers, and lists the rest."""

from collections.abc import Iterator, Mapping

from lpp_ttp.exchange.gtfs.feed import StopPattern
from lpp_ttp.exchange.gtfs.typical_period import TypicalPeriod, centred
from lpp_ttp.exchange.service_day import clock_text
from lpp_ttp.preparation.draft import Draft, Omission


def describe_coverage(draft: Draft, typical: TypicalPeriod, names: Mapping[int, str], date: object) -> None:
    """Add the notes on today's timetable, and the trains and stations that it lacks."""
    trains, covers = typical.trains, list(map(typical.cover, range(len(typical.trains.patterns))))
    total, stations = sum(trains.counts), set[str]().union(*trains.stops)
    same, alike = sum(cover.same for cover in covers), sum(cover.alike for cover in covers)
    rare = sum(count for count, cover in zip(trains.counts, covers, strict=True) if cover.nearest is None)
    draft.notes += [
        f"Today's timetable repeats {typical.runs.total()} trains of {date}, which leave within or nearest to "
        f"{_hours(typical.start_s, typical.start_s + typical.period_s)}.",
        f"It covers {_share(same + alike, total)} of the {total} trains of {_hours(*trains.window)}, and "
        f"{_share(len(typical.served), len(stations))} of their {len(stations)} stations.",
    ]
    parts = {
        "have a run with their way and stops": same,
        "have a run with another end or some other stops": alike,
        "are extra trains of its lines": total - same - alike - rare,
        "are too rare": rare,
    }
    if same < total:
        draft.notes.append(f"Of those trains, {', '.join(f'{n} {what}' for what, n in parts.items() if n)}.")
    if sum(map(len, typical.lines)) > len(typical.runs):
        draft.notes.append(
            "Unevenly spaced trains form several lines. Passengers count as waiting for one of them, "
            "so a plan that only joins them seems to gain more than it does."
        )
    if draft.moves:
        most = max(max(abs(move.arrival_moved_s), abs(move.departure_moved_s)) for move in draft.moves)
        draft.notes.append(f"Published times had to move at {len(draft.moves)} calls, by up to {most} s.")
    draft.omissions += _other_trains(draft, typical, names)
    for station in sorted(stations - typical.served):
        draft.omissions.append(Omission("station", station, _name(draft, station), "only rare trains stop here"))


def _hours(start_s: int, end_s: int) -> str:
    return f"{clock_text(start_s)[:5]}-{clock_text(end_s)[:5]}"


def _share(part: int, whole: int) -> str:
    return f"{100 * part // whole}%"


def _name(draft: Draft, station: str) -> str:
    return str(draft.stations[station].get("name") or station)


def _other_trains(draft: Draft, typical: TypicalPeriod, names: Mapping[int, str]) -> Iterator[Omission]:
    for number, (pattern, starts) in enumerate(zip(typical.trains.patterns, typical.trains.starts, strict=True)):
        same, alike, nearest = typical.cover(number)
        # The trains that are furthest from the published times of a run are the extra ones.
        runs = {starts[trip] for line in typical.lines for n, trips in line if n == number for trip in trips}
        by_fit = sorted(range(len(starts)), key=lambda trip: _distance(starts[trip], runs, typical.period_s))
        for rank, trip in enumerate(by_fit[same:]):
            if nearest is None:
                reason = "too rare for this period"
            else:
                reason = f"{'covered by a run like' if rank < alike else 'an extra train beside'} {names[nearest]}"
            yield Omission("train", pattern.trips[trip], _describe(draft, pattern, starts[trip]), reason)


def _distance(start_s: int, runs: set[int], period_s: int) -> tuple[bool, int]:
    return start_s not in runs, min((abs(centred(start_s - run, period_s)) for run in runs), default=0)


def _describe(draft: Draft, pattern: StopPattern, start_s: int) -> str:
    ends = " to ".join(_name(draft, pattern.stations[end]) for end in (0, -1))
    return f"{pattern.route.name} at {clock_text(start_s)[:5]} from {ends}"
