"""line_plan.csv, timetable.csv, routing.csv and circulation.csv, to and from records."""

from collections import defaultdict
from collections.abc import Iterable
from typing import Any

from lpp_ttp.model import Direction, Fault, Plan, Railway, Service
from lpp_ttp.model.result_tables import RoutingRow, TimetableRow, VehicleLink
from lpp_ttp.model.timetable import Call, Passage, Run, Timetable
from lpp_ttp.tables.cells import Cells, is_new, rows_of
from lpp_ttp.tables.text import Table
from lpp_ttp.tables.typed import columns_of, records_of

PLAN, TIMETABLE, ROUTING, CIRCULATION = map(columns_of, (Service, TimetableRow, RoutingRow, VehicleLink))
DIRECTIONS: tuple[Direction, ...] = ("out", "back")
EARLIEST_S = -(10**9)


def timetable_records(railway: Railway, timetable: Timetable) -> list[dict[str, Any]]:
    """The rows of timetable.csv. They name the tracks only where the study does."""
    records = records_of(TimetableRow(r.line, r.direction, r.number, *call) for r in timetable for call in r.calls)
    named = any(station.named_tracks for station in railway.stations.values())
    for record in records:
        if named:
            record["station_track_name"] = railway.stations[record["station"]].track_name(record["station_track"])
        else:
            del record["station_track_name"]
    return records


def routing_records(railway: Railway, timetable: Timetable) -> list[dict[str, Any]]:
    """The rows of routing.csv. A macroscopic timetable has none."""
    rows = []
    for run in timetable:
        moves = railway.layout.moves.get((run.line, run.direction), {})
        for passage in run.passages:
            names = moves[passage.move].resources if passage.move in moves else ()
            listed = ("; " if any(" " in name for name in names) else " ").join(names)
            rows.append(RoutingRow(run.line, run.direction, run.number, *passage, listed))
    return records_of(rows)


def read_plan(table: Table, railway: Railway, faults: list[Fault], to_schedule: bool = True) -> Plan:
    """A plan `to_schedule` must name each line once, at a frequency that fits the step."""
    plan = []
    seen: dict[object, int] = {}
    for row in rows_of(table, PLAN, faults):
        line, frequency = row.known("line", railway.lines, "line", "lines.csv"), row.whole("frequency")
        composition = row.known("composition", railway.compositions, "composition", "compositions.csv")
        if to_schedule and frequency and not railway.settings.on_grid(frequency):
            period, step = railway.settings.period_s, railway.settings.step_s
            cause = f"{frequency} runs in {period} s cannot be evenly spaced on a step of {step} s."
            row.fault("frequency", cause, "Choose another frequency, or a smaller step_s.")
        if frequency == 0 and to_schedule:
            row.fault("frequency", "the frequency is 0.", "Delete the row of a line that does not run.")
        if row.sound and frequency and (not to_schedule or is_new(row, "line", line, seen, f'line "{line}"')):
            plan.append(Service(line, frequency, composition))
    return tuple(plan)


def _run(row: Cells, railway: Railway, prefix: str = "") -> tuple[str, Direction, int]:
    line = row.known(f"{prefix}line", railway.lines, "line", "lines.csv")
    return line, row.choice(f"{prefix}direction", DIRECTIONS) or "out", row.whole(f"{prefix}run") or 0


def read_timetable(table: Table, railway: Railway, faults: list[Fault], routing: Table | None = None) -> Timetable:
    """The `routing` is left unread for a macroscopic railway, which judges the calls alone."""
    calls, passages = defaultdict(list), defaultdict(list)
    for row in rows_of(table, TIMETABLE, faults):
        station = row.known("station", railway.stations, "station", "stations.csv")
        arrival, departure = (row.whole_seconds(column, EARLIEST_S) or 0 for column in ("arrival_s", "departure_s"))
        tracks = row.whole("station_track") or 0, row.whole("section_track")
        calls[_run(row, railway)].append(Call(station, arrival, departure, row.flag("stop", default=True), *tracks))
    for row in rows_of(routing if railway.layout else None, ROUTING, faults):
        entry, leaving = (row.whole_seconds(column, EARLIEST_S) or 0 for column in ("entry_s", "exit_s"))
        passages[key := _run(row, railway)].append(Passage(row.text("move"), entry, leaving))
        if key not in calls and row.sound:
            row.fault("run", "the timetable has no such run.", "Correct the run, or delete the row.")
    return tuple(Run(*key, tuple(own), tuple(passages[key])) for key, own in calls.items())


def read_circulation(table: Table, railway: Railway, faults: list[Fault]) -> tuple[VehicleLink, ...]:
    """The links of circulation.csv, not judged yet."""
    rows: Iterable[Cells] = rows_of(table, CIRCULATION, faults)
    return tuple(
        VehicleLink(*_run(r, railway), *_run(r, railway, "next_"), r.whole_seconds("turnaround_s") or 0) for r in rows
    )
