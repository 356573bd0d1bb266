"""The course of the loop: the best plan and the bound over time."""

from collections.abc import Iterable, Mapping, Sequence
from itertools import cycle

from lpp_ttp.model import Iteration
from lpp_ttp.report.graphics.drawing import COLOURS, LOOKS, WIDTH, Entry, Look, add_legend, heading, round_ticks
from lpp_ttp.report.graphics.picture import Picture
from lpp_ttp.report.graphics.shapes import FAINT, MUTED, PAPER, RULE, XY, Box, Dot, Shape, Stroke, Text

BOUND_DASH = (2, 3)
VERDICTS = {"timetable": "has a timetable", "conflict": "clashes", "unknown": "is undecided"}
PLOT = Box(80, 52, WIDTH - 24, 330)


def convergence_chart(
    runs: Mapping[str, Sequence[Iteration]], ends: Mapping[str, Sequence[float | None]] = {}
) -> Picture:
    """One run or several, by name. `ends` gives a run's last seconds, hours and bound, if later than its iterations."""
    picture = Picture("Best plan and proved bound over time", WIDTH, PLOT.bottom + 48)
    shapes = picture.layer()
    shapes.append(heading(picture))
    courses = {
        name: [(i.seconds, i.best_hours, i.bound_hours) for i in run] + ([tuple(ends[name])] if name in ends else [])
        for name, run in runs.items()
    }
    hours = [h for course in courses.values() for _, *both in course for h in both if h is not None]
    hours += [iteration.hours for run in runs.values() for iteration in run]
    if not hours:
        return picture
    margin = max((max(hours) - min(hours)) * 0.08, max(hours) * 1e-3, 0.01)
    low, high = min(hours) - margin, max(hours) + margin
    last_s = max(0.01, *(point[0] or 0 for course in courses.values() for point in course))

    def at(seconds: float, value: float) -> XY:
        x = PLOT.left + seconds / (last_s * 1.03) * (PLOT.right - PLOT.left)
        return x, PLOT.bottom - (value - low) / (high - low) * (PLOT.bottom - PLOT.top)

    for value in round_ticks(low, high, 7):
        y = at(0, value)[1]
        shapes.append(Stroke([[(PLOT.left, y), (PLOT.right, y)]], FAINT))
        shapes.append(Text((PLOT.left - 8, y), f"{value:,.10g}", 11, "end", MUTED))
    shapes += (Text((at(s, 0)[0], PLOT.bottom + 13), f"{s:g}", 11, "middle", MUTED) for s in round_ticks(0, last_s, 12))
    shapes.append(Stroke([[PLOT[:2], (PLOT.left, PLOT.bottom), PLOT[2:]]], RULE))
    shapes.append(Text((12, PLOT.top - 14), "Passenger hours", colour=MUTED))
    shapes.append(Text(((PLOT.left + PLOT.right) / 2, PLOT.bottom + 32), "Seconds of solving", 11, "middle", MUTED))
    looks = dict(zip(runs, cycle(look for look in LOOKS if look.dash != (3, 3)), strict=False))
    for name, look in looks.items():
        for column, dash, what in ((2, BOUND_DASH, "proved bound"), (1, look.dash, "best plan")):
            points = [at(point[0] or 0, level) for point in courses[name] if (level := point[column]) is not None]
            if points:
                shapes.append(Stroke([_steps(points)], look.colour, 2, dash, f"{name}\n{what}".strip()))
        shapes += (_tried(name, iteration, at(iteration.seconds, iteration.hours), look) for iteration in runs[name])
    add_legend(picture, _entries(looks), PLOT.left)
    picture.height += 18
    words = "A full dot is a plan with a timetable, an empty dot a plan for which none was found."
    picture.layer().append(Text((PLOT.left, picture.height - 12), words, colour=MUTED))
    return picture


def _steps(points: list[XY]) -> list[XY]:
    ends = [x for x, _ in points[1:]] + [PLOT.right]
    return [corner for (x, y), end in zip(points, ends, strict=True) for corner in ((x, y), (end, y))]


def _tried(name: str, iteration: Iteration, at: XY, look: Look) -> Shape:
    tip = f"{name}\nIteration {iteration.number}\nA plan of {iteration.hours:,.1f} h {VERDICTS[iteration.verdict]}"
    tip += f"\nConflicts: {', '.join(map(str, iteration.conflicts))}" if iteration.conflicts else ""
    return Dot(at, 4, look.colour if iteration.verdict == "timetable" else PAPER, look.colour, tip.strip())


def _entries(looks: Mapping[str, Look]) -> Iterable[Entry]:
    yield from (Entry(name or "best plan with a timetable", look, 2) for name, look in looks.items())
    yield Entry("proved bound", Look(COLOURS[0] if len(looks) == 1 else MUTED, BOUND_DASH), 2)
