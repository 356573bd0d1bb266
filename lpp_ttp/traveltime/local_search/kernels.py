"""The compiled heart of the search: the best shifts for a tree of nodes, by dynamic programming over the period.

Arcs and clashes that a tree cannot express, such as those between two of its own branches, are left out of the
programme and decide afterwards whether its answer is accepted.
"""

from typing import NamedTuple

import numpy as np

from lpp_ttp.runtime.compiled import SMALL, in_place, inner
from lpp_ttp.traveltime.local_search.moves import Moves
from lpp_ttp.traveltime.problem import (
    CLASH,
    LOWER,
    OTHER_OCCUPATION,
    OTHER_VISIT,
    SECOND_LOWER,
    SECOND_UPPER,
    UPPER,
    Arcs,
    Floats,
    Ints,
    Mask,
    Tracks,
)

HARD = 1e9
"""The price of breaking an arc along a train. Weights are scaled so that a good move gains about 1."""
DEAREST = 1e4
NOISE = 2**16
ON_ONLY_TRACK, ON_A_TRACK, ENDS_FIRST_TRACK, ENDS_TRACK, ENDS_VISIT = range(5)
"""The roles of the rivals that `_list_rivals` lists, visit by visit and track by track."""
CHEAPEST, MESSAGE, TRACK_COSTS, ON_TRACK = range(4)
"""The rows of `Scratch.line`. The last is all zeros between uses."""
ROLE, LIMITS, LISTED_COLUMNS = 0, 1, 9
"""The columns of that list. Each of the four limits is a time, and whether it binds the visit's own end."""


class State(NamedTuple):
    """`prices` is what each broken arc costs at present, and `clash_prices` each clash on a track."""

    times: Ints
    tracks: Ints
    weights: Floats
    prices: Floats
    clash_prices: Floats
    first_arc: Ints
    arcs_at: Ints
    first_occupation: Ints
    occupations_at: Ints


class Scratch(NamedTuple):
    """Working space. `own` and `joint` hold a node's cost by its shift, and by that less its parent's shift.

    `listed` and `listed_prices` hold the rivals of one occupation.
    """

    node_of: Ints
    sign_of: Ints
    own: Floats
    joint: Floats
    belief: Floats
    lags: Ints
    by_node: Ints
    by_occupation: Ints
    left_out: Ints
    old_tracks: Ints
    crowding: Floats
    listed: Ints
    listed_prices: Floats
    line: Floats


@inner
def _limit(rivals: Ints, row: int, column: int, rivals_stay: int, own_stay: int) -> int:
    """The `StartLimit` that begins in a column, counted from the rival's start."""
    return int(rivals[row, column] + rivals[row, column + 1] * rivals_stay - rivals[row, column + 2] * own_stay)


@inner
def _free_band(tracks: Tracks, times: Ints, row: int, length: int, period: int) -> tuple[int, int]:
    """The first start that keeps clear of a rival, and how many do."""
    rivals = tracks.rivals
    other = rivals[row, OTHER_OCCUPATION]
    start, shortest = times[tracks.start[other]], tracks.shortest[other]
    stay = shortest + (times[tracks.end[other]] - start - shortest) % period
    last = min(_limit(rivals, row, UPPER, stay, length), _limit(rivals, row, SECOND_UPPER, stay, length))
    first = max(_limit(rivals, row, LOWER, stay, length), _limit(rivals, row, SECOND_LOWER, stay, length))
    return start + first, last - first + 1


@in_place()
def mark_clashes(tracks: Tracks, times: Ints, taken: Ints, period: int, broken: Mask) -> None:
    """Set `broken` for each pair of visits that are too close on one track."""
    for occupation in range(len(tracks.start)):
        start, shortest = times[tracks.start[occupation]], tracks.shortest[occupation]
        length = shortest + (times[tracks.end[occupation]] - start - shortest) % period
        for visit in range(tracks.first_visit[occupation], tracks.first_visit[occupation + 1]):
            for row in range(tracks.first_rival[visit], tracks.first_rival[visit + 1]):
                other = tracks.rivals[row, OTHER_VISIT]
                if other <= visit and taken[other] == taken[visit]:  # each of the two lists the pair
                    first, width = _free_band(tracks, times, row, length, period)
                    broken[tracks.rivals[row, CLASH]] = (start - first) % period >= width


