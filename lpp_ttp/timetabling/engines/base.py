"""What a timetabling engine must do: solve clauses over flags, and gaps between times that flags switch on."""

from collections.abc import Callable, Sequence
from importlib import import_module
from typing import Protocol

from lpp_ttp.model import require_choice
from lpp_ttp.runtime.deadline import Deadline

ENGINES = {"lcg": "LcgEngine", "sat": "SatEngine", "smt": "SmtEngine", "mip": "MipEngine"}


class Engine(Protocol):
    """Flags are positive numbers, and -flag is a flag's negation. Times count from 0, and ~time is minus a time."""

    def new_time(self, earliest: int, latest: int, hint: int | None = None) -> int:
        """Add a whole time within a range. The search tries `hint` first."""

    def new_flag(self) -> int:
        """Add a Boolean variable."""

    def add_clause(self, literals: Sequence[int]) -> None:
        """Require that one of the literals is true."""

    def add_gap(self, condition: int, tail: int, head: int, least: int) -> None:
        """Require head - tail >= least where the literal `condition` is true; always if it is 0."""

    def solve(self, assumptions: Sequence[int], effort: float, deadline: Deadline) -> bool | None:
        """True, False, or None if undecided. `effort` is work, not time, so that runs repeat; 1 is about a second."""

    def core(self) -> Sequence[int]:
        """After False: assumptions that cannot hold together."""

    def values(self, times: Sequence[int], flags: Sequence[int]) -> tuple[list[int], list[bool]]:
        """After True: the values of these times and flags."""


def engine_named(name: str) -> Callable[[int], Engine]:
    """An engine's class, which takes a seed. It is imported only now, to keep start-up short."""
    require_choice("engine", name, ENGINES)
    engine: Callable[[int], Engine] = getattr(import_module(f"lpp_ttp.timetabling.engines.{name}"), ENGINES[name])
    return engine
