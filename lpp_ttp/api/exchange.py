"""Studies from other programs' files, results in their formats, and generated pools."""

import datetime as dt
import io
import json
import re
import zipfile
import zoneinfo
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from lpp_ttp.api.result import Result
from lpp_ttp.api.running import require_number
from lpp_ttp.api.today import todays_result
from lpp_ttp.exchange.gtfs.exporter import feed_bytes, gtfs_tables
from lpp_ttp.exchange.gtfs.feed import DAY_S
from lpp_ttp.exchange.gtfs.importer import import_gtfs
from lpp_ttp.exchange.lintim import files as lintim_files
from lpp_ttp.exchange.lintim.exporter import lintim_texts
from lpp_ttp.exchange.lintim.importer import import_lintim
from lpp_ttp.exchange.netzgrafik.exporter import netzgrafik_data
from lpp_ttp.exchange.netzgrafik.importer import import_netzgrafik
from lpp_ttp.exchange.osm.importer import import_osm
from lpp_ttp.exchange.osm.matching import map_matcher
from lpp_ttp.exchange.sbb.importer import import_sbb
from lpp_ttp.exchange.service_day import Window
from lpp_ttp.exchange.xlsx import workbook_bytes
from lpp_ttp.formats.atomic import check_free, check_writable, remove_own, write_file, write_files
from lpp_ttp.formats.result.folder import ALWAYS_READ
from lpp_ttp.formats.result.plan_tables import PLAN
from lpp_ttp.formats.result.today import FOLDER
from lpp_ttp.formats.study.folder import StrPath, Study, as_study, write_study
from lpp_ttp.formats.study.schema import TABLES
from lpp_ttp.model import Answer, Fault, InputError, Plan, require_choice
from lpp_ttp.preparation.demand import describe_parts, gravity_demand, read_demand_file, servable
from lpp_ttp.preparation.draft import Draft, Guess, Move, Omission, TimedCall
from lpp_ttp.preparation.line_pool import generate_lines, usual_size
from lpp_ttp.preparation.track_assignment import assign_tracks
from lpp_ttp.tables import limits
from lpp_ttp.tables.text import Table, find_table
from lpp_ttp.tables.typed import records_of
from lpp_ttp.verify.answer import answer_faults

SERVICE_DAY = "05:00-24:00"


@dataclass(frozen=True, repr=False)
class Imported:
    """A study with today's plan and timetable, as far as the source has them, and all that had to be guessed."""

    study: Study
    plan: Plan
    times: tuple[Mapping[str, Any], ...]
    guesses: tuple[Guess, ...]
    today: Result | None = None
    moved: tuple[Move, ...] = ()
    left_out: tuple[Omission, ...] = ()

    def __repr__(self) -> str:
        return f"<Imported: {self.study!r}, {len(self.guesses)} guesses>"

    def save(self, folder: StrPath, *, overwrite: bool = False) -> None:
        """Write the study with today/, plan.csv, times.csv, guesses.csv, moved.csv and left_out.csv.

        Args:
            folder: Where to write it.
            overwrite: Whether to replace a study that is there.
        """
        refuse_to_overwrite_study(Path(folder), overwrite)
        beside = [
            Table.of("plan.csv", records_of(self.plan), PLAN.all),
            Table.of("times.csv", self.times, ("line", "direction", *TimedCall._fields)),
            Table.of("guesses.csv", records_of(self.guesses), Guess._fields),
            Table.of("moved.csv", records_of(self.moved), Move._fields),
            Table.of("left_out.csv", records_of(self.left_out), Omission._fields),
        ]
        check_free(Path(folder) / FOLDER, ALWAYS_READ if self.today else (), overwrite)
        write_study(Path(folder), self.study, beside, overwrite)
        if self.today:
            self.today.save(Path(folder) / FOLDER, report=False, overwrite=overwrite)
        else:
            remove_own(Path(folder) / FOLDER)


def refuse_to_overwrite_study(folder: Path, overwrite: bool) -> None:
    """A study may hold days of corrections."""
    check_writable(folder)
    names = ["study.toml", *(f"{name}.csv" for name in (*TABLES, "plan", "times", "guesses", "moved", "left_out"))]
    if not overwrite and (found := next(filter(None, (find_table(folder, name) for name in names)), None)):
        raise InputError(Fault(str(found), "would be overwritten.", "Name a new folder, or give --overwrite."))


