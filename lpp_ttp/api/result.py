"""The result of any command, as scripts see it."""

import logging
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

from lpp_ttp.evaluation.service import with_service
from lpp_ttp.formats.result.folder import ROW_TYPES, read_result, summary_of, tables_of, write_result
from lpp_ttp.formats.study.folder import StrPath, Study, as_study
from lpp_ttp.model import Answer, Status, require_choice
from lpp_ttp.model.result_tables import DERIVED_TABLES
from lpp_ttp.tables.typed import frame_of

if TYPE_CHECKING:
    import pandas as pd

    from lpp_ttp.report.gallery import Pictures

logger = logging.getLogger(__name__)


@dataclass(frozen=True, repr=False)
class Result:
    """Figures that were not computed are None, and tables that were not are empty."""

    study: Study
    answer: Answer
    run: Mapping[str, Any]

    def __repr__(self) -> str:
        hours = "" if self.passenger_hours is None else f", {self.passenger_hours:.2f} passenger hours"
        return f"<Result: {self.status}{hours}>"

    @property
    def status(self) -> Status:
        """One of "optimal" (proved, to the gap asked for), "feasible", "infeasible" (proved) and "unknown"."""
        return self.answer.status

    @property
    def passenger_hours(self) -> float | None:
        """The passengers' time per period in the line plan, with minimum times and average waits."""
        return self.answer.passenger_hours

    @property
    def bound_hours(self) -> float | None:
        """No plan that can run has fewer passenger hours. That is proved."""
        return self.answer.bound_hours

    @property
    def gap(self) -> float | None:
        """The share of the hours that a better plan could save at most."""
        return self.answer.gap

    @property
    def timetable_hours(self) -> float | None:
        """The passengers' time per period in the timetable, with its real running times and changes."""
        return self.answer.timetable_hours

    @property
    def reasons(self) -> tuple[str, ...]:
        """Why the status is "infeasible" or "unknown"."""
        return self.answer.reasons

    @cached_property
    def _with_service(self) -> Answer:
        return with_service(self.study, self.answer)

    @property
    def summary(self) -> dict[str, Any]:
        """All of summary.json."""
        return summary_of(self._with_service, self.run)

    def table(self, name: str) -> "pd.DataFrame":
        """Any table of the result folder. One that was not computed is empty, and has its columns.

        Args:
            name: The name of its file without ".csv", such as "buffers" or "compressed/timetable".
        """
        require_choice("table", name, ROW_TYPES)
        answer = self._with_service if name in DERIVED_TABLES else self.answer
        return frame_of(ROW_TYPES[name], tables_of(self.study, answer).get(name, []))

    @property
    def line_plan(self) -> "pd.DataFrame":
        """The lines that run, with their frequencies and compositions."""
        return self.table("line_plan")

    @property
    def timetable(self) -> "pd.DataFrame":
        """A row for each run at each point of its way."""
        return self.table("timetable")

    @property
    def conflicts(self) -> "pd.DataFrame":
        """A row for each line of each conflict."""
        return self.table("conflicts")

    @property
    def iterations(self) -> "pd.DataFrame":
        """A row for each plan that the loop tried."""
        return self.table("iterations")

    @property
    def circulation(self) -> "pd.DataFrame":
        """Which run the train of each run works next."""
        return self.table("circulation")

    @cached_property
    def pictures(self) -> "Pictures":
        """The pictures of the report, such as `result.pictures.diagram("IR1").save("ir1.png")`."""
        from lpp_ttp.report.gallery import Pictures

        return Pictures(self.study, self._with_service, self.run)

    def _repr_html_(self) -> str:
        from lpp_ttp.report.chapters import notebook_view

        return notebook_view(self.study, self._with_service, self.run)

    def save(self, folder: StrPath, *, report: bool = True, overwrite: bool = False) -> None:
        """Write the result folder. An earlier result there is replaced, and stays whole if writing fails.

        Args:
            folder: Where to write it.
            report: Whether to draw report.html too.
            overwrite: Whether to replace files that lpp_ttp did not write, rather than raise `InputError`.
        """
        add = self._add_report if report else None
        write_result(Path(folder), self.study, self._with_service, self.run, add, overwrite)

    def _add_report(self, folder: Path) -> None:
        from lpp_ttp.report.chapters import report_page

        try:
            page = report_page(self.study, self._with_service, self.run)
        except Exception:  # a defect in a picture must not cost the result of a long run
            logger.exception("The result is saved without report.html, which could not be drawn.")
        else:
            (folder / "report.html").write_text(page, "utf-8")


def load_result(study: Study | StrPath, folder: StrPath) -> Result:
    """Read a result folder of this study. `check` judges it.

    Args:
        study: The study that the result is of, or its path.
        folder: The result folder.
    """
    study = as_study(study, whole_pool=False)
    return Result(study, *read_result(Path(folder), study))
