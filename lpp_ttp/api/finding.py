"""The answer to a planner's question, as scripts, notebooks and commands see it."""

import logging
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar

from lpp_ttp.api.result import Result
from lpp_ttp.formats.result.finding import finding_summary, write_finding
from lpp_ttp.formats.study.folder import StrPath
from lpp_ttp.model import require_choice
from lpp_ttp.tables.text import Table
from lpp_ttp.tables.typed import columns_of, frame_of, records_of

if TYPE_CHECKING:
    import pandas as pd

    from lpp_ttp.report.graphics.picture import Picture

logger = logging.getLogger(__name__)


@dataclass(frozen=True, repr=False, kw_only=True)
class Finding(ABC):
    """The answer to a question: `print` it for the words, and read `summary`, `table(name)` and `picture`.

    `results` holds the plans and timetables behind it, by the names of their folders.
    """

    QUESTION: ClassVar[str]
    """The name of the function that asks it."""
    TITLE: ClassVar[str]
    ROW_TYPES: ClassVar[Mapping[str, type]]
    """The named tuple of a row of each table."""
    FIGURES: ClassVar[Mapping[str, str]]
    """The meaning of each of its entries in the summary."""

    sentences: Sequence[str]
    figures: Mapping[str, Any]
    rows: Mapping[str, Sequence[Any]]
    run: Mapping[str, Any] = field(default_factory=dict)
    results: Mapping[str, Result] = field(default_factory=dict)

    def __str__(self) -> str:
        return "\n".join(self.sentences)

    def __repr__(self) -> str:
        return f"<{type(self).__name__}: {' '.join(self.sentences[:1])}>"

    @property
    def summary(self) -> dict[str, Any]:
        """All of summary.json."""
        return finding_summary(self.QUESTION, self.figures, self.sentences, self.ROW_TYPES, self.results, self.run)

    def table(self, name: str) -> "pd.DataFrame":
        """One of the tables that the summary lists. An empty one still has its columns.

        Args:
            name: The name of its file without ".csv".
        """
        require_choice("table", name, self.ROW_TYPES)
        return frame_of(self.ROW_TYPES[name], records_of(self.rows.get(name, ())))

    @property
    @abstractmethod
    def picture(self) -> "Picture":
        """The answer as a chart. It shows in a notebook, and its `save` writes SVG or PNG."""

    def save(self, folder: StrPath, *, report: bool = True, overwrite: bool = False) -> None:
        """Write summary.json, the tables, and a folder for each result. An earlier answer there is replaced.

        Args:
            folder: Where to write it.
            report: Whether to draw report.html and picture.svg too.
            overwrite: Whether to replace files of the same names that lpp_ttp did not write.
        """

        def add(fresh: Path) -> None:
            for name, result in self.results.items():
                result.save(fresh / name, report=report)
            self._add_files(fresh)
            if report:
                self._add_report(fresh)

        write_finding(Path(folder), self.summary, self._text_tables(), add, overwrite)

    def _add_files(self, folder: Path) -> None:  # noqa: B027
        """A question can put further files into the new folder, such as a changed study."""

    def _text_tables(self) -> dict[str, Table]:
        return {
            name: Table.of(f"{name}.csv", records_of(self.rows.get(name, ())), columns_of(row_type).all)
            for name, row_type in self.ROW_TYPES.items()
        }

    def _add_report(self, folder: Path) -> None:
        from lpp_ttp.report.charts.findings import finding_page

        try:
            picture = self.picture
            page = finding_page(self.TITLE, self.sentences, picture, self._text_tables(), list(self.results))
        except Exception:  # a defect in a picture must not cost the answer of a long run
            logger.exception("The answer is saved without report.html, which could not be drawn.")
        else:
            picture.save(folder / "picture.svg")
            (folder / "report.html").write_text(page, "utf-8")

    def _repr_html_(self) -> str:
        from lpp_ttp.report.charts.findings import finding_view

        return finding_view(self.sentences, self.picture, self._text_tables())
