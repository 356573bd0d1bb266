"""Turns the passengers' free choice of route into a cost for each link alone.

Each trip is given an allowance on each link, and is charged its quickest way as if those were the slacks. Where a
timetable has less slack, the trip gets the difference back, whether it uses the link or not. So no route takes less
than the charge less the refunds, whatever the allowances are. They are improved by subgradient steps.
"""

from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.sparse.csgraph import dijkstra

from lpp_ttp.runtime.compiled import in_place
from lpp_ttp.runtime.deadline import Deadline
from lpp_ttp.traveltime.bound.links import Links
from lpp_ttp.traveltime.problem import Floats, Ints, ints

DETOUR = 0.6
"""A trip is charged at most this share above its least time, so links on longer detours need no allowance."""
FIRST_ALLOWANCE, MEMORY, CAUTION = 0.5, 0.97, 0.99
"""A share of the most slack; what a step keeps of the mean square gradient; and a push to raise what costs nothing."""


class _Graph(NamedTuple):
    """Tables by link and slack have an entry for each slack from 0 to one above the most, from `first_slack` on."""

    tail: Ints
    head: Ints
    least: Floats
    first_slack: Ints


class _Trips(NamedTuple):
    """Each trip has its own `links`, from `first` on."""

    origin: Ints
    destination: Ints
    passengers: Floats
    most_steps: Floats
    first: Ints
    links: NDArray[np.int32]


class Allowances:
    """`slacks` are those that each timed link can have. Arrays by slack follow them, one link after the other.

    The largest trips get up to `most` allowances in all. Others are charged their least time.
    """

    def __init__(self, links: Links, slacks: list[Ints], most: int, deadline: Deadline) -> None:
        table = np.array([*links.timed, *links.untimed]).T
        self._most_slack = ints([own.max() for own in slacks] + [0] * len(links.untimed))
        first_slack = ints(np.append(0, np.cumsum(self._most_slack + 2)))
        self._graph = tail, head, least, _ = _Graph(ints(table[0]), ints(table[1]), table[2].copy(), first_slack)
        self._entry = np.concatenate([first + own for first, own in zip(first_slack, slacks, strict=False)])
        self._link_of = np.repeat(np.arange(len(least)), self._most_slack + 2)

        forward = links.graph()
        backward = forward.T.tocsr()
        from_origin = cache(lambda origin: dijkstra(forward, indices=origin))
        to_destination = cache(lambda destination: dijkstra(backward, indices=destination))
        rows, near, allowances = [], [np.zeros(0, np.int32)], [np.zeros(0, np.float32)]
        self._others = 0.0
        for origin, destination, passengers in sorted(links.trips, key=lambda trip: -trip[2]):
            if deadline.expired:
                break
            there = from_origin(origin)
            if np.isinf(quickest := there[destination]):
                continue
            if most <= 0:
                self._others += passengers * quickest
                continue
            detour = there[tail] + least + to_destination(destination)[head] - quickest
            own = np.flatnonzero(detour < DETOUR * quickest)
            own = own[np.argsort(there[tail[own]], kind="stable")]
            rows.append((origin, destination, passengers, (1 + DETOUR) * quickest))
            near.append(own.astype(np.int32))
            allowances.append((FIRST_ALLOWANCE * self._most_slack[own] * (detour[own] < 1e-6)).astype(np.float32))
            most -= len(own)
        columns, first = np.array(rows).reshape(-1, 4).T.copy(), ints(np.cumsum([len(own) for own in near]))
        self._trips = _Trips(ints(columns[0]), ints(columns[1]), columns[2], columns[3], first, np.concatenate(near))
        self._allowances = np.concatenate(allowances)
        self._squares = np.zeros_like(self._allowances)
        self._scratch = np.empty(links.nodes), np.empty(links.nodes, np.int64), np.zeros(len(least))
        self._at_most = self._distribution(np.ones(len(self._entry)))

    def expect(self, likelihoods: Floats, weight: float) -> None:
        """Learn how likely each slack is in the timetables that are cheapest now."""
        self._at_most += weight * (self._distribution(likelihoods) - self._at_most)

    def step(self, rate: float, deadline: Deadline) -> tuple[float, Floats]:
        """The charge and the refunds by slack, in passenger steps. Then the allowances move, by about `rate`."""
        allowed, rates = np.zeros(len(self._link_of)), rate * self._most_slack.astype(float)
        state = self._allowances, self._squares, CAUTION * self._at_most, rates, allowed
        arguments = self._graph, self._trips, *state, *self._scratch
        charge = _charge(*arguments) if _charge.ready(arguments, deadline) else 0.0
        slack = np.arange(len(allowed)) - self._graph.first_slack[self._link_of]
        refunds = self._above(allowed * slack) - slack * self._above(allowed)
        return self._others + charge, refunds[self._entry]

    def _above(self, table: Floats) -> Floats:
        """For each link and slack, the sum of the table's entries for larger slacks."""
        sums = np.cumsum(table)
        return np.asarray(sums[self._graph.first_slack[1:] - 1][self._link_of] - sums)

    def _distribution(self, likelihoods: Floats) -> Floats:
        table = np.asarray(np.bincount(self._entry, likelihoods, len(self._link_of)), float)
        whole = np.maximum(np.add.reduceat(table, self._graph.first_slack[:-1]), 1e-9)
        return np.asarray(1 - self._above(table) / whole[self._link_of])


@in_place()
def _charge(
    graph: _Graph,
    trips: _Trips,
    allowances: NDArray[np.float32],
    squares: NDArray[np.float32],
    at_most: Floats,
    rates: Floats,
    allowed: Floats,
    distance: Floats,
    via: Ints,
    used: Floats,
) -> float:
    """Counts the passengers by link and allowance in `allowed`. One between two slacks counts for both in proportion.

    An allowance rises on the trip's quickest way, and falls by the chance that the slack is smaller.
    """
    tail, head, least, first_slack = graph
    charge = 0.0
    for trip in range(len(trips.origin)):
        own, passengers = range(trips.first[trip], trips.first[trip + 1]), trips.passengers[trip]
        for index in own:
            distance[tail[trips.links[index]]] = distance[head[trips.links[index]]] = np.inf
        distance[trips.origin[trip]], changed = 0.0, True
        while changed:  # Bellman-Ford, on links that are nearly in order
            changed = False
            for index in own:
                link = trips.links[index]
                reached = distance[tail[link]] + least[link] + allowances[index]
                if reached < distance[head[link]]:
                    distance[head[link]], via[head[link]], changed = reached, link, True
        node = trips.destination[trip]
        charge += passengers * min(distance[node], trips.most_steps[trip])
        if distance[node] < trips.most_steps[trip]:
            while node != trips.origin[trip]:
                used[via[node]] = 1
                node = tail[via[node]]
        for index in own:
            link, allowance = trips.links[index], np.float64(allowances[index])
            if allowance > 0 or used[link]:
                entry, beyond = first_slack[link] + int(allowance), allowance - int(allowance)
                allowed[entry] += passengers * (1 - beyond)
                allowed[entry + 1] += passengers * beyond
                gradient, used[link] = used[link] - at_most[entry], 0
                squares[index] = MEMORY * squares[index] + (1 - MEMORY) * gradient * gradient
                allowance += rates[link] * gradient / (np.sqrt(squares[index]) + 1e-4)
                allowances[index] = min(max(allowance, 0.0), first_slack[link + 1] - first_slack[link] - 2.0)
    return charge
