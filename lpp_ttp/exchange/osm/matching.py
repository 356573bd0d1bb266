"""Finds a feed's stations on a map, and the tracks that its trains take from call to call."""

from collections import defaultdict
from collections.abc import Collection, Mapping
from difflib import SequenceMatcher
from functools import partial
from pathlib import Path

from scipy.spatial import KDTree

from lpp_ttp.exchange.osm.links import Router, Traversal, find_links
from lpp_ttp.exchange.osm.network import Network
from lpp_ttp.exchange.osm.reading import URBAN, USUAL_KM_H, read_map
from lpp_ttp.exchange.osm.stations import MappedStation, Stations, plain_name, system_of
from lpp_ttp.exchange.osm.tracks import Tracks
from lpp_ttp.model import Fault, InputError
from lpp_ttp.preparation.draft import Draft, distance_km, fresh_id
from lpp_ttp.preparation.mapped_network import LayOnMap, MappedNetwork, Place

SAME_NAME_M, OTHER_NAME_M, ALIKE = 1000, 300, 0.8
MOST_WINDING, MOST_EXTRA_KM = 3, 2
"""A way may be so many times the straight line, and this much more."""
Hop = tuple[str, str]


def map_matcher(source: Path) -> LayOnMap:
    """Read a map now, so that a bad file is refused before a long feed is read."""
    railway_map = read_map(source)
    return partial(_lay, source.name, Stations(Tracks(railway_map), railway_map.stops))


def _lay(file: str, stations: Stations, places: Mapping[str, Place], hops: Collection[Hop]) -> MappedNetwork:
    draft = Draft(file)
    ids = _match_stations(stations, places, draft)
    named = {name: (place.name, (place.lat, place.lon)) for name, place in places.items()}
    for station in (station for station in stations.all if station not in ids):
        ids[station] = fresh_id(station.name, named)
        named[ids[station]] = station.name, station.position
    cuts = {segment: ids[station] for segment, station in stations.at.items()}
    found = find_links(stations.tracks, cuts)
    ways = _find_ways(Router(found, cuts), set(cuts.values()), places, hops, draft)
    if not ways:
        remedy = "Name a map of the feed's region, with its tracks."
        raise InputError(Fault(file, "no train of the feed runs on its tracks.", remedy))
    used = {link for traversals in ways.values() for link, _ in traversals}
    network = Network(draft, stations, cuts, named, [link for link in found if link in used])
    passed = {}
    for (start, end), traversals in ways.items():
        passed[start, end] = tuple(point.station for point in network.way(traversals)[1:-1])
        passed[end, start] = passed[start, end][::-1]
    for name in sorted(draft.stations.keys() & (named.keys() - places.keys())):
        draft.guess("stations.csv", name, "id", name, "a station of the map at which no train of the feed calls")
    on_map, total = len(places.keys() & draft.stations.keys()), len({frozenset(hop) for hop in hops})
    reason = f"{on_map} of {len(places)} stations and {len(ways)} of {total} hops between calls lie on {file}"
    draft.guess_column("sections.csv", "tracks", reason)
    guesses = [guess for guess in draft.guesses if guess.column != "run_s"]
    return MappedNetwork(draft.stations, draft.sections, passed, list(guesses))


def _kinds(place: Place) -> frozenset[str]:
    return frozenset(USUAL_KM_H) - URBAN if place.mode == "rail" else URBAN if place.mode else frozenset(USUAL_KM_H)


def _match_stations(stations: Stations, places: Mapping[str, Place], draft: Draft) -> dict[MappedStation, str]:
    """The best pairs match first. A place may have a station on each system of its mode, or else one on another."""
    tracks, mapped, pairs = stations.tracks, list(stations.all), []
    points = [tracks.point(station.position) for station in mapped]
    index = KDTree([(point.real, point.imag) for point in points]) if points else None
    for name, place in places.items():
        point, systems = tracks.point((place.lat, place.lon)), set(map(system_of, _kinds(place)))
        for number in index.query_ball_point((point.real, point.imag), SAME_NAME_M) if index else ():
            metres, alike = abs(points[number] - point), _alike(place.name, mapped[number].name)
            foreign = mapped[number].system not in systems
            if alike or (metres <= OTHER_NAME_M and not foreign):
                pairs.append((foreign, metres + OTHER_NAME_M * (1 - alike), name, number, alike, metres))
    ids, matched = dict[MappedStation, str](), defaultdict[str, set[str]](set)
    for foreign, _, name, number, alike, metres in sorted(pairs):
        station = mapped[number]
        if (
            station not in ids
            and station.system not in matched[name]
            and not (matched[name] and (foreign or not alike))
        ):
            ids[station] = name
            matched[name].add(station.system)
            if not alike:
                draft.guess(
                    "stations.csv", name, "id", "", f'taken for "{station.name}" of the map, {metres:.0f} m away'
                )
    for name, place in ((name, place) for name, place in places.items() if not matched[name]):
        if (added := stations.add_beside(place.name, (place.lat, place.lon), _kinds(place))) is None:
            reason = "NOT MATCHED: the map has neither a station nor a track here"
        elif ids.setdefault(added, name) != name:
            reason = f"NOT MATCHED: the map's station here is taken for {ids[added]}"
        else:
            reason = "the map has no station here, so it lies on the nearest track"
        draft.guess("stations.csv", name, "id", "", reason)
    return ids


def _alike(one: str, other: str) -> float:
    """How far two names agree, or 0 if they are different names."""
    shorter, longer = sorted((plain_name(one), plain_name(other)), key=len)
    ratio = SequenceMatcher(None, shorter, longer).ratio()
    return ratio if ratio >= ALIKE or shorter in longer else 0


def _find_ways(
    router: Router, on_map: Collection[str], places: Mapping[str, Place], hops: Collection[Hop], draft: Draft
) -> dict[Hop, list[Traversal]]:
    ends, ways = defaultdict(list), {}
    for start, end in sorted({(min(hop), max(hop)) for hop in hops}):
        ends[start].append(end)
    for start, own in ends.items():
        found = router.quickest(start, [end for end in own if end in on_map]) if start in on_map else {}
        for end in own:
            straight_km = distance_km(*((places[name].lat, places[name].lon) for name in (start, end)))
            km = sum(link.length_m for link, _ in found.get(end, ())) / 1000
            if start not in on_map or end not in on_map:
                cause = "one of its stations is not on the map"
            elif end not in found:
                cause = "the map has no way without a reversal"
            elif km > MOST_WINDING * straight_km + MOST_EXTRA_KM:
                cause = f"the map's way takes {km:.1f} km for {straight_km:.1f} km"
            else:
                ways[start, end] = found[end]
                continue
            draft.guess("sections.csv", f"{start} - {end}", "tracks", "", f"NOT MATCHED, so inferred: {cause}")
    return ways
