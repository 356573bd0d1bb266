"""The two optional rules on what happens at a station: paths that cross, and waits at points that a train passes."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from itertools import combinations, pairwise, product

from lpp_ttp.model import Railway, Run
from lpp_ttp.verify.blocking import detailed
from lpp_ttp.verify.times import crossing_s, running_bounds, waiting_losses
from lpp_ttp.verify.tracks import section_tracks, station_tracks


def wait_faults(railway: Railway, run: Run) -> Iterator[str]:
    """A train that waits where it would pass must have the time to brake and to start again."""
    line = railway.lines[run.line]
    for points, (start, end) in zip(pairwise(line.way(run.direction)), pairwise(run.calls), strict=True):
        losses = zip(waiting_losses(railway, line, *points), (start, end), strict=True)
        if lost := sum(seconds for seconds, call in losses if call.departure_s > call.arrival_s):
            least = running_bounds(railway, line, *points)[0] + lost
            if (taken := end.arrival_s - start.departure_s) < least:
                yield f"{run}: takes {taken} s from {start.station} to {end.station}, and with its wait needs {least} s"


def throat_faults(railway: Railway, runs: Iterable[Run]) -> Iterator[str]:
    """Trains whose open tracks let their paths cross at the end of a station must pass it a crossing time apart."""
    throats, period = defaultdict(list), railway.settings.period_s
    for run in runs if railway.settings.rules.throats == "apart" else ():
        stations, sections = detailed(railway, run)
        for position, (start, end) in enumerate(pairwise(run.calls)):
            on_line = section_tracks(railway, run, start.station, end.station, position in sections)
            for here, time in ((position, start.departure_s), (position + 1, end.arrival_s)):
                if here not in stations:
                    paths = list(product(station_tracks(railway, run, here), on_line))
                    key = run.calls[here].station, railway.section(start.station, end.station)
                    throats[key].append((run, time, paths))
    for (station, section), passing in throats.items():
        for (one, time, paths), (other, other_time, other_paths) in combinations(passing, 2):
            apart = min((time - other_time) % period, (other_time - time) % period)
            close = apart < crossing_s(railway, section) and (one.line, one.direction) != (other.line, other.direction)
            if close and any((a - c) * (b - d) < 0 for (a, b), (c, d) in product(paths, other_paths)):
                yield f"{one} and {other}: their paths may cross at {station}, {apart} s apart"
