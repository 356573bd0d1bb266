"""What happens at one station: the occupation of its tracks, and its departures."""

from collections.abc import Iterator
from typing import NamedTuple

from lpp_ttp.model import Call, Run
from lpp_ttp.report.graphics.drawing import (
    WIDTH,
    Entry,
    LabelPlacer,
    Style,
    TimeAxis,
    add_legend,
    minute,
    minutes,
    new_chart,
)
from lpp_ttp.report.graphics.markup import Html, tag
from lpp_ttp.report.graphics.picture import Picture
from lpp_ttp.report.graphics.shapes import FAINT, RULE, Box, Patch, Stroke, Text, caption, shortened
from lpp_ttp.report.page import link, table
from lpp_ttp.report.scene import Scene

TOP, ROW, LEFT = 48, 56, 96
HEADWAY = "#d5dae1"
HOUR_S = 3600


class Departure(NamedTuple):
    """A row of a departure poster. `via` names every stop on the way."""

    minute: int
    line: str
    destination: str
    via: str
    track: str


def occupation_chart(scene: Scene, station_id: str) -> Picture:
    """A row for each track of a station, with a bar for each train and the time until the next may follow."""
    station = scene.railway.stations[station_id]
    headway_s = station.headway_s or scene.railway.settings.rules.headway_s
    box = Box(LEFT, TOP, WIDTH - 20, TOP + ROW * station.tracks)
    axis, placer = TimeAxis(box, scene.period_s), LabelPlacer(box)
    picture, frame = new_chart(f"Tracks at {station.label}", box.bottom + 8)
    headways, bars = picture.layer(box), picture.layer(box)
    frame += axis.grid(), *axis.labels(TOP - 10)
    middles = {track: TOP + ROW * (track - 0.5) for track in range(1, station.tracks + 1)}
    frame += (Text((12, y), shortened(f"Track {station.track_name(n)}", LEFT - 18)) for n, y in middles.items())
    frame.append(Stroke([[(box.left, y), (box.right, y)] for y in middles.values()], FAINT, 2))
    frame.append(Stroke([[(box.left, y), (box.right, y)] for y in range(TOP, int(box.bottom) + 1, ROW)], RULE, 0.6))
    lines, microscopic = {}, False
    for index, position in scene.calls.get(station_id, ()):
        run = scene.runs[index]
        call, style = run.calls[position], scene.styles[run.line]
        if (y := middles.get(call.station_track)) is None:
            continue
        lines[run.line] = style
        leaves_s = _leaves_s(scene, run, call) if position == len(run.calls) - 1 else call.departure_s
        tip = f"{scene.train(run)}\n{scene.call(call)}"
        closed = list(_blocked(scene, index, position)) or [(leaves_s, leaves_s + headway_s)]
        microscopic |= position in scene.moves(run)[0]
        for left, right in (span for times in closed for span in axis.spans(*times)):
            headways.append(Patch(Box(left, y - 4, right, y + 4), HEADWAY))
        spans, key = axis.spans(call.arrival_s, leaves_s), scene.line_keys[run.line]
        bars += (
            Patch(Box(left - 2, y - 8, right + 2, y + 8), style.colour, tip=tip, link=key) for left, right in spans
        )
        label = Text((sum(spans[0]) / 2, y), scene.labels[run.line], 10)
        sides = (label._replace(anchor=a, shift=(0, dy)) for a in ("middle", "start", "end") for dy in (-17, 17))
        bars += placer.place(sides)
    entries = scene.legend([Entry(scene.labelled(line), Style(style.colour), 10) for line, style in lines.items()])
    words = "blocked, with set-up and release" if microscopic else f"headway of {headway_s} s"
    add_legend(picture, [*entries, Entry(words, Style(HEADWAY), 8)], LEFT)
    if not lines:
        frame.append(caption((LEFT + 10, TOP + 14), "No train comes here."))
    return picture


def _blocked(scene: Scene, index: int, position: int) -> Iterator[tuple[float, float]]:
    """At a microscopic station: the time for which a run blocks any of the resources of its stay."""
    run = scene.runs[index]
    if stay := scene.moves(run)[0].get(position):
        time_s = run.calls[position].arrival_s
        blockings = (blocking for name in stay[0].resources for blocking in scene.blockings[name])
        own = [(start, end) for by, start, end in blockings if by == index and start <= time_s <= end]
        yield min((start for start, _ in own), default=time_s), max((end for _, end in own), default=time_s)


def _leaves_s(scene: Scene, run: Run, last: Call) -> int:
    """Without sidings, a train that ends here stays on its track until it starts its next run."""
    onward = scene.railway.lines[run.line].onward(run.direction)
    if scene.railway.stations[last.station].sidings or onward is None:
        return last.departure_s
    ready_s = last.arrival_s + scene.railway.settings.rules.planned_turnaround_s
    starting = (scene.runs[index] for index, position in scene.calls[last.station] if position == 0)
    waits = [
        (other.calls[0].departure_s - ready_s) % scene.period_s
        for other in starting
        if (other.line, other.direction, other.calls[0].station_track) == (run.line, onward, last.station_track)
    ]
    return ready_s + min(waits) if waits else last.departure_s


def departures(scene: Scene, station: str) -> list[Departure]:
    """Passenger trains over an hour, if the period divides one, and else over the period. Seconds are dropped."""
    span_s = scene.period_s if HOUR_S % scene.period_s else HOUR_S
    leaving = []
    for index, position in scene.calls.get(station, ()):
        run = scene.runs[index]
        call, stops = run.calls[position], [later.station for later in run.calls[position + 1 :] if later.stop]
        if call.stop and stops and not scene.is_freight(run.line):
            via = ", ".join(map(scene.name, stops[:-1]))
            for time_s in range(call.departure_s % scene.period_s, span_s, scene.period_s):
                departure = Departure(time_s // 60, run.line, scene.name(stops[-1]), via, scene.track(call))
                leaving.append((time_s, departure))
    return [departure for _, departure in sorted(leaving)]


def departure_poster(scene: Scene, station: str) -> Html | None:
    """A station's departures as a table for printing, or None if no passenger train leaves there."""
    if not (rows := departures(scene, station)):
        return None
    when = f"every {minutes(scene.period_s)} minutes" if HOUR_S % scene.period_s else "every hour"
    cells = (
        (minute(60 * row.minute, max(scene.period_s, HOUR_S)), link(scene.line_keys[row.line], row.line), *row[2:])
        for row in rows
    )
    caption = f"Departures from {scene.name(station)}, {when}"
    return tag("div", table(("Minute", "Line", "To", "Calling at", "Track"), cells, caption), class_="poster")
