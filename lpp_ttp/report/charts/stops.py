"""Stop patterns: which line stops where along a way."""

from collections.abc import Sequence
from itertools import pairwise

from lpp_ttp.report.graphics.colours import legible
from lpp_ttp.report.graphics.drawing import WIDTH, new_chart
from lpp_ttp.report.graphics.picture import Picture
from lpp_ttp.report.graphics.shapes import FAINT, INK, MUTED, PAPER, Dot, Stroke, Text, caption, shortened, text_width
from lpp_ttp.report.scene import Scene

TOP, ROW, LEFT, COUNTS = 78, 19, 230, 130
NARROWEST, WIDEST = 34, 110


def passenger_lines(scene: Scene) -> list[str]:
    """The lines of the plan that have seats."""
    return [line for line in scene.services if not scene.is_freight(line)]


def main_routes(scene: Scene) -> list[str]:
    """Passenger lines whose routes together cover those of all, the longest first."""
    kept: dict[str, set[object]] = {}
    for line in sorted(passenger_lines(scene), key=lambda line: -len(scene.route(line))):
        if not any(sections.issuperset(scene.sections(line)) for sections in kept.values()):
            kept[line] = {*scene.sections(line)}
    return list(kept)


def stop_chart(scene: Scene, way: Sequence[str]) -> Picture:
    """A column for each passenger line that runs on the way, and how many of their trains stop at each station."""
    steps, stations = [scene.railway.section(*pair).key for pair in pairwise(way)], {*way}
    near = (line for line in passenger_lines(scene) if not stations.isdisjoint(scene.route(line)))
    lines = {line: own for line in near if not (own := {*scene.sections(line)}).isdisjoint(steps)}
    widest = max((text_width(scene.labels[line], bold=True) for line in lines), default=0)
    column = max(NARROWEST, min(widest + 14, WIDEST, (WIDTH - LEFT - COUNTS) / max(len(lines), 1)))
    ys, right = [TOP + ROW * row for row in range(len(way))], LEFT + column * len(lines)
    picture, _ = new_chart(f"Stops: {scene.ends(way)}", ys[-1] + 40)
    picture.width = max(WIDTH, round(right + COUNTS))
    shapes, trains = picture.layer(), [0] * len(way)
    shapes.append(Stroke([[(LEFT, y), (right, y)] for y in ys], FAINT))
    for number, (line, sections) in enumerate(lines.items()):
        x, colour, key = LEFT + column * (number + 0.5), scene.styles[line].colour, scene.line_keys[line]
        route, frequency = scene.railway.lines[line].route, scene.services[line].frequency
        rows = [row for row, step in enumerate(steps) if step in sections]
        tip = f"{line}\n{scene.ends(scene.route(line))}\n{scene.per_period(frequency)}"
        shapes.append(Stroke([[(x, ys[row]), (x, ys[row + 1])] for row in rows], colour, 3, tip=tip, key=key, link=key))
        name = shortened(scene.labels[line], column - 3, bold=True)
        shapes.append(Text((x, TOP - 36), name, anchor="middle", colour=legible(colour), bold=True, link=key))
        shapes.append(caption((x, TOP - 21), f"{frequency}\N{MULTIPLICATION SIGN}", size=10, anchor="middle"))
        stops, ends = {point.station for point in route if point.stop}, (route[0].station, route[-1].station)
        for row in sorted({*rows, *(row + 1 for row in rows)}):
            if way[row] in stops:
                trains[row] += frequency
                shapes.append(Dot((x, ys[row]), 4.5, colour if way[row] in ends else PAPER, colour))
    shapes.append(caption((right + 16, TOP - 21), "trains that stop", size=10))
    for station, y, count in zip(way, ys, trains, strict=True):
        name, colour = shortened(scene.name(station), LEFT - 22), INK if count else MUTED
        shapes.append(Text((LEFT - 10, y), name, anchor="end", colour=colour, link=scene.station_keys[station]))
        shapes.append(Text((right + 16, y), scene.per_period(count) if count else "none", 10, colour=colour))
    words = "A ring is a stop, and a full dot a terminus. Trains count in each direction."
    shapes.append(caption((LEFT, picture.height - 12), words, size=10))
    return picture
