"""Today's timetable, which an import leaves in its study as a result."""

import logging

from lpp_ttp.api.result import Result, load_result
from lpp_ttp.formats.study.folder import Study
from lpp_ttp.model import InputError

logger = logging.getLogger(__name__)
FOLDER = "today"


def load_today(study: Study) -> Result | None:
    """The result in the study's folder `today`, not judged yet. None if there is none that this study can read.

    Args:
        study: A study that was read from a folder.
    """
    if study.folder is None or not (study.folder / FOLDER).is_dir():
        return None
    try:
        return load_result(study, study.folder / FOLDER)
    except InputError as error:
        fault = error.faults[0]
        logger.warning("%s/ is not used, as it does not fit the study. %s: %s", FOLDER, fault.file, fault.cause)
        return None
