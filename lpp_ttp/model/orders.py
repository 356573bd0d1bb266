"""An order of trains that the user prescribes."""

from typing import NamedTuple

from lpp_ttp.model.lines import Direction


class TrainOrder(NamedTuple):
    """Trains reach a station (one id) or enter a section (two) in this cyclic order, all within one period.

    Each train is a line and direction, and the position of the point on its way. Other trains may come between.
    """

    place: tuple[str, ...]
    trains: tuple[tuple[str, Direction, int], ...]

    @property
    def name(self) -> str:
        """What a conflict calls it."""
        return f"the order {'at' if len(self.place) == 1 else 'on'} {' - '.join(self.place)}"
