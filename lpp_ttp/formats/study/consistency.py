"""Faults that show only when a study's tables are put together."""

from collections.abc import Mapping
from dataclasses import replace

from lpp_ttp.model import Line, Railway
from lpp_ttp.model.requirements import Dwell, JourneyLimit, Pin, Requirements
from lpp_ttp.routes.course import Course
from lpp_ttp.routes.survey import MissingRunningTimeError, course_of, courses_of
from lpp_ttp.tables.cells import Cells


def check_frequencies(railway: Railway, line_rows: Mapping[str, Cells]) -> None:
    """The runs of each frequency must fall on the time step."""
    period, step = railway.settings.period_s, railway.settings.step_s
    for line in railway.lines.values():
        for frequency in line.frequencies:
            if period % step == 0 and not railway.settings.on_grid(frequency):
                cause = f"{frequency} runs in {period} s cannot be evenly spaced on a step of {step} s."
                line_rows[line.id].fault("frequencies", cause, "Choose another frequency, or a smaller step_s.")


def check_courses(railway: Railway, line_rows: Mapping[str, Cells], requirement_rows: Mapping[str, Cells]) -> None:
    """Each line must have a running time, a dwell and a track everywhere, and be able to keep its journey limits."""
    timed = set()
    for line in railway.lines.values():
        row = line_rows[line.id]
        try:
            courses = courses_of(railway, line.id)
        except MissingRunningTimeError as error:
            cause = f"{' - '.join(error.section.key)} has no run_s and the category no speed."
            row.fault("category", cause, f"Give run_s in sections.csv, or categories.{line.category}.speed_m_s.")
            continue
        timed.add(line.id)
        for course in courses:
            if row.sound:
                _check_course(railway, line, course, row, requirement_rows)
    others = tuple(record for record in railway.requirements.records if not isinstance(record, JourneyLimit))
    unlimited = replace(railway, requirements=Requirements(others))
    for limit in railway.requirements.of_kind(JourneyLimit):
        row, (line_id, direction, start, _), end = requirement_rows[limit.name], limit.departure, limit.arrival.position
        if line_id in timed and row.sound:
            course = course_of(unlimited, line_id, direction)
            least = course.least_s(start, end)
            most = sum(part.max_s for part in course.legs[start:end] + course.points[start + 1 : end])
            if limit.max_s < least:
                row.fault("max_s", f"{line_id} needs at least {least} s for this journey.", "Raise max_s.")
            elif limit.min_s > most:
                row.fault("min_s", f"{line_id} takes at most {most} s for this journey.", "Lower min_s or add slack.")


def _check_course(railway: Railway, line: Line, course: Course, row: Cells, named: Mapping[str, Cells]) -> None:
    def blamed(*place: str) -> tuple[Cells, str]:
        pins = (
            p for p in railway.requirements.of_kind(Pin) if p.line == line.id and {p.station, p.neighbour} == {*place}
        )
        return next(((named[pin.name], "track") for pin in pins), (row, "route"))

    for point in course.points:
        if not point.tracks:
            culprit, column = blamed(point.station, "")
            cause = f"no track of {point.station} is open to {line.id}, given platforms, reach and pins."
            culprit.fault(column, cause, "Correct tracks.csv or pins.csv, or change the route.")
            row.sound = False
        if point.max_s < point.min_s:
            dwells = [
                d for d in railway.requirements.of_kind(Dwell) if d.station == point.station and d.line in ("", line.id)
            ]
            cause = f"{line.id} must stand for {point.min_s} s at {point.station}, which is above max_s."
            named[max(dwells, key=lambda d: d.line).name].fault("max_s", cause, "Raise max_s, or lower the minimum.")
            row.sound = False
    for leg in course.legs:
        if not leg.tracks:
            culprit, column = blamed(*leg.section)
            start, end = leg.section if leg.forward else leg.section[::-1]
            cause = f"no track from {start} to {end} is open to {line.id}, given track directions and pins."
            culprit.fault(column, cause, "Correct track_directions or pins.csv, or make the line one_way.")
            row.sound = False
