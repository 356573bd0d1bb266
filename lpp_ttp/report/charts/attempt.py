"""One attempt to run the lines of a conflict, which shows where their trains get in each other's way.

The lines are timetabled on the conflict's sections as if some of those had a further track, the tightest first.
"""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace
from itertools import combinations, count, pairwise
from typing import NamedTuple

from lpp_ttp.events import to_timetable
from lpp_ttp.events.build import build_piece_network
from lpp_ttp.model import Answer, Conflict, Railway, Run, Timetable
from lpp_ttp.report.charts.diagram import Diagram
from lpp_ttp.report.graphics.picture import Picture
from lpp_ttp.report.scene import Scene
from lpp_ttp.routes.course import Course
from lpp_ttp.runtime.deadline import Deadline
from lpp_ttp.timetabling.conflicts.areas import pieces_within
from lpp_ttp.timetabling.encoding.formula import Formula
from lpp_ttp.timetabling.encoding.problem import Problem
from lpp_ttp.timetabling.engines.base import AUTO, engine_named
from lpp_ttp.verify.clashes import Clash, Hold, clash_of

EFFORT, MOST_SINGLE_TRIES = 0.02, 4
COARSEST_STEP_S = 5
"""With a finer step than this, the attempt would take longer than the rest of the report."""
Place = tuple[str, ...]


class Piece(NamedTuple):
    """A line's course in one direction, as far as it lies on the sections of a conflict."""

    line: str
    frequency: int
    course: Course


class Attempt(NamedTuple):
    """Runs that keep all rules of the tracks but for the `clashes`. They cover only the sections of the conflict."""

    runs: Timetable
    clashes: list[Clash]


def pieces_of(railway: Railway, conflict: Conflict) -> list[Piece]:
    """None unless headways on the study's present tracks and lines can be the whole cause."""
    known = all(x in railway.lines for x, _ in conflict.lines) and railway.sections.keys() >= {*conflict.sections}
    if not known or conflict.requirements or conflict.units:
        return []
    pieces = [Piece(x, f, own) for x, f in conflict.lines for own in pieces_within(railway, x, conflict.sections)]
    return [] if any(stage.itineraries for piece in pieces for stage in piece.course.stages) else pieces


def attempt_at(railway: Railway, pieces: Sequence[Piece]) -> Attempt | None:
    """None if the pieces fit as they are, so that the cause lies elsewhere, or if no attempt is found at once."""
    if not pieces or railway.settings.step_s < COARSEST_STEP_S or _timetable(railway, pieces, ()):
        return None
    held = dict[Place, float]()
    for piece in pieces:
        for leg in piece.course.legs:
            held[leg.section] = held.get(leg.section, 0) + piece.frequency * leg.min_s / max(len(leg.tracks), 1) ** 2
    sections: list[Place] = sorted(held, key=lambda section: -held[section])
    stations: list[Place] = [(station,) for section in sections for station in section]
    for widened in [*([own] for own in sections[:MOST_SINGLE_TRIES]), stations, sections, sections + stations]:
        if runs := _timetable(railway, pieces, widened):
            clashes = sorted(_clashes(railway, runs), key=lambda clash: (-clash.seconds, clash.time_s))
            return Attempt(runs, clashes) if clashes else None
    return None


def _timetable(railway: Railway, pieces: Sequence[Piece], widened: Collection[Place]) -> Timetable | None:
    """Trains on a further track are put back on the first one open to them."""

    spare = count(1 + max(station.tracks for station in railway.stations.values()))

    def tracks(place: Place, own: tuple[int, ...], further: int) -> tuple[int, ...]:
        """An end at which a piece holds no track gets one to itself, as every call must have one."""
        return (*own, further) if own and place in widened else own or (next(spare),)

    def wider(course: Course) -> Course:
        points = (p._replace(tracks=tracks((p.station,), p.tracks, further)) for p in course.points)
        legs = (
            leg._replace(tracks=tracks(leg.section, leg.tracks, railway.sections[leg.section].tracks + 1))
            for leg in course.legs
        )
        return Course(tuple(points), tuple(legs))

    further = next(spare)
    labelled = [(str(number), piece.frequency, wider(piece.course)) for number, piece in enumerate(pieces)]
    network = build_piece_network(railway, labelled)
    schedule = Formula(Problem(network), engine_named(AUTO, railway)(0)).solve(EFFORT, Deadline()).schedule
    runs = to_timetable(network, schedule) if schedule else ()
    return tuple(_on_real_tracks(run, pieces[int(run.line)]) for run in runs) or None


def _on_real_tracks(run: Run, piece: Piece) -> Run:
    """Track 0 stands for none."""

    def real(track: int | None, own: Sequence[int]) -> int:
        return track if track and track in own else next(iter(own), 0)

    legs = [leg.tracks for leg in piece.course.legs]
    calls = (
        call._replace(station_track=real(call.station_track, point.tracks), section_track=real(call.section_track, own))
        for call, point, own in zip(run.calls, piece.course.points, [*legs, ()], strict=True)
    )
    return replace(run, line=piece.line, calls=tuple(calls))


def _clashes(railway: Railway, runs: Timetable) -> Iterator[Clash]:
    holds = list[Hold]()
    for run in runs:
        holds += (
            Hold(run, n, (c.station,), c.station_track, c.arrival_s, c.departure_s) for n, c in enumerate(run.calls)
        )
        for n, (start, end) in enumerate(pairwise(run.calls)):
            key = railway.section(start.station, end.station).key
            holds.append(Hold(run, n, key, start.section_track, start.departure_s, end.arrival_s))
    for one, other in combinations((hold for hold in holds if hold.track), 2):
        if (one.stations, one.track) == (other.stations, other.track) and (clash := clash_of(railway, one, other)):
            yield clash


def attempt_diagram(scene: Scene, attempt: Attempt, number: int) -> Picture:
    """Along the longest way of a train through the worst clash."""
    own = Scene(scene.railway, Answer("unknown", timetable=attempt.runs))
    own.labels = scene.labels
    own.styles = scene.styles_of(dict.fromkeys(run.line for run in attempt.runs))
    ways = ([call.station for call in run.calls] for run in attempt.runs)
    way = max((way for way in ways if {*attempt.clashes[0].stations} <= {*way}), key=len)
    return Diagram(own, way, f"Conflict {number}: an attempt").finish(clashes=attempt.clashes, named=False)