@inner
def _list_rivals(tracks: Tracks, state: State, scratch: Scratch, occupation: int, period: int) -> int:
    """List the trains outside the move that an occupation can meet, and count them. A free track spares a visit."""
    rivals, listed, times, count = tracks.rivals, scratch.listed, state.times, 0
    for visit in range(tracks.first_visit[occupation], tracks.first_visit[occupation + 1]):
        first_open, last_open, before_visit = tracks.first_open[visit], tracks.first_open[visit + 1] - 1, count
        for option in range(first_open, last_open + 1):
            before_track = count
            for row in range(tracks.first_rival[visit], tracks.first_rival[visit + 1]):
                other = rivals[row, OTHER_OCCUPATION]
                on_track = state.tracks[rivals[row, OTHER_VISIT]] == tracks.open_tracks[option]
                if on_track and scratch.node_of[tracks.start[other]] < 0:
                    start, shortest = times[tracks.start[other]], tracks.shortest[other]
                    stay = shortest + (times[tracks.end[other]] - start - shortest) % period
                    for limit in range(4):
                        listed[count, LIMITS + 2 * limit] = start + _limit(rivals, row, UPPER + 3 * limit, stay, 0)
                        listed[count, LIMITS + 2 * limit + 1] = rivals[row, UPPER + 3 * limit + 2]
                    listed[count, ROLE] = ON_ONLY_TRACK if first_open == last_open else ON_A_TRACK
                    scratch.listed_prices[count] = state.clash_prices[rivals[row, CLASH]]
                    count += 1
            if count == before_track:
                count = before_visit
                break
            if first_open < last_open:
                last = ENDS_VISIT if option == last_open else ENDS_TRACK
                listed[count - 1, ROLE] = ENDS_FIRST_TRACK if option == first_open else last
    return count


@inner
def _add_crowding(
    listed: Ints, prices: Floats, line: Floats, forwards: bool, start: int, length: int, out: Floats, period: int
) -> None:
    """Add what an occupation pays at each shift for its listed rivals, each visit on the cheapest of its tracks."""
    for k in range(len(listed)):
        role, price = listed[k, ROLE], prices[k]
        last = min(listed[k, 1] - listed[k, 2] * length, listed[k, 3] - listed[k, 4] * length)
        first = max(listed[k, 5] - listed[k, 6] * length, listed[k, 7] - listed[k, 8] * length)
        width = min(max(last - first + 1, 0), period)
        closes = (first - start + width if forwards else start - first + 1) % period
        opens = closes + period - width
        # Unsigned indices let these loops be vectorised.
        for low, high in ((closes, min(opens, period)), (0, max(opens - period, 0))):
            if role == ON_ONLY_TRACK:
                for shift in range(np.uint64(low), np.uint64(high)):
                    out[shift] += price
            else:
                for shift in range(np.uint64(low), np.uint64(high)):
                    line[ON_TRACK, shift] += price
        if role == ENDS_FIRST_TRACK:
            for shift in range(period):
                line[CHEAPEST, shift], line[ON_TRACK, shift] = line[ON_TRACK, shift], 0.0
        elif role == ENDS_TRACK:
            for shift in range(period):
                line[CHEAPEST, shift], line[ON_TRACK, shift] = min(line[CHEAPEST, shift], line[ON_TRACK, shift]), 0.0
        elif role == ENDS_VISIT:
            for shift in range(period):
                out[shift] += min(line[CHEAPEST, shift], line[ON_TRACK, shift])
                line[ON_TRACK, shift] = 0.0


