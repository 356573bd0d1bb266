"""What a conflict rules out for every later plan."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass

from lpp_ttp.model.lines import Service

LineFrequency = tuple[str, int]


@dataclass(frozen=True, slots=True)
class Ban:
    """No plan may fill every role with a different one of its lines. A role lists those that can fill it.

    Only if it is `proved` that no such plan can run may a bound lean on the ban. It lapses for a plan that has any
    of `unless`, which are projects.
    """

    roles: tuple[frozenset[LineFrequency], ...]
    proved: bool
    unless: frozenset[LineFrequency] = frozenset()

    def match(self, running: Collection[LineFrequency]) -> tuple[str, ...] | None:
        """A different running line for each role, if there are such: then the plan breaks the ban."""
        if not self.unless.isdisjoint(running):
            return None
        able = [[line for line, frequency in running if (line, frequency) in role] for role in self.roles]

        def fill(match: tuple[str, ...]) -> tuple[str, ...] | None:
            if len(match) == len(able):
                return match
            fillings = (fill((*match, line)) for line in able[len(match)] if line not in match)
            return next((filled for filled in fillings if filled is not None), None)

        return fill(()) if all(able) else None


@dataclass(frozen=True, slots=True)
class Cut:
    """The weights of a plan's services may add up to `most`. Unlike a ban, a cut tells compositions apart."""

    meaning: str
    weights: Mapping[Service, float]
    most: float
    proved: bool