def import_study(
    format: str,
    source: StrPath,
    *,
    demand: StrPath | None = None,
    demand_scale: float = 1,
    variants: int | None = None,
    date: dt.date | str | None = None,
    window: str | None = None,
    routes: Iterable[str] = (),
    period_s: int | None = None,
    osm: StrPath | None = None,
) -> Imported:
    """A study made from another program's files, with a list of all that had to be guessed.

    Args:
        format: "gtfs", "lintim", "netzgrafik", "osm", or "sbb" for a problem instance of SBB's scheduling challenge,
            which gets neither estimated trips nor more lines.
        source: The file or folder.
        demand: A file with a list or matrix of trips. Without it or the source's own, they are estimated.
        demand_scale: The factor that turns those trips into one period's.
        variants: The most lines to add to the pool.
        date: The service day of a GTFS feed; by default that with the most trips.
        window: The hours whose trains count, such as "07:00-09:00", for GTFS, the Netzgrafik-Editor and SBB.
        routes: The ids, names or agencies of the GTFS routes to take; by default all on rails. For a map, the
            kinds of railway, such as "tram"; by default "rail" and "narrow_gauge".
        period_s: The period of the study, for GTFS and SBB; by default one that suits the trains.
        osm: An OpenStreetMap extract on whose tracks a GTFS feed's trains are laid.
    """
    require_choice("format", format, ["gtfs", "lintim", "netzgrafik", "osm", "sbb"])
    require_number("--demand-scale", demand_scale, 1e-9, below=1e9)
    if variants is not None:
        require_number("--variants", variants, 0, below=limits.LINES.most)
    path, routes = Path(source), [routes] if isinstance(routes, str) else list(routes)
    for given in (path, Path(osm or path)):
        if not given.exists():
            raise InputError(Fault(str(given), "there is no such file or folder.", "Check the path."))
    _refuse_options(format, osm=format != "gtfs" and osm)
    if format in ("gtfs", "sbb") and period_s is not None:
        require_number("--period", period_s, 60, below=DAY_S + 1)
    if format == "sbb":
        _refuse_options(format, date=date, routes=routes, variants=variants)
        draft, variants = import_sbb(path, _window(window) if window else None, int(period_s or 0) or None), 0
    elif format == "gtfs":
        options = _date(date), _window(window) if window else None, routes, int(period_s or 0) or None
        draft = import_gtfs(path, *options, map_matcher(Path(osm)) if osm else None)
    elif format == "netzgrafik":
        _refuse_options(format, date=date, routes=routes, period=period_s)
        draft = import_netzgrafik(path, _window(window) if window else None)
    else:
        _refuse_options(format, date=date, window=window, routes=format == "lintim" and routes, period=period_s)
        draft = import_lintim(path) if format == "lintim" else import_osm(path, routes)
    if not draft.sections:
        raise InputError(Fault(str(path), "holds no network.", "Name a source with stations and ways between them."))
    describe_parts(draft)
    if demand is not None:
        draft.demand = read_demand_file(Path(demand), draft)
    if format == "lintim" and draft.tables["lines"] and variants is None:
        variants = 0  # the dataset has a pool of its own
    if len(draft.today) < len(draft.plan):
        draft.today = []  # some lines have no times
    timetable = assign_tracks(draft) if draft.today else None
    if format != "sbb" or draft.demand:
        _complete(draft, variants, demand_scale)
    study, plan = draft.study(), tuple(draft.plan)
    today = todays_result(study, Answer("feasible", plan, timetable, notes=tuple(draft.notes))) if timetable else None
    lists = tuple(draft.moves), tuple(draft.omissions)
    return Imported(study, plan, tuple(draft.times), draft.final_guesses(), today, *lists)


def _complete(draft: Draft, variants: int | None, demand_scale: float) -> None:
    """Add the pool and the demand. Each is chosen with a view to the other."""
    has_lines = bool(draft.tables["lines"])
    if not has_lines:
        _add_lines(draft, variants)
    study = draft.study()
    if not draft.demand:
        frequencies = {service.line: service.frequency for service in draft.plan} or dict.fromkeys(study.lines, 1)
        draft.demand = gravity_demand(study, frequencies, draft)
    draft.assume("line_planning.objective", "timetable", "plans are chosen by the hours in their timetables")
    # Other trips would make today's timetable incomparable with any new one.
    carried = servable(study, [line.id for line in draft.today] or study.lines, draft.demand, draft)
    draft.demand = {pair: passengers * demand_scale for pair, passengers in carried.items()}
    if has_lines and variants != 0:
        _add_lines(draft, variants)


def _add_lines(draft: Draft, size: int | None) -> None:
    study = draft.study(needs_lines=False)
    tables, origins = generate_lines(study, usual_size(study) if size is None else size, draft.frequencies)
    for name, rows in tables.items():
        draft.tables[name] += rows
    for line, origin in origins.items():
        draft.guess("lines.csv", line, "route", "", f"a generated candidate: {origin}")


