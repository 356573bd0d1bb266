"""An event network with what every formula made of it needs to know."""

from collections import Counter, defaultdict
from collections.abc import Collection, Sequence
from functools import cached_property

from lpp_ttp.events.blocking import holds_by_resource, route_separations, sure_separations
from lpp_ttp.events.network import Activity, EventNetwork, Hold, Visit
from lpp_ttp.events.separations import (
    Gap,
    Separation,
    avoidable_separations,
    clashing_visits,
    occupations_by_place,
    unavoidable_separations,
)
from lpp_ttp.timetabling.encoding.tracks import assign_tracks


class Problem:
    """A network with its separations worked out once, for all the formulas made of it."""

    def __init__(self, network: EventNetwork) -> None:
        self.network = network
        self.by_place = occupations_by_place(network)
        self.events_of: dict[str, list[int]] = defaultdict(list)
        for index, event in enumerate(network.events):
            self.events_of[event.line].append(index)
        self._lines = [network.events[occupation.start].line for occupation in network.occupations]
        self.places_of: dict[str, set[int]] = defaultdict(set)
        for line, occupation in zip(self._lines, network.occupations, strict=True):
            self.places_of[line].add(occupation.place)
        self.unavoidable: dict[frozenset[str], list[Separation]] = defaultdict(list)
        for separation in (*unavoidable_separations(network), *sure_separations(network)):
            self.unavoidable[self.lines_of(separation)].append(separation)
        self._assigned: dict[int, tuple[object, dict[Visit, int] | None]] = {}
        self._avoidable: dict[int, list[tuple[frozenset[str], Separation]]] = {}

    def lines_of(self, separation: Separation) -> frozenset[str]:
        """The one or two lines that a separation keeps apart."""
        tail, head, _ = separation.ahead[0]
        return frozenset((self.network.events[tail].line, self.network.events[head].line))

    def line_at(self, occupation: int) -> str:
        """The line that an occupation belongs to."""
        return self._lines[occupation]

    def tracks_at(self, place: int, lines: Collection[str], times: Sequence[int]) -> dict[Visit, int] | None:
        """Tracks for these lines at a place, if a short search finds some. Mostly its times are those of last time."""
        occupations = self.network.occupations
        here = [index for index in self.by_place[place] if self._lines[index] in lines]
        key = [(index, times[occupations[index].start], times[occupations[index].end]) for index in here]
        if (last := self._assigned.get(place)) is None or last[0] != key:
            visits = {(i, run): occupations[i].tracks for i in here for run in range(occupations[i].repeats)}
            self._assigned[place] = last = key, assign_tracks(visits, clashing_visits(self.network, here, times))
        return last[1]

    def avoidable(self, place: int) -> list[tuple[frozenset[str], Separation]]:
        """The separations at a place that a choice of tracks or routes can lift, each with its lines."""
        if place not in self._avoidable:
            found = [*avoidable_separations(self.network, self.by_place.get(place, ()))]
            found += route_separations(
                self.network, (h for here in self.rivals if here[0].place == place for h in here)
            )
            self._avoidable[place] = [(self.lines_of(separation), separation) for separation in found]
        return self._avoidable[place]

    @cached_property
    def conditional(self) -> list[Activity]:
        """The activities that bind only on some routes."""
        return [activity for activity in self.network.activities if activity.when]

    @cached_property
    def rivals(self) -> list[list[Hold]]:
        """The holds of each resource that some route avoids."""
        exact = holds_by_resource(hold for hold in self.network.holds if not hold.implied)
        return [here for here in exact if any(hold.when for hold in here)]

    @cached_property
    def lines_by_place(self) -> list[list[str]]:
        """The lines that meet at each place."""
        by_place = defaultdict[int, dict[str, None]](dict)
        for use in self.network.occupations:
            by_place[use.place][self.network.events[use.start].line] = None
        for hold in self.network.holds:
            by_place[hold.place][self.network.events[hold.start].line] = None
        return [list(lines) for lines in by_place.values()]

    @cached_property
    def parts(self) -> tuple[str, ...]:
        """What can be left out: the lines, and whatever else activities need."""
        needed = (part for activity in self.network.activities for part in activity.needs)
        return tuple(dict.fromkeys([*(event.line for event in self.network.events if event.line), *needed]))

    @cached_property
    def _pressures(self) -> list[tuple[frozenset[str], Gap, float]]:
        """For each unavoidable separation, the share of all relative times of its two trains that it rules out."""
        span, pressures = self.network.span, []
        for lines, separation in ((lines, own) for lines, all_own in self.unavoidable.items() for own in all_own):
            for ahead, behind in zip(separation.ahead[:1], separation.behind, strict=False):
                width = ahead.least + behind.least + span(behind.head, ahead.tail)[0] + span(ahead.head, behind.tail)[0]
                pressures.append((lines, ahead, width * separation.repeats / self.network.period))
        return pressures

    @cached_property
    def _widths(self) -> dict[int, int]:
        """The narrowest range of each chain: that of the event which the others were measured from."""
        widths: dict[int, int] = {}
        for event in self.network.events:
            widths[event.chain] = min(widths.get(event.chain, self.network.period), event.latest - event.earliest)
        return widths

    def bottleneck(self, lines: frozenset[str]) -> tuple[int, int] | None:
        """An event under much pressure, and a time for it that leaves the rest of its chain within range."""
        events, pressure = self.network.events, defaultdict[int, float](float)
        for involved, gap, share in self._pressures:
            if involved <= lines:
                pressure[gap.tail] += share
                pressure[gap.head] += share
        first_runs = {train.arrivals[0] for train in self.network.trains if train.number == 0}
        chains = {events[event].chain for event in first_runs} if self.network.trains else self._widths.keys()
        anchors = [
            (pressure[index], -index, event.latest - width)
            for index, event in enumerate(events)
            if (event.line in lines or not event.line) and event.chain >= 0 and event.chain in chains
            if event.latest - event.earliest <= 2 * (width := self._widths[event.chain])
        ]
        return (-max(anchors)[1], max(anchors)[2]) if anchors else None

    @cached_property
    def tightness(self) -> Counter[str]:
        """How many unavoidable separations each line is in."""
        return Counter(line for lines, own in self.unavoidable.items() for line in sorted(lines) * len(own))
