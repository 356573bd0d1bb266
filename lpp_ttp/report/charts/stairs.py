"""Blocking-time stairs: the diagram of a way, with the time for which each train blocks each resource on it."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from itertools import accumulate, pairwise
from statistics import fmean

from lpp_ttp.model.layout import Move
from lpp_ttp.model.timetable import Passage, Run
from lpp_ttp.report.charts.diagram import Diagram, Stretch
from lpp_ttp.report.graphics.drawing import Entry, Style
from lpp_ttp.report.graphics.picture import Picture
from lpp_ttp.report.graphics.shapes import XY, Area, Box
from lpp_ttp.report.scene import Scene

LEAST_ROW, PLATFORM, THINNEST = 44, 2.5, 1.0
OPACITY, LEGEND = 0.3, "#b2d5e8"
Span = tuple[float, float]
Placed = tuple[Move, Passage, Span]


class Stairs(Diagram):
    """A diagram with a box for each blocking time, `size` in all.

    A study has no positions for its resources. Each lies from where trains release the one before it to where they
    release it, measured by their least running times.
    """

    def __init__(self, scene: Scene, way: Sequence[str], title: str) -> None:
        super().__init__(scene, way, title, LEAST_ROW)
        spans = defaultdict(list)
        for index, stretch in self._stretches():
            for name, span in self._spans(list(self._placed(scene.runs[index], stretch))):
                spans[name].append(span)
        by_run = defaultdict[int, list[Box]](list)
        for name, own in spans.items():
            top, bottom = _usual_span(own)
            for index, start_s, end_s in scene.blockings.get(name, ()):
                by_run[index].append(Box(start_s, top, end_s, bottom))
        self.size = 0
        for index, steps in sorted(by_run.items()):
            run = scene.runs[index]
            style = self.lines[run.line] = scene.styles[run.line]
            boxes = [
                Box(x, b.top, end, b.bottom) for b in _merged(steps) for x, end in self.axis.spans(b.left, b.right)
            ]
            self.under.append(Area(boxes, style.colour, opacity=OPACITY, tip=scene.train(run), key=f"r{index}"))
            self.size += len(boxes)

    def _placed(self, run: Run, stretch: Stretch) -> Iterator[Placed]:
        """The moves of a run on the way, with the heights at which each starts and ends."""
        stays, after = self.scene.moves(run)
        first = run.calls.index(stretch[0][0])
        for position, ((call, y), following) in enumerate(zip(stretch, [*stretch[1:], None], strict=True), start=first):
            if position in stays:
                yield *stays[position], (y, y)
            if following and (moves := after.get(position)):
                times = list(accumulate((move.run_s for move, _ in moves), initial=0))
                shares = [(start / (times[-1] or 1), end / (times[-1] or 1)) for start, end in pairwise(times)]
                if position not in stays or position + 1 not in stays or not all(move.end for move, _ in moves):
                    whole = following[0].arrival_s - call.departure_s or 1
                    shares = [
                        ((a - call.departure_s) / whole, (b - call.departure_s) / whole) for _, (_, a, b) in moves
                    ]
                for (move, passage), (start, end) in zip(moves, shares, strict=True):
                    yield move, passage, (y + (following[1] - y) * start, y + (following[1] - y) * end)

    def _spans(self, placed: list[Placed]) -> Iterator[tuple[str, Span]]:
        resources, taken, released = self.scene.railway.layout.resources, dict[str, tuple[int, float]](), (-1, 0.0)
        for index, (move, _, (start, end)) in enumerate(placed):
            for name in move.resources:
                taken.setdefault(name, (index, start))
            onward = placed[index + 1][0].resources if move.end and index + 1 < len(placed) else ()
            done = [name for name in move.resources if name not in onward]
            for name in done:
                since = max(taken.pop(name), released, key=lambda each: each[0])[1]
                if resources[name].kind != "platform":
                    yield name, (min(since, end), max(since, end))
            if move.position is not None:
                stands_on = [name for name in move.resources if resources[name].kind == "platform"]
                yield from ((name, (end - PLATFORM, end + PLATFORM)) for name in stands_on)
            released = (index + 1, end) if done else released

    def _points(self, run: Run, stretch: Stretch) -> list[XY]:
        """The path bends where the train loses time before a signal."""
        points = super()._points(run, stretch)
        for move, (_, entry_s, exit_s), (start, end) in self._placed(run, stretch):
            if move.position is None and exit_s - entry_s > move.run_s:
                points += (entry_s, start), (entry_s + move.run_s, end), (exit_s, end)
        downwards = stretch[-1][1] > stretch[0][1]
        return sorted(set(points), key=lambda point: (point[0], point[1] if downwards else -point[1]))


def _usual_span(spans: Sequence[Span]) -> Span:
    """Where most trains have a resource. A way that passes it twice shows it once."""
    low, high = sorted(spans)[len(spans) // 2]
    near = [span for span in spans if span[0] <= high + LEAST_ROW / 2 and span[1] >= low - LEAST_ROW / 2]
    top, bottom = (fmean(ends) for ends in zip(*near, strict=True))
    extra = PLATFORM if top == bottom else max(0, THINNEST - (bottom - top)) / 2
    return round(top - extra, 1), round(bottom + extra, 1)


def _merged(boxes: Iterable[Box]) -> list[Box]:
    """One box for those that cover just the same together."""
    kept: list[Box] = []
    for box in sorted(boxes, key=lambda box: (box.top, -box.bottom, box.left, -box.right)):
        last = kept[-1] if kept else None
        if last and (last.top, last.bottom) == (box.top, box.bottom) and box.left <= last.right:
            kept[-1] = last._replace(right=max(last.right, box.right))
        elif last and (last.left, last.right) == (box.left, box.right) and box.top <= last.bottom:
            kept[-1] = last._replace(bottom=max(last.bottom, box.bottom))
        elif not (last and last.left <= box.left and box.right <= last.right and box.bottom <= last.bottom):
            kept.append(box)
    return kept


def way_stairs(scene: Scene, way: Sequence[str], line: str = "") -> tuple[Picture, int]:
    """The blocking-time stairs of a way, and the number of boxes in them, which is 0 where it is macroscopic."""
    what = "Blocking times (synthetic layout)" if scene.railway.layout.synthetic else "Blocking times"
    where = f"the route of {line}, {scene.ends(way)}" if line else scene.ends(way)
    stairs = Stairs(scene, way, f"{what}: {where}")
    return stairs.finish(Entry("blocked, with set-up and release", Style(LEGEND), 12)), stairs.size
