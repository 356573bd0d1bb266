"""A colour for each line."""

import colorsys
import math
from collections import Counter, defaultdict
from collections.abc import Hashable, Iterator, Mapping, Sequence
from functools import cache
from itertools import count

from lpp_ttp.report.graphics.drawing import COLOURS

PALETTE = (*COLOURS, "#882255", "#999933", "#7b52c7", "#8c5a2b", "#e7298a", "#332288", "#66b032", "#1b6b35", "#8a94a0")
ALIKE = 75
"""Colours that are closer than this, in steps of red, green and blue, are hard to tell apart on thin lines."""
LIGHTEST_TEXT = 110


def distinct_colours(lines: Mapping[str, tuple[Sequence[Hashable], Sequence[Hashable]]]) -> dict[str, str]:
    """For lines with their sections and stations. No two on a section get the same, however many there are."""
    on_section, at_station = defaultdict[Hashable, set[str]](set), defaultdict[Hashable, set[str]](set)
    colours, used = {}, Counter[str]()
    for line, (sections, stations) in lines.items():
        beside = set[str]().union(*(on_section[section] for section in sections))
        met = set[str]().union(*(at_station[station] for station in stations))
        free = [colour for colour in PALETTE if colour not in beside]
        ranked = [(any(_alike(own, other) for other in beside), own in met, used[own]) for own in free]
        colour = free[ranked.index(min(ranked))] if free else next(c for c in _further() if c not in beside)
        colours[line] = colour
        used[colour] += 1
        for taken in (*(on_section[key] for key in sections), *(at_station[key] for key in stations)):
            taken.add(colour)
    return colours


def _further() -> Iterator[str]:
    """Hues a golden angle apart, in three shades."""
    for number in count():
        yield _hex([255 * part for part in colorsys.hls_to_rgb(number * 0.381966 % 1, 0.3 + number % 3 * 0.14, 0.7)])


@cache
def _rgb(colour: str) -> tuple[int, ...]:
    return tuple(bytes.fromhex(colour[1:]))


def _hex(parts: Sequence[float]) -> str:
    return "#" + bytes(map(round, parts)).hex()


def _alike(one: str, other: str) -> bool:
    return math.dist(_rgb(one), _rgb(other)) < ALIKE


@cache
def legible(colour: str) -> str:
    """The colour, darkened as far as small text on white needs."""
    red, green, blue = _rgb(colour)
    factor = min(1, LIGHTEST_TEXT / max(0.3 * red + 0.59 * green + 0.11 * blue, 1))
    return _hex([part * factor for part in (red, green, blue)])


def pale(colour: str) -> str:
    """The colour, mixed with white so that text can stand on it."""
    return _hex([255 - (255 - part) * 0.4 for part in _rgb(colour)])
