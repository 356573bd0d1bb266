"""Fits trains from different hours of a day into one period, with the least change to their published times.

A day that is not periodic puts trains side by side that never met. Each is placed in turn, on a shortest path through
its possible times, so that such meetings do not pass for tracks.
"""

from collections import defaultdict
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from lpp_ttp.model import SectionKey
from lpp_ttp.preparation.draft import Draft, TimedCall, TimedRun, Yard
from lpp_ttp.preparation.occupancy import Seconds, Separation, Uses

Costs = NDArray[np.float64]
FURTHEST_MOVE_S, MOST_LOSS_S = 360, 300
# Costs are in minutes by which published times move, all arrivals and departures added up.
INTERPOLATED, OPPOSITE_TRACK, NEW_PLATFORM, NEW_LOOP, NEW_TRACK = 0.01, 4, 4, 200, 600


class Wish(NamedTuple):
    """A train as published, the same without its waits, and at which points the times are the source's own."""

    run: TimedRun
    quickest: TimedRun
    timed: tuple[bool, ...]


class Placement:
    """The trains placed so far. Those of a `periodic` source really run side by side, so they need not keep sides."""

    def __init__(self, draft: Draft, periodic: bool) -> None:
        self._opposite_track = 0 if periodic else OPPOSITE_TRACK
        self._draft, self._period, self._step = draft, draft.settings["period_s"], draft.settings["step_s"]
        self._present: dict[Yard, Seconds] = defaultdict(lambda: np.zeros(self._period // self._step, np.int64))
        self._tracks: dict[SectionKey, list[Seconds]] = {
            ends: [np.zeros((0, 3), np.int64)] * section["tracks"] for ends, section in draft.sections.items()
        }

    def place(self, wishes: Sequence[Wish], frequency: int) -> tuple[Wish, TimedRun]:
        """Take the first of these trains that fits as it is, or else the one that moves least, and give its times."""
        shifts = np.arange(0, self._period, self._period // frequency)
        fitting = (wish for wish in wishes if self._cheapest(wish, shifts, 0)[0] == 0)
        if wish := next(fitting, None):
            run = wish.run
        else:
            reach = min(FURTHEST_MOVE_S, self._period // frequency // 2) // self._step
            (_, run), wish = min(((self._cheapest(w, shifts, reach), w) for w in wishes), key=lambda found: found[0][0])
        self._occupy(run, shifts)
        return wish, run

    def _cheapest(self, wish: Wish, shifts: Seconds, reach: int) -> tuple[float, TimedRun]:
        """The cost and times of the best run whose events lie within `reach` steps of the wished ones."""
        moves = np.arange(-reach, reach + 1) * self._step
        wished, quickest = ([time for call in run for time in call[1:3]] for run in (wish.run, wish.quickest))
        way = [call.station for call in wish.run]
        yards, total, came_from = self._draft.yards_along(way), np.zeros(len(moves)), []
        for event, (begin, finish) in enumerate(pairwise(wished)):
            position, runs = divmod(event, 2)
            least = min(finish - begin, quickest[event + 1] - quickest[event])
            most = 0 if event in (0, len(wished) - 2) else max(finish - begin, least + MOST_LOSS_S)
            taken = finish - begin + moves - moves[:, None]
            before, after = np.nonzero((least <= taken) & (taken <= most))
            start, end = begin + moves[before], finish + moves[after]
            costs = np.full(taken.shape, np.inf)
            if runs:
                costs[before, after] = self._section_costs(way[position], way[position + 1], start, end, shifts)
            else:
                costs[before, after] = self._station_costs(yards[position], start, end, len(shifts))
            costs += total[:, None] + np.abs(moves) / 60 * (1 if wish.timed[position + runs] else INTERPOLATED)
            came_from.append(costs.argmin(axis=0))
            total = costs.min(axis=0)
        path = [int(total.argmin())]
        for choices in reversed(came_from):
            path.append(choices[path[-1]])
        times = (wished + moves[path[::-1]]).tolist()
        return float(total.min()), tuple(map(TimedCall, way, times[::2], times[1::2], (c.stop for c in wish.run)))

    def _headway_steps(self, yard: Yard) -> int:
        return -(-Separation.at(self._draft, self._draft.stations[yard.station]).headway_s // int(self._step))

    def _station_costs(self, yard: Yard, start: Seconds, end: Seconds, frequency: int) -> Costs:
        present = self._present[yard]
        tracks = max(self._draft.tracks_of(yard), int(present.max()))
        full = present.reshape(frequency, -1).max(axis=0) >= tracks
        so_far = np.concatenate([[0], np.cumsum(full)])

        def full_before(steps: Seconds) -> Seconds:
            return np.asarray(steps // len(full) * so_far[-1] + so_far[steps % len(full)])

        blocked = full_before(end // self._step + self._headway_steps(yard)) > full_before(start // self._step)
        return np.where(blocked, NEW_LOOP if tracks == 1 else NEW_PLATFORM, 0.0)

    def _free(self, one: str, other: str, start: Seconds, end: Seconds) -> dict[int, NDArray[np.bool_]]:
        """Which of these passages each track has room for. The track of the opposite direction comes last."""
        forward = (one, other) in self._tracks
        ends = (one, other) if forward else (other, one)
        tracks, separation = self._tracks[ends], Separation.at(self._draft, self._draft.sections[ends])
        own = Uses(start, end, np.array(forward)).column()
        order = [0] if len(tracks) == 1 else [int(not forward), *range(2, len(tracks)), int(forward)]
        return {n: separation.spare_on_section(own, Uses(*tracks[n].T)).min(axis=-1, initial=0) == 0 for n in order}

    def _section_costs(self, one: str, other: str, start: Seconds, end: Seconds, shifts: Seconds) -> Costs:
        free = np.array(list(self._free(one, other, start[:, None] + shifts, end[:, None] + shifts).values()))
        on_own_side, anywhere = (tracks.max(axis=0).min(axis=1) for tracks in (free[: max(1, len(free) - 1)], free))
        return np.where(on_own_side, 0.0, np.where(anywhere, self._opposite_track, NEW_TRACK))

    def _occupy(self, run: TimedRun, shifts: Seconds) -> None:
        for call, yard in zip(run, self._draft.yards_along([call.station for call in run]), strict=True):
            held = np.arange(call.arrival_s // self._step, call.departure_s // self._step + self._headway_steps(yard))
            np.add.at(self._present[yard], (held + shifts[:, None] // self._step) % len(self._present[yard]), 1)
        for a, b in pairwise(run):
            forward = (a.station, b.station) in self._tracks
            tracks = self._tracks[(a.station, b.station) if forward else (b.station, a.station)]
            free = self._free(a.station, b.station, a.departure_s + shifts, b.arrival_s + shifts)
            for number, shift in enumerate(shifts):
                track = next((track for track in free if free[track][number]), len(free))
                if track == len(tracks):
                    tracks.append(np.zeros((0, 3), np.int64))
                tracks[track] = np.vstack([tracks[track], [a.departure_s + shift, b.arrival_s + shift, forward]])
