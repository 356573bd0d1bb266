"""How much of the period the trains take up at each place, whatever their times."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from typing import NamedTuple

from lpp_ttp.events.blocking import holds_by_resource
from lpp_ttp.events.network import EventNetwork, Hold
from lpp_ttp.model import SectionKey

USUAL_CROSSING_S = 60


class Load(NamedTuple):
    """The `visits` of a period keep some `tracks` from the next train for at least `steps` in all."""

    steps: float
    visits: int
    tracks: int


def loads(network: EventNetwork) -> Iterator[tuple[int, Load]]:
    """With their places. A microscopic place has one for each resource."""
    steps, visits, tracks = Counter[int](), Counter[int](), defaultdict[int, set[int]](set)
    for occupation in network.occupations:
        place, held = network.places[occupation.place], network.span(occupation.start, occupation.end)[0]
        closed = min(place.headway, held + place.crossing) if place.is_section else held + place.headway
        steps[occupation.place] += occupation.repeats * closed
        visits[occupation.place] += occupation.repeats
        tracks[occupation.place].update(occupation.tracks)
    yield from ((place, Load(steps[place], visits[place], len(tracks[place]))) for place in steps)
    yield from ((here[0].place, load) for here, load in resource_loads(network))


def resource_loads(network: EventNetwork) -> Iterator[tuple[list[Hold], Load]]:
    """With the holds of each resource that no route avoids."""
    for here in holds_by_resource(hold for hold in network.holds if not hold.when):
        longest = Counter[int]()  # a train's implied holds may be parts of one another
        for hold in here:
            seconds = network.span(hold.start, hold.end)[0] * network.step_s + hold.end_s - hold.start_s
            chain = network.events[hold.start].chain
            longest[chain] = max(longest[chain], seconds)
        yield here, Load(longest.total() / network.step_s, len(longest), 1)


def single_track_use(network: EventNetwork) -> Counter[SectionKey]:
    """The steps for which each single track is held if trains cross all the time: a guess at what is tight."""
    held = Counter[SectionKey]()
    for train in network.trains:
        for leg, index in zip(train.course.legs, train.sections, strict=True):
            if len(leg.tracks) == 1:
                usual = USUAL_CROSSING_S // network.step_s
                crossing = usual if index is None else network.places[network.occupations[index].place].crossing
                held[leg.section] += train.repeats * (leg.min_s // network.step_s + crossing)
    return held
