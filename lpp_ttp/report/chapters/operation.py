"""The chapters on how the trains run."""

from collections.abc import Iterator

from lpp_ttp.report import wording
from lpp_ttp.report.chapters.parts import folded, result_table, station_picker
from lpp_ttp.report.charts.capacity import capacity_map, stretch_uses
from lpp_ttp.report.charts.circuit import circuit_diagrams
from lpp_ttp.report.charts.diagram import corridor_ways, way_diagram
from lpp_ttp.report.charts.rotations import rotation_chart
from lpp_ttp.report.charts.stairs import way_stairs
from lpp_ttp.report.charts.stations import occupation_chart
from lpp_ttp.report.graphics.markup import Html, tag
from lpp_ttp.report.page import PickerEntry, figure, paragraph, picker, table
from lpp_ttp.report.scene import Scene

MOST_BOXES = 20_000
"""Of blocking times in one page. Each takes about 30 bytes."""


def diagrams(scene: Scene) -> Iterator[Html]:
    """The time-distance diagram of each line and corridor. It opens on a clash, or else on the busiest line."""
    if not scene.runs:
        return
    routes = {line: scene.route(line) for line in scene.styles}
    entries = [
        PickerEntry(
            f"{scene.labels[x]}: {scene.ends(way)}", figure(way_diagram(scene, way, x)), "Lines", scene.line_keys[x]
        )
        for x, way in routes.items()
    ]
    entries += (PickerEntry(label, figure(way_diagram(scene, way)), "Corridors") for label, way in _corridors(scene))
    clashing = {line: sum(clash.one.line == line for clash in scene.clashes) for line in routes}
    traffic = [(clashing[line], sum(len(scene.calls.get(s, ())) for s in way)) for line, way in routes.items()]
    yield paragraph("Each path is a train, and time runs across in minutes. Point at a train for its times and tracks.")
    yield picker("Line or corridor", entries, traffic.index(max(traffic)))


def _corridors(scene: Scene) -> Iterator[tuple[str, list[str]]]:
    busy = [way for way in corridor_ways(scene.railway) if sum(station in scene.calls for station in way) > 1]
    for way in sorted(busy, key=scene.ends):
        yield scene.ends(way) + (f" via {scene.name(way[len(way) // 2])}" if len(way) > 2 else ""), way


def stairs(scene: Scene) -> Iterator[Html]:
    """Corridors come first, since together they show each blocking time about once."""
    if not scene.blockings:
        return
    ways = [(label, way, "") for label, way in _corridors(scene)]
    ways += ((f"{line}: {scene.ends(scene.route(line))}", scene.route(line), line) for line in scene.styles)
    entries, sizes = [], list[int]()
    while ways and sum(sizes) < MOST_BOXES:
        label, way, line = ways.pop(0)
        picture, size = way_stairs(scene, way, line)
        if size:
            entries.append(PickerEntry(label, figure(picture), "Lines" if line else "Corridors"))
            sizes.append(size)
    if not entries:
        return
    yield paragraph(
        "Each box is the time for which a train blocks a resource, with set-up and release. "
        "Boxes that overlap in the picture are of different resources, such as two tracks side by side."
    )
    if scene.railway.layout.synthetic:
        yield tag("p", tag("strong", wording.SYNTHETIC))
    yield picker("Line or corridor", entries, sizes.index(max(sizes)))
    if ways:
        yield paragraph(f"To keep the page light, {len(ways)} more are left out. result.pictures.stairs draws any.")


def tracks(scene: Scene) -> Iterator[Html]:
    """Which train holds which track of each station."""
    if scene.runs:
        words = "A train holds its track from arrival to departure. The next may arrive a headway later"
        if scene.blockings:
            words += ", or in a microscopic station as blocking times allow"
        yield paragraph(f"{words}.")
        yield station_picker(scene, {station: figure(occupation_chart(scene, station)) for station in scene.calls})


def capacity(scene: Scene) -> Iterator[Html]:
    """How full the open line is, and what keeps the timetable from repeating sooner."""
    if uses := sorted(stretch_uses(scene), key=lambda use: -use.share):
        yield paragraph(
            "The share of the period that the trains need on the busiest track between two places where they can pass, "
            "if they keep their order and follow as closely as the rules allow. The rest is free to absorb delays."
        )
        yield figure(capacity_map(scene, uses))
        rows = ((scene.ends(use.stations), use.trains, f"{use.share:.0%}") for use in uses)
        yield folded("Show the stretches", table(("Stretch", "Trains", "Capacity used"), rows), len(uses))
    if scene.answer.tables.get("critical_circuit"):
        yield tag("h3", "The shortest cycle")
        yield paragraph("The critical circuit is the chain of trains that keeps this timetable from repeating sooner.")
        yield from map(figure, circuit_diagrams(scene))
    yield from result_table(scene, "critical_circuit")
    yield from result_table(scene, "corridor_cycles")


def vehicles(scene: Scene) -> Iterator[Html]:
    """The rotations, and the units that they need."""
    if scene.answer.tables.get("rotations"):
        yield paragraph("Each row is a vehicle. When the period ends, it goes on in the next row of its rotation.")
        yield figure(rotation_chart(scene))
    yield from result_table(scene, "fleet")
    yield from result_table(scene, "rotations")
