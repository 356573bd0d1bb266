"""How the loop is to run."""

from dataclasses import dataclass

from lpp_ttp.model.bans import Cut
from lpp_ttp.timetabling.search import Explain


@dataclass(frozen=True, slots=True, kw_only=True)
class LoopOptions:
    """`higher` bans a conflict at all higher frequencies too. With `first_only`, a plan gives one conflict, and a
    Pyomo model has a flow for each pair, no start and no cuts, as published.

    With `fleet`, a plan needs a timetable whose circulation fits the units. With `partial_plans`, the lines
    of a failed plan that were placed count as a plan, and a draft comes first. `constraints` are the user's own rules.
    With `trusts_start`, the start has the same tracks and trains, so its conflicts need not be made minimal again.
    """

    ban: str = "conflicts"
    gap: float = 0.005
    variant: str = "decomposition"
    solver: str = "highs"
    engine: str = "auto"
    higher: bool = False
    first_only: bool = False
    seed: int = 0
    threads: int = 1
    prefer: str = "passengers"
    sharing: str = "full"
    headways_first: bool = False
    fleet: bool = False
    partial_plans: bool = True
    trusts_start: bool = False
    constraints: tuple[Cut, ...] = ()

    @property
    def explain(self) -> Explain:
        """Which conflicts of a plan the timetabler is to look for."""
        if self.ban == "plans":
            return "none"
        return "first" if self.first_only else "quick"
