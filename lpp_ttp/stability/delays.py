"""How a delay spreads while trains keep their order and tracks, and make up time wherever the rules let them."""

import heapq
from collections import defaultdict
from collections.abc import Iterable
from typing import NamedTuple

from lpp_ttp.model.result_tables import DelayRow
from lpp_ttp.stability.run_graph import RunGraph, plain

HORIZON = 24
"""A delay that may never die out is followed for this many periods."""


class Delay(NamedTuple):
    """A run leaves a station late, or reaches its terminus late. Of two calls at a station, the first is meant."""

    line: str
    direction: str
    run: int
    station: str
    seconds: float


class Disturbances(NamedTuple):
    """Primary delays, each kind as its chance and the mean seconds of an exponential distribution."""

    at_start: tuple[float, float] = (0.2, 60)
    at_stops: tuple[float, float] = (0.1, 30)
    on_the_way: tuple[float, float] = (0.02, 120)


class Spread(NamedTuple):
    """`settling_s` runs from when the first late event was due to when the last one happens: None past the horizon."""

    settling_s: float | None
    rows: list[DelayRow]


def onward_links(graph: RunGraph) -> dict[int, list[tuple[float, int, int]]]:
    """For each node, what waits for it: the seconds of buffer, the node and the periods between, smallest first."""
    nodes, onward = graph.nodes, defaultdict(list)
    for link in graph.late_links:
        buffer = nodes[link.head].time + int(link.laps) * graph.period - nodes[link.tail].time - link.least
        onward[link.tail].append((round(buffer * graph.step, 6), link.head, int(link.laps)))
    for links in onward.values():
        links.sort()
    return onward


def late_node(graph: RunGraph, delay: Delay) -> int:
    """The event that a delay strikes."""
    calls = [index for index, node in enumerate(graph.nodes) if node[:4] == delay[:4]]
    return calls[0] + (calls[0] + 1 in calls and graph.nodes[calls[0]].event == "arrival")


def spread_of(graph: RunGraph, delays: Iterable[Delay], periods: int = HORIZON) -> Spread:
    """The delays happen together, in period 0 of the timetable. There is a row for each train that is late."""
    nodes, period, step, onward = graph.nodes, graph.period, graph.step, onward_links(graph)

    def due(node: int, lap: int) -> int:
        return (nodes[node].time + lap * period) * step

    waiting = []
    for delay in delays:
        first = late_node(graph, delay)
        waiting.append((-delay.seconds, first, -nodes[first].lap))
    heapq.heapify(waiting)
    start = min(due(node, lap) for _, node, lap in waiting)
    horizon = max(due(node, lap) for _, node, lap in waiting) + periods * period * step

    late: dict[tuple[int, int], float] = {}
    settles = True
    while waiting:  # the largest delay first, so the first to reach an event is the one that counts
        minus_delay, node, lap = heapq.heappop(waiting)
        if (node, lap) in late:
            continue
        if due(node, lap) > horizon:
            settles = False
            continue
        late[node, lap] = -minus_delay
        for buffer, head, laps in onward[node]:
            if minus_delay + buffer >= 0:
                break
            if (head, lap + laps) not in late:
                heapq.heappush(waiting, (minus_delay + buffer, head, lap + laps))

    trains = defaultdict(list)
    for node, lap in sorted(late, key=lambda event: (due(*event), event)):
        trains[(*nodes[node][:3], lap + nodes[node].lap)].append((node, lap))
    rows = []
    for train, events in trains.items():
        stations = nodes[events[0][0]].station, nodes[events[-1][0]].station
        rows.append(DelayRow(*train, *stations, plain(max(map(late.__getitem__, events))), plain(late[events[-1]])))
    end = max(due(*event) + seconds for event, seconds in late.items())
    return Spread(plain(end - start) if settles else None, rows)
