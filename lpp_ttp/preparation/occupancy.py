"""When two trains of a periodic timetable can share a track. Times are arrays, which are broadcast."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from lpp_ttp.preparation.draft import Draft

Seconds = NDArray[np.int64]


class Uses(NamedTuple):
    """Trains at a station or on a section. `forward` trains run from the section's `from` to its `to`."""

    start: Seconds
    end: Seconds
    forward: Seconds

    def column(self) -> "Uses":
        """The same along an axis of their own, to be compared with each of some others."""
        return Uses(*(values[..., None] for values in self))


class Separation(NamedTuple):
    """The least times between trains at one place."""

    period_s: int
    headway_s: int
    crossing_s: int

    @classmethod
    def at(cls, draft: Draft, place: dict[str, int]) -> "Separation":
        """Those of a row of stations.csv or sections.csv."""
        crossing = place.get("crossing_s", draft.settings.get("rules.crossing_s", 60))
        return cls(draft.settings["period_s"], place.get("headway_s") or draft.settings["rules.headway_s"], crossing)

    def spare_at_station(self, one: Uses, other: Uses) -> Seconds:
        """The time between the trains beyond the least. Where it is negative, they need different tracks."""
        return self._between(one, other) - self.headway_s

    def spare_on_section(self, one: Uses, other: Uses) -> Seconds:
        """The same for a section, on which trains in one direction may follow each other."""
        at_entry = (other.start - one.start) % self.period_s
        at_exit = at_entry + (other.end - other.start) - (one.end - one.start)
        following = np.minimum(np.minimum(at_entry, at_exit), self.period_s - np.maximum(at_entry, at_exit))
        opposing = self._between(one, other)
        return np.where(one.forward == other.forward, following - self.headway_s, opposing - self.crossing_s)

    def _between(self, one: Uses, other: Uses) -> Seconds:
        later = (other.start - one.start) % self.period_s
        return np.asarray(np.minimum(later - one.end + one.start, self.period_s - later - other.end + other.start))
