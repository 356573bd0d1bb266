"""The compiled inner loops of line planning. They take plain arrays and allocate little, so they compile quickly."""

import numpy as np

from lpp_ttp.lineplanning.passengers.arrays import Flags, Floats, Ints
from lpp_ttp.runtime.compiled import compiled, inner

FAR = 1e6
"""Hours that stand for "cannot be reached"."""
NOTHING = 1e-7


@compiled
def quickest_ways(
    lines: tuple[Ints, Ints, Ints, Floats, Floats, Flags],
    boarding: Floats,
    demand: tuple[Ints, Ints, Floats],
    hours: Floats,
    changes: Floats,
    trips: Ints,
) -> int:
    """Each pair's `hours` on the lines whose `boarding` time is below FAR, by sweeps until nothing improves.

    `changes` gets the passengers who board at each stop, less those who alight. `trips` gets as many rows of
    (pair, boarding stop, alighting stop) as it has room for; the number needed is returned.
    """
    course_line, first_stop, station, arrival, departure, transfer = lines
    origin, destination, passengers = demand
    time = np.empty(len(transfer))
    boarded, alighted = np.empty(len(transfer), np.int64), np.empty(len(transfer), np.int64)
    improved_in = np.empty(len(transfer), np.int64)
    count, source = 0, -1
    for pair in range(len(origin)):
        if origin[pair] != source:
            source = origin[pair]
            for here in range(len(transfer)):
                time[here], improved_in[here] = FAR, -2
            time[source], improved_in[source] = 0.0, 0
            sweep, last_change = 0, 0
            while sweep <= last_change + 1:
                for course in range(len(course_line)):
                    wait = boarding[course_line[course]]
                    if wait >= FAR:
                        continue
                    best, best_stop = FAR, -1
                    for stop in range(first_stop[course], first_stop[course + 1]):
                        here = station[stop]
                        if best_stop >= 0 and best + arrival[stop] < time[here] - 1e-12:
                            time[here], boarded[here], alighted[here] = best + arrival[stop], best_stop, stop
                            if transfer[here]:
                                improved_in[here] = last_change = sweep
                        if improved_in[here] >= sweep - 1 and time[here] + wait - departure[stop] < best:
                            best, best_stop = time[here] + wait - departure[stop], stop
                sweep += 1
        here = destination[pair]
        hours[pair] = time[here]
        while here != source and time[here] < FAR:
            changes[boarded[here]] += passengers[pair]
            changes[alighted[here]] -= passengers[pair]
            if count < len(trips):
                trips[count, 0], trips[count, 1], trips[count, 2] = pair, boarded[here], alighted[here]
            count += 1
            here = station[boarded[here]]
    return count


