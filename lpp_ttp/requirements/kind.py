"""All that the product needs to know of one kind of requirement, in one declaration."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

from lpp_ttp.model import Settings
from lpp_ttp.model.requirements import Moment, Requirement
from lpp_ttp.requirements.reading import RequirementReader
from lpp_ttp.tables.cells import Cells
from lpp_ttp.tables.columns import Column, Columns

LINE = Column("line", "text", "The line.")
DIRECTION = Column("direction", "text", "out or back; by default each direction that fits.")
NAME = Column("name", "text", "What messages and reports call this rule.")
LEAST, MOST = ("minimum", "least"), ("maximum", "most")
"""Other words for the columns min_s and max_s."""


class TimeLink(NamedTuple):
    """Bounds on the time from one moment to another. The `kind` says for which runs, and how they act:

    - "connection": for some two runs, and the second waits for the first if that is late;
    - "window": for some run, counted from the start of the period, which is a `start` of None;
    - "journey": for each run, between two moments of its own way;
    - "spacing": for some two runs. Only these bounds may depend on the period.
    """

    kind: Literal["connection", "window", "journey", "spacing"]
    start: Moment | None
    end: Moment
    min_s: int
    max_s: int


@dataclass(frozen=True, kw_only=True)
class RequirementKind:
    """A table of a study, the records that `read` makes of a row, and the `links` that each asks of a timetable.

    Rows go when a line in one of their `line_columns` is forbidden. A conflict that may lean on links bans only its
    own lines at their own frequencies. Declare that it `extends_to_multiples` only if a timetable still keeps the
    requirement when every second (third, ...) run of a line is left out.
    """

    table: str
    columns: Columns
    record: type[Requirement]
    read: Callable[[RequirementReader, Cells], Iterable[Requirement]]
    links: Callable[[Any, Mapping[str, int], Settings], Iterable[TimeLink]] | None
    line_columns: tuple[str, ...] = ("line",)
    extends_to_multiples: bool = False
