"""Makes a timetable keep the rules with the least change, fits further lines into it, and says what has moved."""

import math
from collections import Counter
from collections.abc import Collection, Iterator
from dataclasses import replace
from itertools import pairwise

from lpp_ttp.evaluation.sketch import Sketch, in_sequence
from lpp_ttp.events import build_network
from lpp_ttp.model import Answer, Figures, Plan, Railway, Run, Status, Timetable
from lpp_ttp.model.result_tables import MoveRow, TrackChangeRow
from lpp_ttp.runtime.deadline import Deadline
from lpp_ttp.timetabling.engines.base import engine_named
from lpp_ttp.timetabling.search import Timetabler
from lpp_ttp.timetabling.transfer.given_times import GivenTimes, Point
from lpp_ttp.timetabling.transfer.nearest import NearestSearch
from lpp_ttp.timetabling.transfer.search import timetable_of, transfer
from lpp_ttp.verify.times import minutes_and_seconds
from lpp_ttp.verify.timetable import timetable_faults

NEARBY = 1 / 12
"""If moves of this share of the period do not help, it is first asked whether the plan has any timetable."""
NEARBY_SHARE, VERDICT_SHARE, NARROWING_SHARE, SETTLING_SHARE = 0.5, 0.5, 0.5, 0.9
MOST_NAMED = 6


def repaired(railway: Railway, plan: Plan, sketch: Sketch, most_move_s: float, seed: int, deadline: Deadline) -> Answer:
    """The plan may have lines that the sketch has not. Those get any times."""
    if not timetable_faults(railway, plan, sketch.timetable):
        return _with_changes(railway, sketch, Answer("optimal", plan, sketch.timetable), 0)
    sketch = sketch._replace(timetable=in_sequence(railway, sketch.timetable))
    given = GivenTimes(build_network(railway, plan), *sketch)
    search = NearestSearch(given, seed)
    search.widen(NEARBY * railway.settings.period_s, deadline.share(NEARBY_SHARE))
    if search.best is None:
        verdict = Timetabler(railway, seed=seed).decide(plan, deadline.share(VERDICT_SHARE))
        if verdict.conflicts:
            answer = verdict.answer(plan)
            return replace(answer, reasons=("No move helps, as the lines have no timetable at all.", *answer.reasons))
        search.widen(math.inf if search.bound_s <= most_move_s else railway.settings.period_s / 2, deadline)
    search.narrow(deadline.share(NARROWING_SHARE))
    if search.largest_s is None or search.largest_s > most_move_s:
        return _failure(plan, search, most_move_s)
    least_in_all = search.settle(deadline.share(SETTLING_SHARE))
    assert search.best
    timetable = timetable_of(given.network, search.best)
    if railway.layout:
        timetable = _on_earlier_tracks(given, timetable, seed, deadline)
    status: Status = "optimal" if least_in_all and search.largest_s <= search.bound_s else "feasible"
    return _with_changes(railway, sketch, Answer(status, plan, timetable), search.bound_s)


def _failure(plan: Plan, search: NearestSearch, most_move_s: float) -> Answer:
    figures = Figures(largest_move_bound_s=search.bound_s)
    if search.bound_s <= most_move_s:
        return Answer("unknown", plan, reasons=("The time ran out before a repair was found.",), figures=figures)
    reason = f"There is no timetable in which the given trains move by at most {most_move_s:g} s."
    if not most_move_s:
        reason = "There is no timetable in which the given trains keep their times."
    if search.largest_s is None:
        remedy = f"Some would have to move by at least {search.bound_s} s."
    else:
        remedy = f"There is one if they may move by {search.largest_s} s: give that as the most move."
    return Answer("infeasible", plan, reasons=(reason, remedy), figures=figures)


def _on_earlier_tracks(given: GivenTimes, timetable: Timetable, seed: int, deadline: Deadline) -> Timetable:
    """The search takes any routes that fit its times. A transfer keeps the tracks where it can."""
    earlier = {_key(run): run for run in given.timetable}

    def wished(run: Run) -> Run:
        calls = zip(run.calls, earlier.get(_key(run), run).calls, strict=True)
        return replace(run, calls=tuple(old._replace(arrival_s=new[1], departure_s=new[2]) for new, old in calls))

    wishes = tuple(map(wished, timetable))
    ranges = GivenTimes(given.network, wishes).ranges(0) or {}
    found = transfer(given.network, wishes, ranges, engine_named("sat")(seed), deadline).solution
    return timetable_of(given.network, found.schedule) if found and not (found.bounds or found.conflicts) else timetable


