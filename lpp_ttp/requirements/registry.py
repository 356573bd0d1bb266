"""The list of all kinds of requirement."""

from collections.abc import Callable, Iterable

from lpp_ttp.model.requirements import Requirement, Requirements
from lpp_ttp.requirements.connections import CONNECTIONS
from lpp_ttp.requirements.courses import DWELLS, PINS, RUNNING_TIMES
from lpp_ttp.requirements.journeys import JOURNEYS
from lpp_ttp.requirements.kind import RequirementKind
from lpp_ttp.requirements.line_rules import LINE_RULES
from lpp_ttp.requirements.reading import RequirementReader
from lpp_ttp.requirements.spacings import SPACINGS
from lpp_ttp.requirements.windows import WINDOWS
from lpp_ttp.tables.cells import Cells

KINDS = [DWELLS, PINS, CONNECTIONS, WINDOWS, JOURNEYS, SPACINGS, RUNNING_TIMES, LINE_RULES]


def kind_of(requirement: Requirement) -> RequirementKind:
    """The declaration of a record's kind. One that is not listed raises `KeyError`, so it cannot be ignored."""
    return {kind.record: kind for kind in KINDS}[type(requirement)]


def read_requirements(reader: RequirementReader, rows: Callable[[str], Iterable[Cells]]) -> Requirements:
    """The requirements of a study. `rows` gives the rows of a table by its name."""
    return Requirements(tuple(own for kind in KINDS for row in rows(kind.table) for own in kind.read(reader, row)))
