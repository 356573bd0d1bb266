"""The figures and tables that follow from any plan and timetable: what it costs, and who rides where."""

import math
from collections.abc import Iterator, Mapping
from itertools import pairwise

from lpp_ttp.model import Answer, Figures, Plan, Railway, Timetable
from lpp_ttp.model.result_tables import JourneyRow, LoadRow
from lpp_ttp.verify.plan import cost_of, train_km_of


def with_service(railway: Railway, answer: Answer) -> Answer:
    """Add `train_km` and `cost`, and with a timetable the journeys and loads. Any earlier ones are replaced."""
    if answer.plan is None:
        return answer
    km, cost = (sum(measure(railway, service) for service in answer.plan) for measure in (train_km_of, cost_of))
    figures = Figures(train_km=round(km, 6), cost=round(cost, 6))
    if answer.timetable is None or not runs_forwards(answer.timetable):
        return answer.extended(figures)
    journeys, riders = list[JourneyRow](), dict[tuple[int, int], float]()
    if railway.demand:
        from lpp_ttp.evaluation.assignment import assign  # SciPy is slow to import

        journeys, riders = assign(railway, answer.plan, answer.timetable)[:2]
    loads = list(_loads(railway, answer.plan, answer.timetable, riders))
    overloaded = (f"{row.line} {row.direction}, run {row.run}" for row in loads if row.overloaded)
    figures["overloaded_trains"] = list(dict.fromkeys(overloaded))
    return answer.extended(figures, {"journeys": journeys, "loads": loads})


def runs_forwards(timetable: Timetable) -> bool:
    """Whether no train is anywhere before it has left the point before, as can happen in a file edited by hand."""
    times = ([time for call in run.calls for time in (call.arrival_s, call.departure_s)] for run in timetable)
    return all(own == sorted(own) for own in times)


def _loads(
    railway: Railway, plan: Plan, timetable: Timetable, riders: Mapping[tuple[int, int], float]
) -> Iterator[LoadRow]:
    seats = {service.line: railway.seats(service.composition) for service in plan}
    for index, run in enumerate(timetable):
        aboard, room = 0.0, seats.get(run.line, math.inf)
        for position, (start, end) in enumerate(pairwise(run.calls)):
            aboard = round(riders.get((index, position), aboard), 6)
            where = run.line, run.direction, run.number, start.station, end.station, start.departure_s
            yield LoadRow(*where, aboard, None if math.isinf(room) else room, aboard > room)
