"""What a conflict rules out for every later plan."""

from collections.abc import Collection
from dataclasses import dataclass

LineFrequency = tuple[str, int]


@dataclass(frozen=True, slots=True)
class Ban:
    """No plan may fill every role with a different one of its lines. A role lists those that can fill it."""

    roles: tuple[frozenset[LineFrequency], ...]

    def cast(self, running: Collection[LineFrequency]) -> tuple[str, ...] | None:
        """A different running line for each role, if there are such: then the plan breaks the ban."""
        able = [[line for line, frequency in running if (line, frequency) in role] for role in self.roles]

        def fill(cast: tuple[str, ...]) -> tuple[str, ...] | None:
            if len(cast) == len(able):
                return cast
            fillings = (fill((*cast, line)) for line in able[len(cast)] if line not in cast)
            return next((filled for filled in fillings if filled is not None), None)

        return fill(()) if all(able) else None
