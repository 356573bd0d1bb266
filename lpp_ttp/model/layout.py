"""The microscopic level: blocks, switches and platforms, and the route graph in which each line holds them."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Literal, NamedTuple

from lpp_ttp.model.errors import Fault, InputError
from lpp_ttp.model.lines import Direction

ResourceKind = Literal["block", "switch", "platform"]
OUTSIDE = ""
"""The node at which a train enters or leaves a route graph: the open line, or a siding."""


class Resource(NamedTuple):
    """One train at a time blocks it, from `setup_s` before taking it until `release_s` after leaving it."""

    id: str
    kind: ResourceKind = "block"
    station: str = ""
    setup_s: int = 0
    release_s: int = 0
    synthetic: bool = False


class Move(NamedTuple):
    """An arc of a route graph, which takes at least `run_s` and holds its resources all the while.

    With a `position`, it is the train's stay at that point of its way. With `wait`, it may take longer, as before
    a signal. `track` is 0 where it has no number. Fixed routing closes every `alternative`.
    """

    id: str
    start: str
    end: str
    run_s: int
    resources: tuple[str, ...] = ()
    position: int | None = None
    track: int = 0
    wait: bool = True
    alternative: bool = False


@dataclass(frozen=True, repr=False)
class Layout:
    """Empty in a macroscopic study."""

    resources: Mapping[str, Resource] = field(default_factory=dict)
    graphs: Mapping[tuple[str, Direction], tuple[Move, ...]] = field(default_factory=dict)

    def __bool__(self) -> bool:
        return bool(self.graphs)

    def __hash__(self) -> int:
        return hash((len(self.resources), len(self.graphs)))

    @property
    def synthetic(self) -> bool:
        """Whether any of it was generated rather than surveyed."""
        return any(resource.synthetic for resource in self.resources.values())

    @cached_property
    def moves(self) -> Mapping[tuple[str, Direction], Mapping[str, Move]]:
        """The graphs, with the moves by their ids."""
        return {key: {move.id: move for move in graph} for key, graph in self.graphs.items()}

    def refuse(self, what: str) -> None:
        """For what works on tracks and headways alone."""
        if self:
            remedy = 'Use the macroscopic study that "lpp-ttp aggregate" makes of this one.'
            raise InputError(Fault(what, "needs a macroscopic study, and this one has route graphs.", remedy))
