"""The compiled search of the lazy clause generation engine: clause learning on the bounds of whole numbers.

Variable v has two sides: 2v for v itself and 2v + 1 for -v. A literal says that a side is at least some value, and is
packed into one number, the side above the value. `bounds[side]` is the strongest true literal of that side, so a
literal is true if it is no more than that. A flag is a variable from 0 to 1, and variable 0 is always 0.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from lpp_ttp.runtime.compiled import in_place, inner

Ints = NDArray[np.int64]
Floats = NDArray[np.float64]
Records = NDArray[Any]

SIDE = 32
"""The bits below the side."""
VALUE = 2**SIDE - 1
TRUE = 2 ** (SIDE - 1) - 1
"""Side 0 is at least 0. All values are stored above this, so that flipping the bits of `NOT` negates a literal."""
NOT = 2 ** (SIDE + 1) - 1

ARC = np.dtype([("condition", "i8"), ("tail", "i8"), ("shift", "i8")])
"""Where the condition holds, each literal of the side `tail` implies that literal plus `shift`."""
CHANGE = np.dtype(
    [(name, "i8") for name in ("literal", "first", "second", "needed")]
    + [(name, "i4") for name in ("previous", "parent", "level", "reason")]
)
"""A new bound on the trail. `previous` is the last change of its side. Its `reason` is a clause's index, or one of the
kinds below with the literals `first` and `second`. `needed` is the part of it that a conflict rests on."""
DECIDED, PUSHED, BLOCKED = -1, -2, -3
WATCH = np.dtype([("literal", "i8"), ("next", "i8")])
"""Clause c has the watches 2c and 2c + 1, on its first two literals."""
VARIABLE = np.dtype([("activity", "f8"), ("phase", "i8"), ("split", "i8")])
"""`phase` is the value to try first. `split` is a time's literal in the last conflict, and 0 for a flag."""

SATISFIED, REFUTED, PAUSED, TRAIL_FULL = 0, 1, 2, 3
SIZE, DONE, CLAUSES, WORK, CORE, CONFLICTS = range(6)
"""The counters: changes on the trail, those of them propagated, clauses, work done, literals of the core, conflicts."""
DECAY, RESTART_CONFLICTS, MINIMISING_STEPS = 0.96, 100, 40
TIME_WEIGHT = 0.1
"""What a time gains in activity, against a flag. Proofs over orders hold at all times, and are far shorter."""


@inner
def _change(
    bounds: Ints, last: Ints, trail: Records, at: int, literal: int, level: int, reason: int, first: int, second: int
) -> None:
    change, side = trail[at], literal >> SIDE
    change.literal, change.first, change.second, change.needed = literal, first, second, 0
    change.previous, change.parent, change.level, change.reason = last[side], last[second >> SIDE], level, reason
    bounds[side], last[side] = literal, at


