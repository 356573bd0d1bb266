"""The course of the loop: the best plan and the bound over time."""

from collections.abc import Callable, Mapping, Sequence
from itertools import cycle

from lpp_ttp.model import Iteration
from lpp_ttp.report.graphics.drawing import COLOURS, STYLES, WIDTH, Entry, Style, add_legend, new_chart, round_ticks
from lpp_ttp.report.graphics.picture import Picture
from lpp_ttp.report.graphics.shapes import FAINT, MUTED, PAPER, RULE, XY, Box, Dot, Shape, Stroke, caption

BOUND_DASH = (2, 3)
VERDICTS = {"timetable": "has a timetable", "conflict": "clashes", "unknown": "is undecided"}
PLOT = Box(80, 52, WIDTH - 24, 330)


def convergence_chart(
    runs: Mapping[str, Sequence[Iteration]], ends: Mapping[str, Sequence[float | None]] = {}
) -> Picture:
    """The best plan and the proved bound over time, for one run or several, by name.

    `ends` gives a run's last seconds, hours and bound, if these are later than its iterations.
    """
    picture, shapes = new_chart("Best plan and proved bound over time", PLOT.bottom + 48)
    series = {
        name: [(i.seconds, i.best_hours, i.bound_hours) for i in run] + ([tuple(ends[name])] if name in ends else [])
        for name, run in runs.items()
    }
    hours = [h for points in series.values() for _, *both in points for h in both if h is not None]
    hours += [iteration.hours for run in runs.values() for iteration in run]
    if not hours:
        return picture
    last_s = max(0.01, *(point[0] or 0 for points in series.values() for point in points))
    at = value_axes(shapes, (0, last_s * 1.03), hours, "Seconds of solving")
    styles = dict(zip(runs, cycle(style for style in STYLES if style.dash != (3, 3)), strict=False))
    for name, style in styles.items():
        for column, dash, what in ((2, BOUND_DASH, "proved bound"), (1, style.dash, "best plan")):
            points = [at(point[0] or 0, level) for point in series[name] if (level := point[column]) is not None]
            if points:
                shapes.append(Stroke([steps(points)], style.colour, width=2, dash=dash, tip=f"{name}\n{what}".strip()))
        shapes += (_tried(name, iteration, at(iteration.seconds, iteration.hours), style) for iteration in runs[name])
    entries = [Entry(name or "best plan with a timetable", style, 2) for name, style in styles.items()]
    entries.append(Entry("proved bound", Style(COLOURS[0] if len(styles) == 1 else MUTED, BOUND_DASH), 2))
    add_legend(picture, entries, PLOT.left)
    picture.height += 18
    words = "A full dot is a plan with a timetable, an empty dot a plan for which none was found."
    picture.layer().append(caption((PLOT.left, picture.height - 12), words))
    return picture


def value_axes(
    shapes: list[Shape], span: XY, hours: Sequence[float], name: str, whole: bool = False
) -> Callable[[float, float], XY]:
    """Add the axes of passenger hours against some measure, and give the place of a point. `whole` numbers count."""
    margin = max((max(hours) - min(hours)) * 0.08, max(hours) * 1e-3, 0.01)
    low, high = min(hours) - margin, max(hours) + margin

    def at(measure: float, value: float) -> XY:
        x = PLOT.left + (measure - span[0]) / (span[1] - span[0]) * (PLOT.right - PLOT.left)
        return x, PLOT.bottom - (value - low) / (high - low) * (PLOT.bottom - PLOT.top)

    for value in round_ticks(low, high, 7):
        y = at(0, value)[1]
        shapes.append(Stroke([[(PLOT.left, y), (PLOT.right, y)]], FAINT))
        shapes.append(caption((PLOT.left - 8, y), f"{value:,.10g}", anchor="end"))
    marks = (mark for mark in round_ticks(*span, 12) if not (whole and mark % 1))
    shapes += (caption((at(mark, 0)[0], PLOT.bottom + 13), f"{mark:,.10g}", anchor="middle") for mark in marks)
    shapes.append(Stroke([[(PLOT.left, PLOT.top), (PLOT.left, PLOT.bottom), (PLOT.right, PLOT.bottom)]], RULE))
    shapes.append(caption((12, PLOT.top - 14), "Passenger hours"))
    shapes.append(caption(((PLOT.left + PLOT.right) / 2, PLOT.bottom + 32), name, anchor="middle"))
    return at


def steps(points: list[XY]) -> list[XY]:
    """A line that keeps the height of each point up to the next, and of the last up to the edge."""
    ends = [x for x, _ in points[1:]] + [PLOT.right]
    return [corner for (x, y), end in zip(points, ends, strict=True) for corner in ((x, y), (end, y))]


def _tried(name: str, iteration: Iteration, at: XY, style: Style) -> Shape:
    tip = f"{name}\nIteration {iteration.number}\nA plan of {iteration.hours:,.1f} h {VERDICTS[iteration.verdict]}"
    tip += f"\nConflicts: {', '.join(map(str, iteration.conflicts))}" if iteration.conflicts else ""
    fill = style.colour if iteration.verdict == "timetable" else PAPER
    return Dot(at, 4, fill=fill, edge=style.colour, tip=tip.strip())