@inner
def _push(keys: Floats, items: Ints, size: int, key: float, item: int) -> None:
    while size and keys[(size - 1) // 2] > key:
        keys[size], items[size] = keys[(size - 1) // 2], items[(size - 1) // 2]
        size = (size - 1) // 2
    keys[size], items[size] = key, item


@inner
def _pop(keys: Floats, items: Ints, size: int) -> None:
    """Remove the root of a heap that then has `size` entries."""
    hole = 0
    while 2 * hole + 1 < size:
        child = 2 * hole + 1
        if child + 1 < size and keys[child + 1] < keys[child]:
            child += 1
        if keys[child] >= keys[size]:
            break
        keys[hole], items[hole] = keys[child], items[child]
        hole = child
    keys[hole], items[hole] = keys[size], items[size]


@compiled
def flow_cuts(
    graph: tuple[Ints, Ints, Ints, Floats, Floats, Ints],
    lines: tuple[Ints, Ints, Ints, Floats, Floats, Flags],
    options: tuple[Ints, Floats, Ints, Ints],
    demand: tuple[Ints, Ints, Floats, Ints],
    to_go: Floats,
    cuts: Floats,
    needed_lines: Flags,
    stranded: Ints,
    levels: Floats,
    carried: Floats,
) -> int:
    """Route each pair as a unit flow of least cost, and add what its duals prove to the cut of its group.

    A row of `cuts` gets the hours that each option can save, then the hours without any. A pair whose flow does not
    fit gets a row of `needed_lines`, the options of which one must run, and its index in `stranded`; their number is
    returned. Station s is node s, and node s + stations too as the end of a trip where nobody can change.
    `to_go[destination, position[node]]` is the time left if every line runs, which aims and ends the search.
    `levels` gets each pair's hours without any saving, and `carried` the passengers on each edge.
    """
    first_edge, tail, head, cost, capacity, position = graph
    course_line, first_stop, station, arrival, departure, transfer = lines
    first_option, boarding, first_call, call_course = options
    origin, destination, passengers, group = demand
    nodes, stations = len(position), len(transfer)
    # A node's potential is the pair's `level`, less its time to go, less its `lead`.
    lead, distance, flow = np.zeros(nodes), np.zeros(nodes), np.zeros(len(tail))
    seen, before, settled = np.zeros(nodes, np.int64), np.zeros(nodes, np.int64), np.zeros(nodes, np.int64)
    touched, touched_by = np.zeros(nodes, np.int64), np.zeros(nodes, np.int64)
    # The edges into a node that have carried flow are a linked list; edges count from 1 there.
    first_used, next_used = np.zeros(nodes, np.int64), np.zeros(len(tail), np.int64)
    used_by, course_by = np.zeros(len(tail), np.int64), np.zeros(len(course_line), np.int64)
    keys, items = np.zeros(2 * len(tail) + 2), np.zeros(2 * len(tail) + 2, np.int64)
    saving, saving_lines = np.zeros(len(boarding)), np.zeros(len(course_line), np.int64)
    search = short = 0

    for pair in range(len(origin)):
        source, target, left = origin[pair], destination[pair], to_go[destination[pair]]
        sink = target if transfer[target] else target + stations
        remaining, level, touches = 1.0, left[source], 0
        while remaining > NOTHING:
            search += 2
            distance[source], seen[source], keys[0], items[0] = 0.0, search, 0.0, source
            size, count = 1, 0
            while size and seen[sink] != search + 1:
                node = items[0]
                size -= 1
                _pop(keys, items, size)
                if seen[node] != search:
                    continue
                seen[node], settled[count] = search + 1, node
                count += 1
                base = distance[node] - left[position[node]] - lead[node]
                edge, back = first_edge[node], first_used[node]
                while edge < first_edge[node + 1] or back:
                    if back:
                        step, other, length, room = -back, tail[back - 1], -cost[back - 1], flow[back - 1]
                        back = next_used[back - 1]
                    else:
                        step, other, length, room = edge + 1, head[edge], cost[edge], capacity[edge] - flow[edge]
                        edge += 1
                    if room > NOTHING * 1e-2 and seen[other] != search + 1 and left[position[other]] < FAR:
                        reached = base + length + left[position[other]] + lead[other]
                        if seen[other] != search or reached < distance[other] - 1e-13:
                            distance[other], seen[other], before[other] = reached, search, step
                            _push(keys, items, size, reached, other)
                            size += 1
            if seen[sink] != search + 1:
                break
            level += distance[sink]
            for i in range(count):
                node = settled[i]
                lead[node] += max(distance[sink] - distance[node], 0.0)
                if touched_by[node] != pair + 1:
                    touched_by[node], touched[touches] = pair + 1, node
                    touches += 1
            amount, node = remaining, sink
            while node != source:
                edge = abs(before[node]) - 1
                amount = min(amount, capacity[edge] - flow[edge] if before[node] > 0 else flow[edge])
                node = tail[edge] if before[node] > 0 else head[edge]
            remaining -= amount
            node = sink
            while node != source:
                edge = abs(before[node]) - 1
                flow[edge] += amount if before[node] > 0 else -amount
                if used_by[edge] != pair + 1:
                    used_by[edge], next_used[edge], first_used[node] = pair + 1, first_used[node], edge + 1
                node = tail[edge] if before[node] > 0 else head[edge]

        if remaining > 1e-4 and short < len(stranded):
            for course in range(len(course_line)):
                aboard = False
                for stop in range(first_stop[course], first_stop[course + 1]):
                    here = station[stop]
                    if here == target or transfer[here] or here == source:
                        inside = here != target and (seen[here] == search + 1 or left[here] >= FAR)
                        if aboard and not inside:
                            needed_lines[short, course_line[course]] = True
                        aboard = aboard or inside
            stranded[short] = pair
            short += 1

        # An option saves the least sum of duals on its legs that stops it from beating the stations' potentials.
        savers = 0
        for i in range(touches):
            node = touched[i]
            for call in range(first_call[min(node, stations)], first_call[min(node + 1, stations)]):
                course = call_course[call]
                if course_by[course] == pair + 1 or lead[node] <= 0:
                    continue
                course_by[course], saving_lines[savers] = pair + 1, course_line[course]
                savers += 1
                for option in range(
                    first_option[course_line[course] + 1] - 1, first_option[course_line[course]] - 1, -1
                ):
                    best, duals = FAR, 0.0
                    for stop in range(first_stop[course], first_stop[course + 1]):
                        here = station[stop]
                        if (here == target or transfer[here] or here == source) and (
                            here == target or left[here] < FAR
                        ):
                            potential = 0.0 if here == target else -left[here] - lead[here]
                            # Nobody alights at the start again, and its potential may not allow for a change there.
                            if here != source and best + arrival[stop] < potential:
                                duals += potential - arrival[stop] - best
                                best = potential - arrival[stop]
                            best = min(best, potential + boarding[option] - departure[stop])
                    if duals < 1e-12:
                        break  # a lower frequency saves no more
                    saving[option] += duals
        for i in range(savers):
            for option in range(first_option[saving_lines[i]], first_option[saving_lines[i] + 1]):
                cuts[group[pair], option] += passengers[pair] * min(saving[option], level - left[source])
                saving[option] = 0.0
        cuts[group[pair], len(boarding)] += passengers[pair] * level
        levels[pair] = level

        for i in range(touches):
            node = touched[i]
            lead[node] = 0.0
            while first_used[node]:
                carried[first_used[node] - 1] += passengers[pair] * flow[first_used[node] - 1]
                flow[first_used[node] - 1] = 0.0
                first_used[node] = next_used[first_used[node] - 1]
    return short