@inner
def _propagate(
    bounds: Ints,
    last: Ints,
    trail: Records,
    first_arc: Ints,
    arcs: Records,
    starts: Ints,
    literals: Ints,
    first_watch: Ints,
    watches: Records,
    counters: Ints,
    conflict: Ints,
) -> int:
    """Follow up the changes. Gives the number of true literals that cannot hold together, in `conflict`, or else 0.

    It gives -1 if the trail is full.
    """
    size, done, work, found = counters[SIZE], counters[DONE], 0, 0
    level = trail[size - 1].level
    while done < size and not found:
        side = trail[done].literal >> SIDE
        done += 1
        if last[side] >= done:
            continue
        if size + first_arc[side + 1] - first_arc[side] + len(bounds) >= len(trail):
            return -1
        before, watch = -1, first_watch[side]
        while watch >= 0:
            work += 1
            following, other = watches[watch].next, watches[watch ^ 1].literal
            if bounds[side] >= watches[watch].literal ^ NOT and bounds[other >> SIDE] < other:
                start, end = starts[watch >> 1], starts[(watch >> 1) + 1]
                at = start + 2
                while at < end and bounds[(literals[at] ^ NOT) >> SIDE] >= literals[at] ^ NOT:
                    at += 1
                work += at - start
                if at < end:
                    literal = literals[at]
                    literals[at], literals[start + (watch & 1)] = watches[watch].literal, literal
                    if before < 0:
                        first_watch[side] = following
                    else:
                        watches[before].next = following
                    watches[watch].literal, watches[watch].next = literal, first_watch[(literal ^ NOT) >> SIDE]
                    first_watch[(literal ^ NOT) >> SIDE], watch = watch, following
                    continue
                if bounds[(other ^ NOT) >> SIDE] >= other ^ NOT:
                    for at in range(start, end):
                        conflict[at - start] = literals[at] ^ NOT
                    found = end - start
                    break
                if size + first_arc[side + 1] - first_arc[side] + 2 >= len(trail):
                    return -1
                _change(bounds, last, trail, size, other, level, watch >> 1, TRUE, TRUE)
                size += 1
            before, watch = watch, following

        work += first_arc[side + 1] - first_arc[side]
        for index in range(first_arc[side], first_arc[side] if found else first_arc[side + 1]):
            condition, cause = arcs[index].condition, bounds[arcs[index].tail]
            literal = cause + arcs[index].shift
            head = literal >> SIDE
            if bounds[head] >= literal or bounds[(condition ^ NOT) >> SIDE] >= condition ^ NOT:
                continue
            impossible = bounds[head ^ 1] >= literal ^ NOT
            if bounds[condition >> SIDE] < condition:
                if impossible:
                    _change(bounds, last, trail, size, condition ^ NOT, level, BLOCKED, literal ^ NOT, cause)
                    size += 1
                continue
            # A bound that has pushed itself up would do so without end. That cycle is a conflict at any times.
            conflict[0], count, at = condition, 1, last[cause >> SIDE]
            while at > last[head] and trail[at].reason == PUSHED and trail[last[head]].level == level:
                conflict[count], at = trail[at].first, trail[at].parent
                count += 1
                if count == len(bounds):
                    break
            if at == last[head]:
                found = count
                break
            if impossible:
                conflict[1], conflict[2], found = cause, literal ^ NOT, 3
                break
            _change(bounds, last, trail, size, literal, level, PUSHED, condition, cause)
            size += 1
    counters[SIZE], counters[DONE] = size, done
    counters[WORK] += work
    return found


@inner
def _made_true(last: Ints, trail: Records, literal: int) -> int:
    """The first change that implies a true literal."""
    at = last[literal >> SIDE]
    while trail[at].previous >= 0 and trail[trail[at].previous].literal >= literal:
        at = trail[at].previous
    return int(at)


@inner
def _explain(trail: Records, starts: Ints, literals: Ints, at: int, needed: int, causes: Ints, count: int) -> int:
    """Add to `causes` the weakest literals from which a change gets what is `needed` of it, and give their number."""
    change = trail[at]
    if change.reason < 0:
        causes[count] = change.first
        causes[count + 1] = change.second + (needed - change.literal if change.reason == PUSHED else 0)
        return count + 2
    for index in range(starts[change.reason], starts[change.reason + 1]):
        if literals[index] != change.literal:
            causes[count] = literals[index] ^ NOT
            count += 1
    return count


@inner
def _queue(tree: Floats, variable: int, priority: float) -> None:
    """Each node of the tree holds the highest priority below it. The variables are its leaves."""
    node = len(tree) // 2 + variable
    while node and tree[node] != priority:
        tree[node] = priority
        priority = max(priority, tree[node ^ 1])
        node >>= 1


