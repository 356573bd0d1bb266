"""The circulation with the fewest vehicles for a timetable that is given."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from lpp_ttp.model import Direction, Plan, Railway, Run, Service, Timetable
from lpp_ttp.model.result_tables import VehicleLink

SHARING = ("none", "full")


class Stand(NamedTuple):
    """Trains that wait at one stand can take each other's departures. Empty fields set no limit."""

    station: str
    composition: str
    line: str = ""
    direction: str = ""


def stands_of(railway: Railway, service: Service, direction: Direction, sharing: str) -> tuple[Stand, Stand]:
    """Where a run of a two-way line or a ring gets its train, and where it leaves it."""
    line = railway.lines[service.line]

    def stand(station: str, leaving: Direction | None) -> Stand:
        if not railway.stations[station].sidings:
            return Stand(station, service.composition, line.id, leaving or "")
        return Stand(station, service.composition, line.id if sharing == "none" else "")

    way = line.way(direction)
    return stand(way[0].station, direction), stand(way[-1].station, line.onward(direction))


def first_in_first_out(ready: Sequence[int], leaving: Sequence[int], cycle: int) -> Iterator[tuple[int, int, int]]:
    """Pair trains with departures, all of which repeat every `cycle`: (train, departure, wait after being ready).

    The total wait depends only on how many trains stand there as the cycle begins. Serving them in order, with the
    smallest such stock that misses no departure, is therefore a minimum matching.
    """
    trains = sorted((time % cycle, index) for index, time in enumerate(ready))
    departures = sorted((time % cycle, index) for index, time in enumerate(leaving))
    departures += [(time + cycle, index) for time, index in departures]
    stock = 0
    for position, (time, _) in enumerate(trains):
        while departures[position + stock][0] < time:
            stock += 1
    for (time, train), (leaves, departure) in zip(trains, departures[stock:], strict=False):
        yield train, departure, leaves - time


def match(railway: Railway, plan: Plan, timetable: Timetable, sharing: str) -> tuple[VehicleLink, ...]:
    """A successor for every run of a two-way line or a ring, in the order of the timetable."""
    period, least = railway.settings.period_s, railway.settings.rules.planned_turnaround_s
    services = {service.line: service for service in plan}
    runs = [run for run in timetable if railway.lines[run.line].circulates]
    arriving: dict[Stand, list[Run]] = defaultdict(list)
    leaving: dict[Stand, list[Run]] = defaultdict(list)
    for run in runs:
        start, end = stands_of(railway, services[run.line], run.direction, sharing)
        leaving[start].append(run)
        arriving[end].append(run)
    links = {}
    for stand, arrivals in arriving.items():
        ready = [run.calls[-1].arrival_s + least for run in arrivals]
        due = [run.calls[0].departure_s for run in leaving[stand]]
        for train, departure, wait in first_in_first_out(ready, due, period):
            one, other = arrivals[train], leaving[stand][departure]
            links[one] = VehicleLink(
                one.line, one.direction, one.number, other.line, other.direction, other.number, least + wait
            )
    return tuple(links[run] for run in runs)
