"""Turns the route of a train of the SBB challenge into a route graph, whose every way passes the same points."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from graphlib import TopologicalSorter
from typing import NamedTuple

from lpp_ttp.exchange.sbb.instance import Intention, Requirement, RouteSection
from lpp_ttp.model.layout import OUTSIDE, Move

MOST_WAYS = 24
"""Where more ways lie between two points, a further point splits them, since their number multiplies along the line."""


class RoutePlace(NamedTuple):
    """A point that every way of the train passes. One without a `requirement` was added."""

    name: str
    requirement: Requirement | None = None


class NoWayError(ValueError):
    """No way through the route meets the train's requirements."""


class TrainGraph:
    """The moves and points of one train.

    A move's id starts with the number of its section. `unused` are the sections that the train cannot take.
    """

    def __init__(self, train: Intention, step_s: int) -> None:
        self.train, self._step_s = train, step_s
        self.points = [RoutePlace(requirement.marker, requirement) for requirement in train.requirements]
        self._sections = {section.number: section for section in train.sections}
        self.moves = self._meeting_requirements()
        self.unused = sorted(self._sections.keys() - {self._section(move).number for move in self.moves}, key=int)
        self._separate_stays()
        self._add_points()
        self.first_stay_s = min(move.run_s for move in self.moves if move.position == 0)
        self._empty_termini()
        self._set_flags()

    @property
    def stays(self) -> list[tuple[int, Move]]:
        """The moves that lie at a point, each with that point's position."""
        return [(move.position, move) for move in self.moves if move.position is not None]

    def _section(self, move: Move) -> RouteSection:
        return self._sections[move.id.split()[0]]

    def _meeting_requirements(self) -> list[Move]:
        """A node is told apart by the requirements met before it, and only ways that meet them all are kept."""
        sections, wanted = self.train.sections, self.train.requirements
        starts, ends = {section.start for section in sections}, {section.end for section in sections}
        met, arcs = defaultdict(set, {node: {0} for node in starts - ends}), []
        for section in sections:
            for before in sorted(met[section.start]):
                meets_next = before < len(wanted) and wanted[before].marker in section.markers
                after = before + 1 if meets_next else before
                met[section.end].add(after)
                arcs.append((section, before, after))
        useful, kept = {(node, len(wanted)) for node in ends - starts}, []
        for section, before, after in reversed(arcs):
            if (section.end, after) in useful:
                useful.add((section.start, before))
                kept.append((section, before, after))
        if not kept:
            raise NoWayError(wanted[max(after for _, _, after in arcs)].marker)
        copies, variants = Counter(section.number for section, _, _ in kept), Counter(node for node, _ in useful)

        def name(node: int, count: int) -> str:
            if node not in starts or node not in ends:
                return OUTSIDE
            return f"n{node}-{count}" if variants[node] > 1 else f"n{node}"

        return [
            Move(
                id=f"{section.number} after {before}" if copies[section.number] > 1 else section.number,
                start=name(section.start, before),
                end=name(section.end, after),
                run_s=section.run_s + (wanted[before].stop_s if after > before else 0),
                resources=section.resources,
                position=before if after > before else None,
            )
            for section, before, after in reversed(kept)
        ]

    def _separate_stays(self) -> None:
        """Two stays need a move between them. It takes the last seconds of the first, and holds the same resources."""
        arriving = {move.start for move in self.moves if move.position is not None and move.start}
        moves: list[Move] = []
        for move in self.moves:
            if move.position is not None and (move.end in arriving or (not move.end and len(self.points) < 2)):
                last_s = min(move.run_s, self._step_s)
                moves += _split(move, ("", move.run_s - last_s, move.position), ("out", last_s, None))
            else:
                moves.append(move)
        self.moves = moves

    def stretches(self) -> list[list[Move]]:
        """The moves before the first point, between each two, and after the last, each after all that lead to it."""
        passed, found = {OUTSIDE: 0}, [list[Move]() for _ in range(len(self.points) + 1)]
        for move in _in_order(self.moves):
            if move.position is None:
                found[passed[move.start]].append(move)
            if move.end:
                passed[move.end] = passed[move.start] + (0 if move.position is None else 1)
        return found

    def _boundary_nodes(self, index: int) -> tuple[set[str], set[str]]:
        """The nodes at which the stretch before a point starts, and those at which it ends."""
        starts = {move.end for move in self.moves if move.position == index - 1}
        return starts or {OUTSIDE}, {move.start for move in self.moves if move.position == index} or {OUTSIDE}

    def running_s(self) -> list[tuple[int, int]]:
        """The times of the quickest and the slowest way from each point to the next."""
        found = []
        for index, moves in enumerate(self.stretches()[1:-1], start=1):
            starts, ends = self._boundary_nodes(index)
            reached = defaultdict(list, {node: [0] for node in starts})
            for move in moves:
                reached[move.end] += min(reached[move.start]) + move.run_s, max(reached[move.start]) + move.run_s
            times = [time for node in ends for time in reached[node]]
            found.append((min(times), max(times)))
        return found

    def _add_points(self) -> None:
        """A line needs two, and few ways between each two."""
        while True:
            stretches = self.stretches()
            for index in sorted(range(len(stretches)), key=lambda index: -len(stretches[index])):
                starts, ends = self._boundary_nodes(index)
                edges = [m.start for m in self.moves if m.position == index]
                if OUTSIDE in (*edges, *(m.end for m in self.moves if m.position == index - 1)):
                    continue  # some way has no move here that could take a point
                needed = len(self.points) < 2 or _ways(stretches[index], starts, ends) > MOST_WAYS
                if needed and (cut := _best_cut(stretches[index], starts, ends, always=len(self.points) < 2)):
                    self._add_point(index, cut)
                    break
            else:
                return

    def _add_point(self, index: int, cut: Sequence[Move]) -> None:
        moves: list[Move] = []
        for move in self.moves:
            if move in cut:
                half_s = move.run_s // 2
                moves += _split(move, ("a", half_s, None), ("at", 0, index), ("b", move.run_s - half_s, None))
            elif move.position is not None and move.position >= index:
                moves.append(move._replace(position=move.position + 1))
            else:
                moves.append(move)
        self.moves = moves
        self.points.insert(index, RoutePlace(self._section(cut[0]).near or f"{self.train.id}-{cut[0].id.split()[0]}"))

    def _empty_termini(self) -> None:
        """A run departs as it leaves its first section, and arrives as it enters its last."""
        moves: list[Move] = []
        for move in self.moves:
            if move.position == 0 and move.run_s:
                moves += _split(move, ("start", move.run_s, None), ("", 0, 0))
            elif move.position == len(self.points) - 1 and move.run_s:
                moves += _split(move, ("", 0, move.position), ("end", move.run_s, None))
            else:
                moves.append(move)
        self.moves = list(_in_order(moves))

    def _set_flags(self) -> None:
        """Waiting helps only before a new resource. The usual route has the least penalty, and then the least time."""
        onward = defaultdict[str, set[str]](set)
        best: dict[str, tuple[float, int, Move]] = {}
        for move in reversed(self.moves):
            penalty, seconds, _ = best[move.end] if move.end else (0, 0, move)
            own = self._section(move).penalty + penalty, move.run_s + seconds, move
            if move.start not in best or own[:2] <= best[move.start][:2]:
                best[move.start] = own
            if move.start:
                onward[move.start].update(move.resources)
        usual = [best[OUTSIDE][2]]
        while usual[-1].end:
            usual.append(best[usual[-1].end][2])
        kept = set(usual)
        self.moves = [
            move._replace(wait=not onward[move.end] <= {*move.resources}, alternative=move not in kept)
            for move in self.moves
        ]


