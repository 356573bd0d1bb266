"""Finds trains that run coupled: sources list each portion as a train of its own, with the same times."""

from collections.abc import Sequence
from itertools import pairwise

from lpp_ttp.preparation.draft import TimedRun


def own_stretches(runs: Sequence[TimedRun]) -> list[list[tuple[int, int]]]:
    """For each run, the first and last position of the stretch on which it needs a path of its own, if there is one.

    The portion with more calls keeps the common path, in both directions. Equal times in the middle of a run are
    taken for two trains side by side.
    """

    def rank(number: int) -> tuple[int, list[str]]:
        way = [call.station for call in runs[number]]
        return -len(way), min(way, way[::-1])

    taken: set[tuple[str, int, str, int]] = set()
    stretches: list[list[tuple[int, int]]] = [[] for _ in runs]
    for number in sorted(range(len(runs)), key=rank):
        hops = [(a.station, a.departure_s, b.station, b.arrival_s) for a, b in pairwise(runs[number])]
        if own := [position for position, hop in enumerate(hops) if hop not in taken]:
            stops = [position for position, call in enumerate(runs[number]) if call.stop]
            stretches[number].append((max(p for p in stops if p <= own[0]), min(p for p in stops if p > own[-1])))
        taken.update(hops)
    return stretches
