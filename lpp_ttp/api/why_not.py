"""Why a result lacks a line."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, Unpack, cast

from lpp_ttp.api.asking import Asking, changes_in_words, line_changes
from lpp_ttp.api.constraints import OwnRule, own_rules
from lpp_ttp.api.finding import Finding
from lpp_ttp.api.options import SolveOptions, is_of, question_options, require_result
from lpp_ttp.api.result import Result
from lpp_ttp.api.running import TIME_LIMIT_S, require_number
from lpp_ttp.events import build_network, to_schedule
from lpp_ttp.formats.study.folder import Study
from lpp_ttp.lineplanning.pool import Pool
from lpp_ttp.loop.options import LoopOptions
from lpp_ttp.loop.solving import solve_railway
from lpp_ttp.model import Answer, Fault, InputError, Plan, closest
from lpp_ttp.model.question_tables import LineChangeRow, ObstacleRow
from lpp_ttp.runtime.deadline import Deadline
from lpp_ttp.timetabling.search import FIRST_EFFORT, Timetabler
from lpp_ttp.verify.timetable import timetable_faults

if TYPE_CHECKING:
    from lpp_ttp.report.graphics.picture import Picture

ADDING = 0.15
"""The share of the time for adding the line to the plan as it is."""
MOST_TOLD = 3


@dataclass(frozen=True, repr=False, kw_only=True)
class WhyNot(Finding):
    """The answer of `why_not`. `result` is the best plan with the line, on a study in which that is mandatory."""

    QUESTION = "why_not"
    TITLE = "Why not this line"
    ROW_TYPES = {"lines": LineChangeRow, "obstacles": ObstacleRow}  # noqa: RUF012
    FIGURES = {  # noqa: RUF012
        "status": 'Of the solve with the line: "infeasible" proves that no plan has it.',
        "line": "The line asked for.",
        "frequency": "The frequency asked for, or else the one chosen.",
        "passenger_hours": "Of the best plan found with the line.",
        "bound_hours": "No plan with the line has fewer passenger hours.",
        "gap": "The share of the hours that a better plan with the line could save at most.",
        "measure": 'What the result was chosen by, and is compared by: "passenger_hours" or "timetable_hours".',
        "hours_before": "Those of the result.",
        "extra_hours": "How many more the best plan found with the line has.",
        "extra_at_least": "How many more are proved.",
        "displaced": "The lines that run less often, or no longer.",
    }

    result: Result

    @property
    def picture(self) -> "Picture":
        """The frequencies without and with the line."""
        from lpp_ttp.report.charts.questions import line_change_chart

        return line_change_chart(self.rows["lines"], f"The plan before and after {self.figures['line']} is forced in")

    def _add_files(self, folder: Path) -> None:
        if self.results:
            self.result.study.save(folder / "study")


def why_not(
    result: Result,
    line: str,
    frequency: int | None = None,
    *,
    time_limit: float = TIME_LIMIT_S,
    **options: Unpack[SolveOptions],
) -> WhyNot:
    """What it costs to force a line into a result's plan and what that displaces, or what rules the line out.

    Args:
        result: The result of `solve`.
        line: The id of a line of its study.
        frequency: Its trains in a period, which need not be in the pool. By default, the best of the pool's.
        time_limit: Seconds of wall time, all told.
        options: Those of `solve`. By default, the result's own, with its constraints.
    """
    study, base = require_result(result).study, result.answer
    if base.plan is None or base.timetable is None or base.passenger_hours is None:
        raise InputError(
            Fault("result", "it has no plan with a timetable that carries everyone.", "Give one of solve.")
        )
    forced = _with_line(study, line, frequency)
    method, shown = _options(result, forced, options)
    asking = Asking("why_not", study, method, shown, time_limit, results=1)
    running = {service.line: service.frequency for service in base.plan}
    runs_already = line in running and frequency in (None, running[line])

    def job(deadline: Deadline) -> tuple[Answer, list[ObstacleRow]]:
        own_frequency = frequency or min(study.lines[line].frequencies)
        obstacles = list(_obstacles(forced, base, line, own_frequency, method, deadline.share(ADDING)))
        return solve_railway(forced, method, deadline, base), obstacles

    if runs_already:
        with_it, obstacles = result, list[ObstacleRow]()
    else:
        answer, obstacles = asking.run(job)
        with_it = asking.result(forced, answer)
    if frequency not in (None, *study.lines[line].frequencies):
        obstacles.insert(0, ObstacleRow("pool", f"lines.csv does not offer {line} at frequency {frequency}"))
    lines = line_changes(base.plan, with_it.answer.plan or base.plan)
    figures = _figures(line, frequency, base, with_it.answer, lines)
    told = (
        [f"{line} x{running[line]} is in the plan already."]
        if runs_already
        else _sentences(figures, obstacles, lines, with_it)
    )
    return WhyNot(
        sentences=list(told),
        figures=figures,
        rows={"lines": lines, "obstacles": obstacles},
        run=asking.record(),
        results={} if runs_already else {"result": with_it},
        result=with_it,
    )


def _with_line(study: Study, line: str, frequency: int | None) -> Study:
    if line not in study.lines:
        remedy = f"Correct the id{closest(str(line), study.lines)}, or add the line to the study and solve it again."
        raise InputError(Fault("line", f'"{line}" is not listed in lines.csv.', remedy))
    cells = {"mandatory": "yes"}
    if frequency is not None:
        require_number("frequency", frequency, 1)
        if frequency != int(frequency) or not study.settings.on_grid(int(frequency)):
            cause = f"{frequency} trains cannot be spaced evenly in the period, in whole steps."
            raise InputError(Fault("frequency", cause, "Choose another."))
        cells["frequencies"] = str(int(frequency))
    return study.with_rows(lines=[row | cells if row["id"] == line else row for row in study.rows("lines")])


def _options(result: Result, forced: Study, given: SolveOptions) -> tuple[LoopOptions, dict[str, Any]]:
    used = result.run.get("options") or {}
    kept = {name: used[name] for name in SolveOptions.__annotations__.keys() & used.keys() - {"threads"}}
    if constraints := given.get("constraints"):
        rules = own_rules(result.study, constraints)
    else:
        rules = [OwnRule.of(record) for record in used.get("constraints", ())]
    method, shown = question_options(forced, cast(SolveOptions, {**kept, **given, "constraints": None}), rules)
    return replace(method, trusts_start=is_of(result.study, result)), shown


def _obstacles(
    forced: Study, base: Answer, line: str, frequency: int, options: LoopOptions, deadline: Deadline
) -> Iterator[ObstacleRow]:
    """Why the line cannot simply join the plan, in whichever composition breaks the fewest rules."""
    pool = Pool(forced, options.sharing if options.fleet else None, options.constraints)
    others = tuple(service for service in base.plan or () if service.line != line)

    def broken(plan: Plan) -> list[str]:
        chosen = [pool.index[service] for service in plan if service in pool.index]
        return [rule.meaning for rule in pool.rules if not rule.holds(chosen)]

    plans = ((*others, service) for service in pool.services if service[:2] == (line, frequency))
    plan = min(plans, key=lambda plan: len(broken(plan)))
    timetabler = Timetabler(forced, options.engine, options.seed)
    timetable = tuple(run for run in base.timetable or () if run.line != line)
    if not timetable_faults(forced, others, timetable):
        network = build_network(forced, others)
        timetabler.start_from(network, to_schedule(network, timetable))
    verdict = timetabler.attempt(plan, FIRST_EFFORT, deadline, "first")
    yield from (ObstacleRow("conflict", f"there is no timetable for {found.conflict}") for found in verdict.conflicts)
    yield from (ObstacleRow("rule", meaning) for meaning in broken(plan))
    if verdict.timetable is None and not verdict.conflicts and not broken(plan):
        yield ObstacleRow("undecided", "no timetable was found in a short search")


def _figures(
    line: str, frequency: int | None, base: Answer, answer: Answer, rows: list[LineChangeRow]
) -> dict[str, Any]:
    def less(one: float | None, other: float | None) -> float | None:
        return None if one is None or other is None else one - other

    # Plans are compared by what they were chosen by.
    jointly = "objective_bound_hours" in base.figures
    before, after = (own.timetable_hours if jointly else own.passenger_hours for own in (base, answer))
    return {
        "status": answer.status,
        "line": line,
        "frequency": next((service.frequency for service in answer.plan or () if service.line == line), frequency),
        "passenger_hours": answer.passenger_hours,
        "bound_hours": answer.bound_hours,
        "gap": answer.gap,
        "measure": "timetable_hours" if jointly else "passenger_hours",
        "hours_before": before,
        "extra_hours": less(after, before),
        "extra_at_least": less(answer.objective[1], before) if answer.objective else None,
        "displaced": [row.line for row in rows if row.frequency_after < row.frequency_before and row.line != line],
    }


def _in_other_words(reason: str, line: str) -> str:
    """The user did not make the line mandatory."""
    reason = reason.replace("These mandatory lines have", "Even with no others than the mandatory lines, there is")
    return reason.replace(f" {line} is mandatory", f" {line} runs")


def _sentences(
    figures: dict[str, Any], obstacles: list[ObstacleRow], lines: list[LineChangeRow], result: Result
) -> Iterator[str]:
    name = figures["line"] + (f" x{figures['frequency']}" if figures["frequency"] else "")
    extra, least, before = figures["extra_hours"], figures["extra_at_least"], figures["hours_before"]
    unit = figures["measure"].replace("_", " ")
    if result.status == "infeasible":
        yield f"{name} cannot run in any plan. That is proved."
        yield from (_in_other_words(reason, figures["line"]) for reason in result.reasons)
        return
    if extra is None:
        yield f"The time ran out before a plan with {name} was found."
    elif extra >= 0.005:
        yield f"{name} can run, but costs {extra:,.2f} {unit}: {before + extra:,.2f} in place of {before:,.2f}."
        if least is None or least < 0.98 * extra:
            proved = least is not None and least >= 0.005
            yield (
                f"At least {least:,.2f} of them are proved."
                if proved
                else "A plan with it that costs nothing is not ruled out."
            )
    elif extra > -0.005:
        yield f"{name} can run, but saves passengers no time."
    else:
        yield f"{name} can run, and saves {-extra:,.2f} {unit}: {before + extra:,.2f} in place of {before:,.2f}."
    if obstacles:
        more = f" (and {len(obstacles) - MOST_TOLD} more)" if len(obstacles) > MOST_TOLD else ""
        yield f"It cannot simply join the plan: {'; '.join(row.description for row in obstacles[:MOST_TOLD])}{more}."
    if extra is not None:
        changes = changes_in_words(row for row in lines if row.line != figures["line"])
        yield f"With it, the best plan found has to {changes}." if changes else "It displaces no other line."
