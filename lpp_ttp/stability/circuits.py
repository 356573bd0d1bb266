"""The critical circuit: the closed chain of events that asks for the longest period."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from lpp_ttp.model import Railway
from lpp_ttp.model.result_tables import CircuitRow
from lpp_ttp.stability.orders import Arc
from lpp_ttp.stability.run_graph import RunArc, RunGraph, plain

TOLERANCE = 1e-7
PASSES_PER_LOOK = 8


class Circuit(NamedTuple):
    """No shorter cycle than `cycle_s` has room for its steps, which are the `rows` of a table."""

    cycle_s: float
    rows: list[CircuitRow]


def critical_circuit(graph: RunGraph, late: bool = False) -> Circuit:
    """With `late`, only what holds up a late train counts, and the cycle is the max-plus eigenvalue."""
    links = graph.late_links if late else list(graph.links)
    times = [node.time for node in graph.nodes]
    if any(link.tail < 0 for link in links):
        # A symmetry ties a time to minus another. Those are nodes too, at index ~node, with every link reversed.
        links += [link._replace(tail=~link.head, head=~link.tail) for link in links]
        times += [-time for time in reversed(times)]
    cycle, critical = longest_circuit(links, times, graph.period)
    return Circuit(plain(cycle * graph.step), _rows(graph, [links[index] for index in critical], cycle))


def longest_circuit(links: Sequence[RunArc | Arc], times: Sequence[int], period: int) -> tuple[float, list[int]]:
    """The most steps per lap of any circuit, and its links. The `times` must keep all links at `period`.

    Each circuit that does not fit the cycle so far raises it to that circuit's time per lap, until all fit.
    """
    tails, heads = (np.array([(link.tail, link.head) for link in links]) % len(times)).T
    least = np.array([link.least for link in links], dtype=float)
    laps = np.array([link.laps.numerator / link.laps.denominator for link in links])
    cycle, critical = 0.0, []
    while circuit := _too_long(tails, heads, least - laps * cycle, np.array(times) * cycle / period):
        cycle, critical = float(least[circuit].sum() / laps[circuit].sum()), circuit
    return round(cycle, 9), critical


def _too_long(
    tails: NDArray[np.int64], heads: NDArray[np.int64], weights: NDArray[np.float64], times: NDArray[np.float64]
) -> list[int]:
    """The links of a circuit of positive weight, if there is one: Bellman-Ford, with all links at once."""
    nowhere = len(times)
    pushed_by, before = np.full(nowhere, -1), np.full(nowhere + 1, nowhere)
    while True:
        for _ in range(PASSES_PER_LOOK):
            earliest = times[tails] + weights
            pushing = np.flatnonzero(earliest > times[heads] + TOLERANCE)
            if not len(pushing):
                return []
            np.maximum.at(times, heads[pushing], earliest[pushing])
            hardest = pushing[earliest[pushing] == times[heads[pushing]]]
            pushed_by[heads[hardest]], before[heads[hardest]] = hardest, tails[hardest]
        origin = before
        for _ in range(nowhere.bit_length()):
            origin = origin[origin]
        if (start := origin.min()) < nowhere:
            circuit = [int(pushed_by[start])]
            while tails[circuit[-1]] != start:
                circuit.append(int(pushed_by[tails[circuit[-1]]]))
            return circuit[::-1]


def _rows(graph: RunGraph, circuit: Sequence[RunArc], cycle: float) -> list[CircuitRow]:
    """A step to another run of a line takes its share of the cycle, so the seconds add up to whole cycles."""
    nodes = [graph.nodes[max(link.tail, ~link.tail)] for link in circuit]
    first = min(range(len(nodes)), key=lambda i: (nodes[i].line == nodes[i - 1].line, nodes[i].time), default=0)
    rows: list[CircuitRow] = []
    for step in range(len(circuit)):
        link, node = circuit[(first + step) % len(circuit)], nodes[(first + step) % len(circuit)]
        seconds = plain((link.least + float(-link.laps % 1) * cycle) * graph.step)
        event = node.line, node.direction, node.run, node.station, node.event
        rows.append(CircuitRow(step + 1, *event, link.kind, seconds, link.place))
    return rows


def in_words(railway: Railway, circuit: Circuit) -> str:
    """Such as "R19 and F4, at Ospizio Bernina and Alp Grüm": the trains, and where one waits for another."""
    lines = [row.line for row in circuit.rows if row.line]
    waiting = "headway", "crossing", "blocking", "connection", "turnaround", "throat"
    stations = [railway.stations[row.station].label for row in circuit.rows if row.kind in waiting]
    return _listed(lines) + (f", at {_listed(stations)}" if stations else "")


def _listed(names: list[str]) -> str:
    *others, last = dict.fromkeys(names)
    return f"{', '.join(others)} and {last}" if others else last
