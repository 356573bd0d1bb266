"""Puts the itineraries of one train into an event network: its choices, their least times, and what they block."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from lpp_ttp.events.network import Activity, Condition, Event, Train
from lpp_ttp.routes.course import Leg, Point
from lpp_ttp.routes.itineraries import END, Anchor
from lpp_ttp.routes.resource_paths import Stages


def steps_up(seconds: int, step: int) -> int:
    """Seconds as steps, rounded up."""
    return -(-seconds // step)


def quickest(stage: Point | Leg, step: int) -> int:
    """The steps that the quickest itinerary through a stage takes."""
    return steps_up(min((way.least_s for way in stage.itineraries), default=0), step)


def signal_times(leg: Leg, step: int) -> list[int]:
    """The steps after the departure at which the events within a leg fall if no time is lost.

    Any numbers would do, since blocking times count from them in seconds. These keep that distance short.
    """
    times = [0]
    for signal in range(max((len(way.signals) for way in leg.itineraries), default=0)):
        seconds = min(way.signals[signal] for way in leg.itineraries if len(way.signals) > signal)
        times.append(min(max(times[-1], seconds // step), quickest(leg, step)))
    return times[1:]


class TrainRouting(NamedTuple):
    """A train with what it takes to tell its instants. `leaving` ends its stay at a terminus without sidings."""

    train: Train
    events: Sequence[Event]
    step: int
    leaving: int | None = None

    @property
    def itineraries(self) -> Stages:
        """Those of each stage."""
        return tuple(stage.itineraries for stage in self.train.course.stages)

    def ends(self, stage: int) -> tuple[int, int]:
        """The events at which a stage starts and ends."""
        position, train = stage // 2, self.train
        if stage % 2:
            return train.departures[position], train.arrivals[position + 1]
        last = self.leaving is not None and position == len(train.course.legs)
        return train.arrivals[position], self.leaving if last and self.leaving else train.departures[position]

    def instant(self, stage: int, anchor: Anchor) -> tuple[int, int]:
        """An event, and the seconds after it."""
        start, end = self.ends(stage)
        if anchor.mark == END:
            return end, anchor.seconds
        due = self.events[start + anchor.mark].least - self.events[start].least
        return start + anchor.mark, anchor.seconds - due * self.step

    def condition(self, by_stage: Condition) -> Condition:
        """A condition on stages, as one on the network's choices."""
        choices = ((self.train.choices[stage], options) for stage, options in by_stage)
        return tuple((choice, options) for choice, options in choices if choice is not None)

    def slower_ways(self) -> Iterator[Activity]:
        """The least time of each itinerary, where the bounds of its stage allow less."""
        for index, stage in enumerate(self.train.course.stages):
            needs = [steps_up(way.least_s, self.step) for way in stage.itineraries]
            start, end = self.ends(index)
            tail = max(start, end - 1) if index % 2 else start
            before = self.events[tail].least - self.events[start].least
            for need in sorted(set(needs)):
                if need > self.events[end].least - self.events[start].least:
                    when = self.condition(((index, frozenset(n for n, own in enumerate(needs) if own == need)),))
                    yield Activity(tail, end, need - before, stage.max_s // self.step - before, "itinerary", when=when)

    def supplements(self, share: float) -> Iterator[Activity]:
        """The least time of each itinerary through a microscopic leg, with the supplement on top."""
        for position, leg in enumerate(self.train.course.legs):
            needs = [steps_up(way.planned_s(share), self.step) for way in leg.itineraries if leg.microscopic and share]
            for need in sorted(set(needs))[1:]:
                options = frozenset(n for n, own in enumerate(needs) if own == need)
                when = self.condition(((2 * position + 1, options),))
                yield Activity(*self.ends(2 * position + 1), need, leg.max_s // self.step, "supplement", when=when)
