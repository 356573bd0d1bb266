"""The rules of the microscopic level, judged on the passages as written: routes, their times, and blocking times."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import combinations, pairwise
from typing import NamedTuple

from lpp_ttp.model import Railway
from lpp_ttp.model.layout import Move, Resource
from lpp_ttp.model.timetable import Passage, Run, Timetable
from lpp_ttp.verify.times import minutes_and_seconds, turnaround_s

Route = Sequence[tuple[Move, Passage]]


class Blocking(NamedTuple):
    """A resource is closed to all other trains, set-up and release included."""

    resource: str
    run: Run
    start_s: float
    end_s: float


class Overlap(NamedTuple):
    """Two blocking times, and the least time by which one would have to move or end sooner."""

    one: Blocking
    other: Blocking
    seconds: float


def route_of(railway: Railway, run: Run) -> Route:
    """The passages with their moves. One that names no move of the graph is left out."""
    moves = railway.layout.moves.get((run.line, run.direction), {})
    return [(moves[passage.move], passage) for passage in run.passages if passage.move in moves]


def detailed(railway: Railway, run: Run) -> tuple[set[int], set[int]]:
    """The positions of the stations, and of the starts of the sections, at which blocking times replace headways."""
    stations, sections, last = set[int](), set[int](), None
    for move, _ in route_of(railway, run):
        if move.position is not None:
            stations.add(move.position)
            if last is not None:
                sections.add(last)
            last = move.position
        if not move.end:
            last = None
    return stations, sections


def _turns(railway: Railway, run: Run, position: int) -> bool:
    onward = railway.lines[run.line].onward(run.direction)
    return onward is not None and not railway.stations[run.calls[position].station].sidings


def route_faults(railway: Railway, run: Run) -> Iterator[str]:
    """Whether a run's passages are one way through its route graph, at the times of its calls."""
    graph, route = railway.layout.graphs.get((run.line, run.direction), ()), route_of(railway, run)
    if len(route) < len(run.passages):
        yield f"{run}: takes a move that is not in its route graph"
        return
    stays = [index for index, (move, _) in enumerate(route) if move.position is not None]
    if [route[index][0].position for index in stays] != sorted({m.position for m in graph if m.position is not None}):
        yield f"{run}: has no route through the stations of its route graph, in their order"
        return
    for end, position, node in ((0, 0, "start"), (-1, len(run.calls) - 1, "end")) if route else ():
        turning = _turns(railway, run, position) and route[stays[end]][0].position == position
        if route[end][0].position != position if turning else getattr(route[end][0], node):
            yield f'{run}: its route cannot {node} with move "{route[end][0].id}"'
    for (move, passage), (following, later) in pairwise(route):
        if move.end != following.start or later.entry_s < passage.exit_s:
            yield f'{run}: move "{following.id}" cannot follow move "{move.id}"'
        elif move.end and later.entry_s > passage.exit_s:
            yield f'{run}: is nowhere between the moves "{move.id}" and "{following.id}"'
    yield from _times(railway, run, route, stays)
    yield from _tracks(railway, run, route)


def _times(railway: Railway, run: Run, route: Route, stays: list[int]) -> Iterator[str]:
    free, stepped = set(stays), set[int]()
    for start, end in pairwise(stays):
        if all(move.end for move, _ in route[start:end]):
            *early, last = [index for index in range(start + 1, end) if route[index][0].wait] or [end - 1]
            free.add(last)
            stepped.update(early)
            least = sum(move.run_s for move, _ in route[start + 1 : end]) * (1 + railway.settings.rules.supplement)
            if railway.settings.rules.supplement and route[end][1].entry_s - route[start][1].exit_s < least - 1e-9:
                yield f'{run}: needs {least:g} s with its supplement, from move "{route[start][0].id}" on'
    for index, (move, (_, entry, leaving)) in enumerate(route):
        lost = leaving - entry - move.run_s
        if lost < 0 or (lost and index not in free and (index not in stepped or lost % railway.settings.step_s)):
            yield f'{run}: takes {leaving - entry} s on move "{move.id}", which it cannot with a run_s of {move.run_s}'
        if move.position is not None and (entry, leaving) != (call := run.calls[move.position])[1:3]:
            yield f'{run}: move "{move.id}" does not last from its arrival at {call.station} to its departure'
    for index, (move, passage) in enumerate(route):
        # What lies on a macroscopic section must fit between the calls at its ends.
        before = next((route[i][0].position for i in reversed(stays) if i <= index), None) if not move.end else None
        after = next((route[i][0].position for i in stays if i >= index), None) if not move.start else None
        late = before is not None and any(passage.exit_s > c.arrival_s for c in run.calls[before + 1 : before + 2])
        if late or (after and passage.entry_s < run.calls[after - 1].departure_s):
            yield f'{run}: move "{move.id}" reaches beyond the next station'


