"""The rules of a vehicle circulation."""

from collections import Counter
from collections.abc import Iterator, Sequence

from lpp_ttp.model.answer import Handover
from lpp_ttp.model.lines import Plan
from lpp_ttp.model.railway import Railway
from lpp_ttp.model.timetable import Timetable


def circulation_faults(
    railway: Railway, plan: Plan, timetable: Timetable, circulation: Sequence[Handover], vehicles: int | None
) -> Iterator[str]:
    period, least = railway.settings.period_s, railway.settings.rules.turnaround_s
    runs = {(run.line, run.direction, run.number): run for run in timetable if not railway.lines[run.line].one_way}
    if any(Counter(link[side : side + 3] for link in circulation) != Counter(runs.keys()) for side in (0, 3)):
        yield "the circulation must give every run of a two-way line one successor and one predecessor"
        return
    compositions, busy = {service.line: service.composition for service in plan}, 0
    for link in circulation:
        run, following = runs[link[:3]], runs[link[3:6]]
        end, start = run.calls[-1], following.calls[0]
        if end.station != start.station or compositions[run.line] != compositions[following.line]:
            yield f"{run} cannot become {following}: another station or composition"
        if link.turnaround_s < least or (end.arrival_s + link.turnaround_s - start.departure_s) % period:
            yield f"{run} cannot become {following} in {link.turnaround_s} s"
        if not railway.stations[end.station].sidings:
            own = following.line == run.line and following.direction == railway.lines[run.line].onward(run.direction)
            frequency = next(service.frequency for service in plan if service.line == run.line)
            if not own or link.turnaround_s >= least + period // frequency:
                yield f"{run} has no siding at {end.station}, so it must leave as the next run of its own line"
        busy += end.arrival_s - run.calls[0].departure_s + link.turnaround_s
    if vehicles is None or vehicles * period != busy:
        yield f"the summary claims {vehicles} vehicles, and the circulation needs {busy / period:g}"
