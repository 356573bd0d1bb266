"""The critical circuit, drawn on the diagram of the compressed timetable."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

from lpp_ttp.model import Run
from lpp_ttp.report.charts.diagram import Diagram
from lpp_ttp.report.graphics.drawing import Entry, Style, minutes
from lpp_ttp.report.graphics.picture import Picture
from lpp_ttp.report.graphics.shapes import HIGHLIGHT, INK, Dot, Stroke, Text
from lpp_ttp.report.scene import Scene


class Step(NamedTuple):
    """An event of the circuit, and the least time from it to the next."""

    number: str
    line: str
    station: str
    time_s: int
    seconds: float
    tip: str


def circuit_diagrams(scene: Scene) -> list[Picture]:
    """As few diagrams as show every event of the circuit."""
    if scene.answer.compressed:
        scene = Scene(scene.railway, replace(scene.answer, timetable=None))
    steps = list(_steps(scene))
    routes = [scene.route(line) for line in dict.fromkeys(step.line for step in steps)]
    stations = {step.station for step in steps}
    pictures, unseen = [], set(stations)
    while unseen:
        route = max(routes, key=lambda route: len(unseen.intersection(route)))
        if not (rows := [row for row, station in enumerate(route) if station in stations]):
            break
        way = route[max(rows[0] - 2, 0) : rows[-1] + 3]
        pictures.append(_draw(scene, way, steps))
        unseen -= {*way}
    return pictures


def _steps(scene: Scene) -> Iterator[Step]:
    runs: dict[tuple[str, str, int | None], Run] = {(run.line, run.direction, run.number): run for run in scene.runs}
    for row in scene.answer.tables.get("critical_circuit", ()):
        run = runs.get((row.line, row.direction, row.run))
        call = next((call for call in run.calls if call.station == row.station), None) if run else None
        if run and call and call.station in scene.route(run.line):
            time_s = call.arrival_s if row.event == "arrival" else call.departure_s
            tip = f"Step {row.step}: {run}\n{row.event} at {scene.name(call.station)}"
            tip += f"\nthen {row.kind}, {row.seconds:g} s"
            yield Step(str(row.step), run.line, call.station, time_s=time_s, seconds=row.seconds, tip=tip)


def _draw(scene: Scene, way: list[str], steps: list[Step]) -> Picture:
    period_s = scene.period_s
    diagram = Diagram(scene, way, f"Critical circuit at a cycle of {minutes(period_s)} min: {scene.ends(way)}")
    heights = dict(zip(way, diagram.ys, strict=True))
    numbers = defaultdict(list)
    for step, following in zip(steps, [*steps[1:], steps[0]], strict=True):
        if step.station not in heights:
            continue
        numbers[diagram.axis.x(step.time_s % period_s), heights[step.station]].append(step)
        if following.station in heights:
            apart = following.time_s - step.time_s
            apart += round((step.seconds - apart) / period_s) * period_s
            ends = sorted([(step.time_s, heights[step.station]), (step.time_s + apart, heights[following.station])])
            diagram.under.append(Stroke(diagram.axis.wrapped(ends), HIGHLIGHT, 10))
    for at, here in numbers.items():
        diagram.over.append(Dot(at, 3.5, fill=HIGHLIGHT, edge=INK, tip="\n".join(step.tip for step in here)))
        label = Text(at, ", ".join(step.number for step in here), size=9.5, anchor="middle", halo=True)
        shifts = (0, -11), (0, 11), (14, -11), (-14, 11), (14, 11), (-14, -11)
        diagram.over += diagram.placer.place(label._replace(shift=shift) for shift in shifts)
    return diagram.finish(Entry("critical circuit, with its steps", Style(HIGHLIGHT), 10))
