"""Whether banning conflicts beats banning plans (Fuchs, Trivella and Corman 2022, section 5.4)."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from statistics import mean, median
from typing import TYPE_CHECKING, Any, Unpack

from lpp_ttp.api.asking import Asking
from lpp_ttp.api.finding import Finding
from lpp_ttp.api.options import SolveOptions, question_options
from lpp_ttp.api.running import TIME_LIMIT_S, require_number
from lpp_ttp.formats.study.folder import StrPath, Study, as_study
from lpp_ttp.loop.planning import best_plan
from lpp_ttp.loop.search import Loop
from lpp_ttp.model import Answer, Fault, InputError
from lpp_ttp.model.question_tables import BanRunRow, RecurrenceRow
from lpp_ttp.runtime import progress
from lpp_ttp.runtime.deadline import Deadline

if TYPE_CHECKING:
    from lpp_ttp.report.graphics.picture import Picture

BANS = ("conflicts", "plans")
WARMING_UP = 0.1
"""The share of the time for loading the compiled code, which must not count against the first run."""


@dataclass(frozen=True, repr=False, kw_only=True)
class BanComparison(Finding):
    """The answer of `compare_bans`. `results` has each run, by names such as "plans-0"."""

    QUESTION = "compare_bans"
    TITLE = "Banning conflicts or plans"
    ROW_TYPES = {"runs": BanRunRow, "conflicts": RecurrenceRow}  # noqa: RUF012
    FIGURES = {  # noqa: RUF012
        "by_ban": "For each ban: the runs that ended with a proof and with a timetable, their medians, the best hours.",
        "mean_recurrences": "In how many of the plans tried while banning plans a conflict recurs, on average.",
    }

    @property
    def picture(self) -> "Picture":
        """The best plan and the bound of each run over time."""
        from lpp_ttp.report.charts.progress import convergence_chart

        rows = {f"{row.ban}, seed {row.seed}": row for row in self.rows["runs"]}
        runs = {name: self.results[f"{row.ban}-{row.seed}"].answer.iterations for name, row in rows.items()}
        return convergence_chart(runs, {name: (row.seconds, row.hours, row.bound_hours) for name, row in rows.items()})


def compare_bans(
    study: Study | StrPath,
    seeds: int | Iterable[int] = 3,
    *,
    time_limit: float = TIME_LIMIT_S,
    **options: Unpack[SolveOptions],
) -> BanComparison:
    """Run the loop with each kind of ban and each seed. Nothing else differs, and each run has one core.

    Args:
        study: The study, or its path.
        seeds: The seeds, or how many to take from 0 on.
        time_limit: Seconds of wall time, all told. Every run gets the same share.
        options: Those of `solve`, but for `ban`, `seed` and `start`. Here `until` is "timetable" by default.
    """
    study, seeds = (
        as_study(study),
        list(dict.fromkeys(map(int, seeds)) if isinstance(seeds, Iterable) else range(seeds)),
    )
    require_number("seeds", len(seeds), 1)
    if fixed := sorted({"ban", "seed", "start"} & options.keys()):
        raise InputError(Fault(fixed[0], "the comparison sets this itself.", "Leave it out."))
    method, shown = question_options(study, {"until": "timetable", **options, "threads": 1})
    shown = {name: value for name, value in shown.items() if name not in ("ban", "seed")} | {"seeds": seeds}
    arms = [(ban, seed) for seed in seeds for ban in BANS]
    asking = Asking("compare_bans", study, method, shown, time_limit, len(arms))

    def job(deadline: Deadline) -> dict[tuple[str, int], tuple[Answer, float]]:
        best_plan(study, replace(method, gap=0.5), deadline.share(WARMING_UP))
        seconds, runs = deadline.remaining / len(arms), {}
        for number, (ban, seed) in enumerate(arms, start=1):
            progress.step(f"Banning {ban}, seed {seed}", number, len(arms))
            own = deadline.within(seconds)
            runs[ban, seed] = (
                Loop(study, replace(method, ban=ban, seed=seed, partial_plans=False), own).run(),
                own.elapsed,
            )
        return runs

    runs, results = asking.run(job), {}
    for (ban, seed), (answer, seconds) in runs.items():
        result = asking.result(study, answer)
        own = {"seconds": round(seconds, 3), "options": result.run["options"] | {"ban": ban, "seed": seed}}
        results[f"{ban}-{seed}"] = replace(result, run={**result.run, **own})
    rows = [_row(ban, seed, *run) for (ban, seed), run in runs.items()]
    recurring = [row for seed in seeds for row in _recurrences(seed, *(runs[ban, seed][0] for ban in BANS))]
    figures = {ban: _figures([row for row in rows if row.ban == ban]) for ban in BANS}
    counts = [row.recurrences for row in recurring]
    sentences = [_sentence(ban, figures[ban], len(seeds)) for ban in BANS]
    if counts:
        sentences.append(
            f"Where plans are banned, each conflict recurs in {min(counts)} to {max(counts)} of the plans tried, "
            f"and in {mean(counts):.1f} on average."
        )
    return BanComparison(
        sentences=sentences,
        figures={"by_ban": figures, "mean_recurrences": mean(counts) if counts else None},
        rows={"runs": rows, "conflicts": recurring},
        run=asking.record(),
        results=results,
    )


def _row(ban: str, seed: int, answer: Answer, seconds: float) -> BanRunRow:
    first = next((iteration.seconds for iteration in answer.iterations if iteration.verdict == "timetable"), None)
    hours = answer.passenger_hours, answer.bound_hours
    return BanRunRow(ban, seed, len(answer.iterations), round(seconds, 3), *hours, answer.status, first)


def _recurrences(seed: int, by_conflicts: Answer, by_plans: Answer) -> Iterator[RecurrenceRow]:
    tried = [{service[:2] for service in iteration.plan} for iteration in by_plans.iterations]
    for number, conflict in enumerate(by_conflicts.conflicts, start=1):
        if not conflict.units:
            lines = ", ".join(f"{line} x{frequency}" for line, frequency in conflict.lines)
            yield RecurrenceRow(seed, number, lines, conflict.where, sum({*conflict.lines} <= plan for plan in tried))


def _figures(rows: list[BanRunRow]) -> dict[str, Any]:
    hours = [row.hours for row in rows if row.hours is not None]
    return {
        "finished": sum(row.status in ("optimal", "infeasible") for row in rows),
        "with_timetable": len(hours),
        "median_iterations": median(row.iterations for row in rows),
        "median_seconds": median(row.seconds for row in rows),
        "best_hours": min(hours, default=None),
    }


def _sentence(ban: str, figures: dict[str, Any], runs: int) -> str:
    best = figures["best_hours"]
    found = "none found a plan with a timetable" if best is None else f"the best plan has {best:,.2f} passenger hours"
    return (
        f"Banning {ban}: {figures['finished']} of {runs} runs ended with a proof, and {found}. "
        f"The median run took {figures['median_iterations']:g} iterations and {figures['median_seconds']:,.2f} s."
    )