@inner
def _settle(
    tracks: Tracks, state: State, scratch: Scratch, count: int, period: int, growth: float, noise: Floats, draw: int
) -> float:
    """The price of the clashes that the programme left out.

    With a `growth`, the prices of all present clashes rise by it. Without, each visit first takes its cheapest track.
    """
    times, taken, rivals, total = state.times, state.tracks, tracks.rivals, 0.0
    costs = scratch.line[TRACK_COSTS]
    for choosing in range(0 if growth else 1, -1, -1):
        for position in range(count):
            occupation = scratch.by_occupation[0, position]
            start, shortest = times[tracks.start[occupation]], tracks.shortest[occupation]
            length = shortest + (times[tracks.end[occupation]] - start - shortest) % period
            for visit in range(tracks.first_visit[occupation], tracks.first_visit[occupation + 1]):
                opens = range(tracks.first_open[visit], tracks.first_open[visit + 1])
                if choosing and (len(opens) == 1 or taken[visit] < 0):
                    taken[visit] = tracks.open_tracks[opens.start]
                if choosing and len(opens) == 1:
                    continue
                for option in opens:
                    costs[tracks.open_tracks[option]] = 1e-7 * (
                        option - opens.start + 0.2 * noise[(draw + option) % NOISE]
                    )
                for row in range(tracks.first_rival[visit], tracks.first_rival[visit + 1]):
                    track, clash = taken[rivals[row, OTHER_VISIT]], rivals[row, CLASH]
                    if track < 0 or (not choosing and track != taken[visit]):
                        continue
                    first, width = _free_band(tracks, times, row, length, period)
                    if (start - first) % period < width:
                        continue
                    inside = scratch.node_of[tracks.start[rivals[row, OTHER_OCCUPATION]]] >= 0
                    if choosing:
                        # A rival within the move that has yet to choose may still give way.
                        costs[track] += state.clash_prices[clash] * (
                            1e-3 if inside and rivals[row, OTHER_VISIT] > visit else 1
                        )
                        continue
                    if growth:
                        state.clash_prices[clash] = min(state.clash_prices[clash] * growth, DEAREST)
                    if inside or scratch.by_occupation[2, position]:
                        total += state.clash_prices[clash] * (0.5 if inside else 1.0)
                if choosing:
                    for option in opens:
                        if costs[tracks.open_tracks[option]] < costs[taken[visit]]:
                            taken[visit] = tracks.open_tracks[option]
                else:
                    scratch.old_tracks[visit] = taken[visit] if growth else scratch.old_tracks[visit]
    return total


@inner
def _price_arcs(moves: Moves, move: int, arcs: Arcs, state: State, scratch: Scratch, period: int, growth: float) -> int:
    """Fill `own` and `joint` with the jumps of each cost, and its slope at the end. Counts the arcs left out."""
    node_of, sign_of, times, own, joint = scratch.node_of, scratch.sign_of, state.times, scratch.own, scratch.joint
    base, left = moves.first_node[move], 0
    for node in range(moves.first_node[move + 1] - base):
        for shift in range(period + 1):
            own[node, shift] = joint[node, shift] = 0.0
        for member in range(moves.first_member[base + node], moves.first_member[base + node + 1]):
            event = moves.members[member]
            for entry in range(state.first_arc[event], state.first_arc[event + 1]):
                arc = state.arcs_at[entry]
                tail, head, tail_sign = arcs.tail[arc], arcs.head[arc], arcs.tail_sign[arc]
                other = node_of[tail + head - event]
                opposed = other >= 0 and sign_of[head] == -tail_sign * sign_of[tail]
                if other > node or (other == node and (opposed or event == tail)):
                    continue
                weight, span, cycle, price = state.weights[arc], arcs.span[arc], arcs.cycle[arc], state.prices[arc]
                slack = (times[head] + tail_sign * times[tail] - arcs.lower[arc]) % cycle
                if slack > span:
                    price = state.prices[arc] = min(price * growth, DEAREST)
                if other >= 0 and not (opposed and other == moves.parent[base + node]):
                    scratch.left_out[left] = arc
                    left += 1
                    continue
                rising = sign_of[event] * (1 if event == head else tail_sign)
                wraps = cycle - slack if rising > 0 else slack + 1
                breaks = span + 1 - slack if rising > 0 else slack - span
                breaks += cycle if breaks <= 0 else 0
                for lap in range(0, period, cycle):
                    if wraps + lap < period:
                        jump = rising * (weight * cycle + price)
                        if other < 0:
                            own[node, wraps + lap] -= jump
                        else:
                            joint[node, wraps + lap] -= jump
                    if breaks + lap < period:
                        if other < 0:
                            own[node, breaks + lap] += rising * price
                        else:
                            joint[node, breaks + lap] += rising * price
                if other < 0:
                    own[node, period] += rising * weight
                else:
                    joint[node, period] += rising * weight
    return left


