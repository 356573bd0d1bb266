"""line_rules.csv: a line may not run with another, or only with it. `lineplanning.pool` states it to the planner."""

from collections.abc import Iterator
from typing import Literal

from lpp_ttp.model.requirements import LineRule
from lpp_ttp.requirements.kind import LINE, RequirementKind
from lpp_ttp.requirements.reading import RequirementReader
from lpp_ttp.tables.cells import Cells
from lpp_ttp.tables.columns import Column, Columns

RULES: tuple[Literal["excludes", "requires"], ...] = ("excludes", "requires")


def _read(reader: RequirementReader, row: Cells) -> Iterator[LineRule]:
    line, other, rule = reader.line(row), reader.line(row, "other"), row.choice("rule", RULES)
    if not row.sound or not line or not other or not rule:
        return
    opposites = [(line.id, "requires", other.id), (other.id, "requires", line.id)]
    if rule == "requires":
        opposites = [(line.id, "excludes", other.id), (other.id, "excludes", line.id)]
    earlier = [reader.seen[opposite] for opposite in opposites if opposite in reader.seen]
    if line is other:
        row.fault("other", f"{line.id} is named on both sides.", "Name two different lines.")
    elif earlier:
        cause = f"{line.id} and {other.id} both exclude and require each other (see row {earlier[0]})."
        row.fault("rule", cause, "Keep one of the two rows.")
    elif rule == "excludes" and line.mandatory and other.mandatory:
        row.fault("rule", f"{line.id} and {other.id} are both mandatory.", "Make one of them optional.")
    else:
        reader.seen[line.id, rule, other.id] = row.row.number
        yield LineRule(line.id, rule, other.id)


LINE_RULES = RequirementKind(
    table="line_rules",
    columns=Columns.of(
        "Lines that may not run together, and lines that run only if another does.",
        [LINE, Column("rule", "text", "excludes or requires."), Column("other", "text", "The other line.")],
    ),
    line_columns=("line", "other"),
    record=LineRule,
    read=_read,
    links=None,
)
