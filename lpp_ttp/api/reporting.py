"""Rebuilds the report of a result folder."""

from pathlib import Path

from lpp_ttp.api.given_timetable import given_result
from lpp_ttp.api.result import Result
from lpp_ttp.formats.atomic import writing
from lpp_ttp.formats.study.folder import StrPath, Study, as_study
from lpp_ttp.report.chapters import report_page


def write_report(study: Study | StrPath, folder: StrPath, *, overwrite: bool = False) -> Path:
    """Write report.html into a result folder. It says first if the study has changed, or the result breaks a rule.

    Args:
        study: The study that the result is of, or its path.
        folder: The result folder.
        overwrite: Whether to replace a report.html that lpp_ttp did not write, rather than raise `InputError`.
    """
    return add_report(given_result(as_study(study, whole_pool=False), folder), Path(folder), overwrite)


def add_report(result: Result, folder: Path, overwrite: bool, now: Study | None = None) -> Path:
    """`now` is the study as its files give it, if the result was loaded with settings of its own."""
    page = report_page(result.study, result.answer, result.run, now)
    with writing(folder, adding=True, overwrite=overwrite) as fresh:
        (fresh / "report.html").write_text(page, "utf-8")
    return folder / "report.html"
