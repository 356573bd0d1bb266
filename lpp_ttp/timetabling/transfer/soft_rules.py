"""Breaks as few soft rules as possible, by cores of rules that cannot all be kept.

This is the OLL algorithm of Andres, Kaufmann, Matheis and Schaub, with cores relaxed in batches so that each batch
ends with a solution.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from lpp_ttp.timetabling.engines.base import Engine

SMALL_CORE = 30
GLANCE = 0.02
"""The effort for a question whose answer only saves time."""


class Reply(NamedTuple):
    """Whether there is a solution under some assumptions (None: undecided), or else those to blame."""

    solvable: bool | None
    core: Sequence[int] = ()


@dataclass
class _Tally:
    """Flags that become true once 1, 2, ... of the rules are broken. Each is stated only when it is asked for."""

    engine: Engine
    rules: Sequence[int]
    halves: tuple["_Tally", ...] = ()
    at_least: list[int] = field(default_factory=list)

    def __post_init__(self) -> None:
        if middle := len(self.rules) // 2:
            self.halves = _Tally(self.engine, self.rules[:middle]), _Tally(self.engine, self.rules[middle:])
        else:
            self.at_least = [-self.rules[0]]

    def reaches(self, count: int) -> int:
        while len(self.at_least) < count:
            self.at_least.append(flag := self.engine.new_flag())
            total, (left, right) = len(self.at_least), self.halves
            for share in range(max(0, total - len(right.rules)), min(total, len(left.rules)) + 1):
                parts = (left, share), (right, total - share)
                self.engine.add_clause([flag, *(-half.reaches(n) for half, n in parts if n)])
        return self.at_least[count - 1]


class CoreRelaxation:
    """Each rule is a flag that is true only if the rule is kept. At least `bound` are broken wherever `given` holds.

    A solution under the `assumptions` breaks no more than that. `rules` may grow at any time.
    """

    def __init__(
        self, engine: Engine, ask: Callable[[list[int], float], Reply], rules: list[int], given: Sequence[int]
    ) -> None:
        self._engine, self._ask, self._rules, self._given = engine, ask, rules, list(given)
        self._open: dict[int, tuple[_Tally, int] | None] = {}
        self._waiting: list[tuple[_Tally, int]] = []
        self._known = self.bound = 0

    @property
    def assumptions(self) -> list[int]:
        """The literals under which a solution breaks no more than `bound` rules."""
        self._open |= dict.fromkeys(self._rules[self._known :])
        self._known = len(self._rules)
        for tally, count in self._waiting:
            if count <= len(tally.rules):
                self._open[-tally.reaches(count)] = tally, count
        self._waiting.clear()
        return [*self._given, *self._open]

    def advance(self, effort: float) -> bool:
        """Raise the bound by cores that have no rule in common, until the engine has a solution (True) or gives up."""
        reply = self._ask(self.assumptions, effort)
        while reply.solvable is False and (core := self._shrunk(reply.core)):
            self.bound += 1
            for literal in core:
                if counted := self._open.pop(literal):
                    self._waiting.append((counted[0], counted[1] + 1))
            self._waiting.append((_Tally(self._engine, core), 2))
            reply = self._ask([*self._given, *self._open], effort)
        return bool(reply.solvable)

    def _shrunk(self, found: Sequence[int]) -> list[int]:
        """Small cores raise the bound in fewer batches."""
        core = [literal for literal in found if literal in self._open]
        while len(core) > 1 and (reply := self._ask([*self._given, *core], GLANCE)).solvable is False:
            before, core = core, [literal for literal in reply.core if literal in self._open]
            if len(core) == len(before):
                break
        for literal in list(core) if len(core) <= SMALL_CORE else ():
            if literal in core and len(core) > 1:
                reply = self._ask([*self._given, *(other for other in core if other != literal)], GLANCE)
                core = [other for other in reply.core if other in self._open] if reply.solvable is False else core
        return core
