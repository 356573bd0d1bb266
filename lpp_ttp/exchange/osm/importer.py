"""Turns a map into a study, with a first set of stopping lines."""

from collections import Counter
from collections.abc import Collection, Iterator, Sequence
from pathlib import Path

import igraph

from lpp_ttp.exchange.osm.links import Link, Router, Traversal, ends_of, find_links
from lpp_ttp.exchange.osm.network import Network
from lpp_ttp.exchange.osm.reading import URBAN, USUAL_KM_H, Position, Stop, read_map
from lpp_ttp.exchange.osm.stations import Stations, same_places
from lpp_ttp.exchange.osm.tracks import Tracks
from lpp_ttp.model import Fault, InputError, require_choice
from lpp_ttp.preparation.draft import Draft, fresh_id, route_text
from lpp_ttp.tables import limits

CATEGORY, FREQUENCIES, BUFFER_S = "local", "1 2 4", 30
USUAL_TIMES = {"dwell_s": 30, "start_s": 20, "stop_s": 20}


def import_osm(source: Path, kinds: Collection[str] = ()) -> Draft:
    """The railways of these `kinds`: by default those for trains, or all if there is none."""
    for kind in kinds:
        require_choice("--routes", kind, USUAL_KM_H)
    railway_map = read_map(source)
    stations = Stations(Tracks(railway_map), railway_map.stops)
    cuts, places = _name_stations(stations)
    found = find_links(stations.tracks, cuts)
    wanted = set(kinds) or USUAL_KM_H.keys() - (URBAN if any(not link.kinds & URBAN for link in found) else set())
    if not (links := [link for link in found if link.kinds <= wanted]):
        has = ", ".join(sorted({kind for link in found for kind in link.kinds}))
        remedy = f"Give --routes from: {has}." if has else "Take a larger extract, with its named stations or stops."
        raise InputError(Fault(source.name, "no track of it joins two stations.", remedy))
    draft = Draft(source.name, {"name": source.name.partition(".")[0], "period_s": 3600, "step_s": 10})
    network = Network(draft, stations, cuts, places, links)
    limits.STATIONS.check(source.name, len(draft.stations))
    if others := sorted({kind for link in found for kind in link.kinds} - wanted):
        draft.guess_column("sections.csv", "from", f"the map's {', '.join(others)} is left out; --routes takes it")
    linked = {end for link in found for end in (link.start, link.end)}
    for name in (name for name in places if name not in linked):
        draft.guess("stations.csv", name, "id", "", "left out, as no track leads from it to another station")
    for setting, seconds in USUAL_TIMES.items():
        draft.assume(f"categories.{CATEGORY}.{setting}", seconds, "a usual time for a stopping train")
    draft.assume_slack()
    draft.assume("rules.buffer_s", BUFFER_S, "a usual margin between trains, so that delays die out")
    for number, way in enumerate(_first_lines(links, Router(links, cuts)), start=1):
        route = route_text(network.way(way))
        row = {"id": f"L{number}", "category": CATEGORY, "route": route, "frequencies": FREQUENCIES}
        draft.tables["lines"].append(row)
    draft.guess_column("lines.csv", "route", "INVENTED, as a map has no trains: stopping lines that join all stations")
    return draft


def _name_stations(stations: Stations) -> tuple[dict[int, str], dict[str, tuple[str, Position]]]:
    """The id for each cut, and the name and position for each id. Railways that meet at a station share it."""
    cuts, places = dict[int, str](), dict[str, tuple[str, Position]]()
    stops = [Stop(station.name, station.position, n, frozenset()) for n, station in enumerate(stations.all)]
    for group in sorted(same_places(stations.tracks, stops), key=lambda group: group[0].name):
        members = sorted((stations.all[stop.node or 0] for stop in group), key=lambda one: one.system != "rail")
        name = fresh_id(members[0].name, places)
        places[name] = members[0].name, members[0].position
        cuts |= {segment: name for member in members for segment in member.cut}
    return cuts, places


def _first_lines(links: Sequence[Link], router: Router) -> Iterator[list[Traversal]]:
    """Lines without reversals that cover a tree through the stations. It prefers the links with the most tracks."""
    widest = sorted(links, key=lambda link: link.narrowness)
    graph = igraph.Graph.TupleList([(link.start, link.end) for link in widest])
    tree = [widest[edge] for edge in sorted(graph.spanning_tree(range(len(widest)), return_tree=False))]
    # The tree breaks each ring somewhere along a line.
    degrees = Counter(end for link in tree for end in (link.start, link.end))
    tree += [link for link in widest if degrees[link.start] == degrees[link.end] == 1]
    uncovered = {link: rank for rank, link in enumerate(tree)}
    while uncovered:
        way = [(next(iter(uncovered)), True)]
        for _ in range(2):
            while onward := [
                traversal
                for traversal in router.onward(way[-1])
                if traversal[0] in uncovered and not any(ends_of(traversal)[1] in ends_of(taken) for taken in way)
            ]:
                way.append(min(onward, key=lambda traversal: uncovered[traversal[0]]))
            way = [(link, not forward) for link, forward in reversed(way)]
        for link, _ in way:
            del uncovered[link]
        yield way
