"""Time-distance diagrams."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import accumulate, pairwise

from lpp_ttp.model import Call, Railway, Run
from lpp_ttp.report.graphics.drawing import WIDTH, Board, Entry, Look, TimeAxis, add_legend, heading
from lpp_ttp.report.graphics.picture import Picture
from lpp_ttp.report.graphics.shapes import (
    FAINT,
    INK,
    MUTED,
    RULE,
    XY,
    Box,
    Patch,
    Shape,
    Stroke,
    Text,
    shortened,
    text_width,
)
from lpp_ttp.report.scene import Scene
from lpp_ttp.routes.corridors import corridors

TOP, LEAST_ROW, USUAL_HEIGHT, WIDEST_NAME = 48, 15, 560, 190
DOUBLE_TRACK = "#e8eef5"
MOST_TRACKS_DRAWN = 4


def corridor_ways(railway: Railway) -> list[list[str]]:
    """The stations of each corridor, in order."""
    ways = []
    for corridor in corridors(railway.sections):
        first = corridor[0]
        way = [first[1] if len(corridor) > 1 and first[0] in corridor[1] else first[0]]
        for section in corridor:
            way.append(section[section[0] == way[-1]])
        ways.append(way)
    return ways


class Diagram:
    """Time runs across and the stations of a way run down. Close stations are moved apart to fit their names."""

    def __init__(self, scene: Scene, way: Sequence[str], title: str, least_row: float = LEAST_ROW) -> None:
        self.scene, self.way = scene, way
        self.sections = [scene.railway.section(*pair) for pair in pairwise(way)]
        self.km = list(accumulate((section.length_km for section in self.sections), initial=0.0))
        scale = min(USUAL_HEIGHT, 90 * len(way)) / self.km[-1]
        steps = (max(least_row, section.length_km * scale) for section in self.sections)
        self.ys = list(accumulate(steps, initial=TOP + 10.0))
        self.names = [shortened(scene.name(station), WIDEST_NAME, 11, True) for station in way]
        left = round(max(text_width(name, 11, True) for name in self.names)) + 52
        self.box = Box(left, TOP, WIDTH - 56, round(self.ys[-1]) + 10)
        self.axis = TimeAxis(self.box, scene.period_s)
        self.picture = Picture(title, WIDTH, self.box.bottom + 8)
        self.picture.layer().extend([heading(self.picture), Text((WIDTH - 6, TOP - 10), "km", 10, "end", MUTED)])
        self.picture.layer(Box(left - 14, TOP - 20, self.box.right + 18, TOP), "x").extend(self.axis.labels(TOP - 10))
        self.picture.layer(Box(0, TOP, WIDTH, self.box.bottom), "y").extend(self._margins())
        self.picture.layer(self.box, "xy").extend(self._ground())
        self.under, self.trains, self.over = (self.picture.layer(self.box, "xy") for _ in range(3))
        self.board = Board(self.box)
        self.lines: dict[str, None] = {}

    def finish(self, *entries: Entry) -> Picture:
        self._draw_trains()
        double = [Entry("two or more tracks", Look(DOUBLE_TRACK), 12)] * any(s.tracks > 1 for s in self.sections)
        looks = (Entry(line, self.scene.looks[line], 2) for line in self.lines)
        add_legend(self.picture, [*looks, *double, *entries], self.box.left)
        self.picture.height += 16
        words = "The strip on the left shows the tracks. Trains can cross at the stations in bold."
        self.picture.layer().append(Text((self.box.left, self.picture.height - 11), words, 10, colour=MUTED))
        return self.picture

    def _ground(self) -> Iterator[Shape]:
        left, right = self.box.left, self.box.right
        for section, (top, bottom) in zip(self.sections, pairwise(self.ys), strict=True):
            if section.tracks > 1:
                yield Patch(Box(left, top, right, bottom), DOUBLE_TRACK)
        yield self.axis.grid()
        rows = list(zip(self.way, self.ys, strict=True))
        for loop, colour in ((False, FAINT), (True, RULE)):
            yield Stroke([[(left, y), (right, y)] for station, y in rows if self._is_loop(station) == loop], colour)

    def _is_loop(self, station: str) -> bool:
        return self.scene.railway.stations[station].tracks > 1

    def _margins(self) -> Iterator[Shape]:
        x, rails = self.box.left - 30, list[list[XY]]()
        for section, (top, bottom) in zip(self.sections, pairwise(self.ys), strict=True):
            rails += ([(x + 5 * n, top), (x + 5 * n, bottom)] for n in range(min(section.tracks, MOST_TRACKS_DRAWN)))
        for station, name, y, km in zip(self.way, self.names, self.ys, self.km, strict=True):
            loop, key = self._is_loop(station), self.scene.station_keys[station]
            for n in range(1, min(self.scene.railway.stations[station].tracks, MOST_TRACKS_DRAWN)):
                rails.append([(x + 5 * n - 5, y - 6), (x + 5 * n, y - 3), (x + 5 * n, y + 3), (x + 5 * n - 5, y + 6)])
            yield Text((x - 8, y), name, 11, "end", INK if loop else MUTED, bold=loop, key=key)
            yield Text((WIDTH - 6, y), f"{km:.1f}", 10, "end", MUTED)
        yield Stroke(rails, INK, 1.2)

    def _stretches(self) -> Iterator[tuple[int, list[tuple[Call, float]]]]:
        """Each unbroken stretch that a run spends on the way, as its calls with their heights."""
        rows = defaultdict(list)
        for row, pair in enumerate(pairwise(self.way)):
            rows[pair].append((row, row + 1))
            rows[pair[::-1]].append((row + 1, row))
        for index in sorted({index for station in self.way for index, _ in self.scene.calls.get(station, ())}):
            stretches: list[list[tuple[Call, float]]] = []
            growing: dict[int, list[tuple[Call, float]]] = {}
            for call, following in pairwise(self.scene.runs[index].calls):
                before, growing = growing, {}
                for start, end in rows.get((call.station, following.station), ()):
                    if start not in before:
                        before[start] = [(call, self.ys[start])]
                        stretches.append(before[start])
                    growing[end] = before.pop(start)
                    growing[end].append((following, self.ys[end]))
            yield from ((index, stretch) for stretch in stretches)

    def _points(self, run: Run, stretch: list[tuple[Call, float]]) -> list[XY]:
        """The path of a run, in seconds and heights."""
        return [(t, y) for call, y in stretch for t in dict.fromkeys((call.arrival_s, call.departure_s))]

    def _draw_trains(self) -> None:
        for index, stretch in self._stretches():
            run = self.scene.runs[index]
            look, self.lines[run.line] = self.scene.looks[run.line], None
            parts = self.axis.wrapped(self._points(run, stretch))
            self.trains.append(Stroke(parts, look.colour, 1.8, look.dash, self.scene.train(run), f"r{index}"))
            for part in parts:
                self.over += self.board.place(_labels(part, shortened(run.line, 70, 10, True)))


def _labels(part: list[XY], words: str) -> Iterator[Text]:
    """On the train's path, in the longer sections."""
    legs = [(start, end) for start, end in pairwise(part) if abs(start[1] - end[1]) >= LEAST_ROW - 1]
    for (x0, y0), (x1, y1) in sorted(legs, key=lambda leg: -abs(leg[0][1] - leg[1][1]))[:4]:
        for share in (0.3, 0.7):
            yield Text((x0 + (x1 - x0) * share, y0 + (y1 - y0) * share), words, 10, "middle", bold=True, halo=True)


def way_diagram(scene: Scene, way: Sequence[str], line: str = "") -> Picture:
    title = scene.ends(list(way))
    return Diagram(scene, way, f"Route of {line}: {title}" if line else title).finish()


def train_details(scene: Scene) -> dict[str, dict[str, str]]:
    """What each run does at each station, by the keys that the diagrams give them."""
    details: dict[str, dict[str, str]] = defaultdict(dict)
    for index, run in enumerate(scene.runs):
        for call in run.calls:
            calls, key = details[f"r{index}"], scene.station_keys[call.station]
            calls[key] = f"{calls.get(key, '')}\n{scene.call(call)}".strip()
    return details
