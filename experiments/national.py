"""Makes a seeded national network: towns joined by single and double track, with cycles, a pool and gravity demand.

    python experiments/national.py --scale 10 --seed 1 --out national

Scale 1 is the size of the Rhaetian Railway: 125 points, 47 lines and 1,800 demand pairs.
"""

import argparse
import math
import random
from itertools import pairwise

import igraph
import numpy as np
from scipy.spatial import Delaunay

import lpp_ttp

SETTINGS = {
    "period_s": 3600,
    "step_s": 20,
    "line_planning.reserve": 1.05,
    "line_planning.max_trains_single": 8,
    "line_planning.max_trains_double": 16,
    "categories.express": {"run_factor": 0.8, "dwell_s": 60},
    "categories.regional": {"dwell_s": 20},
    "categories.freight": {"run_factor": 1.1, "dwell_s": 60},
}
COMPOSITIONS = [
    {"id": "short", "seats": 160, "units": "emu:1"},
    {"id": "long", "seats": 320, "units": "emu:2"},
    {"id": "hauled", "seats": 450, "units": "loco:1 coach:6"},
    {"id": "freight", "seats": 0, "units": "loco:1"},
]


def town_network(rng, towns):
    """A spanning tree of near neighbours, and a sixth as many links again, which close cycles."""
    side = math.ceil(math.sqrt(towns))
    places = np.array([[20 * (c + rng.uniform(-0.35, 0.35)) for c in divmod(i, side)] for i in range(towns)])
    near = sorted({tuple(sorted(map(int, e))) for t in Delaunay(places).simplices for e in pairwise([*t, t[0]])})
    graph = igraph.Graph(towns, near, edge_attrs={"km": [1.15 * math.dist(*places[list(e)]) for e in near]})
    tree = set(graph.spanning_tree(weights="km", return_tree=False))
    spare = sorted((e.index for e in graph.es if e.index not in tree), key=lambda e: graph.es[e]["km"])
    graph = graph.subgraph_edges([*sorted(tree), *rng.sample(spare[: towns // 2], max(1, towns // 6))])
    graph.vs["place"], graph.vs["size"] = places.tolist(), [10 + 12 * rng.paretovariate(1.6) ** 0.8 for _ in places]
    busy = np.array(graph.edge_betweenness(weights="km"))
    graph.es["tracks"] = np.where(busy >= np.quantile(busy, 0.7), 2, 1).tolist()
    return graph


def lay_tracks(rng, graph, points):
    """Stations and sections, the size of each station, and the points between each two neighbouring towns."""
    stations, sections, sizes, between = [], [], {}, {}

    def add(name, place, tracks, size, transfer):
        position = {"lat": round(46 + place[1] / 111, 5), "lon": round(8 + place[0] / 76, 5)}
        stations.append({"id": name, "tracks": tracks, "transfer": transfer, **position})
        sizes[name] = size

    for town in graph.vs:
        add(f"T{town.index}", town["place"], 2 + town.degree(), town["size"], True)
    counts = np.diff(np.round(np.cumsum([0, *graph.es["km"]]) / sum(graph.es["km"]) * (points - graph.vcount())))
    for link, count in zip(graph.es, counts.astype(int), strict=True):
        start, end = (np.array(graph.vs[town]["place"]) for town in link.tuple)
        names = [f"P{link.index}.{i}" for i in range(count)]
        for i, name in enumerate(names):
            halt = link["tracks"] == 1 and link["km"] < 3 * (count + 1) and i % 2 and rng.random() < 0.45
            size = 0 if not halt and rng.random() < 0.18 else rng.uniform(1, 7)
            add(name, start + (end - start) * (i + 1) / (count + 1), 1 if halt else 2, size, False)
        for one, other in pairwise([f"T{link.source}", *names, f"T{link.target}"]):
            km = round(link["km"] / (count + 1) * rng.uniform(0.5, 1.5), 2)
            run_s = round(30 + km * (40 if link["tracks"] == 2 else 75))
            sections.append({"from": one, "to": other, "length_km": km, "tracks": link["tracks"], "run_s": run_s})
        between[link.source, link.target], between[link.target, link.source] = names, names[::-1]
    return stations, sections, sizes, between


def make_pool(rng, graph, sizes, between, count):
    """Regional lines that cover every link once, then more, and express lines. One in 20 is mandatory freight."""
    lines, known, uncovered, with_freight = [], set(), {link.tuple for link in graph.es}, set()
    while len(lines) < count:
        category = "freight" if len(lines) % 20 == 19 else "regional" if uncovered or rng.random() < 0.5 else "express"
        way = list(rng.choice(sorted(uncovered) or graph.get_edgelist()))[:: rng.choice([1, -1])]
        for _ in range(rng.randint(2, 5) if category == "express" else rng.randint(0, 2)):
            onward = [town for town in graph.neighbors(way[-1]) if town not in way]
            if category == "regional" and uncovered:  # so that one line on each link serves every station
                onward = [town for town in onward if tuple(sorted((town, way[-1]))) in uncovered]
            way += rng.choices(onward, [graph.vs[town]["size"] for town in onward]) if onward else []
        links = {tuple(sorted(link)) for link in pairwise(way)}
        if ((category, frozenset(links)) in known and rng.random() < 0.9) or (
            category == "freight" and links & with_freight
        ):
            continue
        known.add((category, frozenset(links)))
        with_freight |= links if category == "freight" else set()
        uncovered -= links if category == "regional" else set()
        route = [f"T{way[0]}"]
        for start, end in pairwise(way):
            route += [p if category == "regional" and sizes[p] else f"({p})" for p in between[start, end]] + [f"T{end}"]
        offer = {
            "regional": ("1 2 3", "short long hauled"),
            "express": ("1 2", "long hauled"),
            "freight": ("1", "freight"),
        }
        row = dict(zip(("frequencies", "compositions"), offer[category], strict=True), route=" > ".join(route))
        lines.append(
            {
                "id": f"{category[0].upper()}{len(lines)}",
                "category": category,
                "mandatory": category == "freight",
                **row,
            }
        )
    return lines


def gravity_demand(sections, sizes, pairs, passengers):
    """The strongest pairs of a gravity model, both ways alike."""
    graph = igraph.Graph.TupleList([(s["from"], s["to"], s["length_km"]) for s in sections], weights=True)
    size = np.array([sizes[name] for name in graph.vs["name"]])
    pull = np.triu(np.outer(size, size) / (10 + np.array(graph.distances(weights="weight"))) ** 1.6, 1)
    strongest = np.unravel_index(np.argsort(-pull, axis=None, kind="stable")[: pairs // 2], pull.shape)
    scale = passengers / 2 / pull[strongest].sum()
    return [
        {"origin": graph.vs[a]["name"], "destination": graph.vs[b]["name"], "passengers": round(scale * pull[ends], 3)}
        for ends in zip(*strongest, strict=True)
        for a, b in (ends, ends[::-1])
    ]


def national_study(scale, seed=1):
    rng = random.Random(seed)
    graph = town_network(rng, max(6, round(18 * scale)))
    stations, sections, sizes, between = lay_tracks(rng, graph, round(125 * scale))
    return lpp_ttp.make_study(
        {"name": f"National network, scale {scale:g}, seed {seed}", **SETTINGS},
        stations=stations,
        sections=sections,
        lines=make_pool(rng, graph, sizes, between, round(47 * scale)),
        demand=gravity_demand(sections, sizes, round(1800 * scale), 3500 * scale),
        compositions=COMPOSITIONS,
        units=[{"id": unit, "available": round(n * scale)} for unit, n in (("emu", 70), ("loco", 25), ("coach", 120))],
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--scale", type=float, default=10)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--out", required=True)
    arguments = parser.parse_args()
    study = national_study(arguments.scale, arguments.seed)
    study.save(arguments.out)
    print(study)
