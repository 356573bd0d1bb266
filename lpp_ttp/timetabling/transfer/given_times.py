"""The times and tracks of a timetable that may break rules, as wishes for the events of a network."""

import math
from collections import defaultdict
from collections.abc import Collection, Iterator
from itertools import pairwise

from lpp_ttp.events.network import EventNetwork, Schedule, Visit
from lpp_ttp.model import Timetable
from lpp_ttp.timetabling.transfer.search import runs_of
from lpp_ttp.timetabling.transfer.soft_formula import Ranges

Point = tuple[str, str, int, int]
"""A line, a direction, the number of a run, and a position on its way."""


class GivenTimes:
    """What a timetable asks of the events of a network, which may have further lines. `guessed` times are free."""

    def __init__(self, network: EventNetwork, timetable: Timetable, guessed: Collection[Point] = ()) -> None:
        self.network, self.timetable, step = network, timetable, network.step_s
        self.wanted_s: dict[int, list[int]] = defaultdict(list)
        """One event may stand for several runs, which need not be evenly spaced yet."""
        self.hints: dict[int, int] = {}
        for train, repetition, run in runs_of(network, timetable):
            lag_s = repetition * network.period // train.repeats * step
            last = len(run.calls) - 1
            leaving = [(n, train.departures[n], call.departure_s) for n, call in enumerate(run.calls) if n < last]
            arriving = [(n, train.arrivals[n], call.arrival_s) for n, call in enumerate(run.calls) if n]
            for position, event, time_s in (*leaving, *arriving):
                self.hints[event] = (time_s - lag_s) // step
                if (run.line, run.direction, run.number, position) not in guessed:
                    self.wanted_s[event].append(time_s - lag_s)
        self.unit_s = math.gcd(step, *(time_s for own in self.wanted_s.values() for time_s in own))
        """Every move is a multiple of this."""

    def largest_move_s(self, schedule: Schedule) -> int:
        """How far a schedule is from these times, at most."""
        step = self.network.step_s
        return max(abs(schedule.times[e] * step - time_s) for e, own in self.wanted_s.items() for time_s in own)

    def ranges(self, tolerance_s: int) -> Ranges | None:
        """Those of all arrivals and departures. None if some event has no step so near to its times."""
        network, step, ranges = self.network, self.network.step_s, {}
        for event, own in self.wanted_s.items():
            ranges[event] = -((tolerance_s - max(own)) // step), (min(own) + tolerance_s) // step
        if any(earliest > latest for earliest, latest in ranges.values()):
            return None
        for train in network.trains:
            given = [event for event in train.calls if event in ranges]
            if not given:
                ranges |= {event: network.events[event][1:3] for event in train.calls}
            for start, end in pairwise(given):
                for event in (event for event in range(start + 1, end) if event in self.hints):
                    since, until = network.span(start, event), network.span(event, end)
                    earliest = max(ranges[start][0] + since[0], ranges[end][0] - until[1])
                    latest = min(ranges[start][1] + since[1], ranges[end][1] - until[0])
                    ranges[event] = (earliest, latest) if earliest <= latest else (self.hints[event],) * 2
        return ranges

    def tracks(self) -> Iterator[tuple[Visit, int]]:
        """The tracks that the timetable names."""
        turns = {(turn.line, turn.direction): turn.occupation for turn in self.network.turns}
        for train, repetition, run in runs_of(self.network, self.timetable):
            for call, station, section in zip(run.calls, train.stations, (*train.sections, None), strict=True):
                for held, track in (station, call.station_track), (section, call.section_track):
                    if held is not None and track:
                        yield (held, repetition), track
            if (stay := turns.get((run.line, run.direction))) is not None and run.calls[-1].station_track:
                yield (stay, run.number), run.calls[-1].station_track
