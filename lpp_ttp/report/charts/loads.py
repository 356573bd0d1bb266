"""Passengers against seats, on the map and along each line."""

import math
from bisect import bisect_left
from collections import defaultdict
from itertools import pairwise

from lpp_ttp.report.charts.maps import HEAT, Band, heat_legend, section_map
from lpp_ttp.report.graphics.drawing import COLOURS, WIDTH, Entry, Style, add_legend, new_chart
from lpp_ttp.report.graphics.picture import Picture
from lpp_ttp.report.graphics.shapes import INK, RULE, Box, Patch, Stroke, Text, caption, shortened
from lpp_ttp.report.scene import Scene

COLUMNS, TOP, ROW, BARS = 3, 34, 112, 58
OUT, BACK = COLOURS[0], COLOURS[5]
SEATS_DASH = (4, 3)
SEAT_STEPS, BROADEST = (0.25, 0.5, 0.8, 1), 20


def peak_loads(scene: Scene) -> dict[str, float]:
    """For each line, the most passengers per period between two stops in one direction."""
    peaks: dict[str, float] = defaultdict(float)
    for (line, _, _), load in scene.loads.items():
        peaks[line] = max(peaks[line], load)
    return dict(peaks)


def load_map(scene: Scene) -> Picture:
    """A section is as broad as its busier direction has passengers, and coloured by the seats that they take."""
    riders, seats = defaultdict[tuple[str, str], float](float), defaultdict[tuple[str, str], float](float)
    for name in peak_loads(scene):
        for direction in scene.railway.lines[name].directions:
            aboard = 0.0
            for position, (start, end) in enumerate(pairwise(scene.railway.lines[name].way(direction))):
                aboard = scene.loads.get((name, direction, position), aboard)
                riders[start.station, end.station] += aboard
                seats[start.station, end.station] += scene.seats(scene.services[name])
    most, bands = max(*riders.values(), 1), {}
    for pair in sorted(riders, key=riders.__getitem__):
        share = riders[pair] / seats[pair]
        tip = f"{scene.name(pair[0])} → {scene.name(pair[1])}\n{riders[pair]:,.0f} passengers"
        tip += f", {share:.0%} of the seats" if math.isfinite(seats[pair]) else ""
        colour, width = HEAT[bisect_left(SEAT_STEPS, round(share, 6))], 1.5 + BROADEST * riders[pair] / most
        bands[scene.railway.section(*pair).key] = Band(colour, width, tip)
    legend = heat_legend(SEAT_STEPS, "of the seats") if any(map(math.isfinite, seats.values())) else []
    return section_map(
        scene, f"Passengers in the busier direction, up to {scene.per_period(f'{most:,.0f}')}", bands, legend
    )


def load_chart(scene: Scene) -> Picture:
    """A panel for each passenger line, scaled to its own seats."""
    peaks = peak_loads(scene)
    picture, shapes = new_chart("Passengers against seats", TOP + ROW * math.ceil(len(peaks) / COLUMNS))
    width = (WIDTH + 8) / COLUMNS - 32
    for number, (name, peak) in enumerate(peaks.items()):
        left, top = 12 + number % COLUMNS * (width + 32), TOP + number // COLUMNS * ROW
        line, seats, base = scene.railway.lines[name], scene.seats(scene.services[name]), top + 22 + BARS
        limited = math.isfinite(seats)
        scale = BARS / (max(seats, peak) if limited else max(*peaks.values(), 1))
        of_seats = f" of {seats:,.0f} seats" if limited else " on board"
        shapes.append(Text((left, top + 10), shortened(name, width - 200, 12, bold=True), 12, bold=True))
        shapes.append(caption((left + width, top + 10), f"at most {peak:,.0f}{of_seats}", size=10.5, anchor="end"))
        legs = list(pairwise(position for position, point in enumerate(line.route) if point.stop))
        room = width / len(legs)
        for n, (start, end) in enumerate(legs):
            names = [scene.name(line.route[position].station) for position in (start, end)]
            for side, direction in enumerate(line.directions):
                load = scene.loads[name, direction, len(line.route) - 1 - end if side else start]
                x = left + room * (n + 0.06 + 0.44 * side)
                tip = f"{name}: {names[side]} → {names[1 - side]}\n{load:,.0f}{of_seats}"
                bar = Box(x, base - load * scale, x + room * 0.88 / len(line.directions), base)
                shapes.append(Patch(bar, BACK if side else OUT, tip=tip))
        shapes.append(Stroke([[(left, base), (left + width, base)]], RULE))
        if limited:
            y = base - seats * scale
            shapes.append(Stroke([[(left, y), (left + width, y)]], INK, dash=SEATS_DASH))
        first, last = (shortened(scene.name(line.route[i].station), width / 2 - 6, 10) for i in (0, -1))
        shapes += Text((left, base + 10), first, 10), Text((left + width, base + 10), last, size=10, anchor="end")
    entries = Entry("from left to right", Style(OUT), 10), Entry("from right to left", Style(BACK), 10)
    add_legend(picture, [*entries, Entry("seats", Style(INK, SEATS_DASH), 1)])
    return picture
