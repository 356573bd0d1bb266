"""The chapters on what passengers get."""

import math
from collections.abc import Iterator

from lpp_ttp.report.chapters.appraisal import Appraisal
from lpp_ttp.report.chapters.parts import station_picker
from lpp_ttp.report.charts.connections import change_table, connection_clock, interchanges
from lpp_ttp.report.charts.journeys import journey_planner
from lpp_ttp.report.charts.loads import load_chart, load_map, peak_loads
from lpp_ttp.report.charts.network_graph import network_graph
from lpp_ttp.report.charts.stations import departure_poster
from lpp_ttp.report.charts.stops import main_routes, stop_chart
from lpp_ttp.report.graphics.drawing import minutes
from lpp_ttp.report.graphics.markup import Html, join, tag
from lpp_ttp.report.page import PickerEntry, figure, link, paragraph, picker, table
from lpp_ttp.report.scene import Scene
from lpp_ttp.verify.plan import train_km_of


def line_plan(scene: Scene) -> Iterator[Html]:
    """A row for each line, and where the lines stop."""
    peaks, rows = peak_loads(scene), []
    for line, service in scene.services.items():
        seats, peak, style = scene.seats(service), peaks.get(line), scene.styles[line]
        dash = " ".join(map(str, style.dash)) or "none"
        stroke = tag("path", d="M0 3h26", stroke=style.colour, stroke_width=4, stroke_dasharray=dash)
        limited = 0 < seats < math.inf
        rows.append(
            (
                join([tag("svg", stroke, width=26, height=6), link(scene.line_keys[line], scene.labelled(line))]),
                scene.ends(scene.route(line)),
                scene.per_period(service.frequency),
                service.composition,
                f"{train_km_of(scene.railway, service):,.0f}",
                f"{seats:,.0f}" if limited else "",
                "" if peak is None else f"{peak:,.0f}",
                f"{peak / seats:.0%}" if limited and peak is not None else "",
            )
        )
    if rows:
        columns = "Line", "Route", "Trains each way", "Composition", "Train-km", "Seats", "Highest load", "Seats taken"
        yield table(columns, rows)
    if ways := [scene.route(line) for line in main_routes(scene)]:
        yield picker("Stops along", [PickerEntry(scene.ends(way), figure(stop_chart(scene, way))) for way in ways])


def graph(scene: Scene) -> Iterator[Html]:
    """The network graph."""
    if scene.passenger_runs and scene.in_shape:
        yield figure(network_graph(scene))


def journeys(appraisal: Appraisal) -> Iterator[Html]:
    """The ways between any two stations."""
    scene, penalty_s = appraisal.scene, appraisal.study.settings.line_planning.transfer_penalty_s
    if scene.passenger_runs and scene.in_shape:
        words = "Choose two stations. Each row is a train to start with, and the quickest way on."
        worth = f" A change must save {minutes(penalty_s)} min to be worth it." if penalty_s else ""
        yield paragraph(words + worth)
        yield journey_planner(scene, appraisal.today)


def departures(scene: Scene) -> Iterator[Html]:
    """The board of each station."""
    if posters := {station: poster for station in scene.calls if (poster := departure_poster(scene, station))}:
        yield station_picker(scene, posters, printable=True)


def connections(scene: Scene) -> Iterator[Html]:
    """The clock of each hub, and its times to change."""
    if hubs := interchanges(scene):
        contents = {hub: join([figure(connection_clock(scene, hub)), change_table(scene, hub)]) for hub in hubs}
        yield station_picker(scene, contents)


def loads(scene: Scene) -> Iterator[Html]:
    """Passengers on the map, and against the seats of each line."""
    if scene.loads:
        ways = "in the timetable, whether or not there is a seat" if scene.journeys else "within the seats of the plan"
        yield paragraph(f"Passengers{scene.per_period('')} and direction, on their quickest ways {ways}.")
        yield from map(figure, (load_map(scene), load_chart(scene)))
