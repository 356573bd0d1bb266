"""Rebuilds the report of a result folder."""

import os
from pathlib import Path

from lpp_ttp.api.result import load_result
from lpp_ttp.formats.study.folder import StrPath, Study
from lpp_ttp.report.chapters import report_page
from lpp_ttp.verify.answer import answer_faults


def write_report(study: Study, folder: StrPath) -> Path:
    """Write report.html into a result folder. The page starts with any rule of a timetable that the result breaks.

    Args:
        study: The study that the result is of.
        folder: The result folder.
    """
    result = load_result(study, folder)
    page = report_page(study, result.answer, result.run, answer_faults(study, result.answer, demand=False))
    target, fresh = Path(folder) / "report.html", Path(folder) / f".report{os.getpid()}"
    try:
        fresh.write_text(page, "utf-8")
        return fresh.replace(target)
    finally:
        fresh.unlink(missing_ok=True)
