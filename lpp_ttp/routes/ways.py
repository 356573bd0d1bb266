"""The way between two stations."""

from lpp_ttp.model import Fault, InputError, Railway


def shortest_way(railway: Railway, start: str, end: str) -> list[str]:
    """The stations from one to the other: by the section that joins them, or else by the fewest kilometres."""
    if (start, end) in railway.sections or (end, start) in railway.sections:
        return [start, end]
    import igraph  # slow to import

    graph = igraph.Graph()
    graph.add_vertices(list(railway.stations))
    graph.add_edges(list(railway.sections))
    if graph.vs.find(name=end).index not in graph.subcomponent(start):
        raise InputError(Fault("sections.csv", f"no sections lead from {start} to {end}.", "Name other stations."))
    lengths = [section.length_km for section in railway.sections.values()]
    return list(graph.vs[graph.get_shortest_path(start, end, weights=lengths)]["name"])
