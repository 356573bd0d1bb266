"""What changes from one result to another, for lines, journeys and stations. The two may be of different studies."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from typing import Any, NamedTuple

from lpp_ttp.evaluation.assignment import Demand, assign, clock_journeys, plan_journeys
from lpp_ttp.evaluation.service import runs_forwards
from lpp_ttp.model import Answer, Railway, Service
from lpp_ttp.model.result_tables import JourneyRow
from lpp_ttp.verify.plan import cost_of, train_km_of

NOTICEABLE_S = 60
MOST_NAMED = 8
BASES = {
    "timetable": "Passengers wait half the interval of the line that they board, as in the timetable hours.",
    "clock": "Passengers turn up at any time and take the train that gets them there first, whatever its line.",
    "plan": "Journeys go by the line plans, with average waits, as not both results have a timetable.",
}


class LineChange(NamedTuple):
    """A line that runs in either result. `change` is new, dropped, more, fewer, route, composition or same."""

    line: str
    change: str
    frequency_before: int
    frequency_after: int
    composition_before: str
    composition_after: str
    train_km_before: float
    train_km_after: float
    cost_before: float
    cost_after: float


class JourneyChange(NamedTuple):
    """A demand pair. A time is empty where there is no way. `passengers` is the mean of the two demands."""

    origin: str
    destination: str
    passengers: float
    travel_before_s: float | None
    travel_after_s: float | None
    saved_s: float | None
    hours_saved: float | None
    changes_before: int | None
    changes_after: int | None


class StationChange(NamedTuple):
    """The trains that leave a station, and the journeys from it that both results offer. `saved_s` is their mean."""

    station: str
    departures_before: float
    departures_after: float
    passengers: float
    saved_s: float | None
    hours_saved: float
    passengers_faster: float
    passengers_slower: float


class Changes(NamedTuple):
    """Journeys and stations come in order, from those that gain most to those that lose most."""

    figures: dict[str, Any]
    lines: list[LineChange]
    journeys: list[JourneyChange]
    stations: list[StationChange]
    sentences: list[str]


class _Side(NamedTuple):
    """One of the two results. `scale` takes what it has in a period to the period of the later one."""

    railway: Railway
    answer: Answer
    scale: float = 1

    @property
    def services(self) -> dict[str, Service]:
        return {service.line: service for service in self.answer.plan or () if service.frequency}

    def journeys(self, demand: Demand, basis: str) -> list[JourneyRow]:
        if basis == "clock":
            return clock_journeys(self.railway, self.answer.plan or (), self.answer.timetable or (), demand)
        if basis == "timetable":
            return assign(self.railway, self.answer.plan or (), self.answer.timetable or (), demand, False).journeys
        return plan_journeys(self.railway, self.answer.plan or (), demand)

    def departures(self) -> dict[str, float]:
        counts = defaultdict[str, float](float)
        for name, frequency, composition in self.services.values():
            line = self.railway.lines[name]
            for direction in line.directions if self.railway.seats(composition) else ():
                for point in line.way(direction)[:-1]:
                    counts[point.station] += point.stop * frequency * self.scale
        return counts

    def effort(self, service: Service) -> tuple[float, float]:
        if not service.frequency:
            return 0, 0
        km, cost = (round(measure(self.railway, service) * self.scale, 6) for measure in (train_km_of, cost_of))
        return km, cost


def changes_between(
    railway_before: Railway, before: Answer, railway: Railway, after: Answer, by_clock: bool = False
) -> Changes:
    """Journeys go by the timetables if both answers have one, and else by the plans. Seats are left aside."""
    scale = railway.settings.period_s / railway_before.settings.period_s
    old, new = _Side(railway_before, before, scale), _Side(railway, after)
    by_timetable = all(answer.timetable and runs_forwards(answer.timetable) for answer in (before, after))
    basis = "plan" if not by_timetable else "clock" if by_clock else "timetable"
    # The rule of half: where the demand differs, those who come or go are taken to gain half as much as the rest.
    pairs = dict.fromkeys([*railway.demand, *railway_before.demand])
    demand = {pair: (railway_before.demand.get(pair, 0) * scale + railway.demand.get(pair, 0)) / 2 for pair in pairs}
    journeys = list(map(_journey_change, old.journeys(demand, basis), new.journeys(demand, basis)))
    journeys.sort(key=lambda row: -(row.hours_saved or 0))
    lines = [_line_change(old, new, line) for line in {**old.services, **new.services}]
    stations = sorted(_station_changes(old, new, journeys), key=lambda row: -row.hours_saved)
    figures: dict[str, Any] = {"basis": basis, **_figures(lines, journeys)}
    figures |= {"vehicles_before": before.figures.get("vehicles"), "vehicles_after": after.figures.get("vehicles")}
    sentences = [*_on_passengers(railway, figures, stations), *_on_service(figures, lines)]
    for answer, which in (before, "before"), (after, "after"):
        if answer.status == "infeasible":
            sentences.insert(0, f"The plan {which} the change cannot run: its result is infeasible.")
    if demand:
        sentences.append(BASES[basis])
    if any(demand[pair] != railway.demand.get(pair, 0) for pair in pairs):
        sentences.append("The demands differ, so each journey counts with the mean of the two.")
    if scale != 1:
        sentences.append(f"The periods differ. All but the frequencies is given for {railway.settings.period_s} s.")
    return Changes(figures, lines, journeys, stations, sentences)


def _journey_change(old: JourneyRow, new: JourneyRow) -> JourneyChange:
    saved_s = None if old.travel_s is None or new.travel_s is None else round(old.travel_s - new.travel_s, 3)
    hours = None if saved_s is None else round(saved_s * new.passengers / 3600, 6)
    return JourneyChange(*new[:3], old.travel_s, new.travel_s, saved_s, hours, old.changes, new.changes)


def _line_change(old: _Side, new: _Side, line: str) -> LineChange:
    one, other = (side.services.get(line, Service(line, 0)) for side in (old, new))
    if not one.frequency or not other.frequency:
        change = "new" if other.frequency else "dropped"
    elif one.frequency * old.scale != other.frequency:
        change = "more" if other.frequency > one.frequency * old.scale else "fewer"
    elif old.railway.lines[line].route != new.railway.lines[line].route:
        change = "route"
    else:
        change = "same" if one.composition == other.composition else "composition"
    kilometres, costs = zip(old.effort(one), new.effort(other), strict=True)
    return LineChange(
        line, change, one.frequency, other.frequency, one.composition, other.composition, *kilometres, *costs
    )


def _gains(journeys: Iterable[JourneyChange]) -> tuple[float, float, float, float]:
    """Of the journeys that both results offer: passengers, hours saved, and how many are faster and slower."""
    both = [(row.passengers, row.saved_s) for row in journeys if row.saved_s is not None]
    return (
        round(sum(passengers for passengers, _ in both), 6),
        round(sum(passengers * saved_s for passengers, saved_s in both) / 3600, 6),
        round(sum(passengers for passengers, saved_s in both if saved_s >= NOTICEABLE_S), 6),
        round(sum(passengers for passengers, saved_s in both if saved_s <= -NOTICEABLE_S), 6),
    )


def _station_changes(old: _Side, new: _Side, journeys: Iterable[JourneyChange]) -> Iterator[StationChange]:
    leaving, before, after = defaultdict(list), old.departures(), new.departures()
    for row in journeys:
        leaving[row.origin].append(row)
    for station in {**new.railway.stations, **old.railway.stations}:
        if before[station] or after[station] or leaving[station]:
            passengers, hours, *counts = _gains(leaving[station])
            saved_s = round(3600 * hours / passengers, 1) if passengers else None
            yield StationChange(station, before[station], after[station], passengers, saved_s, hours, *counts)


def _figures(lines: Sequence[LineChange], journeys: Sequence[JourneyChange]) -> dict[str, float]:
    totals = dict.fromkeys(("hours_before", "hours_after", "passengers_connected", "passengers_cut_off"), 0.0)
    for row in journeys:
        if row.travel_before_s is not None and row.travel_after_s is not None:
            totals["hours_before"] += row.passengers * row.travel_before_s / 3600
            totals["hours_after"] += row.passengers * row.travel_after_s / 3600
        elif row.travel_before_s != row.travel_after_s:
            totals["passengers_cut_off" if row.travel_after_s is None else "passengers_connected"] += row.passengers
    names = "passengers", "hours_saved", "passengers_faster", "passengers_slower"
    totals |= zip(names, _gains(journeys), strict=True)
    for name in ("train_km_before", "train_km_after", "cost_before", "cost_after"):
        totals[name] = sum(getattr(row, name) for row in lines)
    return {name: round(value, 6) for name, value in totals.items()}


def _on_passengers(railway: Railway, figures: dict[str, Any], stations: Sequence[StationChange]) -> Iterator[str]:
    def at(row: StationChange) -> str:
        name = railway.stations[row.station].label if row.station in railway.stations else row.station
        return f"{name} ({abs(row.saved_s or 0) / 60:.1f} min each)"

    before, after, saved = figures["hours_before"], figures["hours_after"], figures["hours_saved"]
    if before and saved:
        hours = f"{'save' if saved > 0 else 'lose'} {abs(saved):,.2f} hours a period ({abs(saved) / before:.1%})"
        yield f"Passengers {hours}: from {before:,.2f} to {after:,.2f}."
    elif before:
        yield f"Passengers spend the same {after:,.2f} hours a period."
    if (faster := figures["passengers_faster"]) + (slower := figures["passengers_slower"]):
        yield f"Of {figures['passengers']:,.0f}, {faster:,.0f} gain a minute or more, and {slower:,.0f} lose as much."
    if cut_off := figures["passengers_cut_off"]:
        yield f"{cut_off:,.0f} passengers can no longer travel. The hours leave them out."
    if connected := figures["passengers_connected"]:
        yield f"{connected:,.0f} passengers could not travel before. The hours leave them out."
    if gaining := [at(row) for row in stations[:3] if row.hours_saved > 0]:
        yield f"Most is gained on journeys from {', '.join(gaining)}."
    if losing := [at(row) for row in stations[:-4:-1] if row.hours_saved < 0]:
        yield f"Most is lost on journeys from {', '.join(losing)}."


def _on_service(figures: dict[str, Any], lines: Sequence[LineChange]) -> Iterator[str]:
    kinds = {"new": "New", "dropped": "Dropped", "more": "More often", "fewer": "Less often"}
    for change, words in (kinds | {"route": "Other route or stops", "composition": "Other trains"}).items():
        if named := [row.line for row in lines if row.change == change]:
            more = f" and {len(named) - MOST_NAMED} more" if named[MOST_NAMED:] else ""
            yield f"{words}: {', '.join(named[:MOST_NAMED])}{more}."
    if all(row.change == "same" for row in lines):
        yield "The lines are the same."
    for name, words in (("train_km", "Train-kilometres"), ("cost", "Cost"), ("vehicles", "Vehicles")):
        before, after = figures[f"{name}_before"], figures[f"{name}_after"]
        if before and after and before != after:
            yield f"{words}: from {before:,.0f} to {after:,.0f} ({after / before - 1:+.1%})."
