"""Judges plans by the headways of a microscopic study, so that its blocks need only be the last check."""

from dataclasses import replace

from lpp_ttp.loop.options import LoopOptions
from lpp_ttp.loop.worker import make_timetabler
from lpp_ttp.model.layout import Layout
from lpp_ttp.model.lines import Plan
from lpp_ttp.model.railway import Railway
from lpp_ttp.runtime.deadline import Deadline
from lpp_ttp.timetabling.conflicts.analysis import ProvedConflict
from lpp_ttp.timetabling.search import Explain

HEADWAYS = "the macroscopic headways"
"""A conflict that names this requirement proves nothing about the blocks."""


class HeadwayScreen:
    def __init__(self, railway: Railway, options: LoopOptions) -> None:
        self._timetabler = make_timetabler(replace(railway, layout=Layout()), options)

    def clashes(self, plan: Plan, effort: float, deadline: Deadline, explain: Explain) -> tuple[ProvedConflict, ...]:
        """A plan that stays undecided has none, and goes on to the blocks."""
        return tuple(
            finding._replace(
                conflict=replace(finding.conflict, requirements=(*finding.conflict.requirements, HEADWAYS))
            )
            for finding in self._timetabler.attempt(plan, effort, deadline, explain).findings
        )
