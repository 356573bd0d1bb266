"""Stations, sections and their tracks. Tracks count from 1."""

from dataclasses import dataclass
from typing import Literal

SectionKey = tuple[str, str]
"""A section's `from` and `to`, in the order of sections.csv."""

TrackUse = Literal["both", "forward", "backward"]


@dataclass(frozen=True, slots=True)
class StationTrack:
    """A named track. `reaches` lists the neighbouring stations it leads to; None means all."""

    name: str
    platform: bool = True
    reaches: frozenset[str] | None = None


@dataclass(frozen=True, slots=True)
class Station:
    """Any operating point: a stop, a passing loop, a junction."""

    id: str
    tracks: int
    name: str = ""
    transfer: bool = True
    sidings: bool = True
    lat: float | None = None
    lon: float | None = None
    headway_s: int | None = None
    min_service: int = 0
    named_tracks: tuple[StationTrack, ...] = ()
    transfer_s: int | None = None

    @property
    def label(self) -> str:
        """What messages call it: its name, or else its id."""
        return self.name or self.id

    def track_name(self, track: int) -> str:
        """The name of a track from tracks.csv, or else its number."""
        return self.named_tracks[track - 1].name if self.named_tracks else str(track)


@dataclass(frozen=True, slots=True)
class Section:
    """The line between two neighbouring stations. Forward is from `start` to `end`."""

    start: str
    end: str
    length_km: float
    tracks: int
    run_s: float | None = None
    max_trains: int | None = None
    headway_s: int | None = None
    crossing_s: int | None = None
    track_directions: tuple[TrackUse, ...] = ()

    @property
    def key(self) -> SectionKey:
        """Its two ends, by which the railway finds it."""
        return self.start, self.end
