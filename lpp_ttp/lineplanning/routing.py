"""Routes the passengers over the lines of one plan, within their seats."""

import math
from typing import NamedTuple

import highspy
import numpy as np
from scipy.sparse import csc_array

from lpp_ttp.lineplanning.kernels import FAR, quickest_ways
from lpp_ttp.lineplanning.rides import Floats, Ints, Rides, totals

NO_SEAT_HOURS = 1e4
"""What a passenger without a seat costs while the seats are shared out."""


class Routing(NamedTuple):
    """`hours` is infinite if someone has no way or no seat. `tolls` are the hours that one more seat on a leg saves."""

    hours: float
    loads: Floats
    tolls: Floats


class Router:
    """A plan is given as each line's boarding time (FAR if it does not run) and its seats per period."""

    def __init__(self, rides: Rides) -> None:
        self.rides = rides
        self._no_tolls = np.zeros(len(rides.station))
        self._room = self._no_trips = np.zeros((0, 3), dtype=np.int64)

    def boarding(self, options: Ints) -> Floats:
        boarding = np.full(len(self.rides.lines), FAR)
        boarding[self.rides.option_line[options]] = self.rides.boarding[options]
        return boarding

    def _quickest(self, boarding: Floats, tolls: Floats, trips: Ints) -> tuple[Floats, Floats, int]:
        rides, paid = self.rides, np.cumsum(tolls)
        lines = rides.course_line, rides.first_stop, rides.station, rides.arrival + paid, rides.departure + paid
        hours, changes = np.zeros(len(rides.origin)), np.zeros(len(rides.station))
        demand = rides.origin, rides.destination, rides.passengers
        count = quickest_ways((*lines, rides.transfer), boarding, demand, hours, changes, trips)
        return hours - rides.penalty, np.cumsum(changes) - changes, count

    def unseated(self, boarding: Floats) -> float:
        """The hours with seats for everyone. Each passenger without a way counts about FAR hours."""
        return float((self._quickest(boarding, self._no_tolls, self._no_trips)[0] * self.rides.passengers).sum())

    def connects(self, boarding: Floats) -> bool:
        return bool(self._quickest(boarding, self._no_tolls, self._no_trips)[0].max(initial=0) < FAR / 2)

    def peaks(self, loads: Floats) -> Floats:
        peaks = np.zeros(len(self.rides.lines))
        np.maximum.at(peaks, self.rides.stop_line, loads)
        return peaks

    def use(self, boarding: Floats) -> tuple[Floats, Floats]:
        """With seats for everyone: how many passengers board each line, and how many its fullest leg has."""
        rides, (pair, start, _) = self.rides, self._trips(boarding, self._no_tolls)[1].T
        boarders = totals(rides.stop_line[start], rides.passengers[pair], len(boarding))
        return boarders, self.peaks(self._quickest(boarding, self._no_tolls, self._no_trips)[1])

    def route(self, boarding: Floats, seats: Floats) -> Routing:
        hours, loads, _ = self._quickest(boarding, self._no_tolls, self._no_trips)
        if hours.max(initial=0) > FAR / 2:
            return Routing(math.inf, loads, self._no_tolls)
        if (loads <= seats[self.rides.stop_line] + 1e-7).all():
            return Routing(float((hours * self.rides.passengers).sum()), loads, self._no_tolls)
        return self._share_seats(boarding, seats[self.rides.stop_line], hours, loads)

    def _trips(self, boarding: Floats, tolls: Floats) -> tuple[Floats, Ints]:
        """Each pair's hours with the tolls, and rows of (pair, boarding stop, alighting stop)."""
        while (found := self._quickest(boarding, tolls, self._room))[2] > len(self._room):
            self._room = np.zeros((2 * found[2], 3), dtype=np.int64)
        return found[0], self._room[: found[2]]

    def _ways(self, boarding: Floats, tolls: Floats) -> tuple[Floats, csc_array]:
        """Each pair's hours with the tolls, and a column that marks the legs of its way."""
        hours, trips = self._trips(boarding, tolls)
        pair, start, end = trips.T
        lengths = end - start
        legs = np.repeat(start + 1 - (np.cumsum(lengths) - lengths), lengths) + np.arange(lengths.sum())
        first = np.append(0, np.cumsum(lengths))[np.searchsorted(pair, np.arange(len(hours) + 1))]
        return hours, csc_array((np.ones(len(legs)), legs, first), shape=(len(tolls), len(hours)))

    def _share_seats(self, boarding: Floats, seats: Floats, least: Floats, loads: Floats) -> Routing:
        """Column generation. Everyone starts on the quickest way, and a column moves a pair's passengers off it.

        So the program has only the pairs that meet a full train, each with a row that limits the number moved.
        """
        passengers, quickest = self.rides.passengers, self._ways(boarding, self._no_tolls)[1]
        used = np.flatnonzero(boarding[self.rides.stop_line] < FAR)
        program = highspy.Highs()
        program.setOptionValue("output_flag", False)
        program.setOptionValue("presolve", "off")
        program.addRows(len(used), np.full(len(used), -np.inf), (seats - loads)[used], 0, [], [], [])
        row = np.full(len(passengers), -1)

        def add(pairs: Ints, costs: Floats, change: csc_array) -> None:
            new = pairs[row[pairs] < 0]
            row[new] = program.getNumRow() + np.arange(len(new))
            program.addRows(len(new), np.full(len(new), -np.inf), passengers[new], 0, [], [], [])
            change = change[used]
            ends = change.indptr[1:]
            rows, values = np.insert(change.indices, ends, row[pairs]), np.insert(change.data, ends, 1)
            starts, bounds = change.indptr[:-1] + np.arange(len(pairs)), np.full(len(pairs), np.inf)
            program.addCols(len(pairs), costs, np.zeros(len(pairs)), bounds, len(rows), starts, rows, values)

        crowded = np.flatnonzero((loads > seats) @ quickest)
        add(crowded, np.full(len(crowded), NO_SEAT_HOURS), -quickest[:, crowded])
        tolls = np.zeros(len(seats))
        while True:
            program.run()
            solution = program.getSolution()
            duals = np.append(solution.row_dual, 0)
            tolls[used] = np.maximum(-duals[: len(used)], 0)
            hours, ways = self._ways(boarding, tolls)
            better = np.flatnonzero(hours < least + tolls @ quickest + duals[row] - 1e-6)
            if not len(better):
                break
            ways = ways[:, better]
            add(better, hours[better] - tolls @ ways - least[better], ways - quickest[:, better])
        loads[used] += solution.row_value[: len(used)]
        seated = sum(solution.col_value[: len(crowded)]) < 1e-6
        return Routing(least @ passengers + program.getObjectiveValue() if seated else math.inf, loads, tolls)
