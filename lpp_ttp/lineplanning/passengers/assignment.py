"""Routes the passengers over the lines of one plan, within their seats."""

import math
from typing import NamedTuple

import highspy
import numpy as np
from scipy.sparse import csc_array

from lpp_ttp.lineplanning.passengers.arrays import Floats, Ints, PassengerArrays, totals
from lpp_ttp.lineplanning.passengers.kernels import FAR, quickest_ways

NO_SEAT_HOURS = 1e4
"""What a passenger without a seat costs while the seats are shared out."""


class Assignment(NamedTuple):
    """`hours` is infinite if someone has no way or no seat. `duals` are the hours that one more seat on a leg saves."""

    hours: float
    loads: Floats
    duals: Floats


class Router:
    """A plan is given as each line's boarding time (FAR if it does not run) and its seats per period."""

    def __init__(self, arrays: PassengerArrays) -> None:
        self.arrays = arrays
        self._no_duals = np.zeros(len(arrays.station))
        self._room = self._no_trips = np.zeros((0, 3), dtype=np.int64)

    def boarding(self, options: Ints) -> Floats:
        """Each line's boarding time when just these options run."""
        boarding = np.full(len(self.arrays.lines), FAR)
        boarding[self.arrays.option_line[options]] = self.arrays.boarding[options]
        return boarding

    def _quickest(self, boarding: Floats, duals: Floats, trips: Ints) -> tuple[Floats, Floats, int]:
        arrays, paid = self.arrays, np.cumsum(duals)
        lines = arrays.course_line, arrays.first_stop, arrays.station, arrays.arrival + paid, arrays.departure + paid
        hours, changes = np.zeros(len(arrays.origin)), np.zeros(len(arrays.station))
        demand = arrays.origin, arrays.destination, arrays.passengers
        count = quickest_ways((*lines, arrays.transfer), boarding, demand, hours, changes, trips)
        return hours - arrays.penalty, np.cumsum(changes) - changes, count

    def unseated(self, boarding: Floats) -> float:
        """The hours with seats for everyone. Each passenger without a way counts about FAR hours."""
        return float((self._quickest(boarding, self._no_duals, self._no_trips)[0] * self.arrays.passengers).sum())

    def connects(self, boarding: Floats) -> bool:
        """Whether every passenger has a way, seats aside."""
        return bool(self._quickest(boarding, self._no_duals, self._no_trips)[0].max(initial=0) < FAR / 2)

    def peaks(self, loads: Floats) -> Floats:
        """The load on each line's fullest leg."""
        peaks = np.zeros(len(self.arrays.lines))
        np.maximum.at(peaks, self.arrays.stop_line, loads)
        return peaks

    def use(self, boarding: Floats) -> tuple[Floats, Floats]:
        """With seats for everyone: how many passengers board each line, and how many its fullest leg has."""
        arrays, (pair, start, _) = self.arrays, self._trips(boarding, self._no_duals)[1].T
        boarders = totals(arrays.stop_line[start], arrays.passengers[pair], len(boarding))
        return boarders, self.peaks(self._quickest(boarding, self._no_duals, self._no_trips)[1])

    def route(self, boarding: Floats, seats: Floats) -> Assignment:
        """The least total time within the seats."""
        hours, loads, _ = self._quickest(boarding, self._no_duals, self._no_trips)
        if hours.max(initial=0) > FAR / 2:
            return Assignment(math.inf, loads, self._no_duals)
        if (loads <= seats[self.arrays.stop_line] + 1e-7).all():
            return Assignment(float((hours * self.arrays.passengers).sum()), loads, self._no_duals)
        return self._share_seats(boarding, seats[self.arrays.stop_line], hours, loads)

    def _trips(self, boarding: Floats, duals: Floats) -> tuple[Floats, Ints]:
        """Each pair's hours with the duals, and rows of (pair, boarding stop, alighting stop)."""
        while (found := self._quickest(boarding, duals, self._room))[2] > len(self._room):
            self._room = np.zeros((2 * found[2], 3), dtype=np.int64)
        return found[0], self._room[: found[2]]

    def _ways(self, boarding: Floats, duals: Floats) -> tuple[Floats, csc_array]:
        """Each pair's hours with the duals, and a column that marks the legs of its way."""
        hours, trips = self._trips(boarding, duals)
        pair, start, end = trips.T
        lengths = end - start
        legs = np.repeat(start + 1 - (np.cumsum(lengths) - lengths), lengths) + np.arange(lengths.sum())
        first = np.append(0, np.cumsum(lengths))[np.searchsorted(pair, np.arange(len(hours) + 1))]
        return hours, csc_array((np.ones(len(legs)), legs, first), shape=(len(duals), len(hours)))

    def _share_seats(self, boarding: Floats, seats: Floats, least: Floats, loads: Floats) -> Assignment:
        """Column generation. Everyone starts on the quickest way, and a column moves a pair's passengers off it.

        So the program has only the pairs that meet a full train, each with a row that limits the number moved.
        """
        passengers, quickest = self.arrays.passengers, self._ways(boarding, self._no_duals)[1]
        used = np.flatnonzero(boarding[self.arrays.stop_line] < FAR)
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
        duals = np.zeros(len(seats))
        while True:
            program.run()
            solution = program.getSolution()
            row_duals = np.append(solution.row_dual, 0)
            duals[used] = np.maximum(-row_duals[: len(used)], 0)
            hours, ways = self._ways(boarding, duals)
            better = np.flatnonzero(hours < least + duals @ quickest + row_duals[row] - 1e-6)
            if not len(better):
                break
            ways = ways[:, better]
            add(better, hours[better] - duals @ ways - least[better], ways - quickest[:, better])
        loads[used] += solution.row_value[: len(used)]
        seated = sum(solution.col_value[: len(crowded)]) < 1e-6
        return Assignment(least @ passengers + program.getObjectiveValue() if seated else math.inf, loads, duals)
