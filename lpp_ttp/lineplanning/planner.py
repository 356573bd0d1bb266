"""What the loop needs from a line planning model."""

from typing import Protocol

from lpp_ttp.lineplanning.evaluation import Candidate, PlanEvaluator
from lpp_ttp.lineplanning.pool import Rule
from lpp_ttp.model import Ban, require_choice
from lpp_ttp.runtime.deadline import Deadline

VARIANTS = ("decomposition", "full", "prune", "simple", "prune-simple")
SOLVERS = ("highs", "gurobi")
LINES_FOR_ROUNDS = 100


class Planner(Protocol):
    """Proposes plans one after another, under a growing list of bans."""

    @property
    def bound(self) -> float:
        """No plan that the model admits and that breaks no ban has fewer hours. Infinite if there is no such plan."""

    @property
    def pruned(self) -> bool:
        """Whether the model leaves out some ways of the passengers, so that its bound proves nothing."""

    @property
    def cut_off(self) -> bool:
        """Whether a solve of the model has run into its time limit, so that it may have missed its best plan."""

    def ban(self, ban: Ban) -> None:
        """Propose no more plans that break this ban."""

    def require(self, rule: Rule) -> None:
        """Take up a rule that has been added to those of the pool."""

    def propose(self, to_beat: float, deadline: Deadline) -> Candidate | None:
        """The next plan to try. None if no plan can beat `to_beat` hours by more than the gap, or the time is up."""

    def accept(self, candidate: Candidate) -> None:
        """Learn that a plan has a timetable."""

    def work_ahead(self, to_beat: float, deadline: Deadline) -> bool:
        """Do a little that helps the next proposal, whatever the verdict on this one. False if nothing is to do."""


def make_planner(
    evaluator: PlanEvaluator, variant: str, solver: str, gap: float, seed: int, published: bool
) -> Planner:
    """A Pyomo model is imported only if chosen, being slow to load. It may run just as `published`."""
    from lpp_ttp.lineplanning.search.branch_and_cut import BranchAndCut
    from lpp_ttp.lineplanning.search.master_rounds import MasterRounds

    require_choice("variant", variant, VARIANTS)
    if variant == "decomposition":
        return (MasterRounds if len(evaluator.arrays.lines) >= LINES_FOR_ROUNDS else BranchAndCut)(evaluator, gap)
    from lpp_ttp.lineplanning.arc_flow.planner import ArcFlowPlanner

    return ArcFlowPlanner(evaluator, variant, solver, gap, seed, published)
