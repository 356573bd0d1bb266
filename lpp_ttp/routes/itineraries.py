"""Cuts a route graph at its stations, and lists the itineraries through each point and each leg."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from graphlib import CycleError, TopologicalSorter
from itertools import accumulate, product
from typing import NamedTuple
from weakref import WeakKeyDictionary

from lpp_ttp.model import Direction, Fault, InputError, Line
from lpp_ttp.model.layout import OUTSIDE, Layout, Move

MOST_ITINERARIES = 1000
END = -1
OPEN_LINE = Move("", OUTSIDE, OUTSIDE, 0)
Chain = tuple[Move, ...]


class Anchor(NamedTuple):
    """An instant, in `seconds` from the start of a stage (`mark` 0) or from its `END`.

    With a higher mark it counts from the start too, plus all the time lost up to that signal.
    """

    mark: int
    seconds: int


class Block(NamedTuple):
    """The blocking time of a resource. `first` and `last` tell whether the first and the last move hold it."""

    resource: str
    start: Anchor
    end: Anchor
    first: bool
    last: bool


class Itinerary(NamedTuple):
    """One way through a stage, from node to node. `signals` are the least times to the signals before the last."""

    start: str
    end: str
    track: int
    alternative: bool
    least_s: int
    signals: tuple[int, ...]
    blocks: tuple[Block, ...]
    moves: tuple[tuple[str, Anchor, Anchor], ...] = ()

    def planned_s(self, supplement: float) -> int:
        """Its least time with a share on top."""
        return math.ceil(self.least_s * (1 + supplement) - 1e-9)


class Stage(NamedTuple):
    """A point or a leg. Unless it is `microscopic`, its headways hold and its itineraries are only the two ends."""

    itineraries: tuple[Itinerary, ...] = ()
    microscopic: bool = False


class RouteGraphError(InputError):
    """`move` is where to look, if one move is to blame."""

    def __init__(self, line: str, direction: Direction, move: str | None, cause: str, remedy: str) -> None:
        super().__init__(Fault("moves.csv", f"line {line} ({direction}) {cause}", remedy))
        self.move = move


_known: WeakKeyDictionary[Layout, dict[object, tuple[Stage, ...]]] = WeakKeyDictionary()


def stages_of(layout: Layout, line: Line, direction: Direction, turns: tuple[bool, bool]) -> tuple[Stage, ...]:
    """Point, leg, point and so on. `turns` tells at which ends the train stays on its platform between two runs."""
    if (line.id, direction) not in layout.graphs:
        return (Stage(),) * (2 * len(line.route) - 1)
    known, key = _known.setdefault(layout, {}), (line.id, line.route, direction, turns)
    if key not in known:
        known[key] = tuple(_Cutter(layout, line, direction, turns).stages())
    return known[key]


class _Cutter:
    def __init__(self, layout: Layout, line: Line, direction: Direction, turns: tuple[bool, bool]) -> None:
        self.resources, self.moves = layout.resources, layout.graphs[line.id, direction]
        self.line, self.direction, self.turns = line.id, direction, turns
        self.stations = [point.station for point in line.way(direction)]
        self.leaving, self.stays = defaultdict[str, list[Move]](list), defaultdict[int, list[Move]](list)
        for move in self.moves:
            self.leaving[move.start].append(move)
            if move.position is not None:
                self.stays[move.position].append(move)
        self._check_nodes()
        self.approaches = defaultdict[int, list[tuple[Chain, str]]](list)
        for chain, stay in self._chains(OUTSIDE):
            if stay is None or stay.position is None:
                raise self._error(chain[0], f'has a way from move "{chain[0].id}" that passes no station.', "Name one.")
            if (chain, stay.start) not in self.approaches[stay.position]:
                self.approaches[stay.position].append((chain, stay.start))

    def _error(self, move: Move, cause: str, remedy: str) -> RouteGraphError:
        return RouteGraphError(self.line, self.direction, move.id, cause, remedy)

    def _near(self, move: Move) -> str:
        """Such as " near CH": the closest station along the graph, either way."""
        nodes, seen = [move.start, move.end], {OUTSIDE}
        for node in nodes:
            if node not in seen:
                seen.add(node)
                for other in (other for other in self.moves if node in (other.start, other.end)):
                    if other.position is not None:
                        return f" near {self.stations[other.position]}"
                    nodes += other.start, other.end
        return ""

    def _check_nodes(self) -> None:
        reached, order = {move.end for move in self.moves}, TopologicalSorter[str]()
        for move in self.moves:
            if move.end and move.end not in self.leaving:
                remedy = 'Add a move from there, or leave "to" empty where the train leaves the graph.'
                raise self._error(move, f'has a dead end at node "{move.end}"{self._near(move)}.', remedy)
        for move in self.moves:
            if move.start and move.start not in reached:
                remedy = 'Add a move to there, or leave "from" empty where the train enters the graph.'
                raise self._error(move, f'cannot reach node "{move.start}"{self._near(move)}.', remedy)
            if move.start and move.end:
                order.add(move.end, move.start)
        try:
            order.prepare()
        except CycleError as error:
            nodes = error.args[1]
            move = next(move for move in reversed(self.moves) if move.start in nodes and move.end in nodes)
            remedy = "Remove a move, or give a node that the train passes twice two names."
            raise self._error(move, f"has a cycle{self._near(move)}: {' > '.join(nodes)}.", remedy) from None

    def _chains(self, node: str) -> list[tuple[Chain, Move | None]]:
        """Each way from a node to the stay at a station, or (None) out of the graph."""
        found: list[tuple[Chain, Move | None]] = []
        waiting: list[Chain] = [(move,) for move in reversed(self.leaving[node])]
        while waiting:
            chain = waiting.pop()
            if chain[-1].position is not None:
                found.append((chain[:-1], chain[-1]))
            elif chain[-1].end == OUTSIDE:
                found.append((chain, None))
            else:
                waiting += [(*chain, move) for move in reversed(self.leaving[chain[-1].end])]
            self._limit(len(found) // (len(self.stays) if node == OUTSIDE and self.stays else 1), chain[0])
        return found

    def _limit(self, count: int, move: Move) -> None:
        if count > MOST_ITINERARIES:
            cause = f"has more than {MOST_ITINERARIES:,} ways between two stations{self._near(move)}."
            raise self._error(move, cause, "Remove some, or list a junction on the way as a station.")

    def stages(self) -> Iterator[Stage]:
        last = len(self.stations) - 1
        for position in range(last + 1):
            nodes = dict.fromkeys(stay.end for stay in self.stays.get(position, ()))
            onward = [(node, *way) for node in nodes for way in (self._chains(node) if node else [((), None)])]
            for _, chain, stay in onward:
                if stay is not None and (stay.position != position + 1 or not chain):
                    names = f"{self.stations[position]} to {self.stations[stay.position or 0]}"
                    remedy = "Give it a move at each point of its route, in order, and a move between every two."
                    raise self._error(stay, f"goes from {names} out of order, or with nothing between.", remedy)
            yield self._point(position, onward)
            if position < last:
                yield self._leg(position, onward)

    def _point(self, position: int, onward: Sequence[tuple[str, Chain, Move | None]]) -> Stage:
        """At a terminus with sidings, it takes in the moves from or to them."""
        first, last = position == 0, position == len(self.stations) - 1
        found = []
        for stay in self.stays.get(position, ()):
            befores = [c for c, node in self.approaches[0] if node == stay.start] if first and not self.turns[0] else []
            afters = [c for node, c, _ in onward if node == stay.end] if last and not self.turns[1] else []
            for before, after in product(befores or [()], afters or [()]):
                anchors = [Anchor(0, -seconds) for seconds in _sums(before[::-1])[::-1]]
                anchors += [Anchor(END, seconds) for seconds in _sums(after)]
                way = self._itinerary((*before, stay, *after), anchors, stay.start, stay.end, stay.track, stay.run_s)
                if last and self.turns[1]:  # it blocks the platform until the next run does
                    way = way._replace(blocks=tuple(b._replace(end=Anchor(END, b.start.seconds)) for b in way.blocks))
                found.append(way)
            self._limit(len(found), stay)
        return Stage(tuple(found), bool(found))

    def _leg(self, position: int, onward: Sequence[tuple[str, Chain, Move | None]]) -> Stage:
        joined = dict.fromkeys(chain for _, chain, stay in onward if stay is not None)
        exits = [(chain, node) for node, chain, stay in onward if stay is None]
        approaches, names = self.approaches[position + 1], " and ".join(self.stations[position : position + 2])
        outside = [move for chain, _ in (*exits, *approaches) for move in chain]
        if joined and (exits or approaches):
            cause = f"has a dead end between {names}: one way there is cut, and another is not."
            culprit = next((m for m in outside if OUTSIDE in (m.start, m.end)), self.stays[position][0])
            raise self._error(culprit, cause, 'Fill in the empty "from" or "to".')
        if joined:
            self._limit(len(joined), self.stays[position][0])
            return Stage(tuple(map(self._through, joined)), microscopic=True)
        for move in outside:
            self._limit(len(exits) * len(approaches), move)
            if move.track:
                cause = f"leaves its graph between {names}, so the headway rules choose the track there."
                raise self._error(move, cause, 'Empty "track" for this move.')
        pairs = product(exits or [((), OUTSIDE)], approaches or [((), OUTSIDE)])
        found = []
        for (out, start), (into, end) in pairs if outside else ():
            found.append(self._timed((*out, OPEN_LINE, *into), [len(out)], start, end, 0))
        return Stage(tuple(found))

    def _through(self, chain: Chain) -> Itinerary:
        waits = [index for index, move in enumerate(chain) if move.wait] or [len(chain) - 1]
        numbered = [move for move in chain if move.track]
        if other := next((move for move in numbered if move.track != numbered[0].track), None):
            cause = f"changes from track {numbered[0].track} to {other.track} within a section{self._near(other)}."
            raise self._error(other, cause, 'Leave "track" empty there, or list the crossover as a station.')
        return self._timed(chain, waits, chain[0].start, chain[-1].end, numbered[0].track if numbered else 0)

    def _timed(self, chain: Chain, waits: Sequence[int], start: str, end: str, track: int) -> Itinerary:
        """The last move with a wait takes up what is left of the leg, so all after it counts back from the end."""
        sums = _sums(chain)
        anchors = [Anchor(sum(wait < node for wait in waits), seconds) for node, seconds in enumerate(sums)]
        anchors = [a if a.mark < len(waits) else Anchor(END, a.seconds - sums[-1]) for a in anchors]
        way = self._itinerary(chain, anchors, start, end, track, sums[-1])
        return way._replace(signals=tuple(sums[wait + 1] for wait in waits[:-1]))

    def _itinerary(
        self, chain: Chain, anchors: Sequence[Anchor], start: str, end: str, track: int, least_s: int
    ) -> Itinerary:
        blocks = []
        for first, move in enumerate(chain):
            for name in move.resources:
                if first and name in chain[first - 1].resources:
                    continue
                stop = next((i for i in range(first, len(chain)) if name not in chain[i].resources), len(chain))
                resource, taken, left = self.resources[name], anchors[first], anchors[stop]
                taken = Anchor(taken.mark, taken.seconds - resource.setup_s)
                left = Anchor(left.mark, left.seconds + resource.release_s)
                blocks.append(Block(name, taken, left, first == 0, stop == len(chain)))
        moves = tuple((move.id, anchors[i], anchors[i + 1]) for i, move in enumerate(chain) if move is not OPEN_LINE)
        alternative = any(move.alternative for move in chain)
        return Itinerary(start, end, track, alternative, least_s, (), tuple(sorted(blocks)), moves)


def _sums(chain: Chain) -> list[int]:
    return list(accumulate((move.run_s for move in chain), initial=0))


def linked(stages: Sequence[Sequence[Itinerary]]) -> list[tuple[Itinerary, ...]]:
    """Without the itineraries that none leads to, or that lead to none."""
    kept = [tuple(stage) for stage in stages]
    for index in (i for i in range(1, len(kept)) if stages[i - 1]):
        ends = {way.end for way in kept[index - 1]}
        kept[index] = tuple(way for way in kept[index] if way.start in ends)
    for index in (i for i in reversed(range(len(kept) - 1)) if stages[i + 1]):
        starts = {way.start for way in kept[index + 1]}
        kept[index] = tuple(way for way in kept[index] if way.end in starts)
    return kept
