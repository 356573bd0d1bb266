"""The page and the notebook view of the answer to a question."""

import re
from collections.abc import Mapping, Sequence
from urllib.parse import quote

from lpp_ttp.report.graphics.markup import Html, join, tag
from lpp_ttp.report.graphics.picture import Picture
from lpp_ttp.report.page import Chapter, bullets, figure, page, paragraph, table
from lpp_ttp.tables.text import Table

MOST_PAGE_ROWS, MOST_NOTEBOOK_ROWS = 200, 12


def finding_page(
    title: str, sentences: Sequence[str], picture: Picture, tables: Mapping[str, Table], results: Sequence[str]
) -> str:
    """The answer in words, its picture and tables, and a link to the report of each result behind it."""
    links = [tag("a", name, href=f"{quote(name)}/report.html") for name in results]
    chapters = [
        Chapter("Answer", [*map(paragraph, sentences), figure(picture)]),
        *(Chapter(_heading(name), [_head_of(own, MOST_PAGE_ROWS)]) for name, own in tables.items() if own.rows),
        Chapter("Plans and timetables", [bullets(links)] if links else []),
    ]
    return page(title, "", chapters)


def finding_view(sentences: Sequence[str], picture: Picture, tables: Mapping[str, Table]) -> str:
    """The words, the picture and the first table, with no script or style sheet to reach into the notebook."""
    drawn = Html(picture.svg.replace("<svg ", '<svg style="max-width:100%;height:auto" ', 1))
    first = [_head_of(own, MOST_NOTEBOOK_ROWS) for own in tables.values() if own.rows][:1]
    return str(tag("div", *map(paragraph, sentences), drawn, *first, paragraph(f"Tables: {', '.join(tables)}")))


def _head_of(own: Table, most: int) -> Html:
    rows = ([row.cells[column] for column in own.columns] for row in own.rows[:most])
    rest = [paragraph(f"These are the first {most} of {len(own.rows):,} rows of {own.file}.")]
    return join([table([*map(_heading, own.columns)], rows), *(rest if len(own.rows) > most else ())])


def _heading(name: str) -> str:
    return re.sub(r"_s$", " (s)", name).replace("_", " ").capitalize()
