"""A study's graphs, as igraph objects for methods of one's own."""

from typing import Any

from lpp_ttp.formats.study.folder import StrPath, Study, as_study
from lpp_ttp.model import Direction
from lpp_ttp.routes import graphs


def route_graphs(railway: Study | StrPath, line: str, direction: Direction = "out") -> graphs.RouteGraphs:
    """A line's graphs in one direction: `constraint` for its points, `section` for its stops, `itinerary` for tracks.

    Args:
        railway: The study, or its path.
        line: The line's id.
        direction: "out" or "back".
    """
    return graphs.route_graphs(as_study(railway, whole_pool=False), line, direction)


def section_graph(railway: Study | StrPath, simple: bool = False) -> Any:
    """The passengers' network: all passenger lines, joined at each station by an access and an exit vertex.

    Vertices have a `station` and a `kind`. Edges have `seconds`, a `kind` (wait, ride, dwell, exit or change) and,
    where they apply, a `line` and a `frequency`.

    Args:
        railway: The study, or its path.
        simple: Whether all frequencies of a line share one wait edge, as short as that of the highest.
    """
    return graphs.section_graph(as_study(railway, whole_pool=False), simple)
