"""The line plan and the conflicts on the map."""

import math
from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from itertools import pairwise
from typing import NamedTuple, TypeVar

from lpp_ttp.model import Conflict, SectionKey
from lpp_ttp.report.graphics.drawing import COLOURS, WIDTH, Entry, LabelPlacer, Style, add_legend, new_chart
from lpp_ttp.report.graphics.picture import Picture
from lpp_ttp.report.graphics.shapes import HIGHLIGHT, INK, MUTED, RULE, XY, Anchor, Box, Dot, Stroke, Text, shortened
from lpp_ttp.report.scene import Scene

Place = TypeVar("Place", bound=tuple[str, ...])
"""The key of a section, or a station alone."""
TOP, MARGIN = 28, 44
CLOSE_UP_HEIGHT, HIGHLIGHT_WIDTH = 420, 14
BROADEST_BUNDLE, MOST_SIDE_BY_SIDE = 22, 12
HEAT = "#9ecae1", "#4292c6", "#f2b134", "#e2611a", "#99000d"
SIDES: tuple[tuple[float, float, Anchor], ...] = (
    (1, 0, "start"),
    (-1, 0, "end"),
    (0, -1, "middle"),
    (0, 1, "middle"),
    (0.7, -0.7, "start"),
    (0.7, 0.7, "start"),
    (-0.7, -0.7, "end"),
    (-0.7, 0.7, "end"),
    (0, -1, "start"),
    (0, 1, "start"),
    (0, -1, "end"),
    (0, 1, "end"),
)


def plan_map(scene: Scene) -> Picture:
    """The network with the lines of the plan side by side, each as thick as it is frequent."""
    if (
        max(Counter(key for x in scene.services for key in {*scene.sections(x)}).values(), default=0)
        > MOST_SIDE_BY_SIDE
    ):
        return _traffic_map(scene)
    frequencies = {line: service.frequency for line, service in scene.services.items()}
    drawing = _Map(scene, "Line plan" if frequencies else "Network", scene.railway.stations)
    drawing.draw(frequencies, scene.styles, ())
    if len(drawing.lines_on) < len(scene.railway.sections):
        drawing.entries.append(Entry("no trains", Style(RULE), 1.5))
    add_legend(drawing.picture, drawing.entries)
    return drawing.picture


def _traffic_map(scene: Scene) -> Picture:
    """For a plan with too many lines on a section to tell them apart."""
    trains, lines = Counter[SectionKey](), Counter[SectionKey]()
    for line, service in scene.services.items():
        lines.update({*scene.sections(line)})
        trains.update(scene.sections(line) * service.frequency * len(scene.railway.lines[line].directions))
    most, bands = max(trains.values()), {}
    for key, count in trains.items():
        tip = f"{scene.ends(key)}\n{scene.per_period(f'{count} trains')} on {lines[key]} of the lines"
        bands[key] = Band(COLOURS[0], 1.5 + 12 * count / most, tip)
    legend = Entry(f"up to {scene.per_period(f'{most} trains')}, both ways together", Style(COLOURS[0]), 12)
    return section_map(scene, "Line plan: trains on each section", bands, [legend])


class Band(NamedTuple):
    """How a section is drawn on a map of some measure."""

    colour: str
    width: float
    tip: str


def section_map(
    scene: Scene, title: str, bands: Mapping[Place, Band], legend: Iterable[Entry], notes: Mapping[str, list[str]] = {}
) -> Picture:
    """The network with a band on each of these sections or stations. `notes` stand below the names of stations."""
    drawing = _Map(scene, title, scene.railway.stations)
    drawing.draw_bands(bands, notes)
    add_legend(drawing.picture, legend)
    return drawing.picture


def heat_legend(steps: Sequence[float], of: str) -> list[Entry]:
    """For shares that take the next colour of `HEAT` at each step."""
    words = [
        f"under {steps[0]:.0%} {of}",
        *(f"{a:.0%} to {b:.0%}" for a, b in pairwise(steps)),
        f"over {steps[-1]:.0%}",
    ]
    return [Entry(own, Style(colour), 7) for own, colour in zip(words, HEAT, strict=True)]


