"""Decomposition by place: decides the pieces of lines within a corridor or another area, and remembers the verdicts.

Leaving out the rest of the network, and every requirement on times, only makes timetabling easier. So what clashes
within an area clashes in every plan, whichever lines the pieces belong to.
"""

from collections import Counter
from collections.abc import Callable, Collection, Mapping, Sequence
from typing import NamedTuple

from lpp_ttp.events import Schedule
from lpp_ttp.events.build import build_piece_network
from lpp_ttp.model import Railway, SectionKey
from lpp_ttp.routes.corridors import corridors
from lpp_ttp.routes.course import Course
from lpp_ttp.routes.survey import courses_of
from lpp_ttp.runtime.deadline import Deadline
from lpp_ttp.timetabling.encoding.formula import Formula, Outcome, shrink
from lpp_ttp.timetabling.encoding.problem import Problem
from lpp_ttp.timetabling.engines.base import Engine

Area = tuple[SectionKey, ...]
KEPT_FORMULAS = 24
MOST_IDLE_PATTERNS = 6


class Pattern(NamedTuple):
    """How a line runs through an area. `twin` tells apart lines of one plan that run alike."""

    pieces: tuple[Course, ...]
    frequency: int
    twin: int = 0


class Clash(NamedTuple):
    """Lines, with their frequencies, that have no timetable within an area."""

    area: Area
    lines: Mapping[str, int]


def pieces_within(railway: Railway, line: str, area: Collection[SectionKey]) -> tuple[Course, ...]:
    """The parts of a line's courses that lie in an area."""
    return tuple(sorted(piece for course in courses_of(railway, line) for piece in course.pieces(area)))


class AreaSolver:
    """Keeps a formula for each area and extends it by new patterns, so learnt clauses serve later plans too."""

    def __init__(self, railway: Railway, new_engine: Callable[[], Engine]) -> None:
        self._railway, self._new_engine = railway, new_engine
        self._labels: dict[Pattern, str] = {}
        self._patterns: dict[str, Pattern] = {}
        self._known: dict[tuple[Area, str, int, int], str] = {}
        self._fitting: dict[Area, list[frozenset[str]]] = {}
        self._clashing: list[frozenset[str]] = []
        self._formulas: dict[Area, Formula] = {}

    def _label_lines(self, area: Area, lines: Mapping[str, int]) -> dict[str, str]:
        """The line behind each pattern's label, for the lines that enter the area."""
        labelled, twins = {}, Counter[str]()
        for line, frequency in lines.items():
            if first := self._label(area, line, frequency, 0):
                labelled[self._label(area, line, frequency, twins[first])] = line
                twins[first] += 1
        return labelled

    def _label(self, area: Area, line: str, frequency: int, twin: int) -> str:
        key = area, line, frequency, twin
        if key not in self._known:
            pattern = Pattern(pieces_within(self._railway, line, frozenset(area)), frequency, twin)
            label = self._labels.setdefault(pattern, str(len(self._labels))) if pattern.pieces else ""
            self._known[key], self._patterns[label] = label, pattern
        return self._known[key]

    def _formula(self, area: Area, labels: Sequence[str]) -> Formula:
        formula = self._formulas.pop(area, None)
        if formula and {*labels} - formula.flags.keys() and len(formula.flags.keys() - labels) > MOST_IDLE_PATTERNS:
            formula = None
        wanted = list(dict.fromkeys([*(formula.flags if formula else ()), *labels]))
        if not formula or len(wanted) > len(formula.flags):
            patterns = [(label, self._patterns[label]) for label in wanted]
            pieces = [(label, pattern.frequency, piece) for label, pattern in patterns for piece in pattern.pieces]
            problem = Problem(build_piece_network(self._railway, pieces))
            formula = formula or Formula(problem, self._new_engine(), parts=())
            formula.extend(problem, wanted)
        self._formulas[area] = formula
        if len(self._formulas) > KEPT_FORMULAS:
            del self._formulas[next(iter(self._formulas))]
        return formula

    def judge(self, area: Area, lines: Mapping[str, int], effort: float, deadline: Deadline) -> Outcome:
        """The core names lines. The schedule only says that they fit: it holds no times."""
        labelled = self._label_lines(area, lines)
        labels = frozenset(labelled)
        if not labels or any(labels <= fitting for fitting in self._fitting.get(area, ())):
            return FITS
        core = next((clashing for clashing in self._clashing if clashing <= labels), None)
        if core is None:
            if deadline.expired:
                return Outcome()
            outcome = self._formula(area, list(labelled)).solve(effort, deadline, list(labelled))
            if outcome.schedule:
                self._fitting.setdefault(area, []).append(labels)
                return FITS
            if outcome.core is None:
                return outcome
            self._clashing.insert(0, core := frozenset(outcome.core))
        return Outcome(core=tuple(line for label, line in labelled.items() if label in core))

    def find_clash(self, area: Area, lines: Mapping[str, int], effort: float, deadline: Deadline) -> Clash | None:
        """A clash within the area that needs all its lines, as far as the effort shows."""
        if (core := self.judge(area, lines, effort, deadline).core) is None:
            return None
        kept, _ = shrink(lambda some: self.judge(area, {x: lines[x] for x in some}, effort, deadline), core)
        used = {leg.section for line in kept for leg in courses_of(self._railway, line)[0].legs}
        return Clash(tuple(filter(used.__contains__, area)), {x: lines[x] for x in kept})

    def narrow(self, clash: Clash, effort: float, deadline: Deadline) -> Clash:
        """The same clash in as small an area as can be found, where more lines of the pool run alike."""
        area = clash.area

        def clashes_without(sections: Sequence[SectionKey]) -> bool:
            rest = tuple(section for section in area if section not in sections)
            kept = dict(self._formulas)  # a trial must not push out the formulas of the corridors
            core = self.judge(rest, clash.lines, effort, deadline).core
            self._formulas = kept
            return core is not None

        for corridor in sorted(corridors(area), key=len, reverse=True):
            if len(corridor) < len(area) and clashes_without(corridor):
                area = tuple(section for section in area if section not in corridor)
        for corridor in corridors(area):
            for _ in range(2):
                spare, needed = 0, len(corridor)
                while needed - spare > 1:
                    middle = (spare + needed) // 2
                    spare, needed = (middle, needed) if clashes_without(corridor[:middle]) else (spare, middle)
                area = tuple(section for section in area if section not in corridor[:spare])
                corridor = corridor[spare:][::-1]
        return Clash(area, {line: clash.lines[line] for line in self._label_lines(area, clash.lines).values()})


FITS = Outcome(Schedule((), {}))
