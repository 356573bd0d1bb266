"""Values that are valid, but that no railway has. Most were given in another unit."""

from collections.abc import Iterable, Iterator, Mapping
from typing import NamedTuple

from lpp_ttp.formats.study.settings import settings_used
from lpp_ttp.model import Settings
from lpp_ttp.tables.numbers import number_in
from lpp_ttp.tables.text import Row, Table

SLOWEST_KM_H, FASTEST_KM_H = 5, 350
LONGEST_SECTION_KM = 500
SLOW_FOR_S = 1800
"""A train may crawl over a short section, but not for this long."""
LEAST_FACTOR, MOST_FACTOR, MOST_SUPPLEMENT = 0.3, 4, 0.5


class Usual(NamedTuple):
    """A duration below `least_s` was probably meant as minutes. One above `most_s` is hardly meant at all."""

    least_s: int
    most_s: float = float("inf")


HEADWAY, CROSSING, DWELL, TRANSFER = Usual(30, 3600), Usual(6, 3600), Usual(10, 7200), Usual(16, 7200)
SETTINGS = {
    "period_s": Usual(241),
    "headway_s": HEADWAY,
    "crossing_s": CROSSING,
    "turnaround_s": Usual(31, 86400),
    "transfer_s": TRANSFER,
    "reversal_s": Usual(16, 7200),
    "dwell_s": DWELL,
    "run_slack_s": Usual(6, 7200),
    "dwell_slack_s": Usual(6, 7200),
}
COLUMNS = {
    "stations": {"headway_s": HEADWAY, "transfer_s": TRANSFER},
    "sections": {"headway_s": HEADWAY, "crossing_s": CROSSING},
    "dwells": {"min_s": DWELL, "max_s": Usual(10)},
    "connections": {"min_s": TRANSFER, "max_s": Usual(31)},
}


def implausible_values(settings: Settings, tables: Mapping[str, Table]) -> Iterator[str]:
    """A warning for each such setting, and for the first such row of each column."""
    for key, value in settings_used(settings).items():
        if isinstance(value, int | float) and (doubt := _setting(key.rpartition(".")[2], value)):
            yield f"{key} = {value:g} {doubt}"
    for name, table in tables.items():
        for column, usual in COLUMNS.get(name, {}).items():
            values = ((row, _value(row, column)) for row in table.rows)
            yield from _first(table, column, ((row, f"{v:g} {d}") for row, v in values if (d := _duration(v, usual))))
    sections = tables["sections"].rows if "sections" in tables else ()
    lengths = {_ends(row): _value(row, "length_km") for row in sections}
    for table in (tables[name] for name in ("sections", "running_times") if name in tables):
        speeds = ((row, _speed(lengths.get(_ends(row), 0), _value(row, "run_s"))) for row in table.rows)
        yield from _first(table, None, speeds)
    if windows := tables.get("windows"):
        yield from _first(windows, None, ((row, _window(row)) for row in windows.rows))


def _value(row: Row, column: str) -> float:
    """0 for an empty or faulty cell."""
    return number_in(row.cells[column]) or 0 if row.cells.get(column) else 0


def _ends(row: Row) -> frozenset[str | None]:
    return frozenset((row.cells.get("from"), row.cells.get("to")))


def _first(table: Table, column: str | None, doubts: Iterable[tuple[Row, str]]) -> Iterator[str]:
    if found := [(row, doubt) for row, doubt in doubts if doubt]:
        (row, doubt), more = found[0], len(found) - 1
        place = f"{table.file}, row {row.number}" + (f', column "{column}"' if column else "")
        yield f"{place}: {doubt}" + (f" The like holds for {more} more row{'s' * (more > 1)}." if more else "")


def _duration(seconds: float, usual: Usual) -> str:
    if 0 < seconds < usual.least_s:
        return f"is read as {seconds:g} s. For {seconds:g} min, write {60 * seconds:g}."
    if seconds > usual.most_s:
        return f"is {seconds / 3600:.1f} hours, which no railway has. Times are in seconds."
    return ""


def _setting(name: str, value: float) -> str:
    if name in SETTINGS:
        return _duration(value, SETTINGS[name])
    if name == "speed_m_s" and value * 3.6 > FASTEST_KM_H:
        return f"is {value * 3.6:,.0f} km/h. For {value:g} km/h, write {value / 3.6:.1f}."
    if name == "speed_m_s" and value * 3.6 < SLOWEST_KM_H:
        return f"is {value * 3.6:.1f} km/h. The unit is metres a second, so 90 km/h is 25."
    if name == "run_factor" and not LEAST_FACTOR <= value <= MOST_FACTOR:
        meant = 1 + value if value < 1 else value / 100 if value >= 100 * LEAST_FACTOR else 1 + value / 100
        return f"multiplies every running time by {value:g}. For {meant:.0%} of it, write {meant:g}."
    if name == "supplement" and value > MOST_SUPPLEMENT:
        meant = value - 1 if 1 < value <= 1 + MOST_SUPPLEMENT else value / 100
        return f"adds {value:.0%} to every running time. For {100 * meant:g}%, write {meant:g}."
    return ""


def _speed(length_km: float, run_s: float) -> str:
    metres = f"Is length_km in metres? Then write {length_km / 1000:g}."
    if not run_s:
        return f"the section is {length_km:g} km long. {metres}" if length_km > LONGEST_SECTION_KM else ""
    km_h = 3600 * length_km / run_s
    speed = f"{length_km:g} km in {run_s:g} s is {km_h:,.0f} km/h."
    if km_h > FASTEST_KM_H and (length_km > LONGEST_SECTION_KM or km_h / 60 > FASTEST_KM_H / 2):
        return f"{speed} {metres}"
    if km_h > FASTEST_KM_H:
        return f"{speed} Is run_s in minutes? Then write {60 * run_s:g}."
    if 0 < km_h < SLOWEST_KM_H and run_s >= SLOW_FOR_S:
        return f"{speed} Was run_s meant as minutes and seconds? Then write {run_s / 60:g}."
    return ""


def _window(row: Row) -> str:
    texts = [row.cells.get(column, "") for column in ("earliest", "latest")]
    earliest, latest = number_in(texts[0]), number_in(texts[1])
    if earliest is None or latest is None or not (0 < latest - earliest < 60 or 0 < max(earliest, latest) < 60):
        return ""
    meant = f"For the minutes of the hour, write :{earliest % 60:02.0f} and :{latest % 60:02.0f}."
    return f"the window from {texts[0]} to {texts[1]} is read as {earliest:g} s to {latest:g} s. {meant}"
