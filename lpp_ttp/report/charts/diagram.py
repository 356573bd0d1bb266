"""Time-distance diagrams."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from itertools import accumulate, pairwise, product

from lpp_ttp.model import Call, Railway, Run
from lpp_ttp.report.graphics.colours import legible
from lpp_ttp.report.graphics.drawing import WIDTH, Entry, LabelPlacer, Style, TimeAxis, add_legend, minute, new_chart
from lpp_ttp.report.graphics.picture import Picture
from lpp_ttp.report.graphics.shapes import (
    ALARM,
    FAINT,
    INK,
    MUTED,
    RULE,
    XY,
    Box,
    Numerals,
    Patch,
    Shape,
    Stroke,
    Text,
    caption,
    shortened,
    text_width,
)
from lpp_ttp.report.scene import Scene
from lpp_ttp.routes.corridors import corridors
from lpp_ttp.verify.clashes import Clash

TOP, LEAST_ROW, USUAL_HEIGHT, WIDEST_NAME = 48, 20, 560, 190
DOUBLE_TRACK = "#e8eef5"
MOST_TRACKS_DRAWN, MINUTE_OFFSET = 4, 5.5
Stretch = list[tuple[Call, float]]
"""Consecutive calls of a run, each with its height in the diagram."""


def corridor_ways(railway: Railway) -> list[list[str]]:
    """The stations of each corridor, in order."""
    ways = []
    for corridor in corridors(railway.sections):
        first = corridor[0]
        way = [first[1] if len(corridor) > 1 and first[0] in corridor[1] else first[0]]
        for start, end in corridor:
            way.append(end if start == way[-1] else start)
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
        self.names = [shortened(scene.name(station), WIDEST_NAME, bold=True) for station in way]
        left = round(max(text_width(name, bold=True) for name in self.names)) + 52
        self.box = Box(left, TOP, WIDTH - 56, round(self.ys[-1]) + 10)
        self.axis = TimeAxis(self.box, scene.period_s)
        self.picture, frame = new_chart(title, self.box.bottom + 8)
        frame.append(caption((WIDTH - 6, TOP - 10), "km", size=10, anchor="end"))
        self.picture.layer(Box(left - 14, TOP - 20, self.box.right + 18, TOP), "x").extend(self.axis.labels(TOP - 10))
        self.picture.layer(Box(0, TOP, WIDTH, self.box.bottom), "y").extend(self._margins())
        self.picture.layer(self.box, "xy").extend(self._background())
        self.under, self.trains, self.over = (self.picture.layer(self.box, "xy") for _ in range(3))
        self.placer = LabelPlacer(self.box)
        self.lines: dict[str, Style] = {}

    def finish(
        self, *entries: Entry, minutes: bool = False, clashes: Iterable[Clash] = (), named: bool = True
    ) -> Picture:
        """Draw the trains and the legend, which ends with these entries. Only `named` runs are the result's own."""
        stretches = list(self._stretches())
        self._draw_trains(stretches, named)
        if minutes:
            self._draw_minutes(stretches)
        if self._draw_clashes(clashes):
            entries = *entries, Entry("trains clash", Style(ALARM), 8)
        legend = [*self.scene.legend([Entry(self.scene.labelled(line), own, 2) for line, own in self.lines.items()])]
        if any(section.tracks > 1 for section in self.sections):
            legend.append(Entry("two or more tracks", Style(DOUBLE_TRACK), 12))
        add_legend(self.picture, [*legend, *entries], self.box.left)
        self.picture.height += 16
        words = "The strip on the left shows the tracks. Trains can cross at the stations in bold."
        words += " Small figures are the minutes of departure, and at hubs of arrival too." if minutes else ""
        self.picture.layer().append(caption((self.box.left, self.picture.height - 11), words, size=10))
        return self.picture

    def _background(self) -> Iterator[Shape]:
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
            yield Text((x - 8, y), name, anchor="end", colour=INK if loop else MUTED, bold=loop, key=key, link=key)
            yield caption((WIDTH - 6, y), f"{km:.1f}", size=10, anchor="end")
        yield Stroke(rails, INK, 1.2)

    def _stretches(self) -> Iterator[tuple[int, Stretch]]:
        """Each unbroken stretch that a run spends on the way, with the index of the run."""
        rows = defaultdict(list)
        for row, pair in enumerate(pairwise(self.way)):
            rows[pair].append((row, row + 1))
            rows[pair[::-1]].append((row + 1, row))
        for index in sorted({index for station in self.way for index, _ in self.scene.calls.get(station, ())}):
            stretches: list[Stretch] = []
            growing: dict[int, Stretch] = {}
            for call, following in pairwise(self.scene.runs[index].calls):
                before, growing = growing, {}
                for start, end in rows.get((call.station, following.station), ()):
                    if start not in before:
                        before[start] = [(call, self.ys[start])]
                        stretches.append(before[start])
                    growing[end] = before.pop(start)
                    growing[end].append((following, self.ys[end]))
            yield from ((index, stretch) for stretch in stretches)

    def _points(self, run: Run, stretch: Stretch) -> list[XY]:
        """The path of a run, in seconds and heights."""
        return [(t, y) for call, y in stretch for t in dict.fromkeys((call.arrival_s, call.departure_s))]

    def _draw_trains(self, stretches: Iterable[tuple[int, Stretch]], named: bool) -> None:
        for index, stretch in stretches:
            run = self.scene.runs[index]
            style = self.lines[run.line] = self.scene.styles[run.line]
            parts = self.axis.wrapped(self._points(run, stretch))
            handles = (
                (self.scene.train(run), f"r{index}", self.scene.line_keys[run.line]) if named else (run.line, "", "")
            )
            self.trains.append(Stroke(parts, style.colour, 1.8, style.dash, *handles))
            for part in parts:
                self.over += self.placer.place(_labels(part, self.scene.labels[run.line]))

    def _draw_minutes(self, stretches: Sequence[tuple[int, Stretch]]) -> None:
        """Where there is room, and at the hubs first: when a train leaves each stop, and when it reaches a hub."""
        hubs, wanted = {*self.scene.hubs}, []
        for index, stretch in stretches:
            side = MINUTE_OFFSET if stretch[0][1] > stretch[-1][1] else -MINUTE_OFFSET
            for position, (call, y) in enumerate(stretch):
                minor, last = call.station not in hubs, position == len(stretch) - 1
                if call.stop and not last:
                    wanted.append((minor, index, call.departure_s, 4, y + side))
                if call.stop and position and (last or not minor):
                    wanted.append((minor, index, call.arrival_s, -4, y - side))
        placed, period_s = defaultdict(list), self.scene.period_s
        for _, index, time_s, aside, y in sorted(wanted):
            x, words = self.axis.x(time_s % period_s) + aside, minute(time_s, period_s)[-2:]
            if self.placer.claim(Box(x - 3.2 * len(words), y - 4.4, x + 3.2 * len(words), y + 4.4)):
                placed[index].append(((x, y), words))
        for index, items in placed.items():
            colour = legible(self.scene.styles[self.scene.runs[index].line].colour)
            self.over.append(Numerals(items, colour, 8, f"r{index}"))

    def _draw_clashes(self, clashes: Iterable[Clash]) -> bool:
        """Whether any of them lies on the way."""
        rows, drawn = list(zip(self.way, self.ys, strict=True)), False
        for clash in clashes:
            heights = [(y - 6, y + 6) for station, y in rows if (station,) == clash.stations]
            heights += [(top, bottom) for (a, top), (b, bottom) in pairwise(rows) if {a, b} == {*clash.stations}]
            spans, tip = self.axis.spans(clash.time_s, clash.time_s + clash.seconds), str(clash)
            for (top, bottom), (left, right) in product(heights, spans):
                box, drawn = Box(left - 4, top, right + 4, bottom), True
                self.under.append(Patch(box, ALARM, 0.2, tip))
                self.over.append(Stroke([box.outline], ALARM, 2, tip=tip))
        return drawn


