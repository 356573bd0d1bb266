"""Says of each rule that a transferred timetable breaks where that happens, and by how much."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from lpp_ttp.events.blocking import separation_of
from lpp_ttp.events.network import Activity, EventNetwork, Hold, Schedule, Train, meets
from lpp_ttp.events.passages import itineraries_of
from lpp_ttp.events.routing import TrainRouting
from lpp_ttp.events.separations import Separation
from lpp_ttp.model.result_tables import Violation
from lpp_ttp.routes.course import Leg
from lpp_ttp.timetabling.transfer.soft_formula import Bound, Meeting, SoftSolution

Who = tuple[str, str, int | None]
NOBODY: Who = "", "", None


def violations_of(network: EventNetwork, solution: SoftSolution) -> list[Violation]:
    """Broken bounds first, and then the conflicts from the worst down."""
    reader = _ViolationFinder(network, solution.schedule)
    conflicts = (
        reader.meeting(c) if isinstance(c, Meeting) else reader.overlap(c) for c in solution.conflicts.values()
    )
    worst = sorted(conflicts, key=lambda row: (-row.seconds, row.place, row.time_s, row.resource))
    return [*map(reader.bound, solution.bounds.values()), *worst]


def shortfall(separation: Separation, times: Sequence[int], period: int) -> int:
    """By how much the gaps of a broken separation are missed, in the order of trains that misses them least."""
    lag, cycle = separation.lags(period)
    least = max(times[tail] + gap - times[head] for tail, head, gap in separation.ahead)
    if not separation.behind:
        return least - lag
    most = min(times[head] - gap - times[tail] for tail, head, gap in separation.behind)
    between = range(most + 1 + (lag - most - 1) % cycle, least, cycle)
    return max(min(least - offset, offset - most) for offset in between)


class _ViolationFinder:
    def __init__(self, network: EventNetwork, schedule: Schedule) -> None:
        self.network, self.schedule, self.step = network, schedule, network.step_s
        self.period_s, self.seconds = network.period * self.step, [time * self.step for time in schedule.times]
        self.exact = replace(network, step_s=1, period=self.period_s)  # blocking times are not rounded to the step

    def _train(self, event: int) -> Train:
        return self.network.trains[self.network.events[event].chain]

    def _who(self, event: int, repetition: int = 0) -> Who:
        train = self._train(event)
        return train.line, train.direction, train.number + repetition

    def _when(self, event: int, repetition: int = 0, repeats: int = 1) -> int:
        return (self.seconds[event] + repetition * self.period_s // repeats) % self.period_s

    def _place(self, index: int) -> str:
        return " - ".join(self.network.places[index].stations)

    def meeting(self, meeting: Meeting) -> Violation:
        (one, run), (other, other_run) = ((self.network.occupations[index], n) for index, n in meeting[1:])
        opposed = self.network.places[one.place].is_section and one.forward != other.forward
        return Violation(
            "crossing" if opposed else "headway",
            *self._who(one.start, run),
            *self._who(other.start, other_run),
            self._place(one.place),
            shortfall(meeting.separation, self.schedule.times, self.network.period) * self.step,
            self._when(one.start, run, one.repeats),
            track=self.schedule.tracks[meeting.one],
        )

    def overlap(self, pairs: list[tuple[Hold, Hold]]) -> Violation:
        seconds, (one, other) = max(
            (shortfall(separation_of(self.exact, *p), self.seconds, self.period_s), p) for p in pairs
        )
        trains, time_s = (*self._who(one.start), *self._who(other.start)), self._when(one.start) + one.start_s
        return Violation("blocking", *trains, self._place(one.place), seconds, time_s % self.period_s, one.resource)

    def bound(self, bound: Bound) -> Violation:
        if bound.train is None:
            return self._requirement(bound.activities)
        train = self.network.trains[bound.train]
        stage, way = train.course.stages[bound.stage], itineraries_of(train, self.schedule)[bound.stage]
        start, end = TrainRouting(train, self.network.events, self.step).ends(bound.stage)
        taken, least = self.seconds[end] - self.seconds[start], max(stage.min_s, way.least_s if way else 0)
        planned = (a for a in bound.activities if a.kind in ("supplement", "wait") and a[:2] == (start, end))
        least = max([least, *(a.lower * self.step for a in planned if meets(a.when, self.schedule.routes))])
        kind, place = ("running", " - ".join(stage.section)) if isinstance(stage, Leg) else ("dwell", stage.station)
        seconds, time_s = max(least - taken, taken - stage.max_s, 1), self._when(start, bound.repetition, train.repeats)
        rule = f"takes {taken} s, outside {least} to {stage.max_s} s"
        return Violation(kind, *self._who(start, bound.repetition), *NOBODY, place, seconds, time_s, rule=rule)

    def _requirement(self, activities: Sequence[Activity]) -> Violation:
        steps, worst = max((miss, activity) for activity in activities for miss in self._miss(activity))
        first, *second = (event for event in (worst.tail, worst.head) if self.network.events[event].line)
        train, other = self._train(first), self._who(second[0]) if second else NOBODY
        ends = zip(train.course.points, train.arrivals, train.departures, strict=True)
        place = next(point.station for point, *events in ends if first in events)
        trains = *self._who(first), *(NOBODY if other == self._who(first) else other)
        return Violation(worst.kind, *trains, place, steps * self.step, self._when(first), rule=worst.name)

    def _miss(self, activity: Activity) -> Iterator[int]:
        times, period = self.schedule.times, self.network.period
        if not activity.kept(times, period):
            value = (
                times[activity.head] + times[activity.tail] * (1 if activity.mirrored else -1) + activity.lag(period)
            )
            early, late = activity.lower - value, value - activity.upper
            cycle = period // activity.repeats if activity.repeats else 0
            yield max(1, min(early % cycle, late % cycle) if cycle else max(early, late))
