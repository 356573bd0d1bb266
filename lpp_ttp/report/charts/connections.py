"""The connections at a hub: a clock with its arrivals and departures, and the minutes to change."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from lpp_ttp.report.graphics.colours import legible
from lpp_ttp.report.graphics.drawing import WIDTH, minute, new_chart
from lpp_ttp.report.graphics.markup import Html
from lpp_ttp.report.graphics.picture import Picture
from lpp_ttp.report.graphics.shapes import INK, MUTED, RULE, XY, Dot, Shape, Stroke, Text, caption, shortened
from lpp_ttp.report.page import table
from lpp_ttp.report.scene import Scene

TOP, RADIUS, ARROW, ROW = 36, 130, 38, 17
MOST_LINES = 8
"""At a hub with more, the table of changes goes by the trains' ends alone."""
LABELS_AT = RADIUS + ARROW + 70


class Movement(NamedTuple):
    """A passenger train that arrives from its first station, or leaves for its last. `neighbour` is the next point."""

    time_s: int
    leaves: bool
    line: str
    far_end: str
    neighbour: str
    run: int
    position: int


def movements(scene: Scene, station: str) -> list[Movement]:
    """In the order of the clock."""
    found = []
    for index, position in scene.calls.get(station, ()):
        line, calls = scene.runs[index].line, scene.runs[index].calls
        call = calls[position]
        for time_s, leaves, end, step in ((call.arrival_s, False, 0, -1), (call.departure_s, True, len(calls) - 1, 1)):
            if call.stop and position != end and not scene.is_freight(line):
                ends = calls[end].station, calls[position + step].station
                found.append(Movement(time_s % scene.period_s, leaves, line, *ends, index, position))
    return sorted(found)


def interchanges(scene: Scene) -> list[str]:
    """The hubs at which passengers may change between two lines or more."""
    allowed = (hub for hub in scene.hubs if scene.railway.stations[hub].transfer)
    return [hub for hub in allowed if len({movement.line for movement in movements(scene, hub)}) > 1]


def _words(scene: Scene, movement: Movement, with_line: bool = True) -> str:
    way = f"{'to' if movement.leaves else 'from'} {scene.name(movement.far_end)}"
    return f"{scene.labels[movement.line]} {way}" if with_line else way


