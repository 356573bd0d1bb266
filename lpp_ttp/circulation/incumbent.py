"""What the searches of one race know together: the best schedule, and what is proved."""

import logging
import threading
from collections.abc import Callable, Mapping, Sequence

from lpp_ttp.circulation.pools import VehiclePool
from lpp_ttp.events import Schedule

logger = logging.getLogger(__name__)


class Incumbent:
    """Pools go by their index. Any thread may read and report.

    Each entry of `too_few` gives vehicles by pool that no timetable keeps to all at once. A schedule is taken
    only if `shortage` does not grow with its vehicles by pool.
    """

    def __init__(
        self, pools: Sequence[VehiclePool], schedule: Schedule, shortage: Callable[[Sequence[int]], float] = lambda _: 0
    ) -> None:
        self.pools, self._shortage = pools, shortage
        self.best = schedule, self._count(schedule)
        self.pool_bounds = [pool.least for pool in pools]
        self.bound = sum(self.pool_bounds)
        self.too_few: list[Mapping[int, int]] = []
        self.enough_alone: set[tuple[int, int]] = set()
        self._lock = threading.Lock()

    def _count(self, schedule: Schedule) -> tuple[int, ...]:
        return tuple(pool.vehicles(schedule.times) for pool in self.pools)

    @property
    def schedule(self) -> Schedule:
        """The best so far."""
        return self.best[0]

    @property
    def counts(self) -> tuple[int, ...]:
        """The vehicles of each pool in the best schedule."""
        return self.best[1]

    @property
    def vehicles(self) -> int:
        """The vehicles of the best schedule."""
        return sum(self.counts)

    @property
    def closed(self) -> bool:
        """Whether the best schedule is proved to need the fewest vehicles."""
        return self.bound >= self.vehicles

    def could_save(self, pool: int) -> bool:
        """Whether a pool has more vehicles than it is proved to need."""
        return self.counts[pool] > self.pool_bounds[pool]

    def offer(self, schedule: Schedule) -> None:
        """Keep a schedule if it needs fewer vehicles."""
        counts = self._count(schedule)
        with self._lock:
            if sum(counts) < self.vehicles and self._shortage(counts) <= self._shortage(self.counts):
                self.best = schedule, counts
                self._show()

    def raise_bound(self, bound: int) -> None:
        """Note the proof that no timetable needs fewer vehicles."""
        with self._lock:
            if bound > self.bound:
                self.bound = bound
                self._show()

    def rule_out(self, limits: Mapping[int, int]) -> None:
        """Note the proof that no timetable keeps all these pools within their limits."""
        with self._lock:
            self.too_few.append(limits)
            if len(limits) == 1:
                ((pool, vehicles),) = limits.items()
                self.pool_bounds[pool] = max(self.pool_bounds[pool], vehicles + 1)
        self.raise_bound(sum(self.pool_bounds))

    def _show(self) -> None:
        logger.debug("Circulation: %d vehicles, and at least %d are needed.", self.vehicles, self.bound)
