"""Today's timetable as a result."""

import logging

from lpp_ttp.api.given_plan import with_hours
from lpp_ttp.api.result import Result
from lpp_ttp.api.running import describe_run
from lpp_ttp.formats.result.today import FOLDER, read_today
from lpp_ttp.formats.study.folder import StrPath, Study, as_study
from lpp_ttp.model import Answer, VerificationError
from lpp_ttp.verify.answer import answer_faults, travel_time_faults

logger = logging.getLogger(__name__)


def load_today(study: Study | StrPath) -> Result | None:
    """The result in the study's folder `today`, not judged yet. None if there is none that this study can read.

    Args:
        study: A study that was read from a folder, or its path.
    """
    found = read_today(study := as_study(study))
    return Result(study, *found) if found else None


def todays_result(study: Study, answer: Answer) -> Result | None:
    """An import's timetable, verified and with its passengers' hours. The study is of use even if it fails."""
    if broken := answer_faults(study, answer, demand=False):
        logger.warning("There is no %s/, as the source's times break %d rules: %s.", FOLDER, len(broken), broken[0])
        return None
    if wrong := list(travel_time_faults(study, answer := with_hours(study, answer))):
        raise VerificationError("\n".join(wrong))
    return Result(study, answer, describe_run("import", study, {}, 0))
