"""Routes the passengers over the lines of one plan, within their seats."""

import math
from typing import NamedTuple

import highspy
import numpy as np
from scipy.sparse import csc_array

from lpp_ttp.lineplanning.kernels import FAR, quickest_ways
from lpp_ttp.lineplanning.rides import Floats, Ints, Rides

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
        self._no_trips = np.zeros((0, 3), dtype=np.int64)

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

    def route(self, boarding: Floats, seats: Floats) -> Routing:
        hours, loads, count = self._quickest(boarding, self._no_tolls, self._no_trips)
        if hours.max(initial=0) > FAR / 2:
            return Routing(math.inf, loads, self._no_tolls)
        if (loads <= seats[self.rides.stop_line] + 1e-7).all():
            return Routing(float((hours * self.rides.passengers).sum()), loads, self._no_tolls)
        return self._share_seats(boarding, seats[self.rides.stop_line], count)

    def _share_seats(self, boarding: Floats, seats: Floats, trips_hint: int) -> Routing:
        """Column generation: a row for each pair and each leg, a column for each way found so far."""
        passengers, pairs = self.rides.passengers, len(self.rides.passengers)
        program = highspy.Highs()
        program.setOptionValue("output_flag", False)
        lower, upper = np.append(passengers, np.full(len(seats), -np.inf)), np.append(passengers, seats)
        program.addRows(len(lower), lower, upper, 0, [], [], [])
        own = np.arange(pairs)
        program.addCols(
            pairs,
            np.full(pairs, NO_SEAT_HOURS),
            np.zeros(pairs),
            np.full(pairs, np.inf),
            pairs,
            own,
            own,
            np.ones(pairs),
        )
        tolls, worth, trips = self._no_tolls, np.full(pairs, np.inf), np.zeros((trips_hint, 3), dtype=np.int64)
        while True:
            hours, _, count = self._quickest(boarding, tolls, trips)
            if count > len(trips):
                trips = np.zeros((2 * count, 3), dtype=np.int64)
                continue
            better = np.flatnonzero(hours < worth - 1e-6)
            if not len(better):
                break
            pair, start, end = trips[:count][np.isin(trips[:count, 0], better)].T
            lengths = end - start
            legs = np.repeat(start + 1 - (np.cumsum(lengths) - lengths), lengths) + np.arange(lengths.sum())
            rows = np.append(better, pairs + legs)
            columns = np.searchsorted(better, np.append(better, np.repeat(pair, lengths)))
            ways = csc_array((np.ones(len(rows)), (rows, columns)), shape=(len(lower), len(better)))
            costs = hours[better] - np.append(np.zeros(pairs), tolls) @ ways
            bounds = np.zeros(len(better)), np.full(len(better), np.inf)
            program.addCols(len(better), costs, *bounds, ways.nnz, ways.indptr[:-1], ways.indices, ways.data)
            program.run()
            solution = program.getSolution()
            duals = np.array(solution.row_dual)
            worth, tolls = duals[:pairs], np.maximum(-duals[pairs:], 0)
        seated = sum(solution.col_value[:pairs]) < 1e-6
        return Routing(program.getObjectiveValue() if seated else math.inf, np.array(solution.row_value[pairs:]), tolls)
