"""Whether each run takes tracks that exist and are open to it."""

from collections.abc import Iterator
from itertools import pairwise

from lpp_ttp.model import Railway, Run
from lpp_ttp.model.requirements import Pin
from lpp_ttp.verify.blocking import detailed


def track_faults(railway: Railway, run: Run) -> Iterator[str]:
    """The tracks that a run takes although they are closed to it."""
    stations, sections = detailed(railway, run)
    for position, call in enumerate(run.calls):
        if call.station_track not in (allowed := station_tracks(railway, run, position, position in stations)):
            yield f"{run}: takes track {call.station_track} at {call.station}; open to it: {allowed}"
    for position, (start, end) in enumerate(pairwise(run.calls)):
        allowed = section_tracks(railway, run, start.station, end.station, position in sections)
        if start.section_track not in allowed:
            yield f"{run}: takes track {start.section_track} after {start.station}; open to it: {allowed}"


def station_tracks(railway: Railway, run: Run, position: int, microscopic: bool = False) -> list[int]:
    """The tracks open to a run at a position, given platforms, reach, pins and fixed routing."""
    line, call = railway.lines[run.line], run.calls[position]
    station, last = railway.stations[call.station], len(run.calls) - 1
    before = run.calls[position - 1].station if position else None
    after = run.calls[position + 1].station if position < last else None
    directions = {run.direction}
    if position in (0, last) and not station.sidings and (onward := line.onward(run.direction)):
        directions.add(onward)
        before = before or (run.calls[-2].station if line.is_ring else after)
        after = after or (run.calls[1].station if line.is_ring else before)
    needs_platform = call.stop and any(railway.seats(composition) for composition in line.compositions or ("",))
    allowed = list(range(1, station.tracks + 1))
    for number, track in enumerate(station.named_tracks, start=1):
        cut_off = track.reaches is not None and any(end and end not in track.reaches for end in (before, after))
        if cut_off or (needs_platform and not track.platform):
            allowed.remove(number)
    for pin in railway.requirements.of_kind(Pin):
        if (pin.line, pin.station, pin.neighbour) == (line.id, station.id, "") and pin.direction in directions:
            allowed = [track for track in allowed if track == pin.track]
    return allowed if microscopic else _fixed(railway, allowed, (before, station.id) if before else (station.id, after))


def section_tracks(railway: Railway, run: Run, start: str, end: str, microscopic: bool = False) -> list[int]:
    """The tracks open to a run between two stations, given directions, pins and fixed routing."""
    section = railway.section(start, end)
    closed = "backward" if section.start == start else "forward"
    allowed = [n for n in range(1, section.tracks + 1) if closed not in section.track_directions[n - 1 : n]]
    for pin in railway.requirements.of_kind(Pin):
        if (pin.line, pin.direction, {pin.station, pin.neighbour}) == (run.line, run.direction, {start, end}):
            allowed = [track for track in allowed if track == pin.track]
    return allowed if microscopic else _fixed(railway, allowed, (start, end))


def _fixed(railway: Railway, allowed: list[int], move: tuple[str, str | None]) -> list[int]:
    if railway.settings.rules.routing == "flexible" or not allowed:
        return allowed
    return [min(allowed) if move in railway.sections else max(allowed)]
