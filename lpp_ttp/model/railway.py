"""Everything a study says, in one record."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from lpp_ttp.model.infrastructure import Section, SectionKey, Station
from lpp_ttp.model.layout import Layout
from lpp_ttp.model.lines import Composition, Line, Service
from lpp_ttp.model.requirements import Requirements
from lpp_ttp.model.settings import Settings


@dataclass(frozen=True, eq=False, repr=False)
class Railway:
    """Network, candidate lines, demand and rules. Make variants with `dataclasses.replace`."""

    settings: Settings
    stations: Mapping[str, Station]
    sections: Mapping[SectionKey, Section]
    lines: Mapping[str, Line]
    demand: Mapping[tuple[str, str], float]
    compositions: Mapping[str, Composition] = field(default_factory=dict)
    units: Mapping[str, int] = field(default_factory=dict)
    requirements: Requirements = field(default_factory=Requirements)
    layout: Layout = field(default_factory=Layout, kw_only=True)

    def __repr__(self) -> str:
        sizes = f"{len(self.stations)} stations, {len(self.lines)} lines, {len(self.demand)} demand pairs"
        return f"<{type(self).__name__} {self.settings.name!r}: {sizes}>"

    def section(self, one: str, other: str) -> Section:
        """The section between two neighbouring stations, whichever way round it is listed.

        Args:
            one: The id of a station.
            other: The id of its neighbour.
        """
        return self.sections.get((one, other)) or self.sections[other, one]

    def seats(self, composition: str) -> float:
        """Seats of one train; unlimited without a composition.

        Args:
            composition: Its id, or an empty text.
        """
        return self.compositions[composition].seats if composition else float("inf")

    def transfer_s(self, station: str) -> int:
        """The least time to change trains at a station: its own, or else that of the rules.

        Args:
            station: Its id.
        """
        own = self.stations[station].transfer_s
        return self.settings.rules.transfer_s if own is None else own

    def pool(self) -> Iterator[Service]:
        """Every service a plan can choose."""
        for line in self.lines.values():
            for frequency in line.frequencies:
                for composition in line.compositions or ("",):
                    yield Service(line.id, frequency, composition)


def with_rules(railway: Railway, **rules: Any) -> Railway:
    """A copy with other rules of a timetable, unchecked."""
    return replace(railway, settings=replace(railway.settings, rules=replace(railway.settings.rules, **rules)))
