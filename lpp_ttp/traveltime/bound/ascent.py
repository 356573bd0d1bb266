"""Raises the bound, by turns in the passengers' allowances and in the triangles' shares."""

import logging
from collections import defaultdict

import numpy as np

from lpp_ttp.events import EventNetwork
from lpp_ttp.model import Plan, Railway
from lpp_ttp.runtime import budget
from lpp_ttp.runtime.deadline import Deadline
from lpp_ttp.traveltime.bound.allowances import Allowances
from lpp_ttp.traveltime.bound.cost_sharing import CostSharing
from lpp_ttp.traveltime.bound.differences import Differences, Ends, ends_of
from lpp_ttp.traveltime.bound.links import Links

logger = logging.getLogger(__name__)
FEWEST_ROUNDS, MOST_ROUNDS, LAST_SWEEPS = 20, 100, 6
FINISHING_ROUNDS = 12
"""The last sweeps and the proof take less time than so many rounds."""
SECONDS_PER_EVENT = 0.008
SMALL_NETWORK, WORK, ALLOWANCES, LINKS = 1000, 6e6, 1000, 20
"""The most for each event, so that time and memory grow only with the network, which counts as at least small."""
MOST_IN_A_MEETING = 16
SOFTNESS, COOLING, FORBIDDEN = 0.0008, 0.1, 0.3
"""The unit is an average train's passengers waiting one period. The softness falls to `COOLING` times its start.

Any price on forbidden values gives a valid bound, and a moderate one converges sooner.
"""
RATE, SLOWING, MOMENTUM, SHARPNESS, LEARNING = 0.1, 0.03, 0.8, 4, 0.55
"""The allowances' rate falls to `SLOWING` times its start. The last two turn regrets into the chances of slacks."""


def before_bound(network: EventNetwork, deadline: Deadline) -> Deadline:
    """A deadline that leaves the time that `raised_bound` usually takes, or less of a short limit."""
    return deadline.share(1 - min(budget.BOUND, SECONDS_PER_EVENT * len(network.events) / (deadline.remaining or 1)))


def raised_bound(
    railway: Railway, plan: Plan, network: EventNetwork, least: float, enough: float, deadline: Deadline
) -> float:
    """No timetable of the plan has fewer hours.

    It stays at `least`, a known bound, if that is `enough`, or if time or size allow no more.
    """
    if deadline.expired or not 0 < least < enough * (1 - 1e-9):
        return least
    links, size = Links(railway, plan, network), max(len(network.events), SMALL_NETWORK)
    if len(links.timed) > LINKS * size or deadline.expired:
        return least
    differences, costly = Differences(network), [ends_of(link.tail, link.head) for link in links.timed]
    for meetings in (_meetings(railway, network), []):
        if deadline.expired:
            break
        sharing = CostSharing(differences, costly, differences.triangles(costly, meetings))
        if (rounds := WORK * size / (1 + sharing.work)) >= FEWEST_ROUNDS:
            rounds = min(rounds, MOST_ROUNDS, FEWEST_ROUNDS + len(network.events) / 5)
            hours_per_step = network.step_s / 3600
            load = least / hours_per_step / max(1, sum(link.least for link in links.timed if not link.cycle))
            slacks = [differences.slacks(link.tail, link.head, link.lower, link.cycle) for link in links.timed]
            allowances = Allowances(links, slacks, ALLOWANCES * size, deadline)
            hours = _ascend(sharing, allowances, costly, load * network.period, rounds, deadline) * hours_per_step
            logger.debug("Forced waits raise the bound from %.2f h to %.2f h.", least, hours)
            return max(least, hours * (1 - 1e-9))  # the margin is for rounding
    return least


def _meetings(railway: Railway, network: EventNetwork) -> list[list[int]]:
    """At each station where passengers may change, one event of each train."""
    events = defaultdict[str, dict[int, int]](dict)
    for chain, train in enumerate(network.trains):
        for point, arrival in zip(train.course.points, train.arrivals, strict=True):
            if railway.stations[point.station].transfer:
                events[point.station][chain] = arrival
    return [list(own.values())[:MOST_IN_A_MEETING] for own in events.values()]


def _ascend(
    sharing: CostSharing, allowances: Allowances, costly: list[Ends], unit: float, rounds: float, deadline: Deadline
) -> float:
    """In passenger steps. Only a search that has cooled gives a good bound, so it cools faster if time is short."""
    entries = np.concatenate([sharing.entries(ends) for ends in costly])
    penalties = np.where(sharing.forbidden(), FORBIDDEN * unit, 0.0)
    progress, charge, costs = 0.0, 0.0, penalties
    while progress < 1 and not deadline.expired:
        began, softness = deadline.elapsed, SOFTNESS * unit * COOLING**progress
        charge, refunds = allowances.step(RATE * SLOWING**progress, deadline)
        costs = penalties - np.bincount(entries, refunds, len(penalties))
        for _ in range(2):
            sharing.improve(costs, softness, MOMENTUM, deadline)
        allowances.expect(np.exp(-SHARPNESS / softness * sharing.regrets[entries]).astype(float), LEARNING)
        # The first round may have waited for the compiler.
        affordable = deadline.remaining / max(deadline.elapsed - began, 1e-9) - FINISHING_ROUNDS if progress else rounds
        progress += max(1 / rounds, (1 - progress) / max(affordable, 1))
    for _ in range(LAST_SWEEPS):
        if not deadline.expired:
            sharing.improve(costs, 1e-5 * SOFTNESS * unit, 0, deadline)
    return charge + sharing.bound(costs, deadline)
