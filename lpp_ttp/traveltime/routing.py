"""Sends all passengers on their quickest ways."""

import numpy as np

from lpp_ttp.runtime.compiled import in_place
from lpp_ttp.traveltime.problem import Floats, Ints, SearchProblem, Ways


def evaluate(problem: SearchProblem, slacks: Ints | Floats) -> tuple[float, Floats]:
    """The cost of these slacks, and the passengers on each arc. Those who have no way at all are left out."""
    if (ways := problem.ways) is None:
        return float((problem.weights * slacks).sum()), problem.weights
    loads, nodes, links = np.zeros(len(slacks) + 1), len(ways.first_link) - 1, len(ways.head) + 2
    lengths = ways.least + np.append(slacks, 0)[ways.arc]
    whole = np.empty((2, nodes), np.int64), np.empty(links, np.int64)
    return _route(ways, lengths, loads, np.empty((2, nodes)), np.empty(links), *whole), loads[:-1]


def least_cost(problem: SearchProblem) -> tuple[float, Floats]:
    """A proved bound, since no slack is negative."""
    return evaluate(problem, np.zeros_like(problem.arcs.span))


@in_place()
def _route(ways: Ways, lengths: Floats, loads: Floats, real: Floats, keys: Floats, whole: Ints, heap: Ints) -> float:
    """Dijkstra's method from each origin, with the loads gathered from the leaves of its tree."""
    first_link, tails, heads, _, arcs, first_trip, destinations, passengers = ways
    distance, flow, via, settled = real[0], real[1], whole[0], whole[1]
    total = 0.0
    for origin in range(len(distance)):
        if first_trip[origin] == first_trip[origin + 1]:
            continue
        for node in range(len(distance)):
            distance[node], flow[node] = np.inf, 0.0
        distance[origin], keys[1], heap[1] = 0.0, 0.0, origin
        size = 1
        count = 0
        while size:
            key, node = keys[1], heap[1]
            last_key, last = keys[size], heap[size]
            hole = 1
            size -= 1
            while 2 * hole <= size:
                child = 2 * hole
                if child < size and keys[child + 1] < keys[child]:
                    child += 1
                if keys[child] >= last_key:
                    break
                keys[hole], heap[hole] = keys[child], heap[child]
                hole = child
            keys[hole], heap[hole] = last_key, last
            if key > distance[node]:
                continue
            settled[count] = node
            count += 1
            for link in range(first_link[node], first_link[node + 1]):
                head, reached = heads[link], key + lengths[link]
                if reached < distance[head]:
                    distance[head], via[head] = reached, link
                    size += 1
                    hole = size
                    while hole > 1 and keys[hole >> 1] > reached:
                        keys[hole], heap[hole] = keys[hole >> 1], heap[hole >> 1]
                        hole >>= 1
                    keys[hole], heap[hole] = reached, head
        for trip in range(first_trip[origin], first_trip[origin + 1]):
            if distance[destinations[trip]] < np.inf:
                total += passengers[trip] * distance[destinations[trip]]
                flow[destinations[trip]] += passengers[trip]
        for rank in range(count - 1, 0, -1):
            node = settled[rank]
            if flow[node]:
                loads[arcs[via[node]]] += flow[node]
                flow[tails[via[node]]] += flow[node]
    return total
