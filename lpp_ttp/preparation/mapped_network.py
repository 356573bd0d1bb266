"""What a map knows of the tracks under a feed's trains."""

from collections.abc import Callable, Collection, Mapping
from typing import Any, NamedTuple

from lpp_ttp.model import SectionKey


class Place(NamedTuple):
    """A station of a feed. `mode` is "rail", "subway", "tram" or empty for any."""

    name: str
    lat: float
    lon: float
    mode: str = ""


class MappedNetwork(NamedTuple):
    """Rows of stations.csv and sections.csv from a map, as far as a feed's trains run on them.

    The feed's stations keep their ids. `passed` has the points between the two calls of each hop that lies on the map,
    for both directions. A section's `run_s` is only an estimate from speeds. `guesses` are rows of guesses.csv, and
    list what did not match.
    """

    stations: dict[str, dict[str, Any]]
    sections: dict[SectionKey, dict[str, Any]]
    passed: dict[tuple[str, str], tuple[str, ...]]
    guesses: list[tuple[str, str, str, object, str]]


LayOnMap = Callable[[Mapping[str, Place], Collection[tuple[str, str]]], MappedNetwork]
"""Takes a feed's stations by their ids, and its hops from one call to the next."""
