"""Widens a proved conflict to everything that it proves."""

from collections.abc import Iterable, Mapping, Sequence

from lpp_ttp.model import Ban, LineFrequency, Railway
from lpp_ttp.model.requirements import NamedRequirement
from lpp_ttp.requirements.registry import kind_of
from lpp_ttp.routes.course import Course, Leg, Point
from lpp_ttp.routes.survey import courses_of
from lpp_ttp.timetabling.conflicts.areas import Clash, pieces_within


def ban_alike(railway: Railway, clash: Clash) -> Ban:
    """Any line that runs the same way through the area, or a stricter way, can take a clashing line's role.

    It can at every multiple of the frequency too, since leaving out runs gives back the frequency that clashed.
    """
    roles = []
    for line, frequency in clash.lines.items():
        pieces = pieces_within(railway, line, frozenset(clash.area))
        # The match is greedy and may miss a line that passes a place twice, but the ban must hit the line that clashed.
        alike = [x for x in railway.lines.values() if x.id == line or _contains(courses_of(railway, x.id), pieces)]
        roles.append(frozenset((x.id, f) for x in alike for f in x.frequencies if f % frequency == 0))
    return Ban(tuple(roles), proved=True)


def ban_named(railway: Railway, lines: Mapping[str, int]) -> Ban:
    """These very lines, at multiples of their frequencies where that is sound."""
    narrow = (r for r in railway.requirements.of_kind(NamedRequirement) if not kind_of(r).extends_to_multiples)
    tied = {moment.line for requirement in narrow for moment in requirement.moments}
    # With more runs, a train that turns without a siding leaves its platform sooner.
    tied |= {line for line in lines if any(course.points[-1].turns for course in courses_of(railway, line))}

    def role(line: str, frequency: int) -> frozenset[LineFrequency]:
        exact = line in tied or railway.settings.rules.symmetry_minute is not None
        return frozenset(
            (line, f) for f in railway.lines[line].frequencies if f == frequency or not (exact or f % frequency)
        )

    return Ban(tuple(role(line, frequency) for line, frequency in lines.items()), proved=True)


def ban_exactly(lines: Iterable[LineFrequency], *, proved: bool) -> Ban:
    """These very lines at these very frequencies, with any others."""
    return Ban(tuple(frozenset([line]) for line in lines), proved)


def ban_higher(railway: Railway, lines: Iterable[LineFrequency]) -> Ban:
    """The rule of Fuchs, Trivella and Corman (2022). It can ban a plan that has a timetable, so it proves nothing."""
    roles = (frozenset((x, f) for f in railway.lines[x].frequencies if f >= least) for x, least in lines)
    return Ban(tuple(roles), proved=False)


def _contains(courses: Sequence[Course], pieces: Sequence[Course]) -> bool:
    """Whether each piece has a part of the courses to itself that is at least as hard to schedule."""
    taken: set[tuple[int, int]] = set()
    for piece in pieces:
        matches = (
            {(index, start + i) for i in range(len(piece.points))}
            for index, course in enumerate(courses)
            for start in range(len(course.legs) - len(piece.legs) + 1)
            if course.points[start].station == piece.points[0].station
            and _at_least_as_hard(course.piece(start, start + len(piece.legs)), piece)
        )
        if (match := next((points for points in matches if taken.isdisjoint(points)), None)) is None:
            return False
        taken |= match
    return True


def _at_least_as_hard(part: Course, piece: Course) -> bool:
    def within(strict: Point | Leg, loose: Point | Leg) -> bool:
        tracks = not loose.tracks or (bool(strict.tracks) and {*strict.tracks} <= {*loose.tracks})
        return (
            tracks
            and strict.itineraries == loose.itineraries
            and loose.min_s <= strict.min_s
            and strict.max_s <= loose.max_s
        )

    def loses_as_much(strict: Leg, loose: Leg) -> bool:
        return strict.start_loss_s >= loose.start_loss_s and strict.stop_loss_s >= loose.stop_loss_s

    return (
        all(a.station == b.station for a, b in zip(part.points, piece.points, strict=True))
        and all(map(within, part.points, piece.points))
        and all(map(within, part.legs, piece.legs))
        and all(map(loses_as_much, part.legs, piece.legs))
    )
