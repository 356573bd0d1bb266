"""What to build with a budget."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, Unpack

from lpp_ttp.api.asking import FLEET_UNCHECKED, Asking, changes_in_words, line_changes
from lpp_ttp.api.finding import Finding
from lpp_ttp.api.options import SolveOptions, question_options, require_result, starting_point
from lpp_ttp.api.result import Result
from lpp_ttp.api.running import TIME_LIMIT_S, interruptible, require_number
from lpp_ttp.formats.study.folder import StrPath, Study, as_study
from lpp_ttp.loop.options import LoopOptions
from lpp_ttp.model import Fault, InputError
from lpp_ttp.model.question_tables import BottleneckRow, LineChangeRow, ProjectRow
from lpp_ttp.remedies.changes import SectionLoop
from lpp_ttp.remedies.investment.projects import Builder, Built, Project, cost_of, read_projects
from lpp_ttp.remedies.investment.proposing import Rates, proposed_rows
from lpp_ttp.remedies.investment.search import Choice, choose_projects
from lpp_ttp.runtime.deadline import Deadline
from lpp_ttp.timetabling.search import FIRST_EFFORT, Timetabler

if TYPE_CHECKING:
    import pandas as pd

    from lpp_ttp.report.graphics.picture import Picture

LOOP_CHECKS = 0.05
"""The share of the time that is left for finding loops that need no second track."""


@dataclass(frozen=True, repr=False, kw_only=True)
class Investment(Finding):
    """The answer of `invest`. `result` is the plan and timetable with the projects built, on `result.study`.

    `without` is the best plan with nothing built.
    """

    QUESTION = "invest"
    TITLE = "What to build"
    ROW_TYPES = {"projects": ProjectRow, "lines": LineChangeRow, "bottlenecks": BottleneckRow}  # noqa: RUF012
    FIGURES = {  # noqa: RUF012
        "status": '"optimal" if the choice is proved to be within the gap asked for.',
        "budget": "As given.",
        "spent": "The cost of the projects chosen.",
        "built": "Their ids.",
        "passenger_hours": "Of the best plan with them.",
        "bound_hours": "No set of projects within the budget has a plan with fewer. That is proved.",
        "gap": "The share of the hours that another choice could save at most.",
        "hours_without": "The passenger hours of the best plan found with nothing built.",
        "hours_saved": "Those, less `passenger_hours`.",
        "saved_at_least": "What the projects are proved to save against any plan with nothing built.",
        "saved_at_most": "What any set within the budget could save against the plan found with nothing built.",
        "iterations": "The plans tried.",
    }

    result: Result
    without: Result

    @property
    def picture(self) -> "Picture":
        """A map of the projects."""
        from lpp_ttp.report.charts.questions import investment_chart

        return investment_chart(self.without.study, self.rows["projects"])

    def _add_files(self, folder: Path) -> None:
        if self.result.answer.plan is not None:
            self.result.study.save(folder / "study")


def invest(
    study: Study | StrPath, budget: float, *, time_limit: float = TIME_LIMIT_S, **options: Unpack[SolveOptions]
) -> Investment:
    """The projects within a budget that save the most passenger hours, with their plan and timetable.

    Args:
        study: The study, or its path. Its table `projects` lists what could be built.
        budget: The most that the projects may cost together, in the unit of their costs.
        time_limit: Seconds of wall time, all told.
        options: Those of `solve`, such as `gap`, `until`, `constraints`, `seed` and `threads`.
    """
    study = as_study(study)
    require_number("budget", budget, 0)
    projects = read_projects(study)
    method, shown = question_options(study, options)
    if method.higher:
        cause = "the published way to ban conflicts cannot tell which projects lift a ban."
        raise InputError(Fault("method", cause, "Leave out method and frequency_rule."))
    asking = Asking("invest", study, method, {"budget": budget, **shown}, time_limit, results=2)
    start = starting_point(study, options.get("start"))

    def job(deadline: Deadline) -> tuple[Choice, list[Project]]:
        choice = choose_projects(study, projects, budget, method, deadline, start)
        idle = list(_mere_places_to_wait(study, choice, method, deadline.share(LOOP_CHECKS if method.fleet else 1)))
        if method.fleet:
            from lpp_ttp.loop.post_optimisation import post_optimise  # the optimisers are slow to import

            choice = choice._replace(answer=post_optimise(choice.study, choice.answer, method, deadline))
        return choice, idle

    choice, idle = asking.run(job)
    left = [row for row in choice.study.rows("projects") if row["id"] not in {project.id for project in choice.built}]
    result, without = (
        asking.result(choice.study.with_rows(projects=left), choice.answer),
        asking.result(study, choice.without),
    )
    figures, lines = _figures(budget, projects, choice), line_changes(without.answer.plan, result.answer.plan)
    rows = [_row(study, project, choice) for project in sorted(projects, key=lambda p: p not in choice.built)]
    sentences = [*_sentences(figures, rows, lines, result, without), *(_warning(project) for project in idle)]
    if result.answer.plan is not None and not method.fleet and study.units:
        sentences.append(FLEET_UNCHECKED)
    return Investment(
        sentences=sentences,
        figures=figures,
        rows={"projects": rows, "lines": lines, "bottlenecks": _bottleneck_rows(choice)},
        run=asking.record(),
        results={name: own for name, own in (("result", result), ("without", without)) if own.answer.plan is not None},
        result=result,
        without=without,
    )


def propose_projects(
    result: Result,
    *,
    loop: float = 10,
    station_track: float = 10,
    second_track_km: float = 10,
    most: int = 30,
    time_limit: float = TIME_LIMIT_S,
) -> "pd.DataFrame":
    """A table `projects` of tracks that would end a result's conflicts, or lift a limit that its plan reaches.

    Args:
        result: The result of `solve`.
        loop: The cost of a passing loop. The default rates are placeholders, not estimates.
        station_track: The cost of one more track at a station that has two or more.
        second_track_km: The cost of a kilometre of second track.
        most: How many projects to list at most.
        time_limit: Seconds of wall time, all told.
    """
    import pandas as pd

    study, rates = require_result(result).study, Rates(loop, station_track, second_track_km)
    study.layout.refuse("proposing projects")
    for name, number in (*rates._asdict().items(), ("most", most), ("time_limit", time_limit)):
        require_number(name, number, 0)
    deadline = Deadline(time_limit)
    rows = interruptible(lambda: proposed_rows(study, result.answer, rates, most, deadline), deadline)
    return pd.DataFrame(rows, columns=["id", "kind", "from", "to", "cost"])


def _mere_places_to_wait(study: Study, choice: Choice, options: LoopOptions, deadline: Deadline) -> Iterator[Project]:
    """A new point brings slack of its own. Where that is all that helps, nobody should build a loop."""
    for project in sorted(choice.built, key=lambda project: project.id):
        if isinstance(project.change, SectionLoop) and not deadline.expired:
            plain = replace(project, change=replace(project.change, siding=False))
            if changed := Builder(study)(choice.built - {project} | {plain}):
                timetabler = Timetabler(changed, options.engine, options.seed)
                if timetabler.attempt(choice.answer.plan or (), FIRST_EFFORT, deadline, "none").timetable:
                    yield project


def _warning(project: Project) -> str:
    return (
        f"{project.id} only gives trains a further place to wait: none has to pass another there. "
        "Try more slack (rules.run_slack_s, rules.dwell_slack_s) before you build it."
    )


def _figures(budget: float, projects: Sequence[Project], choice: Choice) -> dict[str, Any]:
    def less(one: float | None, other: float | None) -> float | None:
        return None if one is None or other is None else max(one - other, 0)

    answer, without = choice.answer, choice.without
    return {
        "status": answer.status,
        "budget": budget if budget < float("inf") else None,
        "spent": cost_of(choice.built),
        "built": [project.id for project in projects if project in choice.built],
        "passenger_hours": answer.passenger_hours,
        "bound_hours": answer.bound_hours,
        "gap": answer.gap,
        "hours_without": without.passenger_hours,
        "hours_saved": less(without.passenger_hours, answer.passenger_hours),
        "saved_at_least": less(without.bound_hours, answer.passenger_hours),
        "saved_at_most": less(without.passenger_hours, answer.bound_hours),
        "iterations": choice.iterations,
    }


def _row(study: Study, project: Project, choice: Choice) -> ProjectRow:
    ends = project.way[0], project.way[-1] if len(project.way) > 1 else ""
    words, needs = (
        project.change.words(study).removeprefix("build "),
        "; ".join(choice.needed_for[project] if project in choice.built else ()),
    )
    return ProjectRow(project.id, project.kind, *ends, project.cost, project in choice.built, words, needs)


def _bottleneck_rows(choice: Choice) -> list[BottleneckRow]:
    def names(projects: Built) -> str:
        return ", ".join(sorted(project.id for project in projects))

    rows = (
        BottleneckRow(
            ", ".join(f"{line} x{frequency}" for line, frequency in own.conflict.lines),
            own.conflict.where,
            names(own.despite),
            names(own.unless),
            own.stands(choice.built),
        )
        for own in choice.bottlenecks
    )
    return list(dict.fromkeys(rows))


def _sentences(
    figures: dict[str, Any], rows: list[ProjectRow], lines: list[LineChangeRow], result: Result, without: Result
) -> Iterator[str]:
    hours, gap, budget = figures["passenger_hours"], figures["gap"], figures["budget"]
    if hours is None:
        if result.status == "infeasible":
            yield "No set of projects within the budget gives the study a plan with a timetable."
        yield from result.reasons
        return
    built = [row for row in rows if row.built]
    if built:
        of = "" if budget is None else f" of the budget of {budget:,.12g}"
        yield f"Build {len(built)} of the {len(rows)} projects, for {figures['spent']:,.12g}{of}:"
    else:
        found = "saves passengers any time" if gap == 0 else "was found that saves passengers any time"
        yield f"Build nothing: no set of projects within the budget {found}."
    for row in built:
        because = f" Without it, {row.needed_for.partition('; ')[0]}." if row.needed_for else ""
        yield f"- {row.id}: {row.description}, for {row.cost:,.12g}.{because}"
    if not built:
        yield f"The best plan takes {hours:,.2f} passenger hours."
    elif without.passenger_hours is None:
        none = "has no plan with a timetable" if without.status == "infeasible" else "got no plan in the time"
        yield f"The plan takes {hours:,.2f} passenger hours. With nothing built, the study {none}."
    else:
        saved, least = figures["hours_saved"], figures["saved_at_least"]
        proved = "" if least is None or least >= 0.98 * saved else f", of which {least:,.2f} are proved"
        yield (
            f"Passenger hours fall from {without.passenger_hours:,.2f} to {hours:,.2f}. "
            f"That saves {saved:,.2f} a period ({saved / without.passenger_hours:.1%}){proved}."
        )
        yield f"In the line plan: {changes_in_words(lines)}."
    if gap is None:
        yield "Nothing is proved about other choices."
    elif gap > 0:
        more = " Raise the time limit to narrow that." if result.status == "feasible" else ""
        yield f"No other choice saves more than a further {hours * gap:,.2f} hours (a gap of {gap:.2%}).{more}"
    elif built:
        yield "No other choice within the budget is better. That is proved."
