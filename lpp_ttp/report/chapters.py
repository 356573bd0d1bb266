"""report.html, chapter by chapter."""

import math
import re
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from lpp_ttp.model import Answer, Railway
from lpp_ttp.report import wording
from lpp_ttp.report.charts.circuit import circuit_diagrams
from lpp_ttp.report.charts.diagram import corridor_ways, train_details, way_diagram
from lpp_ttp.report.charts.loads import load_chart, peak_loads
from lpp_ttp.report.charts.maps import all_conflicts_map, conflict_map, plan_map
from lpp_ttp.report.charts.progress import VERDICTS, convergence_chart
from lpp_ttp.report.charts.rotations import rotation_chart
from lpp_ttp.report.charts.stairs import way_stairs
from lpp_ttp.report.charts.stations import departure_poster, occupation_chart
from lpp_ttp.report.graphics.drawing import minutes
from lpp_ttp.report.graphics.layout import has_coordinates
from lpp_ttp.report.graphics.markup import Html, join, tag
from lpp_ttp.report.graphics.picture import Picture
from lpp_ttp.report.page import Chapter, PickerEntry, bullets, figure, page, paragraph, picker, table, tiles
from lpp_ttp.report.scene import Scene
from lpp_ttp.tables.typed import records_of

MOST_CLOSE_UPS, MOST_OPEN_ROWS, MOST_FAULTS = 300, 20, 10
MOST_BOXES = 20_000
"""Of blocking times in one page. Each takes about 30 bytes."""
PLACED_TABLES = ("aims", "violations", "remedies", "critical_circuit", "corridor_cycles", "rotations", "fleet")
INTRODUCTIONS = {
    "remedies": "Each row was verified by solving the changed study, which lies in the folder named.",
    "violations": "Each row is a rule of this study that the transferred timetable breaks, and by how much.",
}
"""For the tables that are a chapter by themselves, and so need no heading."""


def report_page(railway: Railway, answer: Answer, run: Mapping[str, Any], faults: Sequence[str] = ()) -> str:
    """The text of report.html. `faults` are the rules that the result breaks, which a reader must see first."""
    scene = Scene(railway, answer)
    chapters = {
        "Answer": _answer(scene, faults),
        "Remedies": _result_table(scene, "remedies"),
        "Violations": _result_table(scene, "violations"),
        "Line plan" if scene.services else "Network": _plan(scene),
        "Diagrams": _diagrams(scene),
        "Blocking times": _stairs(scene),
        "Tracks": _tracks(scene),
        "Departures": _departures(scene),
        "Reserve": _reserve(scene),
        "Vehicles": _vehicles(scene),
        "Conflicts": _conflicts(scene),
        "Search": _search(scene, run),
        "Details": _details(scene, run),
    }
    sizes = wording.counted(len(railway.stations), "station"), wording.counted(len(railway.lines), "candidate line")
    subtitle = f"{', '.join(sizes)}, a period of {minutes(railway.settings.period_s)} minutes"
    if railway.layout.synthetic:
        subtitle += ", on a synthetic layout"
    filled = (Chapter(heading, list(content)) for heading, content in chapters.items())
    return page(railway.settings.name or "Railway study", subtitle, filled, train_details(scene))


def notebook_view(railway: Railway, answer: Answer) -> str:
    """The answer and the map, with no script and no style sheet, which would reach into the notebook."""
    scene = Scene(railway, answer)
    figures = table(("Figure", "Value", ""), wording.headline_figures(scene))
    invented = [wording.SYNTHETIC] if railway.layout.synthetic else []
    caveats = bullets([*answer.reasons, *wording.not_proved(scene), *answer.notes, *invented])
    drawn = Html(plan_map(scene).svg.replace("<svg ", '<svg style="max-width:100%;height:auto" ', 1))
    return str(tag("div", paragraph(wording.verdict(scene)), figures, caveats, drawn))


def progress_chart(answer: Answer, run: Mapping[str, Any]) -> Picture:
    """The convergence of one result, drawn on to the run's end, as the bound often rises after the last plan."""
    last = answer.iterations[-1]
    seconds = last.seconds * 1.02
    if isinstance(run.get("seconds"), int | float) and not answer.tables:  # further tables mean further stages
        seconds = max(last.seconds, run["seconds"])
    return convergence_chart({"": answer.iterations}, {"": (seconds, answer.passenger_hours, answer.bound_hours)})


def _folded(summary: str, content: Html, rows: int) -> Html:
    return content if rows <= MOST_OPEN_ROWS else tag("details", tag("summary", f"{summary} ({rows})"), content)