def connection_clock(scene: Scene, station: str) -> Picture:
    """One period as a dial. An arrow points in for each arrival, and out for each departure."""
    period_s, here = scene.period_s, movements(scene, station)
    halves = [m for m in here if m.time_s < period_s / 2], [m for m in here[::-1] if m.time_s >= period_s / 2]
    reach = max(RADIUS + ARROW + 24, *(ROW * len(half) / 2 for half in halves))
    picture, shapes = new_chart(f"Connections at {scene.name(station)}", TOP + 2 * reach + 30)
    x, y = WIDTH / 2, TOP + reach

    def at(time_s: float, radius: float, aside: float = 0) -> XY:
        sine, cosine = math.sin(angle := 2 * math.pi * time_s / period_s), math.cos(angle)
        return x + radius * sine + aside * cosine, y - radius * cosine + aside * sine

    step_s = 300 if period_s <= 3600 else 600 * math.ceil(period_s / 7200)
    ticks = [[at(t, RADIUS), at(t, RADIUS - (4 if t % step_s else 9))] for t in range(0, period_s, step_s // 5)]
    shapes += Dot((x, y), RADIUS, edge=INK), Stroke(ticks, MUTED)
    shapes += (
        caption(at(t, RADIUS - 22), minute(t, period_s).lstrip(":"), anchor="middle")
        for t in range(0, period_s - step_s // 2, step_s)
    )
    shapes.append(Text((x, y), shortened(scene.name(station), 170, 14, bold=True), 14, "middle", bold=True))
    for side, half in zip((1, -1), halves, strict=True):
        heights = _spread([at(movement.time_s, RADIUS + ARROW + 16)[1] for movement in half], y - reach, y + reach)
        for movement, height in zip(half, heights, strict=True):
            time_s, colour, run = movement.time_s, scene.styles[movement.line].colour, scene.runs[movement.run]
            inner, outer = RADIUS + 3, RADIUS + ARROW
            point, barb = (outer, outer - 8) if movement.leaves else (inner, inner + 8)
            arrow = (
                [at(time_s, inner), at(time_s, outer)],
                [at(time_s, barb, -4), at(time_s, point), at(time_s, barb, 4)],
            )
            tip = f"{scene.train(run)}\n{scene.call(run.calls[movement.position])}"
            key, goal, label = f"r{movement.run}", scene.line_keys[movement.line], (x + side * LABELS_AT, height)
            leader = [
                at(time_s, outer + 2),
                at(time_s, outer + 10),
                (label[0] - side * 24, height),
                (label[0] - side * 4, height),
            ]
            shapes.insert(0, Stroke([leader], RULE, 0.8, key=key))
            shapes.append(Stroke(arrow, colour, 2.4 if movement.leaves else 1.4, tip=tip, key=key, link=goal))
            shapes += _label(scene, movement, label, side)
    words = "An arrow points in for an arrival, and out for a departure. Departures are in bold."
    shapes.append(caption((x, picture.height - 10), words, anchor="middle"))
    return picture


def _label(scene: Scene, movement: Movement, at: XY, side: int) -> Iterator[Shape]:
    colour, goal = legible(scene.styles[movement.line].colour), scene.line_keys[movement.line]
    time = Text(at, minute(movement.time_s, scene.period_s), 12, "start" if side > 0 else "end", bold=movement.leaves)
    words = shortened(_words(scene, movement), WIDTH / 2 - LABELS_AT - 44, 12, bold=True)
    yield from (time, time._replace(words=words, colour=colour, shift=(side * 36, 0), link=goal))


def _spread(wanted: Sequence[float], top: float, bottom: float) -> list[float]:
    """Heights a row apart, in the order given, each crowd centred on where it wants to be."""
    crowds: list[tuple[float, int]] = []
    for height in wanted:
        start, count = height, 1
        while True:
            start = max(top, min(start, bottom - ROW * (count - 1)))
            if not crowds or crowds[-1][0] + ROW * crowds[-1][1] <= start:
                break
            before, more = crowds.pop()
            start, count = (before * more + (start - ROW * more) * count) / (more + count), more + count
        crowds.append((start, count))
    return [start + ROW * number for start, count in crowds for number in range(count)]


def change_table(scene: Scene, station: str) -> Html:
    """From each arriving line to the next train of each leaving one, but for those that go back the same way."""
    streams = defaultdict[tuple[bool, str, str], list[Movement]](list)
    here = sorted(movements(scene, station), key=lambda movement: (movement.neighbour, movement.line))
    by_line = len({movement.line for movement in here}) <= MOST_LINES
    for movement in here:
        streams[movement.leaves, movement.neighbour, _words(scene, movement, by_line)].append(movement)
    arriving, leaving = ([(key[2], own) for key, own in streams.items() if key[0] == way] for way in (False, True))
    rows = ([words, *(_waits(scene, station, own, other) for _, other in leaving)] for words, own in arriving)
    columns = ["Arriving", *(words for words, _ in leaving)]
    return table(columns, rows, f"Minutes to change at {scene.name(station)}")


def _waits(scene: Scene, station: str, arrivals: Sequence[Movement], departures: Sequence[Movement]) -> str:
    if {(one.run, one.position) for one in arrivals} <= {(other.run, other.position) for other in departures}:
        return "stay on"
    if arrivals[0].neighbour == departures[0].neighbour and arrivals[0].far_end == departures[0].far_end:
        return ""
    least_s = scene.railway.transfer_s(station)
    staying = {(other.run, other.position) for other in departures}
    waits = {
        round(min(least_s + (other.time_s - one.time_s - least_s) % scene.period_s for other in departures) / 60)
        for one in arrivals
        if (one.run, one.position) not in staying
    }
    return " to ".join(map(str, sorted({min(waits), max(waits)})))
