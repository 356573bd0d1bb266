"""Rates many plans quickly, with seats for everyone and in single precision: good for comparing, never for a result."""

from collections.abc import Collection, Sequence

import numpy as np
from numpy.typing import NDArray

from lpp_ttp.lineplanning.passengers.arrays import Floats, Ints, PassengerArrays, ints, totals
from lpp_ttp.lineplanning.passengers.kernels import FAR
from lpp_ttp.runtime.compiled import in_place, inner
from lpp_ttp.runtime.threads import in_threads

Singles = NDArray[np.float32]
WORK_PER_THREAD = 500_000


class UnseatedHours:
    """Finds the times from all transfer stations at once, which the processor does several at a time.

    Any other origin reaches its destinations directly, or by a ride to one of those.
    """

    def __init__(self, arrays: PassengerArrays, threads: int = 1) -> None:
        self._arrays, self._threads = arrays, threads
        stations, ends = len(arrays.stations), np.column_stack([arrays.origin, arrays.destination])
        if arrays.symmetric:  # opposite pairs are then one, which starts at a transfer station if it has one
            rank = arrays.transfer[ends] * stations + ends
            ends = np.where(rank[:, :1] > rank[:, 1:], ends, ends[:, ::-1])
        ends, pair = np.unique(ends, axis=0, return_inverse=True)
        first_pair = ints(np.searchsorted(ends[:, 0], np.arange(stations + 1)))
        self._demand = first_pair, ints(ends[:, 1]), totals(pair.ravel(), arrays.passengers, len(ends))
        self._column = ints(np.where(arrays.transfer, np.cumsum(arrays.transfer) - 1, -1))
        self._times = arrays.arrival.astype(np.float32), arrays.departure.astype(np.float32)
        self._stop_course = np.repeat(np.arange(len(arrays.course_line)), np.diff(arrays.first_stop))
        self._calls = ints(np.argsort(arrays.station, kind="stable"))
        self._first_call = ints(np.searchsorted(arrays.station[self._calls], np.arange(stations + 1)))
        self._changes = ints(np.flatnonzero(arrays.transfer[arrays.station]))
        self._first_change = ints(np.searchsorted(self._changes, arrays.first_stop))
        self.work = len(self._changes) * int(arrays.transfer.sum()) + 10 * len(ends)
        """About the nanoseconds that one plan takes."""

    def of(self, plans: Sequence[Collection[int]]) -> Floats:
        """The hours of each plan, given as its options. Each passenger without a way counts about FAR hours."""
        arrays, stations = self._arrays, len(self._arrays.stations)
        boardings, hours = np.full((len(plans), len(arrays.lines)), FAR, np.float32), np.zeros(len(plans))
        for boarding, plan in zip(boardings, plans, strict=True):
            options = np.fromiter(plan, np.int64, len(plan))
            boarding[arrays.option_line[options]] = arrays.boarding[options]
        threads = max(1, min(self._threads, len(plans), len(plans) * self.work // WORK_PER_THREAD))
        lines = arrays.course_line, arrays.first_stop, arrays.station, *self._times, self._column
        stops = self._first_change, self._changes, self._first_call, self._calls, self._stop_course

        def rate(first: int) -> None:
            table = np.empty((stations + 1, self._column.max(initial=0) + 1), np.float32)
            room = table, np.empty(stations, np.float32), np.empty(stations + len(arrays.course_line), np.int64)
            _rate(lines, stops, self._demand, boardings, first, threads, hours, *room)

        in_threads(rate, threads)
        hours -= arrays.penalty * arrays.passengers.sum()
        return hours


@inner
def _lower(times: Singles, others: Singles, added: np.float32) -> bool:
    better = False
    for index in range(len(times)):
        time = others[index] + added
        better |= time < times[index]
        times[index] = time if time < times[index] else times[index]
    return better


@inner
def _fill(times: Singles) -> None:
    for index in range(len(times)):
        times[index] = FAR


@in_place()
def _rate(
    lines: tuple[Ints, Ints, Ints, Singles, Singles, Ints],
    stops: tuple[Ints, Ints, Ints, Ints, Ints],
    demand: tuple[Ints, Ints, Floats],
    boardings: Singles,
    first: int,
    stride: int,
    hours: Floats,
    table: Singles,
    direct: Singles,
    ticks: Ints,
) -> None:
    """Sweep the courses between their transfer stations until nothing improves, and then once to the other stops.

    `table` has a column for each transfer station as a start, a row for each station, and a last row for being aboard.
    `ticks` has when each station last improved, and then when each course was last swept.
    """
    course_line, first_stop, station, arrival, departure, column = lines
    first_change, changes, first_call, calls, stop_course = stops
    first_pair, destination, passengers = demand
    stations, aboard = len(column), table[len(column)]
    for plan in range(first, len(boardings), stride):
        boarding = boardings[plan]
        _fill(direct)
        for index in range(len(ticks)):
            ticks[index] = index < stations
        for here in range(stations):
            _fill(table[here])
            if column[here] >= 0:
                table[here, column[here]] = 0
        tick, changed, sweeps = 1, True, 0
        while changed:
            changed, sweeps = False, sweeps + 1
            for turn in range(len(course_line)):
                course = turn if sweeps % 2 else len(course_line) - 1 - turn
                wait, boarded, tick = boarding[course_line[course]], False, tick + 1
                for index in range(first_change[course], first_change[course + (wait < FAR)]):
                    stop = changes[index]
                    here = station[stop]
                    fresh = ticks[here] > ticks[stations + course]
                    if boarded and _lower(table[here], aboard, arrival[stop]):
                        ticks[here], changed = tick, True
                    if fresh and index + 1 < first_change[course + 1]:
                        if not boarded:
                            _fill(aboard)
                        _lower(aboard, table[here], wait - departure[stop])
                        boarded = True
                ticks[stations + course] = tick - 1  # it may pass a station twice
        for course in range(len(course_line)):
            wait = boarding[course_line[course]]
            for stop in range(first_stop[course], first_stop[course + (wait < FAR)]):
                if stop == first_stop[course]:
                    _fill(aboard)
                if column[station[stop]] >= 0:
                    _lower(aboard, table[station[stop]], wait - departure[stop])
                else:
                    _lower(table[station[stop]], aboard, arrival[stop])

        for origin in range(stations):
            if first_pair[origin] == first_pair[origin + 1]:
                continue
            reached, direct[origin], ticks[0] = 1, 0, origin
            for call in range(first_call[origin], first_call[origin + (column[origin] < 0)]):
                start = calls[call]
                wait = boarding[course_line[stop_course[start]]]
                for stop in range(start + 1, first_stop[stop_course[start] + (wait < FAR)]):
                    if direct[station[stop]] >= FAR:
                        ticks[reached], reached = station[stop], reached + 1
                    direct[station[stop]] = min(direct[station[stop]], wait + arrival[stop] - departure[start])
            ways = 0
            for index in range(reached):
                if column[ticks[index]] >= 0:
                    ticks[ways], ticks[index], ways = ticks[index], ticks[ways], ways + 1
            for pair in range(first_pair[origin], first_pair[origin + 1]):
                time = direct[destination[pair]]
                for index in range(ways):
                    time = min(time, direct[ticks[index]] + table[destination[pair], column[ticks[index]]])
                hours[plan] += passengers[pair] * time
            for index in range(reached):
                direct[ticks[index]] = FAR