@inner
def _cost_left_out(arcs: Arcs, state: State, left_out: Ints, count: int) -> float:
    total = 0.0
    for position in range(count):
        arc = left_out[position]
        moved = state.times[arcs.head[arc]] + arcs.tail_sign[arc] * state.times[arcs.tail[arc]]
        slack = (moved - arcs.lower[arc]) % arcs.cycle[arc]
        total += state.weights[arc] * slack + (state.prices[arc] if slack > arcs.span[arc] else 0.0)
    return total


@inner
def _gather(moves: Moves, move: int, tracks: Tracks, state: State, scratch: Scratch, period: int) -> None:
    """From the leaves to the root: the least cost of each subtree at each shift of its top."""
    own, joint, belief, lags, crowding = scratch.own, scratch.joint, scratch.belief, scratch.lags, scratch.crowding
    base, rows, message = moves.first_node[move], 0, scratch.line[MESSAGE]
    nodes = moves.first_node[move + 1] - base
    for node in range(nodes):
        level = joint_level = 0.0
        slope, joint_slope, count = own[node, period], joint[node, period], 0
        for shift in range(period):
            level += own[node, shift]
            joint_level += joint[node, shift]
            belief[node, shift] = level + slope * shift
            if joint_level < HARD / 2:
                joint[node, count], lags[node, count] = joint_level + joint_slope * shift, shift
                count += 1
        scratch.by_node[1, node] = count if node else 0
    for node in range(nodes - 1, -1, -1):
        count, position, crowded = scratch.by_node[1, node], scratch.by_node[0, node], False
        while position >= 0:
            occupation = scratch.by_occupation[0, position]
            start, end, shortest = tracks.start[occupation], tracks.end[occupation], tracks.shortest[occupation]
            sign, begins, length = scratch.sign_of[start], state.times[start], state.times[end] - state.times[start]
            listed = scratch.listed[: _list_rivals(tracks, state, scratch, occupation, period)]
            prices, line = scratch.listed_prices, scratch.line
            if scratch.node_of[start] == scratch.node_of[end]:
                stay = shortest + (length - shortest) % period
                _add_crowding(listed, prices, line, sign > 0, begins, stay, belief[node], period)
            elif len(listed):
                for option in range(count):
                    if not crowded:
                        for shift in range(period):
                            crowding[rows + option, shift] = 0.0
                    lag, below = sign * lags[node, option], scratch.node_of[end] == node
                    stay = shortest + (length + (lag if below else -lag) - shortest) % period
                    enters = begins - lag if below else begins
                    _add_crowding(listed, prices, line, sign > 0, enters, stay, crowding[rows + option], period)
                crowded = True
            position = scratch.by_occupation[1, position]
        scratch.by_node[2, node] = rows if crowded else -1
        if not node:
            break
        for shift in range(period):
            message[shift] = np.inf
            belief[node, np.uint64(shift + period)] = belief[node, shift]
        for option in range(count):
            lag, cost = lags[node, option], joint[node, option]
            if crowded:
                for shift in range(period):
                    crowding[rows, np.uint64(shift + period)] = crowding[rows, shift] = (
                        crowding[rows, shift] + belief[node, shift]
                    )
            source = crowding[rows, lag:] if crowded else belief[node, lag:]
            rows += crowded
            for shift in range(period):
                total = source[shift] + cost
                message[shift] = total if total < message[shift] else message[shift]
        above = belief[moves.parent[base + node]]
        for shift in range(period):
            above[shift] += message[shift]


