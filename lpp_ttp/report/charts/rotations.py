"""The vehicle rotations: a row for each vehicle over one period."""

from collections import defaultdict

from lpp_ttp.model.result_tables import RotationRow
from lpp_ttp.report.graphics.drawing import WIDTH, Entry, LabelPlacer, Style, TimeAxis, add_legend, clock, new_chart
from lpp_ttp.report.graphics.picture import Picture
from lpp_ttp.report.graphics.shapes import RULE, Box, Patch, Stroke, Text, caption, shortened
from lpp_ttp.report.scene import Scene

TOP, ROW, GAP, LEFT = 48, 28, 10, 150
TURNING = "#aab2bd"


def rotation_chart(scene: Scene) -> Picture:
    """At the end of the period, each vehicle goes on in the next row of its rotation, and the last in the first."""
    rotations: dict[int, list[RotationRow]] = defaultdict(list)
    for row in scene.answer.tables.get("rotations", ()):
        rotations[row.rotation].append(row)
    vehicles = {name: max(1, trips[0].vehicles) for name, trips in rotations.items()}
    box = Box(LEFT, TOP, WIDTH - 20, TOP + sum(ROW * count + GAP for count in vehicles.values()))
    period_s = scene.railway.settings.period_s
    axis, placer = TimeAxis(box, period_s), LabelPlacer(box)
    picture, shapes = new_chart("Vehicle rotations", box.bottom + 8)
    shapes += axis.grid(), *axis.labels(TOP - 10)
    top = TOP
    for number, (name, trips) in enumerate(rotations.items()):
        count, time_s = vehicles[name], trips[0].departure_s % period_s
        shapes.append(Stroke([[(12, top), (box.right, top)]], RULE))
        shapes.append(Text((12, top + 12), shortened(f"Rotation {name}", LEFT - 20, bold=True), bold=True))
        stock = f"{count} \N{MULTIPLICATION SIGN} {trips[0].composition or 'train'}"
        shapes.append(caption((12, top + 26), shortened(stock, LEFT - 20, 10), size=10))
        for step, trip in enumerate(trips):
            line, leaves_s, turn_s = trip.line, trip.departure_s, trip.turnaround_s
            trip_s, start, end = trip.arrival_s - leaves_s, scene.name(trip.from_), scene.name(trip.to)
            colour = scene.styles[line].colour
            tip = f"{line} {trip.direction}, run {trip.run}\n{start} {clock(leaves_s % period_s)} → "
            tip += f"{end} {clock((leaves_s + trip_s) % period_s)}\nthen {turn_s / 60:.3g} min to turn"
            for duration_s, fill, half in ((trip_s, colour, 4), (turn_s, TURNING, 1)):
                for lap, (left, right) in enumerate(axis.spans(time_s, time_s + duration_s), int(time_s // period_s)):
                    y = top + ROW * (lap % count) + 24
                    shapes.append(Patch(Box(left, y - half, right, y + half), fill, tip=tip, key=f"t{number}-{step}"))
                    labels = (Text((left, y - 12), words, 10) for words in (f"{line} {start} → {end}", line))
                    if fill == colour:
                        shapes += placer.place(label for label in labels if label.box.right <= right + 20)
                time_s += duration_s
        top += ROW * count + GAP
    add_legend(picture, [Entry("turning", Style(TURNING), 2)], LEFT)
    return picture