def _split(move: Move, *parts: tuple[str, int, int | None]) -> Iterator[Move]:
    """A move in parts, each with an ending for its id, its time and its position."""
    names = [f"{move.id} {ending}".strip() for ending, _, _ in parts]
    nodes = [move.start, *(f"{move.id} to {name}" for name in names[1:]), move.end]
    for index, (_, run_s, position) in enumerate(parts):
        yield move._replace(id=names[index], start=nodes[index], end=nodes[index + 1], run_s=run_s, position=position)


def _in_order(moves: Iterable[Move]) -> Iterator[Move]:
    order, leaving = TopologicalSorter[str](), defaultdict(list)
    for move in moves:
        leaving[move.start].append(move)
        if move.end:
            order.add(move.end, move.start)
    order.add(OUTSIDE)
    return (move for node in order.static_order() for move in leaving[node])


def _way_counts(arcs: Iterable[tuple[str, str]], starts: set[str]) -> Counter[str]:
    """The ways from any of the starts to each node within the graph."""
    ways = Counter(starts)
    for start, end in arcs:
        if end:
            ways[end] += ways[start]
    return ways


def _ways(moves: Sequence[Move], starts: set[str], ends: set[str]) -> int:
    before = _way_counts(((move.start, move.end) for move in moves), starts)
    return sum(before[move.start] for move in moves if move.end in ends)


def _best_cut(moves: Sequence[Move], starts: set[str], ends: set[str], always: bool) -> list[Move]:
    """Moves of which each way takes just one, with the fewest ways on either side. Unless `always`, they must gain."""
    before = _way_counts(((move.start, move.end) for move in moves), starts)
    after = _way_counts(((move.end, move.start) for move in reversed(moves)), ends)
    total = _ways(moves, starts, ends)
    best, fewest, behind = list[Move](), math.inf if always else total, set[str]()
    for node in dict.fromkeys(move.start for move in moves):
        behind.add(node)
        cut = [move for move in moves if move.start in behind and (not move.end or move.end not in behind)]
        ways = max(sum(before[move.start] for move in cut), sum(after[move.end] for move in cut))
        if ways < fewest and sum(before[move.start] * after[move.end] for move in cut) == total:
            best, fewest = cut, ways
    return best
