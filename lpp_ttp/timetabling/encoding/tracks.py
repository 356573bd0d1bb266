"""Gives tracks to the trains of one place once their times are known."""

from collections.abc import Iterable, Mapping

from lpp_ttp.events.network import Visit

MOST_STEPS = 2000


def assign_tracks(
    open_to: Mapping[Visit, tuple[int, ...]], clashes: Iterable[tuple[Visit, Visit]]
) -> dict[Visit, int] | None:
    """A track for each visit, with different ones for each pair that clashes.

    None means that none was found in a short search, which is no proof that there is none.
    """
    rivals: dict[Visit, list[Visit]] = {}
    for one, other in clashes:
        rivals.setdefault(one, []).append(other)
        rivals.setdefault(other, []).append(one)
    tracks = {visit: choices[0] for visit, choices in open_to.items() if visit not in rivals}

    def free(visit: Visit) -> list[int]:
        taken = {tracks.get(rival) for rival in rivals[visit]}
        return [track for track in open_to[visit] if track not in taken]

    waiting = dict.fromkeys(rivals)
    trail: list[tuple[Visit, list[int]]] = []
    for _ in range(MOST_STEPS + len(rivals)):
        if not waiting:
            return tracks
        visit = min(waiting, key=lambda visit: len(free(visit)))
        choices = free(visit)
        while not choices:
            if not trail:
                return None
            visit, choices = trail.pop()
            del tracks[visit]
            waiting[visit] = None
        tracks[visit] = choices[0]
        del waiting[visit]
        trail.append((visit, choices[1:]))
    return None
