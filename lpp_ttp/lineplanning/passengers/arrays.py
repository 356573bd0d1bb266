"""The passenger lines and the demand as flat arrays, for the compiled routines. Times are in hours."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from lpp_ttp.model import Railway
from lpp_ttp.routes.survey import courses_of

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Flags = NDArray[np.bool_]


def ints(values: Any) -> Ints:
    """An array of the one integer type that the compiled routines take."""
    return np.array(values, dtype=np.int64)


def totals(keys: Ints, values: Floats, size: int) -> Floats:
    """The sum of the values for each key from 0 up to `size`."""
    return np.bincount(keys, values, size).astype(np.float64)


class PassengerArrays:
    """A course is a passenger line in one direction, and has the stops `first_stop[c]` up to `first_stop[c + 1]`.

    A leg is known by the stop at which it ends. An option is a line at a frequency, with or without passengers.
    """

    def __init__(self, railway: Railway) -> None:
        settings = railway.settings
        self.stations = list(railway.stations)
        self.lines = list(railway.lines)
        self.options = [(line.id, f) for line in railway.lines.values() for f in line.frequencies]
        self.first_option = ints(np.cumsum([0, *(len(line.frequencies) for line in railway.lines.values())]))
        self.option_line = np.repeat(np.arange(len(self.lines)), np.diff(self.first_option))
        self.penalty = settings.line_planning.transfer_penalty_s / 3600
        # Every boarding pays the penalty for a change, and every trip gets one back.
        self.boarding = np.array([settings.period_s / (2 * f) / 3600 + self.penalty for _, f in self.options])
        self.transfer = np.array([station.transfer for station in railway.stations.values()], dtype=np.bool_)

        number = {station: i for i, station in enumerate(self.stations)}
        courses = [
            (index, course)
            for index, line in enumerate(railway.lines.values())
            if any(map(railway.seats, line.compositions or ("",)))
            for course in courses_of(railway, line.id)
        ]
        self.courses = [course for _, course in courses]
        stops = [stop for course in self.courses for stop in course.stops()]
        scale = settings.line_planning.reserve / 3600
        self.course_line = ints([line for line, _ in courses])
        self.first_stop = ints(np.cumsum([0, *(len(course.stops()) for course in self.courses)]))
        self.stop_line = np.repeat(self.course_line, np.diff(self.first_stop))
        self.station = ints([number[stop.station] for stop in stops])
        self.arrival = np.array([stop.arrival_s * scale for stop in stops], dtype=float)
        self.departure = np.array([stop.departure_s * scale for stop in stops], dtype=float)

        pairs = sorted((number[origin], number[destination], n) for (origin, destination), n in railway.demand.items())
        self.origin, self.destination = (ints([pair[end] for pair in pairs]) for end in (0, 1))
        self.passengers = np.array([pair[2] for pair in pairs], dtype=float)

    @property
    def symmetric(self) -> bool:
        """Whether every way back takes as long as the way there."""
        if len(self.course_line) % 2 or (self.course_line[::2] != self.course_line[1::2]).any():
            return False
        for start, middle, end in zip(self.first_stop[::2], self.first_stop[1::2], self.first_stop[2::2], strict=False):
            mirrored = self.arrival[end - 1] - self.departure[middle:end][::-1]
            dwells = (self.departure - self.arrival)[start:end]
            if not np.allclose(mirrored, self.arrival[start:middle], 0, 1e-9) or not np.allclose(
                dwells, dwells[::-1], 0, 1e-9
            ):
                return False
        return True
