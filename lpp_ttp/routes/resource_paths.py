"""Joins the blocking times of itineraries across stations: each unbroken hold of a resource, and when it happens."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple

from lpp_ttp.routes.itineraries import Anchor, Block, Itinerary

Stages = tuple[tuple[Itinerary, ...], ...]
Options = frozenset[int]
Condition = tuple[tuple[int, Options], ...]
"""Each of these choices falls on one of its options. Here a choice is a stage, and an option an itinerary of it."""


class ResourcePath(NamedTuple):
    """`start` and `end` are a stage and an instant of it. An `implied` one is what several paths have in common."""

    resource: str
    start: tuple[int, Anchor]
    end: tuple[int, Anchor]
    when: Condition = ()
    implied: bool = False


@lru_cache(maxsize=1024)
def resource_paths(stages: Stages) -> tuple[ResourcePath, ...]:
    """Every unbroken hold of a resource that some route through these stages has."""
    exact = dict.fromkeys(_Joiner(stages).paths())
    common = _Joiner(tuple((_common(stage),) if stage else () for stage in stages)).paths()
    chosen = {path.resource for path in exact if path.when}
    return *exact, *(path._replace(implied=True) for path in common if path.resource in chosen and path not in exact)


def unlinked(stages: Stages) -> Iterator[Condition]:
    """The itineraries of neighbouring stages that do not meet."""
    for index, (stage, following) in enumerate(pairwise(stages)):
        for node in dict.fromkeys(way.end for way in stage):
            if others := frozenset(n for n, way in enumerate(following) if way.start != node):
                yield (index, frozenset(n for n, way in enumerate(stage) if way.end == node)), (index + 1, others)


def _common(stage: Sequence[Itinerary]) -> Itinerary:
    """What a train blocks whichever itinerary it takes."""
    alike = defaultdict(list)
    for way in stage:
        for key, block in {(b.resource, b.start.mark, b.end.mark): b for b in way.blocks}.items():
            alike[key].append(block)
    blocks = []
    for (resource, _, _), each in alike.items():
        if len(each) == len(stage):
            _, starts, ends, firsts, lasts = zip(*each, strict=True)
            blocks.append(Block(resource, max(starts), min(ends), all(firsts), all(lasts)))
    return Itinerary("", "", 0, False, 0, (), tuple(blocks))


class _Joiner:
    def __init__(self, stages: Stages) -> None:
        self.stages = stages
        self.blocks: list[dict[str, dict[Block, Options]]] = [defaultdict(dict) for _ in stages]
        for by_resource, stage in zip(self.blocks, stages, strict=True):
            for option, way in enumerate(stage):
                for block in way.blocks:
                    own = by_resource[block.resource]
                    own[block] = own.get(block, frozenset()) | {option}

    def _beside(self, stage: int, options: Options, side: int) -> Options:
        """The itineraries that can come before (-1) or after (1) some of a stage."""
        if not 0 <= stage + side < len(self.stages):
            return frozenset()
        own, others = self.stages[stage], self.stages[stage + side]
        nodes = {own[option].end if side > 0 else own[option].start for option in options}
        return frozenset(n for n, way in enumerate(others) if (way.start if side > 0 else way.end) in nodes)

    def paths(self) -> Iterator[ResourcePath]:
        for stage, by_resource in enumerate(self.blocks):
            for resource, blocks in by_resource.items():
                for block, options in blocks.items():
                    when: Condition = ((stage, options),)
                    if block.first and (before := self._beside(stage, options, -1)):
                        earlier = self.blocks[stage - 1].get(resource, {})
                        if not (fresh := before.difference(*(own for b, own in earlier.items() if b.last))):
                            continue
                        when = (stage - 1, fresh), *when
                    yield from self._follow((stage, block.start), block, when)

    def _follow(self, start: tuple[int, Anchor], block: Block, when: Condition) -> Iterator[ResourcePath]:
        waiting = [(block, when)]
        for block, when in waiting:
            stage, options = when[-1]
            if block.last and (after := self._beside(stage, options, 1)):
                for later, own in self.blocks[stage + 1].get(block.resource, {}).items():
                    if later.first and own & after:
                        waiting.append((later, (*when, (stage + 1, own & after))))
                        after -= own
                if not after:
                    continue
                when = *when, (stage + 1, after)
            yield ResourcePath(block.resource, start, (stage, block.end), self._simplified(when))

    def _simplified(self, when: Condition) -> Condition:
        """Without the parts that follow from their neighbours."""
        kept = dict(when)
        for stage, options in sorted(when, key=lambda part: -len(self.stages[part[0]])):
            possible = frozenset(range(len(self.stages[stage])))
            for side in (-1, 1):
                if stage - side in kept:
                    possible &= self._beside(stage - side, kept[stage - side], side)
            if possible <= options:
                del kept[stage]
        return tuple(kept.items())
