"""The pictures of a frontier, of an investment, and of what a line displaces."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import pairwise

from lpp_ttp.model import Answer, Railway
from lpp_ttp.model.question_tables import FrontierRow, LineChangeRow, ProjectRow
from lpp_ttp.report.charts.maps import Band, section_map
from lpp_ttp.report.charts.progress import BOUND_DASH, PLOT, steps, value_axes
from lpp_ttp.report.graphics.drawing import COLOURS, Entry, LabelPlacer, Style, add_legend, new_chart
from lpp_ttp.report.graphics.picture import Picture
from lpp_ttp.report.graphics.shapes import MUTED, RULE, XY, Box, Dot, Patch, Stroke, Text, caption, shortened
from lpp_ttp.report.scene import Scene
from lpp_ttp.routes.ways import shortest_way

MEASURES = {"train_km": "Train-kilometres", "cost": "Cost", "vehicles": "Trains needed"}
BUILT, CANDIDATE = COLOURS[1], "#9ecae1"
TOP, ROW, LEFT, LONGEST_BAR = 40, 26, 170, 420


def frontier_chart(rows: Sequence[FrontierRow], by: str) -> Picture:
    """Passenger hours against the column `by`, with each proved bound at its limit."""
    picture, shapes = new_chart("What more service buys", PLOT.bottom + 48)
    if not rows:
        shapes.append(caption((12, PLOT.top), "No plan with a timetable was found."))
        return picture
    points: list[XY] = [(getattr(row, by), row.passenger_hours) for row in rows]
    bounds = [(r.limit or getattr(r, by), r.bound_hours) for r in rows if r.bound_hours is not None]
    xs = [x for x, _ in (*points, *bounds)]
    margin = max((max(xs) - min(xs)) * 0.04, 1)
    span, hours = (min(xs) - margin, max(xs) + margin), [y for _, y in (*points, *bounds)]
    at, placer = value_axes(shapes, span, hours, MEASURES[by], whole=by == "vehicles"), LabelPlacer(PLOT)
    # A bound holds up to its limit, and a plan can be had from its own measure on. Nothing is known in between.
    shapes += (
        Stroke([[at(left, y), at(x, y)]], MUTED, 1.2, BOUND_DASH)
        for (left, _), (x, y) in pairwise([(span[0], 0), *sorted(bounds)])
    )
    shapes.append(Stroke([steps([at(*point) for point in points])], COLOURS[0], 2))
    for row, (x, y) in zip(rows, points, strict=True):
        tip = f"Point {row.point}\n{MEASURES[by]}: {x:,.0f}\nPassenger hours: {y:,.1f}\n{row.changes}"
        shapes.append(Dot(at(x, y), 4.5, COLOURS[0], COLOURS[0], tip.strip()))
        shapes += placer.place(Text(at(x, y), str(row.point), shift=(6, dy), bold=True, halo=True) for dy in (-11, 11))
    entries = [Entry("plans with a timetable, by their numbers", Style(COLOURS[0]), 2)]
    add_legend(picture, [*entries, *[Entry("proved bound", Style(MUTED, BOUND_DASH), 1.2)] * bool(bounds)], PLOT.left)
    return picture


def investment_chart(railway: Railway, rows: Sequence[ProjectRow]) -> Picture:
    """The projects on the map. Those to build stand out, and are named with their costs."""
    bands, notes = dict[tuple[str, ...], Band](), defaultdict(list)
    for row in sorted(rows, key=lambda row: row.built):
        way = shortest_way(railway, row.from_, row.to) if row.to else [row.from_]
        tip = f"{row.id}: {row.description}\nCost: {row.cost:,.10g}\n{row.needed_for}".strip()
        places: list[tuple[str, ...]] = [railway.section(*pair).key for pair in pairwise(way)]
        bands |= dict.fromkeys(places or [(row.from_,)], Band(*((BUILT, 11) if row.built else (CANDIDATE, 6)), tip))
        if row.built:
            notes[way[len(way) // 2]].append(f"{row.id} ({row.cost:,.10g})")
    legend = Entry("to build, with its cost", Style(BUILT), 9), Entry("other candidates", Style(CANDIDATE), 6)
    return section_map(Scene(railway, Answer("unknown")), "What to build", bands, legend, notes)


def line_change_chart(rows: Sequence[LineChangeRow], title: str) -> Picture:
    """Two bars for each line, with those that change first."""
    ordered = sorted(rows, key=lambda row: not any(_differences(row)))
    picture, shapes = new_chart(title, TOP + ROW * len(rows))
    scale = LONGEST_BAR / max([4, *(row.frequency_before for row in rows), *(row.frequency_after for row in rows)])
    for number, row in enumerate(ordered):
        y, words = TOP + ROW * (number + 0.5), ", ".join(_differences(row))
        shapes.append(Text((LEFT - 10, y), shortened(row.line, LEFT - 22, bold=True), anchor="end", bold=bool(words)))
        shapes.append(Patch(Box(LEFT, y - 9, LEFT + scale * row.frequency_before, y - 1), RULE))
        shapes.append(Patch(Box(LEFT, y, LEFT + scale * row.frequency_after, y + 8), COLOURS[0]))
        at = LEFT + scale * max(row.frequency_before, row.frequency_after) + 10, y
        shapes.append(Text(at, shortened(words, 480)) if words else caption(at, f"{row.frequency_after}, as before"))
    add_legend(picture, [Entry("trains each way before", Style(RULE), 8), Entry("after", Style(COLOURS[0]), 8)], LEFT)
    return picture


def _differences(row: LineChangeRow) -> Iterator[str]:
    if row.frequency_before != row.frequency_after:
        yield f"{row.frequency_before} → {row.frequency_after}"
    if row.frequency_before and row.frequency_after and row.composition_before != row.composition_after:
        yield f"{row.composition_before} → {row.composition_after}"