@in_place(small=SMALL + NOISE)
def sweep(
    moves: Moves,
    order: Ints,
    arcs: Arcs,
    tracks: Tracks,
    state: State,
    scratch: Scratch,
    period: int,
    temperature: float,
    growth: float,
    noise: Floats,
    draw: int,
) -> None:
    """Make these moves. Each choice is blurred by `temperature` times Gumbel `noise`, which is read on from `draw`."""
    node_of, by_node, by_occupation, times = scratch.node_of, scratch.by_node, scratch.by_occupation, state.times
    for move in order:
        base = moves.first_node[move]
        nodes, held = moves.first_node[move + 1] - base, int(np.int64(0))  # a literal would compile twice
        members = range(moves.first_member[base], moves.first_member[base + nodes])
        for node in range(nodes):
            by_node[0, node] = -1
            for member in range(moves.first_member[base + node], moves.first_member[base + node + 1]):
                node_of[moves.members[member]], scratch.sign_of[moves.members[member]] = node, moves.signs[member]
        for member in members:
            event = moves.members[member]
            for entry in range(state.first_occupation[event], state.first_occupation[event + 1]):
                occupation = state.occupations_at[entry]
                one, other = node_of[event], node_of[tracks.end[occupation]]
                node = max(one, other)
                expressed = one == other or moves.parent[base + node] == min(one, other)
                by_occupation[0, held], by_occupation[2, held] = occupation, not expressed
                if expressed:
                    by_occupation[1, held], by_node[0, node] = by_node[0, node], held
                held += 1
        left = _price_arcs(moves, move, arcs, state, scratch, period, growth)
        before = _cost_left_out(arcs, state, scratch.left_out, left)
        before += _settle(tracks, state, scratch, held, period, growth, noise, draw)
        _gather(moves, move, tracks, state, scratch, period)

        for node in range(nodes):
            best, chosen, row = np.inf, 0, by_node[2, node]
            above = by_node[3, moves.parent[base + node]] if node else 0
            for option in range(by_node[1, node] if node else period):
                shift = above + scratch.lags[node, option] if node else option
                shift -= period if shift >= period else 0
                cost = scratch.belief[node, shift] if row < 0 else scratch.crowding[row + option, shift]
                draw = (draw + 1) % NOISE
                cost += (scratch.joint[node, option] if node else 0.0) - temperature * noise[draw] * (
                    0.25 if node else 1.0
                )
                if cost < best:
                    best, chosen = cost, shift
            by_node[3, node] = chosen
        for member in members:
            event = moves.members[member]
            times[event] = (times[event] + moves.signs[member] * by_node[3, node_of[event]]) % period
        after = _cost_left_out(arcs, state, scratch.left_out, left)
        after += _settle(tracks, state, scratch, held, period, 0.0, noise, draw)
        draw = (draw + 1) % NOISE
        undo = after - before > temperature * abs(noise[draw]) + 1e-9
        if held and scratch.old_tracks[tracks.first_visit[by_occupation[0, 0]]] < 0:
            undo = after - before > HARD / 2  # a train that was taken off its tracks has nothing to go back to
        for member in members:
            event = moves.members[member]
            if undo:
                times[event] = (times[event] - moves.signs[member] * by_node[3, node_of[event]]) % period
            node_of[event] = -1
        for position in range(held if undo else 0):
            occupation = by_occupation[0, position]
            for visit in range(tracks.first_visit[occupation], tracks.first_visit[occupation + 1]):
                state.tracks[visit] = scratch.old_tracks[visit]