def all_conflicts_map(scene: Scene) -> Picture:
    """The whole network, with the sections of every conflict highlighted."""
    drawing = _Map(scene, "Where lines clash", scene.railway.stations)
    drawing.draw({}, {}, dict.fromkeys(s for conflict in scene.answer.conflicts for s in _known(scene, conflict)))
    add_legend(drawing.picture, [Entry("sections of a conflict", Style(HIGHLIGHT), 10)])
    return drawing.picture


def conflict_map(scene: Scene, conflict: Conflict, number: int) -> Picture:
    """A close-up of the sections where the lines clash."""
    frequencies = {line: frequency for line, frequency in conflict.lines if line in scene.railway.lines}
    sections = _known(scene, conflict)
    stations = {station for section in sections for station in section}
    stations = stations or {station for line in frequencies for station in scene.route(line)}
    title = f"Conflict {number} {conflict.where}".strip()
    drawing = _Map(scene, title, stations or scene.railway.stations, close_up=True)
    drawing.draw(frequencies, scene.styles_of(frequencies), sections)
    if sections:
        drawing.entries.append(Entry("where they clash", Style(HIGHLIGHT), 10))
    add_legend(drawing.picture, drawing.entries)
    return drawing.picture


def _known(scene: Scene, conflict: Conflict) -> list[SectionKey]:
    return [section for section in conflict.sections if section in scene.railway.sections]


