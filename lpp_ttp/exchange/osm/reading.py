"""Reads the tracks and stops of an OpenStreetMap file."""

import codecs
import re
from collections.abc import Mapping
from itertools import pairwise
from pathlib import Path
from statistics import fmean
from typing import Any, NamedTuple

from lpp_ttp.model import Fault, InputError

USUAL_KM_H = {"rail": 80, "narrow_gauge": 50, "light_rail": 60, "subway": 60, "monorail": 50, "tram": 30}
"""The kinds of railway, and their speed where the map gives none."""
URBAN = frozenset(USUAL_KM_H) - {"rail", "narrow_gauge"}
FORMS = {b"<": "osm", b"\x1f\x8b": "osm.gz", b"BZh": "osm.bz2"}
"""By their first bytes, as downloads come under any name."""
KM_PER_MILE = 1.609
Position = tuple[float, float]


class Way(NamedTuple):
    """A piece of track. `service` is empty on a running line. Old maps draw several `tracks` as one way."""

    nodes: list[int]
    kind: str
    service: str
    km_h: float | None
    tracks: int


class Stop(NamedTuple):
    """A named place at which trains stop. Unless its `node` is part of a track, it belongs to one of these `kinds`."""

    name: str
    position: Position
    node: int | None
    kinds: frozenset[str]


class RailwayMap(NamedTuple):
    """`diamonds` are the nodes at which two tracks cross without a switch."""

    ways: list[Way]
    positions: dict[int, Position]
    stops: list[Stop]
    diamonds: set[int]


def read_map(path: Path) -> RailwayMap:
    """The tracks that passenger trains can use. A way that the extract cuts off keeps the pieces inside."""
    try:
        import osmium
    except ImportError:
        raise InputError(Fault(path.name, "reading it needs pyosmium.", 'Run: pip install "lpp_ttp[osm]"')) from None
    if not path.is_file():
        raise InputError(Fault(str(path), "there is no such file.", "Check the path."))
    try:
        found = _read(osmium, path)
    except (RuntimeError, ValueError, osmium.InvalidLocationError) as error:
        cause = f"is not an OpenStreetMap file that can be read ({error})."
        raise InputError(Fault(path.name, cause, "Name a whole .osm or .osm.pbf file.")) from error
    if not found.ways:
        remedy = "Name an extract that has ways tagged railway=rail or the like, together with their nodes."
        raise InputError(Fault(path.name, "has no tracks.", remedy))
    return found


def _read(osmium: Any, path: Path) -> RailwayMap:
    with path.open("rb") as file:
        start = file.read(100).lstrip(codecs.BOM_UTF8 + b" \t\r\n")
    form = next((form for mark, form in FORMS.items() if start.startswith(mark)), "pbf")

    # Nodes and ways are read apart, as Overpass lists the ways first.
    def objects(kind: Any) -> Any:
        return osmium.FileProcessor(osmium.io.File(str(path.absolute()), form), kind)

    locations, found = osmium.index.create_map("flex_mem"), RailwayMap([], {}, [], set())
    railway = osmium.filter.KeyFilter("railway", "public_transport")
    for node in objects(osmium.osm.NODE).with_locations(locations).with_filter(railway):
        tags = dict(node.tags)
        if tags.get("railway") == "railway_crossing":
            found.diamonds.add(node.id)
        elif _is_stop(tags):
            found.stops.append(Stop(tags["name"], (node.lat, node.lon), node.id, _kinds_served(tags)))
    stop_nodes = {stop.node for stop in found.stops}
    ways = [
        ([node.ref for node in way.nodes], tags)
        for way in objects(osmium.osm.WAY).with_filter(railway)
        if (tags := dict(way.tags)).get("railway") in USUAL_KM_H or _is_stop(tags)
    ]
    wanted = {node for nodes, _ in ways for node in nodes}
    for number in (number for number in wanted if number >= 0):
        try:
            location = locations.get(number)
        except KeyError:
            continue
        found.positions[number] = location.lat, location.lon
    if min(wanted, default=0) < 0:  # drawn in an editor, and not uploaded
        found.positions.update({n.id: (n.lat, n.lon) for n in objects(osmium.osm.NODE) if n.id < 0})
    for nodes, tags in ways:
        inside = [found.positions[node] for node in nodes if node in found.positions]
        has_track = any(one != other and {one, other} <= found.positions.keys() for one, other in pairwise(nodes))
        if inside and _is_stop(tags):
            middle = fmean(lat for lat, _ in inside), fmean(lon for _, lon in inside)
            found.stops.append(Stop(tags["name"], middle, None, _kinds_served(tags)))
        elif has_track and (_is_for_trains(tags) or not stop_nodes.isdisjoint(nodes)):
            tracks = int(tags["tracks"]) if re.fullmatch("[2-9]", tags.get("tracks", "")) else 1
            found.ways.append(Way(nodes, tags["railway"], tags.get("service", ""), _speed(tags), tracks))
    return found


def _is_stop(tags: Mapping[str, str]) -> bool:
    if not tags.get("name", "").strip() or "yes" in (tags.get("disused"), tags.get("abandoned")):
        return False
    if tags.get("station") in ("miniature", "funicular"):
        return False
    calls = tags.get("railway") in ("station", "halt", "stop", "tram_stop")
    return calls or tags.get("public_transport") == "stop_position"


def _kinds_served(tags: Mapping[str, str]) -> frozenset[str]:
    if tags.get("railway") == "tram_stop":
        return frozenset({"tram", "light_rail"})
    if tags.get("railway") not in ("station", "halt"):
        return frozenset()
    if tags.get("station", "train") != "train":
        return frozenset({tags["station"]})
    return frozenset(USUAL_KM_H) - {"tram"}


def _is_for_trains(tags: Mapping[str, str]) -> bool:
    return tags.get("service") not in ("yard", "spur") and tags.get("usage") not in ("industrial", "military", "test")


def _speed(tags: Mapping[str, str]) -> float | None:
    text = tags.get("maxspeed") or tags.get("maxspeed:forward") or ""
    if match := re.match(r"([1-9]\d{0,2})\s*(mph)?", text):
        return int(match[1]) * (KM_PER_MILE if match[2] else 1)
    return None
