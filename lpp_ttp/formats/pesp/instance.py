"""Reads PESPlib files, TimPassLib folders and LinTim event networks, and writes their timetables."""

import json
import logging
from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping
from pathlib import Path
from typing import Any

from lpp_ttp.formats.atomic import writing
from lpp_ttp.formats.pesp.rows import FileLine, filled_lines, read_config, rows
from lpp_ttp.model import Fault, InputError
from lpp_ttp.model.pesp import TRAVELLED, PespActivity, PespAnswer, PespDemand, PespInstance

logger = logging.getLogger(__name__)
FORMAT = 1
PESPLIB_PERIOD, LONGEST_PERIOD = 60, 86_400
KINDS = (*TRAVELLED, "sync", "headway", "turnaround")
TYPED_ACTIVITY = ("id", "type", "from", "to", "lower", "upper")
LINTIM_ACTIVITIES = "Activities-periodic.giv"
WRITTEN = ("Timetable.csv", "Conflict.csv", "summary.json")


def read_instance(path: Path, period: int | None = None) -> PespInstance:
    """A given `period` stands in place of the instance's own."""
    faults: list[Fault] = []
    if period is not None and not (isinstance(period, int) and 1 <= period <= LONGEST_PERIOD):
        raise InputError(Fault("period", f"{period} is out of range.", f"Give a whole number, 1 to {LONGEST_PERIOD}."))
    folder = path.parent if path.is_file() and path.name in (LINTIM_ACTIVITIES, "Activities.csv") else path
    if folder.is_file():
        instance = _read_pesplib(path, period, faults)
    elif (folder / "Activities.csv").is_file():
        instance = _read_timpasslib(folder, period, faults)
    elif found := [place for place in (folder / "timetabling", folder) if (place / LINTIM_ACTIVITIES).is_file()]:
        instance = _read_lintim(found[0], period, faults)
    else:
        cause = "holds no instance." if path.is_dir() else "does not exist."
        remedy = f"Name a PESPlib file, a folder with Activities.csv, or one with timetabling/{LINTIM_ACTIVITIES}."
        raise InputError(Fault(str(path), cause, remedy))
    if not faults and not instance.activities:
        faults.append(Fault(path.name, "there are no activities.", "List one on each line."))
    if faults:
        raise InputError(*faults)
    return instance


def _period(line: FileLine, column: str) -> int:
    if (period := line.whole(column, 1)) > LONGEST_PERIOD:
        line.fault(column, f"a period of {period} is too long.", f"Use a coarser unit, for at most {LONGEST_PERIOD}.")
    return period


def _activities(lines: Iterable[FileLine], events: Collection[int] | None) -> tuple[PespActivity, ...]:
    activities, seen = [], dict[int, int]()
    for line in lines:
        number, tail, head, lower, upper = map(line.whole, ("id", "from", "to", "lower", "upper"))
        weight = line.amount("weight") if "weight" in line.cells else 0
        kind = line.choice("type", KINDS) if "type" in line.cells else ""
        if not line.sound:
            continue
        if seen.setdefault(number, line.number) != line.number:
            line.fault("id", f"activity {number} is already on line {seen[number]}.", "Give each its own id.")
        if upper < lower:
            line.fault("upper", f"the upper bound {upper} is below the lower bound {lower}.", "Correct one of them.")
        if lower < 0 and kind in TRAVELLED:
            line.fault("lower", f"a {kind} cannot last {lower}.", "Give a lower bound of 0 or more.")
        for column, event in (("from", tail), ("to", head)):
            if events is not None and event not in events:
                line.fault(column, f"there is no event {event}.", "Correct the number, or add the event.")
        activities.append(PespActivity(number, tail, head, lower, upper, weight, kind))
    return tuple(activities)


def _read_pesplib(path: Path, period: int | None, faults: list[Fault]) -> PespInstance:
    lines, header, events, count = filled_lines(path), None, None, 0
    if lines and ";" not in lines[0][1].rstrip(";"):
        number, text = lines.pop(0)
        if len(words := text.rstrip(";").split()) != 3:
            cause = "the first line is neither an activity nor three counts."
            remedy = 'Write "activities events period", or "id; from; to; lower; upper; weight".'
            raise InputError(Fault(path.name, cause, remedy, number))
        header = FileLine(path.name, number, dict(zip(("activities", "events", "period"), words, strict=True)), faults)
        count, events = header.whole("activities", 0), range(1, header.whole("events", 0) + 1)
        period = period or _period(header, "period")
        if len(events) > 2 * len(lines) + 100_000:
            header.fault("events", f"{len(events)} events are far more than the activities use.", "Correct the count.")
        if faults:
            raise InputError(*faults)
    activities = _activities(rows(path, ("id", "from", "to", "lower", "upper", "weight"), faults, lines), events)
    if header and count != len(activities) and not faults:
        cause = f"{count} activities are announced, and {len(activities)} follow."
        header.fault("activities", cause, "Correct the count, or fetch the whole file again.")
    used = sorted({event for activity in activities for event in (activity.tail, activity.head)})
    return PespInstance(path.stem, period or PESPLIB_PERIOD, tuple(events or used), activities)


