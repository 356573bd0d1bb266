"""Reads a document of the editor: its nodes as stations, and its sections joined up into lines."""

import math
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

from lpp_ttp.exchange.extras import require_format
from lpp_ttp.exchange.netzgrafik.hours import OTHER_END, Leg, is_left_or_top, way_back
from lpp_ttp.model import Fault, InputError
from lpp_ttp.preparation.draft import Record, fresh_id
from lpp_ttp.tables import limits

KEYS = ("nodes", "trainrunSections", "trainruns", "metadata")
EVENTS = ("sourceDeparture", "targetArrival", "targetDeparture", "sourceArrival")
EXPORT_AGAIN = "Correct it in the editor, and export the network as JSON again."
DAY_MINUTES = 24 * 60
Place = tuple[Any, Any]


class Way(NamedTuple):
    """One direction of a drawn train."""

    train: Record
    legs: list[Leg]

    @property
    def nodes(self) -> list[Any]:
        """The ids of its nodes, in the order of travel."""
        return [self.legs[0].at("NodeId"), *(leg.reversed.at("NodeId") for leg in self.legs)]


@contextmanager
def blaming(file: str, item: str = "") -> Iterator[None]:
    """Turn what a damaged document raises into an `InputError` that names the item."""
    try:
        yield
    except InputError:
        raise
    except (KeyError, TypeError, ValueError, AttributeError, OverflowError) as error:
        cause = f"the field or id {error} is missing" if isinstance(error, KeyError) else f"a value is wrong ({error})"
        raise InputError(Fault(file, f"{item}{': ' if item else ''}{cause}.", EXPORT_AGAIN)) from error


def _number(record: Record, field: str, default: float | None = None, least: float = 0, name: str = "") -> None:
    """The editor saves some numbers as text, just as they were typed."""
    value: Any = record[field] if default is None else record.get(field)
    if default is not None and value in (None, ""):
        value = default
    try:
        number = float(value.replace(",", ".") if isinstance(value, str) else value)
    except (TypeError, ValueError):
        number = math.nan
    if not math.isfinite(number) or number < least:
        bound = f" of at least {least:g}" if math.isfinite(least) else ""
        raise ValueError(f'{name or field} is "{value}", which is not a number{bound}')
    record[field] = int(number) if number.is_integer() else number


