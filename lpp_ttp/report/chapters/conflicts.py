"""Which lines cannot run together, where, and why."""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from itertools import product
from typing import NamedTuple

from lpp_ttp.evaluation.capacity import stretches
from lpp_ttp.model import Conflict
from lpp_ttp.report.chapters.parts import folded
from lpp_ttp.report.charts.attempt import Attempt, Piece, attempt_at, attempt_diagram, pieces_of
from lpp_ttp.report.charts.maps import all_conflicts_map, conflict_map
from lpp_ttp.report.graphics.markup import Html, join, tag
from lpp_ttp.report.page import PickerEntry, figure, link, paragraph, picker
from lpp_ttp.report.scene import Scene
from lpp_ttp.report.wording import clash_sentence, duration, listed
from lpp_ttp.verify.times import crossing_s

MOST_CLOSE_UPS, MOST_PASSES = 300, 250
Way = tuple[str, ...]


class Explained(NamedTuple):
    """A conflict in words, and an attempt that shows it."""

    words: str
    attempt: Attempt | None


class Passing(NamedTuple):
    """A line on a stretch of single track, with the least time that it needs for it."""

    line: str
    frequency: int
    seconds: int


def chapter(scene: Scene, explained: Sequence[Explained]) -> Iterator[Html]:
    """Each conflict in words, in a diagram and on the map."""
    if not (conflicts := scene.answer.conflicts):
        return
    if scene.answer.timetable is not None:
        yield paragraph("The search had to rule out these sets of lines.")
    entries, items = [PickerEntry("All conflicts", figure(all_conflicts_map(scene)))], []
    for number, (conflict, (words, attempt)) in enumerate(zip(conflicts, explained, strict=True), start=1):
        items.append(tag("li", words, " ", link(f"c{number}", "Show") if number <= MOST_CLOSE_UPS else ""))
        content = [paragraph(words)]
        if attempt:
            content.append(paragraph(f"Here is one attempt. {clash_sentence(scene, attempt.clashes[0])}"))
            content.append(figure(attempt_diagram(scene, attempt, number)))
        if number <= MOST_CLOSE_UPS:
            content.append(figure(conflict_map(scene, conflict, number)))
            entries.append(PickerEntry(f"{number}: {conflict}", join(content), key=f"c{number}"))
    yield picker("Conflict", entries, first=1)
    if len(conflicts) > 1:
        yield from (tag("h3", "All conflicts"), folded("Show the list", tag("ol", *items), len(conflicts)))


def explain_conflicts(scene: Scene) -> Iterator[Explained]:
    """Attempts take time, so all together have only so many passes of a train over a section."""
    left = MOST_PASSES
    for conflict in scene.answer.conflicts:
        passes = sum(frequency for _, frequency in conflict.lines) * 2 * len(conflict.sections)
        yield explain_conflict(scene, conflict, with_attempt=passes <= left)
        left -= passes if passes <= left else 0


def explain_conflict(scene: Scene, conflict: Conflict, with_attempt: bool = True) -> Explained:
    """Which lines clash, where and why, and what is known to end the clash."""
    lines = listed([f"{line} ({scene.per_period(frequency)})" for line, frequency in conflict.lines])
    alone = len(conflict.lines) == 1
    text = f"{lines} {'cannot run' if alone else 'cannot run together'} {conflict.where}".strip()
    text += f", given {listed(conflict.requirements)}" if conflict.requirements else ""
    units = [f'{scene.railway.units.get(unit, "the")} units of "{unit}"' for unit in conflict.units]
    sentences = [text + (f" with {listed(units)}, whatever the timetable." if units else ".")]
    pieces = pieces_of(scene.railway, conflict)
    passings, attempt = _on_single_track(scene, pieces), attempt_at(scene.railway, pieces) if with_attempt else None
    sentences.append(_too_long(scene, passings) or (_meetings(scene, passings, pieces) if attempt else ""))
    if not alone and not units:
        sentences.append("Without any one line, the rest fit." if conflict.minimal else "Fewer lines may clash too.")
    sentences.append(conflict.cure and f"This clash ends with {conflict.cure}.")
    return Explained(" ".join(filter(None, sentences)), attempt)


def _on_single_track(scene: Scene, pieces: Sequence[Piece]) -> dict[Way, list[Passing]]:
    """By the stations from one loop to the next, where trains run both ways."""
    passings = defaultdict(list)
    for line, frequency, course in pieces:
        start = 0
        for way in stretches(scene.railway, [point.station for point in course.points]):
            end = start + len(way) - 1
            single = all(scene.railway.sections[leg.section].tracks == 1 for leg in course.legs[start:end])
            if single and len({*way}) == len(way):
                passings[way].append(Passing(line, frequency, course.least_s(start, end)))
            start = end
    return {way: own for way, own in passings.items() if way[::-1] in passings}


def _too_long(scene: Scene, passings: Mapping[Way, list[Passing]]) -> str:
    """A sum that proves the conflict. Evenly spaced lines face each other anew after the period over their lcm."""
    railway, sums = scene.railway, []
    for way in () if railway.settings.rules.spacing_tolerance_s else passings:
        gaps_s = sum(crossing_s(railway, railway.section(*end)) for end in (way[:2], way[-2:]))
        for one, other in product(passings[way], passings[way[::-1]]):
            needed_s = one.seconds + other.seconds + gaps_s
            room_s = railway.settings.period_s / math.lcm(one.frequency, other.frequency)
            if needed_s > room_s:
                words = (
                    f"Trains cannot pass each other between {scene.name(way[0])} and {scene.name(way[-1])}. "
                    f"{one.line} takes {duration(one.seconds)} one way and {other.line} {duration(other.seconds)} "
                    f"the other. With the gaps between them that makes {duration(needed_s)}, but at their "
                    f"frequencies both must get through within {duration(room_s)}."
                )
                sums.append((needed_s / room_s, words))
    return max(sums, default=(0, ""))[1]


def _meetings(scene: Scene, passings: Mapping[Way, list[Passing]], pieces: Sequence[Piece]) -> str:
    """How often trains must pass each other, against how far apart the loops are."""
    if not passings:
        return "The trains need the same tracks for too much of the period."
    way = max(passings, key=lambda way: sum(own.frequency * own.seconds for own in passings[way]))
    every_s = scene.railway.settings.period_s / (2 * sum(own.frequency for own in passings[way[::-1]]))
    wait_s = max(point.max_s - point.min_s for piece in pieces for point in piece.course.points)
    return (
        f"A train meets an opposing one about every {duration(every_s)}, and can pass it only at a loop. "
        f"From {scene.name(way[0])} to {scene.name(way[-1])} it runs {duration(max(p.seconds for p in passings[way]))} "
        f"without one, and it may {f'wait only {duration(wait_s)}' if wait_s else 'not wait'} at a station. "
        "No timing keeps all trains apart."
    )
