"""The network graph of Swiss planners: hubs as boxes, and between them each line with its minutes."""

import math
import textwrap
from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

from lpp_ttp.model import Call, Run
from lpp_ttp.report.graphics.colours import legible, pale
from lpp_ttp.report.graphics.drawing import WIDTH, Entry, LabelPlacer, add_legend, minute
from lpp_ttp.report.graphics.grid import Link
from lpp_ttp.report.graphics.picture import Picture
from lpp_ttp.report.graphics.schematic import STUB, Port, Schematic, inner_path, lane_path
from lpp_ttp.report.graphics.shapes import (
    INK,
    MUTED,
    XY,
    Box,
    Patch,
    Shape,
    Stroke,
    Text,
    caption,
    shortened,
    text_width,
)
from lpp_ttp.report.scene import Scene

TOP, NAME_ROW, NAME_LETTERS = 44, 14, 12
ARRIVAL_AT, DEPARTURE_AT, MINUTE_ASIDE = 10, 27, 12
MOST_STROKES, STROKE_GAP = 4, 2.6
HUB = "#f3f5f8"
KEY = (
    "The minute next to a hub is the arrival, and the bold one further out is the departure. Trains keep right.",
    "A line has a stroke for each train of the period, or a broad one for more than four. Minutes are those of one.",
)


class Leg(NamedTuple):
    """A line between two hubs, by the positions of these in its way out."""

    line: str
    start: int
    end: int


def network_graph(scene: Scene) -> Picture:
    """The passenger lines. A train that passes a hub has no minutes there."""
    return _Graph(scene).picture


def _legs(scene: Scene, hubs: set[str]) -> Iterator[tuple[Leg, list[str]]]:
    for line in scene.passenger_runs:
        route = scene.route(line)
        for start, end in pairwise(position for position, station in enumerate(route) if station in hubs):
            yield Leg(line, start, end), route[start : end + 1]