def _events(path: Path, faults: list[Fault]) -> dict[int, tuple[str, int]]:
    events: dict[int, tuple[str, int]] = {}
    for line in rows(path, ("id", "type", "stop"), faults):
        if (number := line.whole("id")) in events and line.sound:
            line.fault("id", f"event {number} is listed twice.", "Give each its own id.")
        events[number] = line.choice("type", ("departure", "arrival")), line.whole("stop")
    return events


def _configured_period(config: Mapping[str, FileLine], file: str, faults: list[Fault]) -> int:
    if "period_length" in config:
        return _period(config["period_length"], "period_length")
    faults.append(Fault(file, "period_length is not set.", 'Add a line such as "period_length; 60", or give --period.'))
    return 0


def _read_timpasslib(folder: Path, period: int | None, faults: list[Fault]) -> PespInstance:
    config = read_config(folder / "Config.csv", faults)
    period = period or _configured_period(config, "Config.csv", faults)
    penalty = config["ean_change_penalty"].amount("ean_change_penalty") if "ean_change_penalty" in config else 0
    events = _events(folder / "Events.csv", faults)
    activities = _activities(rows(folder / "Activities.csv", TYPED_ACTIVITY, faults), events)
    departures = {event: stop for event, (kind, stop) in events.items() if kind == "departure"}
    arrivals = {event: stop for event, (kind, stop) in events.items() if kind == "arrival"}
    onward, network_sound = defaultdict(list), not faults
    for activity in activities:
        if activity.kind in TRAVELLED:
            onward[activity.tail].append(activity.head)
    trips, served = [], dict[int, set[int | None]]()
    for line in rows(folder / "OD.csv", ("origin", "destination", "passengers"), faults):
        origin, destination, passengers = line.whole("origin"), line.whole("destination"), line.amount("passengers")
        if not (passengers and line.sound and network_sound):
            continue
        if origin == destination:
            logger.warning("OD.csv, row %d: trips from stop %d to itself are left out.", line.number, origin)
            continue
        if origin not in served:
            starts = [event for event, stop in departures.items() if stop == origin]
            served[origin] = set(map(arrivals.get, _reach(starts, onward)))
        if destination not in served[origin]:
            cause = f"no way leads from stop {origin} to stop {destination}."
            line.fault(None, cause, "Correct the stops, remove the line, or add the missing activities.")
        trips.append((origin, destination, passengers))
    demand = PespDemand(tuple(trips), departures, arrivals, penalty)
    return PespInstance(folder.resolve().name, period, tuple(events), activities, "travel_time", demand)


def _reach(starts: list[int], onward: Mapping[int, list[int]]) -> set[int]:
    reached = set(starts)
    while starts:
        for head in onward.get(starts.pop(), ()):
            if head not in reached:
                reached.add(head)
                starts.append(head)
    return reached


def _read_lintim(folder: Path, period: int | None, faults: list[Fault]) -> PespInstance:
    dataset = folder.resolve().parent
    if period is None:
        files = [file for file in (folder / "Config.cnf", dataset / "basis" / "Config.cnf") if file.is_file()]
        period = _configured_period(read_config(files[0], faults) if files else {}, "basis/Config.cnf", faults)
    events = _events(folder / "Events-periodic.giv", faults)
    activities = _activities(rows(folder / LINTIM_ACTIVITIES, (*TYPED_ACTIVITY, "weight"), faults), events)
    return PespInstance(dataset.name, period, tuple(events), activities, "weighted_duration")


def check_target(folder: Path) -> None:
    """An instance may come with a Timetable.csv of its own, and a study's result has a summary.json."""
    for name in ("Activities.csv", "line_plan.csv", "study.toml"):
        if (folder / name).exists():
            raise InputError(Fault(str(folder), f"holds {name}, so it is in other use.", "Name another folder."))


def write_answer(folder: Path, answer: PespAnswer, summary: Mapping[str, Any], overwrite: bool = False) -> None:
    """Write the timetable or the conflict, with the summary."""
    check_target(folder)
    with writing(folder, overwrite=overwrite, claims=WRITTEN) as fresh:
        if answer.times is not None:
            (fresh / "Timetable.csv").write_text("".join(f"{e}; {t}\n" for e, t in answer.times.items()), "utf-8")
        if answer.conflict:
            lines = ["# id; from; to; lower; upper", *("; ".join(map(str, a[:5])) for a in answer.conflict), ""]
            (fresh / "Conflict.csv").write_text("\n".join(lines), "utf-8")
        (fresh / "summary.json").write_text(json.dumps({"format": FORMAT, **summary}, indent=2) + "\n", "utf-8")
