"""The buffers of a schedule, and better times and tracks for its orders."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import replace
from math import ceil
from typing import Any

from lpp_ttp.events import EventNetwork, Schedule, to_schedule, to_timetable
from lpp_ttp.events.blocking import successions
from lpp_ttp.events.loads import loads
from lpp_ttp.events.separations import occupations_by_place
from lpp_ttp.runtime.deadline import Deadline
from lpp_ttp.stability.circuits import longest_circuit
from lpp_ttp.stability.orders import Arc, meetings, order_arcs, room, sharing
from lpp_ttp.stability.retime import MINUTE_S, WORTH, Retimer, worth
from lpp_ttp.timetabling.encoding.tracks import assign_tracks

MOST_ROUNDS = 4
STALLED = 0.005
TRAVEL_COSTS = (0.001, 0.5)
"""The price of a longer trip while the places get their buffers, and then while the single trains get theirs."""


def mean_worth(buffers: Mapping[int, int], network: EventNetwork) -> float:
    """The buffer score, from the steps that each place has on top of the planned buffer."""
    return sum(worth(buffer * network.step_s + network.buffer_s) for buffer in buffers.values()) / len(buffers)


class Buffers:
    """Schedules keep all that `network` asks for. Buffers count from the gaps of `plain`, which may be smaller."""

    def __init__(self, network: EventNetwork, plain: EventNetwork) -> None:
        self.network, self.plain = network, plain
        self.cap = ceil(len(WORTH) * MINUTE_S / network.step_s)
        self._meetings = meetings(plain)
        self._required = self._meetings if network.places == plain.places else meetings(network)
        # A train can be moved by whole intervals, back into its events' ranges, unless it is tied to another.
        chains = [(network.events[a.tail].chain, network.events[a.head].chain, a) for a in network.activities]
        self._tied = any(a.kind == "other" and (one != other and not a.repeats) for one, other, a in chains)

    def of(self, schedule: Schedule, capped: bool = True) -> dict[int, int]:
        """The buffer of each place on top of the planned one, in steps."""
        found = dict.fromkeys(range(len(self.plain.places)), self.cap if capped else self.plain.period)
        for meeting in self._meetings:
            if not meeting.visits or sharing(meeting, schedule):
                place = meeting.places[0]
                found[place] = min(found[place], room(meeting, schedule.times, self.plain.period)[1])
        for (tail, head, least), laps, place in successions(self.plain, schedule):
            spare = schedule.times[head] + laps * self.plain.period - schedule.times[tail] - least
            found[place] = min(found[place], spare)
        return found

    def score(self, schedule: Schedule) -> float:
        """From 0 where no place has a buffer, to 1 where all have three minutes."""
        return mean_worth(self.of(schedule), self.plain)

    def most(self) -> dict[int, int]:
        """A bound on each buffer: the spare time of the tracks, shared evenly among the trains."""
        most = dict.fromkeys(range(len(self.plain.places)), self.cap)
        for place, load in loads(self.plain):
            most[place] = min(most[place], int((load.tracks * self.plain.period - load.steps) // load.visits))
        return most

    def widened(self, buffers: Mapping[int, int]) -> EventNetwork:
        """The network in which these buffers are part of the headways."""
        places = tuple(
            given._replace(
                headway=max(given.headway, plain.headway + buffers[index]),
                crossing=max(given.crossing, plain.crossing + buffers[index]) if given.is_section else given.crossing,
            )
            for index, (given, plain) in enumerate(zip(self.network.places, self.plain.places, strict=True))
        )
        return replace(self.network, places=places)

    def recovery(self, schedule: Schedule) -> tuple[float, list[Arc]]:
        """The shortest cycle that late, evenly spaced trains can keep in these orders, and the circuit that sets it."""
        planned = order_arcs(self.plain, schedule, self._meetings)
        arcs = [arc._replace(least=arc.least - arc.margin) for arc in planned if arc.waits]
        cycle, circuit = longest_circuit(arcs, schedule.times, self.plain.period)
        return cycle, [arcs[index] for index in circuit]

    def improve(self, schedule: Schedule, enough: float, deadline: Deadline) -> Schedule:
        """Choose tracks for the times and times for the tracks, in turns.

        New tracks must not make the recovery cycle longer, unless it stays within `enough`.
        """
        longest = max(enough, self.recovery(schedule)[0])
        for _ in range(MOST_ROUNDS):
            if deadline.expired:
                break
            before, moved = self.score(schedule), self._retrack(schedule)
            if self.recovery(moved)[0] <= longest:
                schedule = moved
            arcs = order_arcs(self.network, schedule, self._meetings)
            groups = [arc.place for arc in arcs]
            if self._required is not self._meetings:
                required = [arc for arc in order_arcs(self.network, schedule, self._required) if arc.place is not None]
                arcs, groups = arcs + required, groups + [None] * len(required)
            found = self._spread(Retimer(self.network, arcs, self._tied), schedule, groups, TRAVEL_COSTS[0], deadline)
            schedule = max([*found, schedule], key=self.score)
            if self.score(schedule) < before + STALLED:
                break
        return schedule

    def share_out(self, schedule: Schedule, deadline: Deadline) -> Schedule:
        """While each place keeps its buffer, widen the one behind each train, and drop padding that buys nothing."""
        if deadline.expired:
            return schedule
        network = self.widened(self.of(schedule))
        arcs = order_arcs(network, schedule, meetings(network))
        groups = [None if arc.place is None else (arc.place, network.events[arc.tail].chain) for arc in arcs]
        found = self._spread(Retimer(network, arcs, self._tied), schedule, groups, TRAVEL_COSTS[1], deadline)
        return next(iter(found), schedule)

    def _spread(
        self, retimer: Retimer, schedule: Schedule, groups: list[Any], travel_cost: float, deadline: Deadline
    ) -> list[Schedule]:
        found = [replace(schedule, times=times) for times in retimer.spread(groups, travel_cost, deadline)]
        if self._tied:
            return found
        moved = (to_schedule(self.network, to_timetable(self.network, each)) for each in found)
        return [each for each in moved if self._keeps_activities(each)]

    def _keeps_activities(self, schedule: Schedule) -> bool:
        def time(event: int) -> int:
            return schedule.times[event] if event >= 0 else -schedule.times[~event]

        arcs = order_arcs(self.network, schedule, ())
        return all(time(arc.head) - time(arc.tail) + arc.laps * self.network.period >= arc.least for arc in arcs)

    def _retrack(self, schedule: Schedule) -> Schedule:
        """At each place, the tracks that keep the closest trains apart."""
        times, period, occupations = schedule.times, self.network.period, self.network.occupations
        rooms = defaultdict(list)
        for plain, required in zip(self._meetings, self._required, strict=True):
            fits = plain is required or room(required, times, period)[1] >= 0
            rooms[plain.places[0]].append((room(plain, times, period)[1] if fits else -1, plain.visits))
        tracks = dict(schedule.tracks)
        for place, here in occupations_by_place(self.network).items():
            open_to = {(i, run): occupations[i].tracks for i in here for run in range(occupations[i].repeats)}
            if all(len(choices) == 1 for choices in open_to.values()):
                continue
            now = min([self.cap, *(r for r, pairs in rooms[place] for a, b in pairs if tracks[a] == tracks[b])])
            for wanted in range(self.cap, now, -1):
                clashes = [pair for buffer, pairs in rooms[place] if buffer < wanted for pair in pairs]
                if (found := assign_tracks(open_to, clashes)) is not None:
                    tracks.update(found)
                    break
        return replace(schedule, tracks=tracks)
