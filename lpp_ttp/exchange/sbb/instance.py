"""Reads a problem instance of SBB's Train Schedule Optimisation Challenge as it is."""

import math
import re
from collections import Counter
from collections.abc import Collection
from graphlib import CycleError, TopologicalSorter
from pathlib import Path
from typing import Any, NamedTuple

import igraph

from lpp_ttp.exchange.extras import read_json
from lpp_ttp.model import Fault, InputError
from lpp_ttp.preparation.draft import Record

KEYS = ("service_intentions", "routes", "resources")
TIMES = ("entry_earliest", "exit_earliest", "entry_latest", "exit_latest")
REMEDY = "Correct the file, which must be a problem instance in the challenge's English format."
_DURATION = re.compile(r"P(?!$)(?:(\d+)D)?(?:T(?!$)(?:(\d+)H)?(?:(\d+)M)?(?:(\d+(?:\.\d+)?)S)?)?")
_CLOCK = re.compile(r"(\d\d?):([0-5]\d)(?::([0-5]\d)(?:\.\d+)?)?")


class RouteSection(NamedTuple):
    """An arc between two numbered nodes. `near` is the operating point at which it starts."""

    number: str
    start: int
    end: int
    run_s: int
    resources: tuple[str, ...]
    markers: tuple[str, ...]
    penalty: float
    near: str


class Onward(NamedTuple):
    """A connection onto another train."""

    train: str
    marker: str
    min_s: int


class Requirement(NamedTuple):
    """What a train must do at a marker. `times` holds those of `TIMES` that are given, in seconds since midnight."""

    marker: str
    halt: bool
    stop_s: int
    times: dict[str, int]
    connections: tuple[Onward, ...]


class Intention(NamedTuple):
    """A train. Each of its `sections` comes after all that lead to it."""

    id: str
    requirements: tuple[Requirement, ...]
    sections: tuple[RouteSection, ...]

    @property
    def start_s(self) -> int | None:
        """The earliest time that any of its requirements names, or None if none has a time."""
        return min((time for requirement in self.requirements for time in requirement.times.values()), default=None)


class Instance(NamedTuple):
    """A whole problem instance. `following` lists the resources on which trains may follow each other."""

    label: str
    trains: tuple[Intention, ...]
    release_s: dict[str, int]
    following: frozenset[str]


def read_instance(source: Path) -> Instance:
    """Parse the trains, routes and resources of a file, and refuse one whose routes are no acyclic graphs."""
    data = read_json(source, KEYS, REMEDY)
    place = "the resources"
    try:
        release_s = {str(item["id"]): _duration(item.get("release_time")) for item in data["resources"]}
        following = frozenset(str(item["id"]) for item in data["resources"] if item.get("following_allowed"))
        place = "the routes"
        routes, trains = {str(route["id"]): route for route in data["routes"]}, {}
        for item in data["service_intentions"]:
            place = "a train"
            name = str(item["id"])
            place = f"train {name}"
            if name in trains:
                raise ValueError("it is listed twice")
            if str(item["route"]) not in routes:
                raise ValueError(f'its route "{item["route"]}" is not listed')
            requirements = tuple(map(_requirement, _in_sequence(item["section_requirements"])))
            trains[name] = Intention(name, requirements, _sections(routes[str(item["route"])], release_s))
    except (KeyError, TypeError, ValueError, AttributeError, OverflowError) as error:
        cause = f"the field {error} is missing" if isinstance(error, KeyError) else str(error)
        raise InputError(Fault(source.name, f"{place}: {cause}.", REMEDY)) from error
    return Instance(str(data.get("label") or source.stem), tuple(trains.values()), release_s, following)


def _in_sequence(items: list[Record]) -> list[Record]:
    return sorted(items, key=lambda item: int(item["sequence_number"]))


def _duration(text: object) -> int:
    """Rounded up to a second."""
    if not (match := _DURATION.fullmatch("PT0S" if text is None else str(text))):
        raise ValueError(f'"{text}" is not a duration such as PT2M30S')
    return math.ceil(sum(float(n or 0) * unit for n, unit in zip(match.groups(), (86400, 3600, 60, 1), strict=True)))


def _clock(text: object) -> int:
    if not (match := _CLOCK.fullmatch(str(text))):
        raise ValueError(f'"{text}" is not a time such as 06:35:00')
    return int(match[1]) * 3600 + int(match[2]) * 60 + int(match[3] or 0)


def _labels(value: Any) -> tuple[str, ...]:
    return tuple(str(label) for label in (value if isinstance(value, list) else [value]) if label not in (None, ""))


def _requirement(item: Record) -> Requirement:
    stop_s = _duration(item.get("min_stopping_time"))
    connections = tuple(
        Onward(str(c["onto_service_intention"]), str(c["onto_section_marker"]), _duration(c["min_connection_time"]))
        for c in item.get("connections") or ()
    )
    times = {key: _clock(item[key]) for key in TIMES if item.get(key)}
    halt = item.get("type") == "halt" or stop_s > 0
    return Requirement(str(item["section_marker"]), halt, stop_s, times, connections)


def _sections(route: Record, known: Collection[str]) -> tuple[RouteSection, ...]:
    """Ends are one node if they follow each other on a path, or bear the same label."""
    items: list[Record] = []
    ends: dict[object, int] = {}
    joints = []
    for number, path in enumerate(route["route_paths"]):
        for position, item in enumerate(_in_sequence(path["route_sections"])):
            for offset, side in enumerate(("entry", "exit")):
                end = ends.setdefault((number, position + offset), len(ends))
                labels = _labels(item.get(f"route_alternative_marker_at_{side}"))
                joints += [(end, ends.setdefault(label, len(ends))) for label in labels]
            items.append(item | {"ends": (ends[number, position], ends[number, position + 1])})
    nodes = igraph.Graph(len(ends), joints).connected_components().membership
    sections = [_section(item, nodes, known) for item in items]
    if not sections:
        raise ValueError("its route has no sections")
    for name, count in Counter(section.number for section in sections).items():
        if count > 1:
            raise ValueError(f"its route has {count} sections with the sequence number {name}")
    order = TopologicalSorter[int]()
    for section in sections:
        order.add(section.end, section.start)
    try:
        rank = {node: index for index, node in enumerate(order.static_order())}
    except CycleError as error:
        in_cycle = next(s for s in sections if s.start in error.args[1] and s.end in error.args[1])
        raise ValueError(f"its route has a cycle through section {in_cycle.number} {in_cycle.near}".strip()) from None
    ranked = (section._replace(start=rank[section.start], end=rank[section.end]) for section in sections)
    return tuple(sorted(ranked, key=lambda section: section.start))


def _section(item: Record, nodes: list[int], known: Collection[str]) -> RouteSection:
    number, near = str(int(item["sequence_number"])), str(item.get("starting_point") or "")
    resources = tuple(dict.fromkeys(str(use["resource"]) for use in item.get("resource_occupations") or ()))
    for name in resources:
        if name not in known:
            where = f"{number} at {near}" if near else number
            raise ValueError(f'section {where} holds the unknown resource "{name}"')
    run_s, markers = _duration(item["minimum_running_time"]), _labels(item.get("section_marker"))
    start, end = (nodes[end] for end in item["ends"])
    penalty = float(item.get("penalty") or 0)
    return RouteSection(number, start, end, run_s, resources=resources, markers=markers, penalty=penalty, near=near)
