"""Judges a result by the rules."""

from lpp_ttp.api.result import Result, load_result
from lpp_ttp.formats.study.folder import StrPath, Study
from lpp_ttp.verify.answer import answer_faults


def check(study: Study, result: Result | StrPath, *, demand: bool = True) -> list[str]:
    """Every rule that a result breaks, in words. An empty list means that it is valid.

    Args:
        study: The study whose rules apply.
        result: A result, or its folder.
        demand: If false, judge the timetable's rules alone, and neither the plan nor the passengers.
    """
    loaded = result if isinstance(result, Result) else load_result(study, result)
    answer = loaded.answer
    faults = answer_faults(study, answer, demand)
    if answer.plan is None:
        faults.append(f'there is no plan to judge: the status is "{answer.status}"')
    elif (
        answer.timetable is None and answer.compressed is None and not (demand and loaded.run.get("command") == "plan")
    ):
        faults.append("there is no timetable")
    return faults