def generate_pool(study: Study | StrPath, variants: int | None = None) -> Study:
    """A copy of a study with more candidate lines: shortened, extended, joined and express ones.

    Args:
        study: The study.
        variants: The most lines to add; by default half as many again.
    """
    study = as_study(study)
    size = usual_size(study) if variants is None else variants
    require_number("--variants", size, 0, below=limits.LINES.most)
    tables, _ = generate_lines(study, size)
    return study.with_rows(**{name: [*study.rows(name), *rows] for name, rows in tables.items()})


def export_result(
    format: str,
    result: Result,
    target: StrPath,
    *,
    date: dt.date | str | None = None,
    window: str | None = None,
    timezone: str | None = None,
    overwrite: bool = False,
) -> None:
    """Write a result for another program.

    Args:
        format: "gtfs" (a folder or .zip), "lintim" (a folder), "netzgrafik" (JSON) or "xlsx".
        result: A result with a plan. GTFS and the Netzgrafik-Editor need its timetable too.
        target: The file or folder to write.
        date: The service day of a GTFS feed; by default today.
        window: The hours of service for GTFS and xlsx, such as "05:00-24:00".
        timezone: Of a GTFS feed; by default UTC.
        overwrite: Whether to replace the target.
    """
    require_choice("format", format, ["gtfs", "lintim", "netzgrafik", "xlsx"])
    if format != "gtfs":
        _refuse_options(format, date=date, timezone=timezone, window=None if format == "xlsx" else window)
    study, plan, timetable, path = result.study, result.answer.plan, result.answer.timetable, Path(target)
    if not plan or (not timetable and format in ("gtfs", "netzgrafik")):
        cause = f"there is no {'timetable' if plan else 'line plan'} to export."
        raise InputError(Fault("the result", cause, 'Export a result of "solve" or "timetable".'))
    if broken := answer_faults(study, result.answer, demand=False):
        cause = f"it breaks {len(broken)} rules of this study, the first being: {broken[0]}."
        raise InputError(Fault("the result", cause, "Name the study and settings that it was solved with."))
    if not overwrite and (path.is_file() or (path.is_dir() and any(path.iterdir()))):
        raise InputError(Fault(str(path), "would be overwritten.", "Name a new target, or give --overwrite."))
    hours = _window(window or SERVICE_DAY)
    if format == "gtfs":
        tables = gtfs_tables(study, plan, timetable or (), _date(date) or dt.date.today(), hours, _timezone(timezone))
        if not all(table.rows for table in tables):
            raise InputError(Fault("--window", "no passenger train leaves within it.", "Widen it."))
        _write_feed(path, {table.file: feed_bytes(table) for table in tables})
    elif format == "lintim":
        texts = lintim_texts(study, plan, timetable)
        write_files(path, {file: text.encode() for file, text in texts.items()}, claims=lintim_files.COLUMNS)
    else:
        if format == "xlsx":
            data = workbook_bytes(study, plan, timetable, hours)
        else:
            data = json.dumps(netzgrafik_data(study, plan, timetable or ()), ensure_ascii=False).encode()
        write_file(path, data)


def _write_feed(path: Path, files: Mapping[str, bytes]) -> None:
    if path.suffix.lower() == ".zip":
        with zipfile.ZipFile(packed := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
            for name, content in files.items():
                archive.writestr(name, content)
        write_file(path, packed.getvalue())
    else:
        # These would change the meaning of the new feed if they stayed.
        write_files(path, files, claims=("calendar_dates.txt", "frequencies.txt", "transfers.txt", "shapes.txt"))


def _refuse_options(format: str, **options: object) -> None:
    for name, value in options.items():
        if value:
            raise InputError(Fault(f"--{name}", f"has no meaning for {format}.", "Leave it out."))


def _date(date: dt.date | str | None) -> dt.date | None:
    if isinstance(date, dt.datetime):
        return date.date()
    try:
        day = dt.date.fromisoformat(date) if isinstance(date, str) else date
        if day and not 1900 <= day.year < 9999:
            raise ValueError(date)
    except ValueError:
        raise InputError(Fault("--date", f'"{date}" is not a date.', "Write it as 2030-01-15.")) from None
    return day


def _window(text: str) -> Window:
    """An end before the start lies on the next day."""
    clock = r"\s*([0-4]?\d)(?::([0-5]\d)(?::00)?)?\s*"
    if match := re.fullmatch(f"{clock}-{clock}", text):
        start, end = (int(match[i]) * 3600 + int(match[i + 1] or 0) * 60 for i in (1, 3))
        end += DAY_S * (end < start)
        if 0 < end - start <= DAY_S:
            return Window(start, end)
    raise InputError(Fault("--window", f'"{text}" is not a span of up to a day.', "Write it as 06:00-20:00."))


def _timezone(name: str | None) -> str:
    if name and (known := zoneinfo.available_timezones()) and name not in known:
        raise InputError(Fault("--timezone", f'"{name}" is not a time zone.', "Write it as Europe/Zurich."))
    return name or "Etc/UTC"
