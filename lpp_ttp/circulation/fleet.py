"""The units that the pools of a plan take, against those that there are."""

from collections import Counter
from collections.abc import Sequence

from lpp_ttp.circulation.pools import find_pools
from lpp_ttp.events import EventNetwork
from lpp_ttp.model import Plan, Railway
from lpp_ttp.routes.round_trips import trainsets, units_of


class Fleet:
    """`units` has those of one train of each pool, and `room` those that the lines outside all pools leave."""

    def __init__(self, railway: Railway, plan: Plan, network: EventNetwork, sharing: str) -> None:
        self.pools = find_pools(railway, plan, network, sharing)
        compositions = {service.line: service.composition for service in plan}
        self.units = [units_of(railway, compositions[pool.lines[0]]) for pool in self.pools]
        self.room = Counter(railway.units)
        for service in (service for service in plan if not railway.lines[service.line].circulates):
            for unit, count in units_of(railway, service.composition).items():
                self.room[unit] -= count * trainsets(railway, service)

    def vehicles(self, times: Sequence[int]) -> list[int]:
        """The vehicles that each pool needs at these times."""
        return [pool.vehicles(times) for pool in self.pools]

    def lacking(self, vehicles: Sequence[int]) -> dict[str, int]:
        """How many more of each unit it takes for so many vehicles in each pool. Empty if they fit."""
        left = self.room.copy()
        for units, count in zip(self.units, vehicles, strict=True):
            left.subtract({unit: each * count for unit, each in units.items()})
        return {unit: -count for unit, count in left.items() if count < 0}

    def per_train(self, unit: str) -> int:
        """The most of a unit that one train takes, by which shortages of different units compare."""
        return max([1, *(units.get(unit, 0) for units in self.units)])

    def shortage(self, vehicles: Sequence[int]) -> float:
        """All that is lacking as one number, in trains. It is 0 if they fit."""
        return sum(count / self.per_train(unit) for unit, count in self.lacking(vehicles).items())
