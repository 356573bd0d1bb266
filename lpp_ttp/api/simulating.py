"""How punctual will it be?"""

import time
from collections.abc import Iterable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from lpp_ttp.api.finding import Finding
from lpp_ttp.api.result import Result
from lpp_ttp.api.running import describe_run, require_number
from lpp_ttp.api.stability import LONGEST_S, _checked_delays
from lpp_ttp.evaluation import punctuality
from lpp_ttp.model import Fault, InputError
from lpp_ttp.stability.delays import Delay, Disturbances
from lpp_ttp.verify.answer import answer_faults

if TYPE_CHECKING:
    from lpp_ttp.report.graphics.picture import Picture

MOST_HOURS, MOST_FAULTS = 7 * 24, 5


@dataclass(frozen=True, repr=False, kw_only=True)
class Punctuality(Finding):
    """How punctual a timetable is, in the tables `lines`, `stations`, `periods` and `connections`."""

    QUESTION, TITLE = "simulate_delays", "How punctual will it be?"
    ROW_TYPES = {  # noqa: RUF012
        "lines": punctuality.LinePunctuality,
        "stations": punctuality.StationPunctuality,
        "periods": punctuality.PeriodPunctuality,
        "connections": punctuality.MissedConnection,
    }

    FIGURES = {  # noqa: RUF012
        "punctuality": "The share of arrivals at stops that are less than `late_s` late.",
        "punctuality_low": "The lower end of its 95% confidence interval.",
        "punctuality_high": "The upper end.",
        "mean_delay_s": "The mean delay of those arrivals.",
        "missed_connections": "The share of changing passengers who miss their train; null if nobody changes.",
        "missed_connections_low": "The lower end of its 95% confidence interval.",
        "missed_connections_high": "The upper end.",
        "trains": "The trains of a day.",
        "delayed_trains": "How many of them are late anywhere, by however little, on an average day.",
        "late_s": "From this delay on, an arrival is late.",
    }

    _simulated: punctuality.Simulated

    @property
    def picture(self) -> "Picture":
        """The share of late arrivals, by line and over the day."""
        from lpp_ttp.report.charts.punctuality import punctuality_chart

        return punctuality_chart(self._simulated)


def simulate_delays(
    result: Result,
    *,
    days: int = 1000,
    hours: float = 18,
    at_start: tuple[float, float] = punctuality.USUAL.at_start,
    at_stops: tuple[float, float] = punctuality.USUAL.at_stops,
    on_the_way: tuple[float, float] = punctuality.USUAL.on_the_way,
    delays: Iterable[tuple[str, str, int, str, float]] = (),
    late_s: float = punctuality.LATE_S,
    seed: int = 0,
) -> Punctuality:
    """Run a timetable on many days with random delays. Trains keep their order, tracks and circulation.

    Args:
        result: A result with a timetable that keeps the rules.
        days: How many days to run.
        hours: For how long trains start each day.
        at_start: The chance that a train is not ready to start on time, and the mean seconds if so.
        at_stops: The chance that a stop takes longer, and the mean seconds if so.
        on_the_way: The chance of losing time in ten minutes of running, and the mean seconds if so.
        delays: Late departures that happen once each day, as (line, direction, run, station, seconds).
        late_s: From this delay on, an arrival is late.
        seed: Varies the random delays.
    """
    started = time.monotonic()
    _require_timetable(result)
    for name, number, least in (("days", days, 1), ("seed", seed, 0), ("late_s", late_s, 1)):
        require_number(name, number, least, 2**63)
    require_number("hours", hours, 0.1, MOST_HOURS)
    disturbances = Disturbances(*map(_risk, Disturbances._fields, (at_start, at_stops, on_the_way)))
    fixed = [Delay(*delay) for delay in _checked_delays(result.study, result.answer.plan or (), delays)]
    found = punctuality.simulate(result.study, result.answer, int(days), hours, disturbances, fixed, late_s, int(seed))
    options = {"days": int(days), "hours": float(hours), **disturbances._asdict(), "delays": fixed, "seed": int(seed)}
    return Punctuality(
        sentences=found.sentences,
        figures=found.figures,
        rows={name: getattr(found, name) for name in Punctuality.ROW_TYPES},
        run=describe_run("simulate", result.study, options, time.monotonic() - started),
        _simulated=found,
    )


def _require_timetable(result: object) -> None:
    if not isinstance(result, Result) or not result.answer.timetable:
        remedy = "Give a result that has one, such as that of solve or of load_result(study, folder)."
        raise InputError(Fault("result", f"{result!r} has no timetable.", remedy))
    if broken := answer_faults(result.study, result.answer, demand=False):
        remedy = "Give the settings that it was made with, or repair it first."
        raise InputError(*(Fault("the timetable", f"{fault}.", remedy) for fault in broken[:MOST_FAULTS]))


def _risk(name: str, given: Any) -> tuple[float, float]:
    try:
        chance, mean_s = map(float, given)
    except (TypeError, ValueError):
        chance = mean_s = -1
    if not (0 <= chance <= 1 and 0 <= mean_s <= LONGEST_S):
        remedy = "Give a chance from 0 to 1 and the mean seconds, such as (0.1, 60)."
        raise InputError(Fault(name, f"{given!r} is not a kind of delay.", remedy))
    return chance, mean_s