class Drawing:
    """A checked document. `lines` has each line's way out and, unless it is one-way, back."""

    def __init__(self, file: str, data: Record) -> None:
        self.file, self.data = file, data
        with blaming(file):
            if (own := data.get("lpp_ttp")) is not None:
                require_format(file, own.get("format"))
            self.period_s = int(own["period_s"]) if own else None
            # The first release wrote no paths, and gave names and hours a meaning of its own.
            self.is_early_export = bool(own) and not any("path" in section for section in data["trainrunSections"])
            metadata = data["metadata"]
            self.categories = {item["id"]: item for item in metadata["trainrunCategories"]}
            self.intervals = {item["id"]: item for item in metadata["trainrunFrequencies"]}
            self.times_of_day = {item["id"]: item for item in metadata.get("trainrunTimeCategories") or ()}
            self.nodes = {node["id"]: node for node in data["nodes"]}
            self.has_ports = any(node.get("ports") for node in data["nodes"])
            self.stations: dict[Any, str] = {}
            self.joins: dict[Place, tuple[Place, Record]] = {}
            self._read_nodes((own or {}).get("stations", {}))
            self.lines = self._read_lines()

    def category(self, train: Record) -> str:
        """The id of a train's category in the study."""
        category = self.categories[train["categoryId"]]
        return fresh_id(str(category.get("shortName") or category.get("name") or "train"), ())

    def interval(self, train: Record) -> Record:
        """A train's `frequency` and `offset`, both in minutes."""
        interval: Record = self.intervals[train["frequencyId"]]
        return interval

    def part_time(self, train: Record) -> Record | None:
        """A train's time category, unless it runs all day and every day."""
        times: Record = self.times_of_day.get(train.get("trainrunTimeCategoryId"), {})
        spans = times.get("dayTimeInterval") or [{"from": 0, "to": DAY_MINUTES}]
        all_day = any(span["to"] - span["from"] >= DAY_MINUTES for span in spans)
        return None if all_day and len(set(times.get("weekday", range(7)))) == 7 else times

    def leads(self, way: Way) -> bool:
        """Whether the editor counts a train's hours from the start of this way."""
        first, last = self.nodes[way.nodes[0]], self.nodes[way.nodes[-1]]
        return way.legs[0].start == "source" if first is last else is_left_or_top(first, last)

    def _read_nodes(self, ids: dict[str, str]) -> None:
        limits.STATIONS.check(self.file, len(self.nodes))
        taken = set[str]()
        for node in self.nodes.values():
            with blaming(self.file, f'node "{node.get("betriebspunktName", node["id"])}"'):
                short = str(node["betriebspunktName"])
                self.stations[node["id"]] = fresh_id(ids.get(short, short), taken)
                taken.add(self.stations[node["id"]])
                _number(node, "perronkanten", 1)
                _number(node, "connectionTime", 2)
                for axis in ("positionX", "positionY"):
                    _number(node, axis, 0, -math.inf)
                for join in node.get("transitions") or ():
                    one, other = ((node["id"], join[port]) for port in ("port1Id", "port2Id"))
                    self.joins |= {one: (other, join), other: (one, join)}

    def _read_section(self, section: Record) -> None:
        with blaming(self.file, f"section {section['id']}"):
            ends = [self.stations[section[f"{end}NodeId"]] for end in OTHER_END]
        with blaming(self.file, f"section {section['id']} ({' - '.join(ends)})"):
            if ends[0] == ends[1]:
                raise ValueError("it ends where it starts")
            for node, port in (Leg(section, end).place for end in OTHER_END if self.has_ports):
                if all(port != own["id"] for own in self.nodes[node].get("ports") or ()):
                    raise ValueError(f"{self.stations[node]} has no port {port}")
            section["backwardTravelTime"] = section.get("backwardTravelTime") or dict(section["travelTime"])
            for field in (*EVENTS, "travelTime", "backwardTravelTime"):
                _number(section[field], "time", least=-math.inf if field in EVENTS else 0, name=field)
            _number(section, "numberOfStops", 0)

    def _read_lines(self) -> dict[str, tuple[Way, ...]]:
        sections = defaultdict(list)
        for section in self.data["trainrunSections"]:
            self._read_section(section)
            sections[section["trainrunId"]].append(section)
        trains = [train for train in self.data["trainruns"] if sections[train["id"]]]
        limits.LINES.check(self.file, len(trains))
        lines: dict[str, tuple[Way, ...]] = {}
        unpaired: dict[object, str] = {}
        for train in trains:
            with blaming(self.file, f'train "{train.get("name") or train["id"]}"'):
                name, interval = self._name(train), self.interval(train)
                _number(interval, "frequency", least=0.5)
                _number(interval, "offset", 0, -math.inf)
            for legs in self._chains(sections[train["id"]]):
                way = Way(train, legs)
                if train.get("direction") != "one_way":
                    lines[fresh_id(name, lines)] = way, Way(train, way_back(legs))
                    continue
                # Two one-way trains that are each other's way back are one line.
                kind, stops = (name, train["categoryId"], interval["frequency"]), self._passes(way)
                if partner := unpaired.pop((kind, tuple(way.nodes[::-1]), stops[::-1]), None):
                    lines[partner] += (way,)
                else:
                    line = unpaired[kind, tuple(way.nodes), stops] = fresh_id(name, lines)
                    lines[line] = (way,)
        return lines

    def _name(self, train: Record) -> str:
        name = str(train.get("name") or "")
        if not self.is_early_export and not name[:1].isalpha():
            name = str(self.categories[train["categoryId"]].get("shortName") or "") + name
        times = self.part_time(train)
        return f"{name} {times.get('shortName') or 'part-time'}" if times else name

    def passes(self, leg: Leg, following: Leg) -> bool:
        """Whether a train runs through between two legs without a stop."""
        if join := self.joins.get(leg.reversed.place):
            return bool(join[1].get("isNonStopTransit"))
        return (following.minutes[0] - leg.minutes[2]) % 60 == 0

    def _passes(self, way: Way) -> tuple[bool, ...]:
        return tuple(map(self.passes, way.legs, way.legs[1:]))

    def _chains(self, sections: list[Record]) -> Iterator[list[Leg]]:
        """A train's sections in the order of travel. A train drawn in separate pieces gives several."""
        if not self.has_ports:
            chain: list[Leg] = []
            for leg in (Leg(section, "source") for section in sections):
                if chain and chain[-1].reversed.at("NodeId") != leg.at("NodeId"):
                    yield chain
                    chain = []
                chain.append(leg)
            yield chain
            return
        legs = {leg.place: leg for end in OTHER_END for leg in (Leg(section, end) for section in sections)}
        for leg in sorted(legs.values(), key=lambda leg: leg.place in self.joins):
            chain, place = [], leg.place
            while place in legs:
                chain.append(legs.pop(place))
                legs.pop(chain[-1].reversed.place, None)
                place = self.joins.get(chain[-1].reversed.place, ((None, None), {}))[0]
            if chain:
                yield chain