def _heading(name: str) -> str:
    return re.sub(r"_s$", " (s)", name).replace("_", " ").capitalize()


def _result_table(scene: Scene, name: str) -> Iterator[Html]:
    """Any further table of the result, without the columns that are empty."""

    def cell(column: str, value: object) -> str:
        if isinstance(value, bool):
            return "yes" if value else "no"
        if isinstance(value, float):
            return f"{value:.2f}".removesuffix(".00")
        text = "" if value is None else str(value)
        return scene.name(text) if column in ("station", "from", "to") else text

    tables: Mapping[str, Any] = scene.answer.tables
    if records := records_of(tables.get(name, ())):
        columns = [column for column in records[0] if any(record[column] not in (None, "") for record in records)]
        rows = ([cell(column, record.get(column)) for column in columns] for record in records)
        yield paragraph(INTRODUCTIONS[name]) if name in INTRODUCTIONS else tag("h3", _heading(name))
        yield _folded("Show the rows", table([_heading(column) for column in columns], rows), len(records))


def _answer(scene: Scene, faults: Sequence[str]) -> Iterator[Html]:
    answer = scene.answer
    if faults:
        rules = wording.counted(len(faults), "rule")
        words = f"Do not rely on this result: it breaks {rules} of the study as it is now."
        yield from (tag("p", tag("strong", words), class_="lead"), bullets(faults[:MOST_FAULTS]))
    yield tag("p", wording.verdict(scene), class_="lead")
    yield tiles(wording.headline_figures(scene))
    if answer.status == "infeasible" and answer.plan and answer.conflicts:
        yield bullets(wording.conflict_sentence(scene, conflict) for conflict in answer.conflicts)
    elif answer.reasons:
        yield bullets(answer.reasons)
    if scene.railway.layout.synthetic:
        yield paragraph(wording.SYNTHETIC)
    if caveats := list(wording.not_proved(scene)):
        yield from (tag("h3", "What is not proved"), bullets(caveats))
    if answer.notes:
        yield from (tag("h3", "Notes"), bullets(answer.notes))
    yield from _result_table(scene, "aims")


def _plan(scene: Scene) -> Iterator[Html]:
    where = "Positions follow the coordinates, eased where stations are close."
    where = where if has_coordinates(scene.railway) else "The study has no coordinates, so the layout is schematic."
    yield paragraph(f"The thicker a line, the more often it runs. {where}" if scene.services else where)
    yield figure(plan_map(scene))
    if not scene.services:
        return
    peaks, rows = peak_loads(scene), []
    for line, service in scene.services.items():
        seats, peak, style = scene.seats(service), peaks.get(line), scene.styles[line]
        dash = " ".join(map(str, style.dash)) or "none"
        stroke = tag("path", d="M0 3h26", stroke=style.colour, stroke_width=4, stroke_dasharray=dash)
        limited = 0 < seats < math.inf
        rows.append(
            (
                join([tag("svg", stroke, width=26, height=6), line]),
                scene.ends(scene.route(line)),
                scene.per_period(service.frequency),
                service.composition,
                f"{seats:,.0f}" if limited else "",
                "" if peak is None else f"{peak:,.0f}",
                f"{peak / seats:.0%}" if limited and peak is not None else "",
            )
        )
    yield table(("Line", "Route", "Trains each way", "Composition", "Seats", "Highest load", "Seats taken"), rows)
    if peaks:
        words = "Seats and loads count per period and direction. Each pair of bars is a ride between two stops."
        yield paragraph(words)
        yield figure(load_chart(scene))


def _diagrams(scene: Scene) -> Iterator[Html]:
    if not scene.runs:
        return
    routes = {line: scene.route(line) for line in scene.styles}
    entries = [
        PickerEntry(f"{line}: {scene.ends(way)}", figure(way_diagram(scene, way, line)), "Lines")
        for line, way in routes.items()
    ]
    entries += (PickerEntry(label, figure(way_diagram(scene, way)), "Corridors") for label, way in _corridors(scene))
    traffic = [sum(len(scene.calls.get(station, ())) for station in way) for way in routes.values()]
    yield paragraph("Each path is a train, and time runs across in minutes. Point at a train for its times and tracks.")
    yield picker("Line or corridor", entries, traffic.index(max(traffic)))


def _corridors(scene: Scene) -> Iterator[tuple[str, list[str]]]:
    busy = [way for way in corridor_ways(scene.railway) if sum(station in scene.calls for station in way) > 1]
    for way in sorted(busy, key=scene.ends):
        yield scene.ends(way) + (f" via {scene.name(way[len(way) // 2])}" if len(way) > 2 else ""), way