@inner
def _analyse(
    last: Ints,
    trail: Records,
    starts: Ints,
    literals: Ints,
    variables: Records,
    tree: Floats,
    causes: Ints,
    count: int,
    size: int,
    bump: float,
    strongest: Ints,
    learnt: Ints,
) -> int:
    """Trace a conflict back to its first unique implication point, which becomes the first literal in `learnt`.

    The others are from earlier levels. At level 1, all are assumptions. Gives their number. All of them are true.
    """
    level, at, waiting, length = trail[size - 1].level, size, 0, 1
    learnt[0] = TRUE
    while True:
        for index in range(count):
            literal = causes[index]
            change, side = trail[_made_true(last, trail, literal)], literal >> SIDE
            if change.level == 0:
                continue
            if change.level == level:
                waiting += change.needed == 0
                change.needed = max(change.needed, literal)
            else:
                if not strongest[side]:
                    learnt[length] = side
                    length += 1
                strongest[side] = max(strongest[side], literal)
            variable = variables[side >> 1]
            variable.activity += bump * (TIME_WEIGHT if variable.split else 1.0)
            if variable.split:
                variable.split = literal ^ NOT if side & 1 else literal
            if tree[len(tree) // 2 + (side >> 1)] >= 0:
                _queue(tree, side >> 1, variable.activity)
        if not waiting:
            break
        at -= 1
        while not trail[at].needed:
            at -= 1
        needed, trail[at].needed, waiting, count = trail[at].needed, 0, waiting - 1, 0
        if level > 1 and not waiting:
            learnt[0] = needed
        elif trail[at].reason == DECIDED:
            learnt[length], strongest[needed >> SIDE] = needed >> SIDE, needed
            length += 1
        else:
            count = _explain(trail, starts, literals, at, needed, causes, count)

    # Leave out each literal that follows in a few steps from others that were true before it.
    kept = 1
    for index in range(1, length):
        side = learnt[index]
        own = _made_true(last, trail, strongest[side])
        causes[0], count, steps = strongest[side], int(side != learnt[0] >> SIDE), 0
        while count and steps < MINIMISING_STEPS and count < len(causes) // 2:
            literal = causes[count - 1]
            at, other = _made_true(last, trail, literal), strongest[literal >> SIDE]
            if trail[at].level == 0 or (other >= literal and _made_true(last, trail, other) < own):
                count -= 1
            elif trail[at].reason == DECIDED:
                break
            else:
                count, steps = _explain(trail, starts, literals, at, literal, causes, count - 1), steps + 1
        if count:
            learnt[index], learnt[kept] = learnt[kept], side
            kept += 1
    for index in range(1, length):
        side = learnt[index]
        learnt[index], strongest[side] = strongest[side], 0
    return kept


@inner
def _backtrack(
    bounds: Ints, last: Ints, trail: Records, variables: Records, tree: Floats, counters: Ints, level: int
) -> None:
    """Undo the levels above this one. Each variable will try next a value that its bounds allowed."""
    size = counters[SIZE]
    while trail[size - 1].level > level:
        size -= 1
        literal, previous = trail[size].literal, trail[size].previous
        side, value = literal >> SIDE, (literal & VALUE) - TRUE
        variable = variables[side >> 1]
        variable.phase = min(variable.phase, -value) if side & 1 else max(variable.phase, value)
        bounds[side], last[side] = trail[previous].literal, previous
        _queue(tree, side >> 1, variable.activity)
    counters[SIZE] = counters[DONE] = size


@inner
def _decide(bounds: Ints, variables: Records, tree: Floats) -> int:
    """A literal that takes the most active open variable towards its phase; 0 if all are fixed."""
    while tree[1] >= 0:
        node = 1
        while node < len(tree) // 2:
            node = 2 * node + (tree[2 * node] < tree[node])
        index = node - len(tree) // 2
        variable, least, most = variables[index], bounds[2 * index], (bounds[2 * index + 1] ^ NOT) - 1
        if least == most:
            _queue(tree, index, -1.0)
            continue
        wanted = min(max((2 * index << SIDE) + TRUE + variable.phase, least), most)
        if least < variable.split <= most:
            return int(variable.split if wanted >= variable.split else variable.split ^ NOT)
        if variable.split and tree[node] > 0:
            _queue(tree, index, 0.0)  # fixing a time is left until last
            continue
        return int(wanted if wanted > least else (wanted + 1) ^ NOT)
    return 0


@in_place(small=0)
def search(
    bounds: Ints,
    variables: Records,
    first_arc: Ints,
    arcs: Records,
    starts: Ints,
    literals: Ints,
    glues: Ints,
    assumptions: Ints,
    most_work: int,
    counters: Ints,
    trail: Records,
    tree: Floats,
    watches: Records,
    by_side: Ints,
    causes: Ints,
    learnt: Ints,
) -> int:
    """Search until there is a verdict, the work is done or the room for clauses is used up.

    Clause c is `literals[starts[c] : starts[c + 1]]`. A learnt one has in `glues` the number of levels that it ties.
    `bounds` ends as the solution, and `learnt` as the core. The arrays from `trail` on are room to work in.
    """
    last, first_watch, strongest = by_side[0], by_side[1], by_side[2]
    for side in range(len(bounds)):
        last[side], first_watch[side], strongest[side] = -1, -1, 0
        _change(bounds, last, trail, side, bounds[side], 0, DECIDED, TRUE, TRUE)
        _queue(tree, side >> 1, variables[side >> 1].activity)
    counters[SIZE] = len(bounds)
    watched, assumed, bump, until_restart, restarts = 0, 0, 1.0, RESTART_CONFLICTS, 1
    while True:
        while watched < 2 * counters[CLAUSES]:
            literal = literals[starts[watched >> 1] + (watched & 1)]
            watches[watched].literal, watches[watched].next = literal, first_watch[(literal ^ NOT) >> SIDE]
            first_watch[(literal ^ NOT) >> SIDE], watched = watched, watched + 1
        count = _propagate(
            bounds, last, trail, first_arc, arcs, starts, literals, first_watch, watches, counters, causes
        )
        size, clause = counters[SIZE], counters[CLAUSES]
        level, literal, reason = trail[size - 1].level, 0, DECIDED
        if count < 0:
            return TRAIL_FULL
        if not count and assumed < len(assumptions):  # all of them are on level 1
            literal, level, assumed = assumptions[assumed], 1, assumed + 1
            if bounds[literal >> SIDE] >= literal:
                continue
            if bounds[(literal ^ NOT) >> SIDE] >= literal ^ NOT:
                causes[0], count, level = literal ^ NOT, 1, 0
        elif not count:
            literal, level = _decide(bounds, variables, tree), max(level, 1) + 1
            if not literal:
                return SATISFIED
        if count:
            length = _analyse(
                last, trail, starts, literals, variables, tree, causes, count, size, bump, strongest, learnt
            )
            counters[CONFLICTS] += 1
            if level <= 1:
                learnt[0], counters[CORE] = literal, length
                return REFUTED
            start, level, glue = starts[clause], 0, 0
            literals[start], literals[start + 1] = learnt[0] ^ NOT, TRUE ^ NOT
            for index in range(1, length):
                own = trail[_made_true(last, trail, learnt[index])].level
                literals[start + index], glue = learnt[index] ^ NOT, glue | 1 << own % 63
                if own > level:
                    literals[start + index], literals[start + 1], level = literals[start + 1], learnt[index] ^ NOT, own
            starts[clause + 1], glues[clause], counters[CLAUSES] = start + max(length, 2), 1, clause + 1
            while glue:
                glues[clause], glue = glues[clause] + 1, glue & glue - 1
            bump, until_restart = bump / DECAY, until_restart - 1
            _backtrack(bounds, last, trail, variables, tree, counters, level)
            full = clause + 2 >= len(starts) or starts[clause + 1] + len(bounds) >= len(literals)
            if full or counters[WORK] >= most_work or bump > 1e150:
                return PAUSED
            literal, reason, assumed = literals[start], clause, assumed if level else 0
        elif until_restart <= 0 and level > 2:
            restarts += 1
            until_restart = RESTART_CONFLICTS * (restarts & -restarts)
            _backtrack(bounds, last, trail, variables, tree, counters, 1)
            continue
        _change(bounds, last, trail, counters[SIZE], literal, level, reason, TRUE, TRUE)
        counters[SIZE] += 1