def _key(run: Run) -> tuple[str, str, int]:
    return run.line, run.direction, run.number


def _moves(old: Run, new: Run, guessed: Collection[Point], period_s: int) -> Iterator[MoveRow]:
    lag = period_s * round((new.calls[0].departure_s - old.calls[0].departure_s) / period_s)
    for position, (before, after) in enumerate(zip(old.calls, new.calls, strict=True)):
        events = {"arrival": (before.arrival_s, after.arrival_s)} if position else {}
        events |= {"departure": (before.departure_s, after.departure_s)} if position < len(old.calls) - 1 else {}
        for event, (before_s, after_s) in events.items():
            if (move_s := after_s - lag - before_s) and (*_key(old), position) not in guessed:
                yield MoveRow(old.line, old.direction, old.number, before.station, event, before_s, after_s, move_s)


def _track_changes(railway: Railway, old: Run, new: Run) -> Iterator[TrackChangeRow]:
    sections = (" - ".join(railway.section(a.station, b.station).key) for a, b in pairwise(old.calls))
    for before, after, section in zip(old.calls, new.calls, (*sections, ""), strict=True):
        at_station = before.station, before.station_track, after.station_track
        for place, left, taken in (at_station, (section, before.section_track, after.section_track)):
            if left and taken and left != taken:
                yield TrackChangeRow(old.line, old.direction, old.number, place, left, taken)


def _with_changes(railway: Railway, sketch: Sketch, answer: Answer, bound_s: int) -> Answer:
    runs, period_s = {_key(run): run for run in answer.timetable or ()}, railway.settings.period_s
    pairs = [(old, runs.pop(_key(old))) for old in sketch.timetable]
    moves = [row for old, new in pairs for row in _moves(old, new, sketch.guessed, period_s)]
    tracks = [row for old, new in pairs for row in _track_changes(railway, old, new)]
    largest_s, total_s = max((abs(row.move_s) for row in moves), default=0), sum(abs(row.move_s) for row in moves)
    notes = [_on_further_run(railway, run) for run in runs.values() if not run.number]
    if moves:
        proof = "No repair moves less."
        if answer.status != "optimal":
            proof = "The time ran out, so fewer moves may do."
            proof += f" The largest is at least {bound_s} s." if bound_s < largest_s else " The largest is the least."
        notes.append(f"{len(moves)} arrivals and departures move, by at most {largest_s} s. {proof}")
        notes += _on_moves(railway, moves)
    else:
        notes.append("No given time moves.")
    if tracks:
        places = Counter(row.place for row in tracks)
        named = ", ".join(place for place, _ in places.most_common(MOST_NAMED))
        notes.append(f"Trains take other tracks at {named}{' and more places' * (len(places) > MOST_NAMED)}.")
    figures = Figures(largest_move_s=largest_s, largest_move_bound_s=min(bound_s, largest_s), total_move_s=total_s)
    return answer.extended(figures, {"moves": moves, "track_changes": tracks}, notes)


def _on_further_run(railway: Railway, run: Run) -> str:
    start, end = (railway.stations[run.calls[n].station].label for n in (0, -1))
    leaves, trip_s = run.calls[0].departure_s, run.calls[-1].arrival_s - run.calls[0].departure_s
    when = minutes_and_seconds(leaves % railway.settings.period_s)
    return f"{run.line} {run.direction} fits in: it leaves {start} at {when}, and takes {trip_s / 60:.1f} min to {end}."


def _on_moves(railway: Railway, moves: Collection[MoveRow]) -> Iterator[str]:
    """The runs of a line move alike, so each line and direction is named once."""
    ways: dict[str, list[MoveRow]] = {}
    for row in moves:
        ways.setdefault(f"{row.line} {row.direction}", []).append(row)
    ranked = sorted(ways.items(), key=lambda item: -sum(abs(row.move_s) for row in item[1]))
    for way, own in ranked[:MOST_NAMED]:
        first, last = (railway.stations[row.station].label for row in (own[0], own[-1]))
        earlier, later = -min(row.move_s for row in own), max(row.move_s for row in own)
        sizes = [f"{seconds} s {word}" for seconds, word in ((earlier, "earlier"), (later, "later")) if seconds > 0]
        yield f"{way}: up to {' and '.join(sizes)}, {f'at {first}' if first == last else f'from {first} to {last}'}."
    if rest := ranked[MOST_NAMED:]:
        yield f"Also moved: {', '.join(way for way, _ in rest)}."