def _tracks(railway: Railway, run: Run, route: Route) -> Iterator[str]:
    position = 0
    for move, _ in route:
        position = position if move.position is None else move.position
        call = run.calls[position]
        if move.track not in (0, call.section_track if move.position is None else call.station_track):
            yield f'{run}: move "{move.id}" is on track {move.track}, and the timetable names another'
        if move.alternative and railway.settings.rules.routing == "fixed":
            yield f'{run}: takes the alternative move "{move.id}", although routing is fixed'


def blocking_times(
    run: Run, moves: Iterable[tuple[Sequence[str], float, float]], resources: Mapping[str, Resource]
) -> list[Blocking]:
    """From the resources, entry and exit of each move in turn. Moves in a row make one blocking time."""
    found: list[Blocking] = []
    held: dict[str, int] = {}
    for names, entry, leaving in moves:
        held = {name: held[name] for name in names if name in held}
        for name in names:
            if name not in held:
                held[name] = len(found)
                found.append(Blocking(name, run, entry - resources[name].setup_s, 0))
            found[held[name]] = found[held[name]]._replace(end_s=leaving + resources[name].release_s)
    return found


def next_run(railway: Railway, timetable: Timetable, run: Run) -> tuple[int, Run | None]:
    """When, and as which run, a train leaves a terminus without sidings."""
    onward, period = railway.lines[run.line].onward(run.direction), railway.settings.period_s
    ready = run.calls[-1].arrival_s + turnaround_s(railway)
    others = (other for other in timetable if (other.line, other.direction) == (run.line, onward))
    waits = {(other.calls[0].departure_s - ready) % period: other for other in others}
    return ready + min(waits, default=0), waits.get(min(waits, default=0))


def blockings_of(railway: Railway, timetable: Timetable) -> list[Blocking]:
    """The blocking times of all runs, with their stays at termini that have no sidings."""
    found, resources = [], railway.layout.resources
    for run in timetable:
        route, moves = route_of(railway, run), list[tuple[Sequence[str], float, float]]()
        for move, passage in route:
            moves.append((move.resources, passage.entry_s, passage.exit_s))
            if not move.end:
                moves.append(((), 0, 0))  # outside its graph, the train holds nothing
        own = [
            b._replace(end_s=b.end_s + railway.settings.rules.buffer_s) for b in blocking_times(run, moves, resources)
        ]
        if route and route[-1][0].position == len(run.calls) - 1 and _turns(railway, run, -1):
            leaves, latest = next_run(railway, timetable, run)[0], {b.resource: i for i, b in enumerate(own)}
            for name in route[-1][0].resources:
                own[latest[name]] = own[latest[name]]._replace(end_s=leaves - resources[name].setup_s)
        found += own
    return found


def overlaps(blockings: Iterable[Blocking], period_s: float) -> Iterator[Overlap]:
    """The blocking times of one resource that overlap, modulo the period."""
    by_resource = defaultdict(list)
    for blocking in blockings:
        by_resource[blocking.resource].append(blocking)
        if (excess := blocking.end_s - blocking.start_s - period_s) > 0:
            yield Overlap(blocking, blocking, excess)
    for here in by_resource.values():
        for one, other in combinations(here, 2):
            later = (other.start_s - one.start_s) % period_s
            first, second = one.end_s - one.start_s, other.end_s - other.start_s
            if later < first and later + second > 0:
                yield Overlap(one, other, min(first - later, later + second))
            elif later + second > period_s:
                yield Overlap(other, one, min(later + second - period_s, period_s - later + first))


def blocking_faults(railway: Railway, timetable: Timetable) -> Iterator[str]:
    """Two trains on one resource, and trains that change platform without a siding."""
    for run in timetable:
        route = route_of(railway, run)
        turns = route and route[-1][0].position == len(run.calls) - 1 and _turns(railway, run, -1)
        if turns and (following := next_run(railway, timetable, run)[1]):
            arrives, leaves = route[-1][0], route_of(railway, following)[0][0]
            if ({*arrives.resources}, arrives.track) != ({*leaves.resources}, leaves.track):
                yield f"{run}: changes platform at {run.calls[-1].station}, which has no sidings, to become {following}"
    for one, other, seconds in overlaps(blockings_of(railway, timetable), railway.settings.period_s):
        trains = f"{one.run} and its own next period" if one is other else f"{one.run} and {other.run}"
        when = minutes_and_seconds(other.start_s % railway.settings.period_s)
        yield f"{trains}: their blocking times of {one.resource} overlap by {seconds:g} s, at {when}"