class _Map:
    """A map that is centred on some stations."""

    def __init__(self, scene: Scene, title: str, stations: Iterable[str], close_up: bool = False) -> None:
        self.scene, self.railway = scene, scene.railway
        xs, ys = zip(*(scene.places[station] for station in stations), strict=True)
        across, down = max(max(xs) - min(xs), 1), max(max(ys) - min(ys), 1)
        height, scale = down + 2 * MARGIN, 1.0
        if close_up:
            total = sum(math.dist(scene.places[a], scene.places[b]) for a, b in self.railway.sections)
            height = CLOSE_UP_HEIGHT
            scale = min((WIDTH - 260) / across, (height - 2 * MARGIN) / down, 80 * len(self.railway.sections) / total)
        self.box = Box(0, TOP, WIDTH, TOP + height)
        left, top = WIDTH / 2 - scale * (max(xs) + min(xs)) / 2, TOP + height / 2 - scale * (max(ys) + min(ys)) / 2
        self.at = {station: (left + scale * x, top + scale * y) for station, (x, y) in scene.places.items()}
        self.seen = [s for s, (x, y) in self.at.items() if 0 <= x <= WIDTH and TOP <= y <= self.box.bottom]
        self.picture, _ = new_chart(title, self.box.bottom + 6)
        self.shapes = self.picture.layer(self.box, "xy")
        self.placer = LabelPlacer(self.box)
        self.lines_on: dict[SectionKey, list[str]] = defaultdict(list)
        self.entries: list[Entry] = []

    def draw(self, lines: Mapping[str, int], styles: Mapping[str, Style], marked: Collection[SectionKey]) -> None:
        """`lines` have their frequencies, and the `marked` sections stand out."""
        seen = {*self.seen}
        sections = [key for key in self.railway.sections if key[0] in seen or key[1] in seen]
        for line in lines:
            for section in dict.fromkeys(self.scene.sections(line)):
                self.lines_on[section].append(line)
        thinner = min(1, (150 / max(len(self.seen), 1)) ** 0.5)
        step = 1.3 * min(1, 5 / max([1, *lines.values()]))
        widths = {line: 1.2 + step * frequency for line, frequency in lines.items()}
        bundles = {key: sum(widths[line] + 1 for line in self.lines_on.get(key, ())) for key in sections}
        scale = min(thinner, BROADEST_BUNDLE / max([1, *bundles.values()]))
        widths, bundles = {x: scale * own for x, own in widths.items()}, {k: scale * own for k, own in bundles.items()}
        for section in marked:
            bundles[section] = bundles.get(section, 0) + HIGHLIGHT_WIDTH
            self.shapes.append(Stroke([self._ends(section)], HIGHLIGHT, bundles[section]))
        for station, width in self._widest({key: bundles[key] for key in marked}).items():
            self.shapes.append(Dot(self.at[station], width / 2 - 0.5, fill=HIGHLIGHT, edge=HIGHLIGHT))
        unused = [self._ends(key) for key in sections if key not in self.lines_on]
        self.shapes.append(Stroke(unused, RULE if lines else MUTED, 1.5))
        self._draw_lines(lines, styles, widths, scale)
        self.entries = [*self.scene.legend(self.entries)]
        for section in sections:
            self.placer.take_line(*self._ends(section), bundles[section] * 0.4 + 1)
        self._draw_stations(lines, self._widest(bundles), marked, thinner)

    def draw_bands(self, bands: Mapping[Place, Band], notes: Mapping[str, list[str]]) -> None:
        """In place of lines. The widest lie below, and stations lie on top."""
        thinner = min(1, (150 / max(len(self.seen), 1)) ** 0.5)
        widths = {key: thinner * band.width for key, band in bands.items()}
        self.shapes.append(Stroke([self._ends(key) for key in self.railway.sections], RULE, 1.5))
        for key in sorted(bands, key=lambda key: (-len(key), -widths[key])):
            (colour, _, tip), start, end = bands[key], self.at[key[0]], self.at[key[-1]]
            # There and back, since a stroke is round only where it turns.
            band = Stroke([[start, end, start, end]], colour, widths[key], tip=tip)
            self.shapes.append(band if len(key) > 1 else Dot(start, widths[key], colour, colour, tip))
            self.placer.take_line(start, end, widths[key] * (0.4 if len(key) > 1 else 0.8) + 1)
        self._draw_stations((), self._widest(widths), (), thinner, notes)

    def _ends(self, section: SectionKey) -> tuple[XY, XY]:
        return self.at[section[0]], self.at[section[1]]

    @staticmethod
    def _widest(bundles: Mapping[Place, float]) -> dict[str, float]:
        widest: dict[str, float] = defaultdict(float)
        for section, width in bundles.items():
            for station in section:
                widest[station] = max(widest[station], width)
        return widest

    def _orientations(self, lines: Iterable[str]) -> dict[SectionKey, str]:
        """The station from which each section is seen, so that a bundle keeps its order from section to section."""
        start_of: dict[SectionKey, str] = {}
        for line in sorted(lines, key=lambda line: -len(self.railway.lines[line].route)):
            steps = list(zip(self.scene.sections(line), pairwise(self.scene.route(line)), strict=True))
            agrees = [start_of[key] == start for key, (start, _) in steps if key in start_of]
            against = agrees.count(False) > agrees.count(True)
            for key, (start, end) in steps:
                start_of.setdefault(key, end if against else start)
        return start_of

    def _draw_lines(
        self, lines: Mapping[str, int], styles: Mapping[str, Style], widths: Mapping[str, float], gap: float
    ) -> None:
        start_of = self._orientations(lines)
        for line, frequency in lines.items():
            route, sides = self.scene.route(line), []
            for section, (start, end) in zip(self.scene.sections(line), pairwise(route), strict=True):
                room = [widths[other] + gap for other in self.lines_on[section]]
                own = self.lines_on[section].index(line)
                offset = (sum(room[:own]) + (room[own] - sum(room)) / 2) * (1 if start_of[section] == start else -1)
                (x0, y0), (x1, y1) = self.at[start], self.at[end]
                length = math.hypot(x1 - x0, y1 - y0) or 1
                sides.append(((y0 - y1) / length * offset, (x1 - x0) / length * offset))
            points: list[XY] = []
            for station, before, after in zip(route, [sides[0], *sides], [*sides, sides[-1]], strict=True):
                middle = (before[0] + after[0]) / 2, (before[1] + after[1]) / 2
                shifts = [middle] if math.dist(before, after) < 5 else [before, after]
                points += [(self.at[station][0] + dx, self.at[station][1] + dy) for dx, dy in shifts]
            often = self.scene.per_period(frequency)
            tip = f"{line}\n{self.scene.ends(route)}\n{often}"
            style, width = styles[line], widths[line]
            key = self.scene.line_keys[line]
            self.shapes.append(Stroke([points], style.colour, width, style.dash, tip, key=key, link=key))
            self.entries.append(Entry(f"{self.scene.labelled(line)}: {often}", style, width))

    def _draw_stations(
        self,
        lines: Iterable[str],
        widest: Mapping[str, float],
        marked: Collection[SectionKey],
        size: float,
        notes: Mapping[str, list[str]] = {},
    ) -> None:
        degree = Counter(station for section in self.railway.sections for station in section)
        clashing = Counter(station for section in marked for station in section)
        ending, stopping = defaultdict(list, notes), defaultdict(list)
        for line in lines:
            route = self.railway.lines[line].route
            for station in dict.fromkeys((route[0].station, route[-1].station)):
                ending[station].append(self.scene.labels[line])
            for station in dict.fromkeys(point.station for point in route if point.stop):
                stopping[station].append(self.scene.labels[line])
        ranks = {
            s: (clashing[s] == 1, s in clashing, s in ending, degree[s] != 2, len(stopping[s]), len(ending.get(s, ())))
            for s in self.seen
        }
        reach = {}
        for station in self.seen:
            major, tracks = station in ending or degree[station] > 2, self.railway.stations[station].tracks
            width = widest[station] - HIGHLIGHT_WIDTH if station in clashing else widest[station]
            radius = max(3.5 * size, width / 2 + 1 if stopping[station] else 0) if major else 2.2 * size
            tip = f"{self.scene.name(station)}\n{tracks} {'tracks' if tracks > 1 else 'track'}"
            tip += f"\nStops: {', '.join(stopping[station])}" if stopping[station] else ""
            edge = INK if major or stopping[station] or station in clashing else MUTED
            self.shapes.append(Dot(self.at[station], radius, edge=edge, tip=tip, link=self.scene.station_keys[station]))
            reach[station] = max(radius, widest[station] / 2) + 4
            x, y = self.at[station]
            self.placer.take(Box(x - radius, y - radius, x + radius, y + radius))
        important = {station for station in self.seen if any(ranks[station][:4])}
        for station in sorted(self.seen, key=ranks.__getitem__, reverse=True):
            self._label(station, reach, important, ending.get(station, []))

    def _label(self, station: str, reach: Mapping[str, float], important: set[str], ending: list[str]) -> None:
        """The name, with the lines that end there, where there is room and it cannot pass for another station's."""
        at, bold = self.at[station], station in important
        name = Text(at, shortened(self.scene.name(station), 190), 11 if bold else 9.5, bold=bold, halo=True)
        rows = [name._replace(colour=INK if bold else MUTED, link=self.scene.station_keys[station])]
        rows += [Text(at, shortened(" ".join(ending), 170, 9.5), 9.5, halo=True)] if ending else []
        rivals = important if bold else self.seen
        for further in (0, 6, 24, 44) if bold else (0,):
            for texts in _around(rows, reach[station] + further):
                if not all(self.placer.is_free(text.box) for text in texts):
                    continue
                nearest = _nearest(texts, at)
                if further > 6:
                    self.shapes.insert(0, Stroke([[at, nearest]], MUTED, 0.7))
                    self.placer.take_line(at, nearest, 1)
                    dx, dy = at[0] - nearest[0], at[1] - nearest[1]  # anchored at the leader line's end, for zooming
                    texts = [t._replace(at=nearest, shift=(t.shift[0] + dx, t.shift[1] + dy)) for t in texts]
                elif self._has_closer(station, rivals, texts, math.dist(at, nearest)):
                    continue
                for text in texts:
                    self.placer.take(text.box._replace(left=text.box.left - 3, right=text.box.right + 3))
                self.shapes += texts
                return

    def _has_closer(self, station: str, rivals: Iterable[str], texts: list[Text], distance: float) -> bool:
        top, bottom = texts[0].box.top - distance, texts[-1].box.bottom + distance
        level = (self.at[other] for other in rivals if top < self.at[other][1] < bottom and other != station)
        return any(math.dist(point, _nearest(texts, point)) < distance for point in level)


def _nearest(texts: list[Text], point: XY) -> XY:
    boxes = (text.box for text in texts)
    near = ((min(max(point[0], box.left), box.right), min(max(point[1], box.top), box.bottom)) for box in boxes)
    return min(near, key=lambda other: math.dist(point, other))


def _around(rows: list[Text], reach: float) -> Iterator[list[Text]]:
    half = 6.5 * len(rows)
    for dx, dy, anchor in SIDES:
        x, y = dx * reach, dy * (reach + half - 2) - half + 6.5
        yield [row._replace(anchor=anchor, shift=(x, y + 13 * n)) for n, row in enumerate(rows)]