def _stairs(scene: Scene) -> Iterator[Html]:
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


def _station_picker(scene: Scene, contents: Mapping[str, Html], printable: bool = False) -> Html:
    stations = sorted(contents, key=lambda station: scene.name(station).casefold())
    busiest = max(stations, key=lambda s: sum(scene.runs[run].calls[at].stop for run, at in scene.calls[s]))
    entries = [PickerEntry(scene.name(station), contents[station]) for station in stations]
    return picker("Station", entries, stations.index(busiest), printable)


def _tracks(scene: Scene) -> Iterator[Html]:
    if scene.runs:
        words = "A train holds its track from arrival to departure. The next may arrive a headway later"
        if scene.blockings:
            words += ", or in a microscopic station as blocking times allow"
        yield paragraph(f"{words}.")
        yield _station_picker(scene, {station: figure(occupation_chart(scene, station)) for station in scene.calls})


def _departures(scene: Scene) -> Iterator[Html]:
    if posters := {station: poster for station in scene.calls if (poster := departure_poster(scene, station))}:
        yield _station_picker(scene, posters, printable=True)


def _reserve(scene: Scene) -> Iterator[Html]:
    if scene.answer.tables.get("critical_circuit"):
        yield paragraph("The critical circuit is the chain of trains that keeps this timetable from repeating sooner.")
        yield from map(figure, circuit_diagrams(scene))
    yield from _result_table(scene, "critical_circuit")
    yield from _result_table(scene, "corridor_cycles")


def _vehicles(scene: Scene) -> Iterator[Html]:
    if scene.answer.tables.get("rotations"):
        yield paragraph("Each row is a vehicle. When the period ends, it goes on in the next row of its rotation.")
        yield figure(rotation_chart(scene))
    yield from _result_table(scene, "fleet")
    yield from _result_table(scene, "rotations")


def _conflicts(scene: Scene) -> Iterator[Html]:
    if not (conflicts := scene.answer.conflicts):
        return
    sentences = [wording.conflict_sentence(scene, conflict) for conflict in conflicts]
    entries = [PickerEntry("All conflicts", figure(all_conflicts_map(scene)))]
    for number, conflict in enumerate(conflicts[:MOST_CLOSE_UPS], start=1):
        content = join([paragraph(sentences[number - 1]), figure(conflict_map(scene, conflict, number))])
        entries.append(PickerEntry(f"{number}: {conflict}", content))
    yield picker("Conflict", entries, first=1)
    links = (
        tag("li", sentence, " ", tag("a", "Show", href="#conflicts", data_pick=number) if number < len(entries) else "")
        for number, sentence in enumerate(sentences, start=1)
    )
    yield tag("h3", "All conflicts")
    yield _folded("Show the list", tag("ol", *links), len(conflicts))
    if len(conflicts) > MOST_CLOSE_UPS:
        yield paragraph(f"Only the first {MOST_CLOSE_UPS} have a map of their own here.")


def _search(scene: Scene, run: Mapping[str, Any]) -> Iterator[Html]:
    if not (iterations := scene.answer.iterations):
        return
    yield paragraph("Each iteration tries a plan. Its conflicts rule out further plans, which raises the bound.")
    yield figure(progress_chart(scene.answer, run))
    rows = []
    for iteration in iterations:
        hours = (iteration.hours, iteration.best_hours, iteration.bound_hours)
        found = (n for n in iteration.conflicts if 0 < n <= len(scene.answer.conflicts))
        conflicts = join(tag("div", f"{n}. {scene.answer.conflicts[n - 1]}") for n in found)
        figures = ("" if value is None else f"{value:,.1f}" for value in hours)
        rows.append((iteration.number, f"{iteration.seconds:.1f}", *figures, VERDICTS[iteration.verdict], conflicts))
    columns = "Iteration", "Seconds", "Hours", "Best", "Bound", "The plan", "Conflicts"
    yield _folded("Show the iterations", table(columns, rows), len(rows))


def _details(scene: Scene, run: Mapping[str, Any]) -> Iterator[Html]:
    for name in scene.answer.tables:
        if name not in PLACED_TABLES:
            yield from _result_table(scene, name)
    if run.get("command"):
        yield paragraph(f"Made by lpp-ttp {run['command']} in {run.get('seconds')} s.")
    for name in ("settings", "options", "versions"):
        if isinstance(values := run.get(name), Mapping):
            rows = ((key, str(value)) for key, value in values.items() if value is not None)
            yield tag("details", tag("summary", name.capitalize()), table(("Name", "Value"), rows))
