"""Turns an event network into the search's problem, which is modulo the period, and its timings back."""

import math
from collections import defaultdict
from functools import cached_property
from itertools import accumulate

import numpy as np

from lpp_ttp.circulation.fleet import Fleet
from lpp_ttp.events.network import Activity, EventNetwork, Schedule, meets
from lpp_ttp.events.separations import Gap, sharing_separations, unavoidable_separations
from lpp_ttp.model import Plan, Railway
from lpp_ttp.timetabling.encoding.problem import Problem
from lpp_ttp.timetabling.encoding.routes import choose_routes
from lpp_ttp.traveltime.journeys import Journeys
from lpp_ttp.traveltime.platforms import Blocks
from lpp_ttp.traveltime.problem import RIVAL_COLUMNS, ArcRow, Arcs, SearchProblem, StartLimit, Timing, Tracks, ints
from lpp_ttp.traveltime.vehicle_cost import VehicleCost

ALONG = ("run", "dwell", "wait", "turn")


def _on_routes(network: EventNetwork, schedule: Schedule) -> list[Activity]:
    """The activities that bind, with the slack of each leg shared out among its signals.

    A move retimes a train from event to event, and cannot see a bound on their sum. So each signal keeps the wait
    that it has now as its most, and the last part of the leg gets the rest.
    """
    times, upper = schedule.times, dict[tuple[int, int], int]()
    for train in network.trains:
        for leg, departure, arrival in zip(train.course.legs, train.departures, train.arrivals[1:], strict=False):
            if arrival > departure + 1:
                upper |= {(e, e + 1): times[e + 1] - times[e] for e in range(departure, arrival - 1)}
                upper[arrival - 1, arrival] = leg.max_s // network.step_s - (times[arrival - 1] - times[departure])
    return [
        a._replace(upper=min(a.upper, upper.get((a.tail, a.head), a.upper))) if a.kind == "run" else a
        for a in network.activities
        if meets(a.when, schedule.routes)
    ]


