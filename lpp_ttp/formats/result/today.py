"""Today's timetable, which an import leaves in its study as a result."""

import logging
from typing import Any

from lpp_ttp.formats.result.folder import read_result
from lpp_ttp.formats.study.folder import Study
from lpp_ttp.model import Answer, InputError

logger = logging.getLogger(__name__)
FOLDER = "today"


def read_today(study: Study) -> tuple[Answer, dict[str, Any]] | None:
    """The answer and run in the study's folder `today`, not judged yet. None if this study can read none."""
    if study.folder is None or not (study.folder / FOLDER).is_dir():
        return None
    try:
        return read_result(study.folder / FOLDER, study)
    except InputError as error:
        fault = error.faults[0]
        logger.warning("%s/ is not used, as it does not fit the study. %s: %s", FOLDER, fault.file, fault.cause)
        return None
