"""Where a given timetable clashes, and what a repair has moved."""

from collections import Counter
from dataclasses import replace

from lpp_ttp.model import Answer, Railway, Run
from lpp_ttp.report.charts.diagram import Diagram, way_diagram
from lpp_ttp.report.graphics.drawing import Entry, Style, new_chart
from lpp_ttp.report.graphics.picture import Picture
from lpp_ttp.report.graphics.shapes import INK, Stroke
from lpp_ttp.report.scene import Scene
from lpp_ttp.verify.answer import clashes_in
from lpp_ttp.verify.timetable import shape_faults

BEFORE = Style(INK, (2, 3))


def clash_diagram(railway: Railway, answer: Answer) -> Picture:
    """The route of the line that passes most clashes, or else the longest."""
    if not answer.timetable or any(shape_faults(railway, answer.plan or (), answer.timetable)):
        return new_chart("There is no whole timetable to draw.", 30)[0]
    scene, places = Scene(railway, answer), [set(clash.stations) for clash in clashes_in(railway, answer)]
    routes = {line: set(scene.route(line)) for line in scene.services}
    line = max(routes, key=lambda line: (sum(place <= routes[line] for place in places), len(routes[line])))
    return way_diagram(scene, scene.route(line), line)


def move_diagram(railway: Railway, answer: Answer) -> Picture:
    """The route of a line that was fitted in, or of the one that moves most, with the earlier times dotted."""
    if not answer.timetable:
        return new_chart("There is no timetable to draw.", 30)[0]
    scene, moves, moved = Scene(railway, answer), answer.tables.get("moves", ()), Counter[str]()
    shifts = {(*row[:5], row.after_s): row.move_s for row in moves}
    for row in moves:
        moved[row.line] += abs(row.move_s)
    line = max(reversed(scene.services), key=moved.__getitem__)

    def earlier(run: Run) -> Run:
        def time(station: str, event: str, time_s: int) -> int:
            return time_s - shifts.get((run.line, run.direction, run.number, station, event, time_s), 0)

        calls = [
            c._replace(arrival_s=time(c.station, "arrival", c[1]), departure_s=time(c.station, "departure", c[2]))
            for c in run.calls
        ]
        first, last = calls[0]._replace(arrival_s=calls[0][2]), calls[-1]._replace(departure_s=calls[-1][1])
        return replace(run, calls=(first, *calls[1:-1], last))

    way = scene.route(line)
    diagram = Diagram(scene, way, f"Route of {line}: {scene.ends(way)}")
    rows = dict(zip(way, diagram.ys, strict=True))
    for run in answer.timetable:
        calls = earlier(run).calls
        for n in (n for n in range(len(calls) - 1) if calls[n : n + 2] != run.calls[n : n + 2]):
            if calls[n].station in rows and calls[n + 1].station in rows:
                points = sorted((time, rows[call.station]) for call in calls[n : n + 2] for time in call[1:3])
                diagram.under.append(Stroke(diagram.axis.wrapped(points), BEFORE.colour, dash=BEFORE.dash))
    return diagram.finish(*([Entry("before the repair", BEFORE, 1)] if moves else ()))
