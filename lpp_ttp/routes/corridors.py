"""Cuts the network into corridors, the stretches between junctions, and names parts of it."""

from collections import defaultdict
from collections.abc import Iterable

from lpp_ttp.model import Railway, SectionKey

Corridor = tuple[SectionKey, ...]
"""Sections in their order along the way."""


def _meeting(sections: Iterable[SectionKey]) -> dict[str, list[SectionKey]]:
    meeting = defaultdict(list)
    for section in sections:
        for station in section:
            meeting[station].append(section)
    return meeting


def corridors(sections: Iterable[SectionKey]) -> list[Corridor]:
    """The longest stretches without a junction. Every section is in one."""
    meeting = _meeting(sections)
    found, seen = [], set()
    for start in sorted(meeting, key=lambda station: len(meeting[station]) == 2):  # bare rings come last
        for section in meeting[start]:
            station, corridor = start, []
            while section not in seen:
                seen.add(section)
                corridor.append(section)
                station = section[section[0] == station]
                if len(meeting[station]) == 2:
                    section = meeting[station][meeting[station][0] == section]
            if corridor:
                found.append(tuple(corridor))
    return found


def junction_areas(all_corridors: Iterable[Corridor]) -> list[tuple[SectionKey, ...]]:
    """For each junction, the sections of the corridors that meet there."""
    corridor_of = {section: corridor for corridor in all_corridors for section in corridor}
    junctions = [here for here in _meeting(corridor_of).values() if len(here) > 2]
    return [tuple(dict.fromkeys(s for section in here for s in corridor_of[section])) for here in junctions]


def ends(sections: Iterable[SectionKey]) -> list[str]:
    """The stations at which a part of the network ends."""
    return [station for station, here in _meeting(sections).items() if len(here) == 1]


def describe(railway: Railway, sections: Iterable[SectionKey]) -> str:
    """Such as "between Pontresina and Poschiavo"."""
    sections = list(sections)
    names = [railway.stations[station].label for station in ends(sections)]
    if len(names) < 2:
        return f"on the ring through {railway.stations[sections[0][0]].label}" if sections else ""
    return f"between {', '.join(names[:-1])} and {names[-1]}"
