"""What a timetabling engine must do: solve clauses over flags, and gaps between times that flags switch on."""

from collections.abc import Callable, Sequence
from importlib import import_module
from typing import Protocol

from lpp_ttp.events.network import EventNetwork
from lpp_ttp.model import Railway, require_choice
from lpp_ttp.model.pesp import PespInstance
from lpp_ttp.runtime.deadline import Deadline

ENGINES = {"lcg": "LcgEngine", "sat": "SatEngine", "smt": "SmtEngine", "mip": "MipEngine"}
AUTO = "auto"
MOST_SAT_SIZE = 50_000
"""Events times steps. Up to here, the SAT engine is done before the faster one would be compiled."""
Subject = Railway | EventNetwork | PespInstance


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


def suited_engine(subject: Subject) -> str:
    """The engine that "auto" stands for. A railway counts as if all its lines ran."""
    if isinstance(subject, Railway):
        events = sum(2 * len(line.route) * len(line.directions) for line in subject.lines.values())
        size = events * subject.settings.period_s // subject.settings.step_s
    else:
        size = len(subject.events) * subject.period
    return "sat" if size <= MOST_SAT_SIZE else "lcg"


def engine_named(name: str, subject: Subject | None = None) -> Callable[[int], Engine]:
    """An engine's class, which takes a seed. It is imported only now, to keep start-up short.

    "auto" needs the `subject` that the engine is for.
    """
    require_choice("engine", name, [AUTO, *ENGINES] if subject else ENGINES)
    name = suited_engine(subject) if subject and name == AUTO else name
    engine: Callable[[int], Engine] = getattr(import_module(f"lpp_ttp.timetabling.engines.{name}"), ENGINES[name])
    return engine
