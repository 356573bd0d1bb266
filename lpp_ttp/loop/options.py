"""How the loop is to run."""

from dataclasses import dataclass


@dataclass(frozen=True, slots=True)
class LoopOptions:
    """`higher` bans a conflict at all higher frequencies too. With `first_only`, a plan gives one conflict."""

    ban: str = "conflicts"
    gap: float = 0.005
    variant: str = "decomposition"
    solver: str = "highs"
    engine: str = "sat"
    higher: bool = False
    first_only: bool = False
    seed: int = 0
    threads: int = 1
    prefer: str = "passengers"
    sharing: str = "full"
    headways_first: bool = False