def _bundles(scene: Scene) -> dict[Link, list[Leg]]:
    """The legs between each two hubs. A ring, or a second way between the same two, gets a hub in its middle."""
    hubs = set(scene.hubs)
    while True:
        bundles, ways = defaultdict[Link, list[Leg]](list), defaultdict[Link, set[tuple[str, ...]]](set)
        for leg, way in _legs(scene, hubs):
            link = (way[-1], way[0]) if (way[-1], way[0]) in bundles else (way[0], way[-1])
            bundles[link].append(leg)
            ways[link].add(min(tuple(way), tuple(way[::-1])))
        doubled = (max(sorted(own), key=len) for link, own in ways.items() if len(own) > 1 or link[0] == link[1])
        if not (further := {way[len(way) // 2] for way in doubled}):
            return bundles
        hubs |= further


class _Graph:
    def __init__(self, scene: Scene) -> None:
        self.scene, bundles = scene, _bundles(scene)
        self.names = {hub: _name_rows(scene.name(hub)) for link in bundles for hub in link}
        sizes = {
            hub: (max(text_width(row, 11.5, bold=True) for row in rows) + 12, NAME_ROW * len(rows) + 14)
            for hub, rows in self.names.items()
        }
        places = {hub: scene.places[hub] for hub in self.names}
        self.schematic = Schematic(places, sizes, {link: len(legs) for link, legs in bundles.items()}, TOP, WIDTH)
        self.ports: dict[Leg, tuple[Port, Port]] = {}
        for link, legs in bundles.items():
            for lane, leg in enumerate(legs):
                route = scene.railway.lines[leg.line].route
                start, end = (self.schematic.port(link, route[at].station, lane) for at in (leg.start, leg.end))
                self.ports[leg] = start, end
        self.picture = Picture("Network graph", round(self.schematic.width), self.schematic.height)
        self.placer = LabelPlacer(Box(0, 0, self.picture.width, self.picture.height))
        self.lanes, self.hubs, self.through, self.labels = (self.picture.layer() for _ in range(4))
        self._draw()

    def _draw(self) -> None:
        scene, by_line = self.scene, defaultdict[str, list[Leg]](list)
        self.labels.append(Text((12, 14), self.picture.title, size=13, bold=True))
        for leg in sorted(self.ports):
            by_line[leg.line].append(leg)
        for hub, box in self.schematic.boxes.items():
            self._draw_hub(hub, box)
        for line, legs in by_line.items():
            self._draw_line(line, legs)
        for leg, ports in self.ports.items():
            self.labels += self.placer.place(self._line_names(leg.line, lane_path(*ports)))
        often = {line: scene.per_period(self._frequency(line)) for line in scene.passenger_runs}
        entries = [Entry(f"{scene.labelled(line)}: {words}", scene.styles[line]) for line, words in often.items()]
        add_legend(self.picture, scene.legend(entries))
        for words in KEY:
            self.picture.height += 17
            self.picture.layer().append(caption((12, self.picture.height - 10), words))

    def _frequency(self, line: str) -> int:
        return sum(run.direction == "out" for run in self.scene.passenger_runs[line])

    def _draw_hub(self, hub: str, box: Box) -> None:
        scene, rows, key = self.scene, self.names[hub], self.scene.station_keys[hub]
        served = any(scene.runs[index].calls[position].stop for index, position in scene.calls.get(hub, ()))
        colour = INK if served else MUTED
        self.hubs += (
            Patch(box, HUB, tip=scene.name(hub), link=key),
            Stroke([box.outline], colour, 1.4 if served else 0.6),
        )
        x, y = (box.left + box.right) / 2, (box.top + box.bottom - NAME_ROW * (len(rows) - 1)) / 2
        for number, row in enumerate(rows):
            self.labels.append(Text((x, y + NAME_ROW * number), row, 11.5, "middle", colour, served, halo=True))
        self.placer.take(box)

    def _draw_line(self, line: str, legs: Sequence[Leg]) -> None:
        scene, count, key = self.scene, self._frequency(line), self.scene.line_keys[line]
        colour, route = scene.styles[line].colour, scene.railway.lines[line].route
        offsets = [STROKE_GAP * (n - (count - 1) / 2) for n in range(count)] if count <= MOST_STROKES else [0.0]
        width = 2.2 if count == 1 else 1.5 if count <= MOST_STROKES else 7
        trains = [_first(scene, line, direction) for direction in scene.railway.lines[line].directions]
        for leg in legs:
            ports, rides = self.ports[leg], []
            for run in filter(None, trains):
                out = run.direction == "out"
                calls = run.calls[leg.start : leg.end + 1] if out else run.calls[::-1][leg.start : leg.end + 1][::-1]
                self.labels += self._minutes(calls, ports if out else ports[::-1], legible(colour))
                rides.append(self._ride(calls))
            tip = "\n".join([f"{line}: {scene.per_period(count)}", *rides])
            paths = [lane_path(*ports, offset) for offset in offsets]
            self.lanes.append(Stroke(paths, colour, width, tip=tip, key=key, link=key))
        for before, after in pairwise(legs):
            stops, path = route[before.end].stop, inner_path(self.ports[before][1], self.ports[after][0])
            self.through.append(Stroke([path], pale(colour) if stops else colour, 1.2, key=key))

    def _minutes(self, calls: Sequence[Call], ports: Sequence[Port], colour: str) -> Iterator[Shape]:
        first, last = calls[0], calls[-1]
        for call, time_s, port, out, side in (
            (first, first.departure_s, ports[0], DEPARTURE_AT, 1),
            (last, last.arrival_s, ports[1], ARRIVAL_AT, -1),
        ):
            if call.stop:
                words = minute(time_s, self.scene.period_s).lstrip(":")
                wider = 3 * (len(words) - 2)
                across = out + wider * (1.8 if side > 0 else 0.6), side * (MINUTE_ASIDE - 2)
                at = port.point(*across) if port.side[0] else port.point(out, side * (MINUTE_ASIDE + wider * 0.8))
                text = Text(at, words, 10, "middle", colour, bold=side > 0)
                self.placer.take(text.box)
                yield text

    def _ride(self, calls: Sequence[Call]) -> str:
        (first, *between, last), name, period_s = calls, self.scene.name, self.scene.period_s
        ends = f"{name(first.station)} {minute(first.departure_s, period_s)} → {name(last.station)} "
        ride = f"{(last.arrival_s - first.departure_s) / 60:.0f} min, stops between: {sum(c.stop for c in between)}"
        return f"{ends}{minute(last.arrival_s, period_s)} ({ride})"

    def _line_names(self, line: str, path: Sequence[XY]) -> Iterator[Text]:
        """On the lane, clear of the minutes at its ends."""
        pieces = [(path[1], path[2])] if len(path) == 4 else sorted(pairwise(path), key=lambda p: -math.dist(*p))
        colour, words = legible(self.scene.styles[line].colour), self.scene.labels[line]
        for (x0, y0), (x1, y1) in pieces:
            for share in (0.5, 0.15, 0.85, 0.33, 0.67, 0, 1):
                at = x0 + (x1 - x0) * share, y0 + (y1 - y0) * share
                if min(math.dist(at, path[0]), math.dist(at, path[-1])) >= STUB:
                    yield Text(at, words, 10, "middle", colour, bold=True, halo=True, link=self.scene.line_keys[line])


def _first(scene: Scene, line: str, direction: str) -> Run | None:
    runs = (run for run in scene.passenger_runs[line] if run.direction == direction)
    return min(runs, key=lambda run: run.calls[0].departure_s % scene.period_s, default=None)


def _name_rows(name: str) -> list[str]:
    rows = textwrap.wrap(name, NAME_LETTERS, break_long_words=False, max_lines=3, placeholder="…")
    return [shortened(row, 130, 11.5, bold=True) for row in rows or [name]]
