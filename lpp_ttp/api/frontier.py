"""What more service buys."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Unpack

from lpp_ttp.api.asking import FLEET_UNCHECKED, Asking, changes_in_words, line_changes
from lpp_ttp.api.finding import Finding
from lpp_ttp.api.options import SolveOptions, question_options, starting_point
from lpp_ttp.api.result import Result
from lpp_ttp.api.running import TIME_LIMIT_S, require_number
from lpp_ttp.formats.study.folder import StrPath, Study, as_study
from lpp_ttp.loop.frontier import Frontier, Point
from lpp_ttp.loop.options import LoopOptions
from lpp_ttp.model import Answer, Fault, InputError, Railway, Service, require_choice
from lpp_ttp.model.question_tables import FrontierRow
from lpp_ttp.runtime import budget, progress
from lpp_ttp.runtime.deadline import Deadline
from lpp_ttp.verify.plan import cost_of, train_km_of, trainsets

if TYPE_CHECKING:
    from lpp_ttp.report.graphics.picture import Picture

MEASURES: dict[str, Callable[[Railway, Service], float]] = {
    "train_km": train_km_of,
    "cost": cost_of,
    "vehicles": trainsets,
}
WORDS = {"train_km": "train-km", "cost": "in cost", "vehicles": "vehicles"}


@dataclass(frozen=True, repr=False, kw_only=True)
class FrontierResult(Finding):
    """The answer of `frontier`. `results` has the plan and timetable of each point."""

    QUESTION = "frontier"
    TITLE = "What more service buys"
    ROW_TYPES = {"frontier": FrontierRow}  # noqa: RUF012
    FIGURES = {  # noqa: RUF012
        "status": '"optimal" if every point is proved to the gap, and no limit that you gave is left open.',
        "by": "The measure of service.",
        "points": "The number of points found.",
    }

    @property
    def picture(self) -> "Picture":
        """The curve."""
        from lpp_ttp.report.charts.questions import frontier_chart

        return frontier_chart(self.rows["frontier"], self.figures["by"])


def frontier(
    study: Study | StrPath,
    by: str = "train_km",
    *,
    points: int = 8,
    limits: Iterable[float] | None = None,
    time_limit: float = TIME_LIMIT_S,
    **options: Unpack[SolveOptions],
) -> FrontierResult:
    """The fewest passenger hours for each amount of service, each with a timetable.

    Args:
        study: The study, or its path.
        by: What measures the service: "train_km", "cost" or "vehicles".
        points: How many plans to look for, from the best of all down to the least that carries everyone.
        limits: Amounts of service to solve for, in place of those.
        time_limit: Seconds of wall time, all told.
        options: Those of `solve`, such as `gap`, `until`, `constraints`, `seed` and `threads`.
    """
    study, limits = as_study(study), None if limits is None else [float(limit) for limit in limits]
    require_choice("by", by, MEASURES)
    require_number("points", points if limits is None else len(limits), 1)
    for limit in limits or ():
        require_number("limits", limit, 0, below=1e15)
    weights = {service: MEASURES[by](study, service) for service in study.pool()}
    if not any(weights.values()):
        remedy = 'Give "cost" in lines.csv or "cost_per_km" in compositions.csv, or choose another measure.'
        raise InputError(Fault("by", f"no line of the study has any {by}.", remedy))
    method, shown = question_options(study, {"prefer": "vehicles" if by == "vehicles" else "passengers", **options})
    asking = Asking(
        "frontier",
        study,
        method,
        {"points": points, "limits": limits, **shown},
        time_limit,
        len(limits or ()) or points,
    )
    start = starting_point(study, options.get("start"))

    def amount(answer: Answer) -> float:
        return round(sum(weights[service] for service in answer.plan or ()), 6)

    def job(deadline: Deadline) -> tuple[list[Point], list[Point]]:
        search = Frontier(study, WORDS[by], weights, method, deadline.share(budget.LOOP) if method.fleet else deadline)
        tried = list(search.spread(points, start) if limits is None else search.at(limits, start))
        return tried, list(_optimised(study, _undominated(tried, amount), method, deadline))

    tried, kept = asking.run(job)
    results = {f"point-{number}": asking.result(study, point.answer) for number, point in enumerate(kept, start=1)}
    rows = list(_rows(study, by, kept, results))
    statuses = {point.answer.status for point in tried}
    # A limit of our own choice that was given up leaves the points as proved as they are.
    settled = {"optimal", "infeasible", *(["unknown"] if limits is None and not asking.deadline.expired else [])}
    status = "optimal" if statuses <= settled else "feasible"
    if not rows:
        status = "infeasible" if statuses == {"infeasible"} else "unknown"
    sentences = [
        *_sentences(by, rows, tried),
        *([FLEET_UNCHECKED] if rows and study.units and not method.fleet else []),
    ]
    figures = {"status": status, "by": by, "points": len(rows)}
    return FrontierResult(
        sentences=sentences, figures=figures, rows={"frontier": rows}, run=asking.record(), results=results
    )


def _undominated(tried: Sequence[Point], amount: Callable[[Answer], float]) -> list[Point]:
    """The cheapest first, each better than the one before."""
    kept, least = [], float("inf")
    for point in sorted(tried, key=lambda p: (amount(p.answer), p.answer.passenger_hours or 0)):
        if (hours := point.answer.passenger_hours) is not None and hours < least * (1 - 1e-9):
            kept.append(point)
            least = hours
    return kept


def _optimised(study: Study, points: list[Point], options: LoopOptions, deadline: Deadline) -> Iterator[Point]:
    if not options.fleet:
        yield from points
        return
    from lpp_ttp.loop.post_optimisation import post_optimise  # the optimisers are slow to import

    for done, (limit, answer) in enumerate(points):
        progress.step("Optimising the timetables", done + 1, len(points))
        yield Point(limit, post_optimise(study, answer, options, deadline.share(1 / (len(points) - done))))


def _rows(study: Study, by: str, points: list[Point], results: dict[str, Result]) -> Iterator[FrontierRow]:
    before: tuple[FrontierRow, Answer] | None = None
    for number, ((limit, answer), (name, result)) in enumerate(zip(points, results.items(), strict=True), start=1):
        km, cost, vehicles = (round(sum(of(study, s) for s in answer.plan or ()), 6) for of in MEASURES.values())
        row = FrontierRow(
            point=number,
            limit=None if limit is None else round(limit, 6),
            train_km=km,
            cost=cost,
            vehicles=int(vehicles),
            passenger_hours=answer.passenger_hours or 0,
            bound_hours=answer.bound_hours,
            status=answer.status,
            timetable_hours=result.timetable_hours if answer.circulation is not None else None,
            vehicles_in_circulation=answer.figures.get("vehicles"),
            hours_saved_per_unit=None,
            changes="",
            result=name,
        )
        if before:
            rate = (before[0].passenger_hours - row.passenger_hours) / (getattr(row, by) - getattr(before[0], by))
            changes = changes_in_words(line_changes(before[1].plan, answer.plan)) or "other compositions"
            row = row._replace(hours_saved_per_unit=rate, changes=changes)
        yield row
        before = row, answer


def _sentences(by: str, rows: list[FrontierRow], tried: list[Point]) -> Iterator[str]:
    def amount(number: float) -> str:
        words = "vehicle" if (by, number) == ("vehicles", 1) else WORDS[by]
        return f"{number:,.{0 if number >= 100 else 2}f}".removesuffix(".00") + f" {words}"

    if not rows:
        yield from tried[0].answer.reasons
        return
    first, last = rows[0], rows[-1]
    if len(rows) > 1:
        yield (
            f"From {amount(getattr(first, by))} to {amount(getattr(last, by))}, passenger hours fall from "
            f"{first.passenger_hours:,.2f} to {last.passenger_hours:,.2f}."
        )
    for row in rows:
        rate, unit = row.hours_saved_per_unit, {"cost": "unit of cost", "vehicles": "vehicle"}.get(by, "train-km")
        each = "" if rate is None else f", {float(f'{rate:.3g}'):,g} fewer for each further {unit}"
        proof = "" if row.status == "optimal" else " (not proved best)"
        yield f"- {amount(getattr(row, by))}: {row.passenger_hours:,.2f} hours{each}{proof}."
    for status, words in (
        ("infeasible", "No plan with a timetable makes do with"),
        ("unknown", "No plan was found in the time with"),
    ):
        if failed := [limit for limit, answer in tried if answer.status == status and limit is not None]:
            yield f"{words} {amount(max(failed))}."