def _labels(part: list[XY], words: str) -> Iterator[Text]:
    """On the train's path, in the longer sections."""
    legs = [(start, end) for start, end in pairwise(part) if abs(start[1] - end[1]) >= LEAST_ROW - 1]
    for (x0, y0), (x1, y1) in sorted(legs, key=lambda leg: -abs(leg[0][1] - leg[1][1]))[:4]:
        for share in (0.3, 0.7):
            at = x0 + (x1 - x0) * share, y0 + (y1 - y0) * share
            yield Text(at, words, size=10, anchor="middle", bold=True, halo=True)


def way_diagram(scene: Scene, way: Sequence[str], line: str = "") -> Picture:
    """The time-distance diagram of all trains on a way. `line` is named in the title if the way is its route."""
    title = scene.ends(way)
    return Diagram(scene, way, f"Route of {line}: {title}" if line else title).finish(
        minutes=True, clashes=scene.clashes
    )


def train_details(scene: Scene) -> dict[str, dict[str, str]]:
    """What each run does at each station, by the keys that the diagrams give them."""
    details: dict[str, dict[str, str]] = defaultdict(dict)
    for index, run in enumerate(scene.runs):
        for call in run.calls:
            calls, key = details[f"r{index}"], scene.station_keys[call.station]
            calls[key] = f"{calls.get(key, '')}\n{scene.call(call)}".strip()
    return details