class SearchEncoding:
    """The problem of a network around a feasible schedule. Its first arcs are those of passengers and vehicles."""

    def __init__(
        self, railway: Railway, plan: Plan, network: EventNetwork, schedule: Schedule, fleet: Fleet | None = None
    ) -> None:
        self.network, self.schedule, period = network, schedule, network.period
        self.blocks = Blocks(network, schedule)
        self.occupations = (*network.occupations, *self.blocks.occupations)
        taken = {(index, 0): held.tracks[0] for index, held in enumerate(self.occupations)} | schedule.tracks
        self.visits = [(index, run) for index, held in enumerate(self.occupations) for run in range(held.repeats)]
        self.activities = [*_on_routes(network, schedule), *self._own_headways()]
        self._find_groups()
        journeys = Journeys(railway, plan, network)
        vehicles = VehicleCost(network, fleet, journeys.add_arc)
        self.first_rule = len(journeys.rows)
        rules = [*self.activities, *self._pins()]
        rows = journeys.rows + [self._row(activity) for activity in rules]
        mirrored = any(activity.mirrored for activity in rules)
        coupling = ("symmetry", "regularity") if mirrored else ("regularity", "handover")
        free = [False] * len(journeys.rows)
        self.problem = SearchProblem(
            period,
            len(network.events),
            Arcs.of(rows),
            np.array(free + [activity.kind in ALONG for activity in rules], np.bool_),
            np.array(free + [activity.kind in coupling for activity in rules], np.bool_),
            np.zeros(len(rows)),
            journeys.ways,
            self._tracks(),
            tuple(index for index, event in enumerate(network.events) if event.chain < 0),
            vehicles,
        )
        self.start = Timing(ints(schedule.times) % period, ints([taken[visit] for visit in self.visits]))

    def _own_headways(self) -> list[Activity]:
        """A train must be gone before its own next passage."""
        found = []
        for separation in (*unavoidable_separations(self.network), *self.blocks.own):
            lag = separation.lags(self.network.period)[0]
            for tail, head, least in () if separation.behind else separation.ahead:
                if tail != head and self.network.span(head, tail)[1] > lag - least:
                    found.append(Activity(head, tail, self.network.span(head, tail)[0], lag - least, "dwell"))
        return found

    def _row(self, activity: Activity) -> ArcRow:
        period, times, lag = self.network.period, self.schedule.times, activity.lag(self.network.period)
        lower, upper, sign = activity.lower - lag, activity.upper - lag, 1 if activity.mirrored else -1
        if not activity.repeats and not activity.mirrored:
            least, most = self.network.span(activity.tail, activity.head)
            lower, upper = max(lower, least), min(upper, most)
        if not activity.repeats and upper - lower >= period:  # only one lap of it can be told apart
            now = times[activity.head] + sign * times[activity.tail]
            lower = max(lower, min(now - period // 2, upper - period + 1))
        cycle = period // (activity.repeats or 1)
        return ArcRow(activity.tail, activity.head, lower, min(upper - lower, cycle - 1), cycle, sign)

    def _find_groups(self) -> None:
        """Events tied by activities that are not periodic, each with the activity that leads to it from the first."""
        near = defaultdict(list)
        for activity in self.activities:
            if not activity.repeats and not activity.mirrored:
                near[activity.tail].append((activity.head, activity))
                near[activity.head].append((activity.tail, activity))
        events, seen = self.network.events, set[int]()
        self._groups: list[tuple[int, list[tuple[int, ArcRow]]]] = []
        for root in sorted(range(len(events)), key=lambda index: events[index].latest - events[index].earliest):
            if root in seen:
                continue
            seen.add(root)
            steps, stack, crossings = list[tuple[int, ArcRow]](), [root], list[tuple[int, Activity]]()
            while stack or crossings:  # a whole train comes before any step to another
                options = near[stack.pop()] if stack else [crossings.pop()]
                for event, activity in options:
                    if event in seen:
                        continue
                    if activity.kind not in ALONG and len(options) > 1:
                        crossings.append((event, activity))
                    else:
                        seen.add(event)
                        stack.append(event)
                        steps.append((event, self._row(activity)))
            self._groups.append((root, steps))

        # Moving a group on by one of its own runs changes nothing, unless an activity tells the runs apart.
        group_of = {event: root for root, steps in self._groups for event in (root, *(e for e, _ in steps))}
        self._repeats = dict.fromkeys(group_of.values(), 0)
        counts = [(held.start, held.repeats) for held in self.occupations]
        counts += [(end, a.repeats) for a in self.activities for end in (a.tail, a.head) if a.repeats]
        counts += [(end, 1) for a in self.activities for end in (a.tail, a.head) if a.mirrored and not a.repeats]
        for event, repeats in counts:
            self._repeats[group_of[event]] = math.gcd(self._repeats[group_of[event]], repeats)
        self._group_of = group_of

    def _pins(self) -> list[Activity]:
        """Hold a train within its range where no harmless shift of its group could bring it back there."""
        events, period = self.network.events, self.network.period
        tied = {
            self._group_of[activity.tail]
            for activity in self.activities
            if not activity.repeats and activity.kind != "regularity"
            if events[activity.tail].chain != events[activity.head].chain
        }
        pins = []
        for train in self.network.trains:
            middle = train.middle
            group = self._group_of[middle]
            if group in tied or self._repeats[group] != train.repeats:
                pins.append(Activity(0, middle, events[middle].earliest, events[middle].latest, repeats=1))
        return [pin for pin in pins if pin.upper - pin.lower + 1 < period]

    def _tracks(self) -> Tracks:
        network, occupations = self.network, self.occupations
        first_visit = list(accumulate((held.repeats for held in occupations), initial=0))
        rivals: list[list[list[int]]] = [[] for _ in self.visits]
        clashes = 0

        def limits(own: int, other: int, ahead: tuple[Gap, ...], behind: tuple[Gap, ...], lag: int) -> list[int]:
            start, other_start = occupations[own].start, occupations[other].start
            upper = [StartLimit(lag - gap.least, gap.head != other_start, gap.tail != start) for gap in ahead]
            lower = [
                StartLimit(lag - network.period + gap.least, gap.tail != other_start, gap.head != start)
                for gap in behind
            ]
            return [*upper[0], *upper[-1], *lower[0], *lower[-1]]

        for separation in (*sharing_separations(network), *self.blocks.separations):
            lag = separation.lags(network.period)[0]
            (one, _), (other, _) = separation.visits[0]
            forth = limits(one, other, separation.ahead, separation.behind, lag)
            back = limits(other, one, separation.behind, separation.ahead, -lag)
            for (_, run), (_, other_run) in separation.visits:
                visit, rival = first_visit[one] + run, first_visit[other] + other_run
                rivals[visit].append([rival, other, clashes, *forth])
                rivals[rival].append([visit, one, clashes, *back])
                clashes += 1
        # The first free track is taken, which sorts a double track by direction and keeps loops clear.
        opens = [occupations[index].tracks[:: 1 if occupations[index].forward else -1] for index, _ in self.visits]
        return Tracks(
            ints([held.start for held in occupations]),
            ints([held.end for held in occupations]),
            ints([network.span(held.start, held.end)[0] for held in occupations]),
            ints(first_visit),
            ints(list(accumulate(map(len, opens), initial=0))),
            ints([track for tracks in opens for track in tracks]),
            ints(list(accumulate(map(len, rivals), initial=0))),
            ints([row for rows in rivals for row in rows], RIVAL_COLUMNS),
        )

    def unfold(self, timing: Timing) -> Schedule | None:
        """The schedule of a timing. None if its times, counted on along each train, break an activity or a range."""
        events, period, folded = self.network.events, self.network.period, timing.times.tolist()
        times, moved = list(folded), {}
        for root, steps in self._groups:
            for event, (tail, head, lower, *_) in steps:
                length = lower + (folded[head] - folded[tail] - lower) % period
                times[event] = times[tail] + length if event == head else times[head] - length
            members, cycle = [root, *(event for event, _ in steps)], period // (self._repeats[root] or 1)
            moved[root] = shift = -(min(times[e] - events[e].earliest for e in members) // cycle) * cycle
            for event in members:
                times[event] += shift
        if any(time > event.latest for time, event in zip(times, events, strict=True)):
            return None
        if not all(activity.kept(times, period) for activity in self.activities):
            return None
        tracks = {}
        for (index, run), track in zip(self.visits, timing.tracks.tolist(), strict=True):
            if index >= len(self.network.occupations):
                break
            held = self.occupations[index]
            tracks[index, (run - moved[self._group_of[held.start]] * held.repeats // period) % held.repeats] = track
        if not self.network.choices:
            return Schedule(tuple(times), tracks)
        # The search sees only a likeness of the routes, so they are chosen anew for its times.
        routes, blocked = choose_routes(self._problem, frozenset(self._problem.parts), times, ())
        return None if blocked else Schedule(tuple(times), tracks, routes)

    @cached_property
    def _problem(self) -> Problem:
        return Problem(self.network)
