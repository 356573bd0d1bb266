"""The neighbourhoods of the search. A move is a tree of nodes, and a node a set of events that shift as one."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from itertools import accumulate, chain
from typing import NamedTuple

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components, depth_first_order, minimum_spanning_tree

from lpp_ttp.traveltime.problem import Floats, Ints, Mask, SearchProblem, grouped, ints

ROOTS = 4
"""How many ways each line is offered. The event at the root is the one that chance moves furthest."""
PIECE = 24
Tree = list[tuple[int, list[int]]]
"""For each node, the position of its parent, which comes before it, and its events."""


class Moves(NamedTuple):
    """Trees as flat arrays: each move's nodes, each node's parent and events, and which way each event shifts."""

    first_node: Ints
    parent: Ints
    first_member: Ints
    members: Ints
    signs: Ints


def components(count: int, tails: Ints, heads: Ints) -> Ints:
    """The number of each node's connected component."""
    graph = coo_array((np.ones(len(tails)), (tails, heads)), shape=(count, count))
    return ints(connected_components(graph, directed=False)[1])


class Neighbourhoods:
    """`lines` holds the moves that retime a train or line, and `cuts` makes those that shift many rigidly."""

    def __init__(self, problem: SearchProblem, rng: np.random.Generator) -> None:
        self.problem, self.rng, arcs = problem, rng, problem.arcs
        self.line_of = self._joined(problem.along)
        self._whole_trains = len(problem.tracks.start) > 0
        self._signs = self._mirror_signs()
        rigid = problem.along & (arcs.span == 0)
        self.rigid_of = alone = self._joined(rigid)
        together = self._with_twins(self._joined(rigid | problem.coupled))
        self.unit = self._joined(problem.along | problem.coupled) if self._whole_trains else alone
        trees = self._trees(alone)
        plain = sum(len(events) for tree in trees for _, events in tree)
        if together.max(initial=0) < alone.max(initial=0):
            trees += self._trees(together)
        members = ints([event for tree in trees for _, events in tree for event in events])
        signs = self._signs[members]
        signs[:plain] = 1
        nodes = list(chain.from_iterable(trees))
        self.lines = Moves(
            _starts(map(len, trees)), ints([p for p, _ in nodes]), _starts(len(e) for _, e in nodes), members, signs
        )

    def _joined(self, by: Mask) -> Ints:
        return components(self.problem.events, self.problem.arcs.tail[by], self.problem.arcs.head[by])

    def _mirror_signs(self) -> Ints:
        """A train that mirrors another has to go earlier when that one goes later."""
        arcs = self.problem.arcs
        mirrors = self.line_of[arcs.head[arcs.tail_sign > 0]]
        direct = self._joined(self.problem.along | (self.problem.coupled & (arcs.tail_sign < 0)))
        return ints(np.where(np.isin(direct, direct[np.isin(self.line_of, mirrors)]), -1, 1))

    def _neighbours(self, node_of: Ints) -> dict[int, list[int]]:
        arcs, along = self.problem.arcs, self.problem.along
        near: dict[int, set[int]] = defaultdict(set)
        for tail, head in zip(node_of[arcs.tail[along]].tolist(), node_of[arcs.head[along]].tolist(), strict=True):
            if tail != head:
                near[tail].add(head)
                near[head].add(tail)
        return {node: sorted(others) for node, others in near.items()}

    def _with_twins(self, node_of: Ints) -> Ints:
        """Join the nodes that lie between the same two others, as the arrivals of evenly spaced departures do."""
        if self._whole_trains:
            return node_of
        twin, first = np.arange(len(node_of)), dict[tuple[int, ...], int]()
        for node, others in self._neighbours(node_of).items():
            if len(others) == 2:
                twin[node] = first.setdefault(tuple(others), node)
        return ints(np.unique(twin[node_of], return_inverse=True)[1])

    def _trees(self, node_of: Ints) -> list[Tree]:
        near, held = self._neighbours(node_of), {int(node_of[event]) for event in self.problem.held}
        events = defaultdict(list)
        for event, node in enumerate(node_of.tolist()):
            events[node].append(event)

        def cover(most: int) -> list[Tree]:
            trees, seen = [], set(held)
            for root in self.rng.permutation(len(events)).tolist():
                if root not in seen:
                    seen.add(root)
                    tree = [(-1, root)]
                    for position, (_, node) in enumerate(tree):
                        fresh = [other for other in near.get(node, ()) if other not in seen][: most - len(tree)]
                        seen.update(fresh)
                        tree += [(position, other) for other in fresh]
                    trees.append([(parent, events[node]) for parent, node in tree])
            return trees

        trees = [tree for _ in range(ROOTS) for tree in cover(len(events))]
        # Where a line closes cycles of its own, its tree is not the whole truth, and small pieces do better.
        knotted = sum(map(len, near.values())) // 2 > len(events) - len(trees) // ROOTS - len(held)
        return trees + cover(PIECE) if knotted and not self._whole_trains else trees

    def cuts(self, times: Ints, weights: Floats, rng: np.random.Generator, budget: int) -> Moves:
        """Pivots of the modulo network simplex: fundamental cuts of a spanning tree that prefers tight, heavy arcs."""
        arcs, unit, along = self.problem.arcs, self.unit, self.problem.along
        count, slacks = int(unit.max(initial=0)) + 1, arcs.slacks(times)
        binding = arcs.span < arcs.cycle - 1
        room = np.where(binding, np.minimum(slacks, np.abs(arcs.span - slacks)), slacks)
        pull = (weights + binding * weights.mean()) / (1 + room) ** 2 + along * weights.max() * rng.random()
        used = np.flatnonzero((pull > 0) & (unit[arcs.tail] != unit[arcs.head]))
        ends = np.sort([unit[arcs.tail[used]], unit[arcs.head[used]]], axis=0)
        # One further node, weakly joined to all, makes a tree of the forest.
        rows = np.append(ends[0], np.arange(count)).astype(np.int32)
        columns = np.append(ends[1], np.full(count, count)).astype(np.int32)
        strengths = np.append(pull[used] * rng.exponential(size=len(used)), rng.random(count) * 1e-9) + 1e-12
        tree = minimum_spanning_tree(coo_array((-strengths, (rows, columns)), shape=(count + 1,) * 2).tocsr())
        order, parents = depth_first_order(tree, count, directed=False)
        rank = np.argsort(order)
        first, events = grouped(ints(rank[unit]), count + 1)
        # A subtree ends at the first later node whose parent comes before its top.
        above = np.append(rank[parents[order[1:]]], -1)
        cuts, held = [], rank[unit[list(self.problem.held)]]
        for top in rng.permutation(count)[:200] + 1:
            stop = top + 1 + int(np.argmax(above[top:] < top))
            inside = events[first[top] : first[stop]]
            if stop > top + 1 and not ((top <= held) & (held < stop)).any():
                cuts.append(inside)
                if (budget := budget - len(inside)) < 0:
                    break
        return self._rigid(cuts)

    def _rigid(self, sets: Sequence[Ints]) -> Moves:
        members = np.concatenate([ints([]), *sets])
        first_node, parents = ints(range(len(sets) + 1)), ints([-1] * len(sets))
        return Moves(first_node, parents, _starts(map(len, sets)), members, self._signs[members])


def _starts(sizes: Iterable[int]) -> Ints:
    return ints(list(accumulate(sizes, initial=0)))
