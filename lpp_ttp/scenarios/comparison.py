"""The page that compares the scenarios of a batch."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from urllib.parse import quote

from lpp_ttp.api.result import Result
from lpp_ttp.model import Plan, Service
from lpp_ttp.report.charts.progress import convergence_chart
from lpp_ttp.report.graphics.markup import Html, join, tag
from lpp_ttp.report.page import Chapter, PickerEntry, bullets, figure, page, paragraph, picker, table
from lpp_ttp.scenarios.batch_file import SUPERVISION, shown
from lpp_ttp.scenarios.commands import options_of
from lpp_ttp.scenarios.folder import PAGE
from lpp_ttp.scenarios.scenario import Scenario, ScenarioOutcome

MOST_ROWS = 3000
"""Each plan that the others can be compared with costs a table, so a large batch offers only its first few."""
MOST_CHARTS = 60
FIGURES = {
    "passenger_hours": ("Passenger hours", "{:,.2f}"),
    "gap": ("Gap", "{:.2%}"),
    "timetable_hours": ("Hours in the timetable", "{:,.2f}"),
    "iterations": ("Iterations", "{}"),
    "vehicles": ("Vehicles", "{}"),
    "min_cycle_s": ("Shortest cycle", "{} s"),
    "seconds": ("Seconds", "{:,.1f}"),
}
Ended = tuple[Scenario, Result]


def comparison_page(outcomes: Sequence[ScenarioOutcome]) -> str:
    """The batch's report.html."""
    ended = [(outcome.scenario, outcome.result) for outcome in outcomes if outcome.result]
    names = dict.fromkeys(outcome.scenario.study.settings.name for outcome in outcomes)
    failed = len(outcomes) - len(ended)
    chapters = [
        Chapter("Results", list(_results(outcomes))),
        Chapter("What changed in the plan", list(_changes([pair for pair in ended if pair[1].answer.plan]))),
        Chapter("Convergence", list(_convergence([pair for pair in ended if pair[1].answer.iterations]))),
    ]
    subtitle = f"Scenarios compared: {len(outcomes)}" + (f", of which {failed} failed" if failed else "")
    return page(", ".join(filter(None, names)) or "Scenarios", subtitle, chapters)


def _name(scenario: Scenario) -> str:
    """A grid's names get spaces, so that they can wrap."""
    return scenario.name.replace(",", ", ") if "=" in scenario.name else scenario.name


def _results(outcomes: Sequence[ScenarioOutcome]) -> Iterator[Html]:
    summaries = [outcome.result.summary if outcome.result else {} for outcome in outcomes]
    keys = [key for key in FIGURES if any(summary.get(key) is not None for summary in summaries)]
    rows = []
    for outcome, summary in zip(outcomes, summaries, strict=True):
        name, address = _name(outcome.scenario), f"{quote(outcome.scenario.folder)}/{PAGE}"
        linked = outcome.scenario.supervision.report and not outcome.cause
        figures = [None if summary.get(key) is None else FIGURES[key][1].format(summary[key]) for key in keys]
        rows.append(
            [tag("a", name, href=address) if linked else name, outcome.scenario.command, outcome.status, *figures]
        )
    yield table(["Scenario", "Command", "Status", *(FIGURES[key][0] for key in keys)], rows)
    if "gap" in keys:
        yield paragraph(
            "The gap is the share of the passenger hours that a better plan could save at most. "
            "A difference between two scenarios that is smaller than their gaps may be due to the search."
        )
    causes = [
        join([tag("b", f"{_name(outcome.scenario)} ({outcome.status}): "), cause])
        for outcome, summary in zip(outcomes, summaries, strict=True)
        if (cause := outcome.cause or " ".join(summary["reasons"]))
    ]
    if causes:
        yield bullets(causes)


def _service(service: Service, composition: bool = True) -> str:
    words = f"\N{MULTIPLICATION SIGN}{service.frequency}"
    return f"{words} {service.composition}" if composition and service.composition else words


def plan_changes(before: Plan, after: Plan) -> tuple[list[str], list[str], list[str]]:
    """The lines added, those dropped, and those with another frequency or composition."""
    old, new = ({service.line: service for service in plan} for plan in (before, after))
    altered = [
        f"{line} {_service(old[line], other_train)} → {_service(service, other_train)}"
        for line, service in new.items()
        if old.get(line, service) != service
        for other_train in [old[line].composition != service.composition]
    ]
    added = [f"{line} {_service(service, False)}" for line, service in new.items() if line not in old]
    dropped = [f"{line} {_service(service, False)}" for line, service in old.items() if line not in new]
    return added, dropped, altered


def _differences(scenario: Scenario, reference: Scenario) -> Iterator[str]:
    for key in {**reference.given, **scenario.given}:
        value = shown(scenario.value_of(key))
        foreign_option = key in options_of(reference.command) and key not in options_of(scenario.command)
        if value != shown(reference.value_of(key)) and key not in SUPERVISION and not foreign_option:
            yield f"{key}: {value or 'not set'}"


def _lines(items: Sequence[str]) -> Html:
    return join(tag("div", item) for item in items)


def _against(reference: Ended, planned: Sequence[Ended]) -> Html:
    base_hours, rows = reference[1].passenger_hours, []
    for scenario, result in planned:
        if scenario is reference[0]:
            continue
        differing = list(_differences(scenario, reference[0]))
        hours = result.passenger_hours
        more = f"{hours / base_hours - 1:+z.2%}" if hours is not None and base_hours else None
        added, dropped, altered = plan_changes(reference[1].answer.plan or (), result.answer.plan or ())
        first = ", ".join(added) if added or dropped or altered else tag("i", "the same plan")
        rows.append([_name(scenario), _lines(differing), more, first, ", ".join(dropped), _lines(altered)])
    return table(["Scenario", "Differs in", "Passenger hours", "Lines added", "Lines dropped", "Lines changed"], rows)


def _changes(planned: Sequence[Ended]) -> Iterator[Html]:
    if len(planned) < 2:
        return
    references = planned[: max(1, MOST_ROWS // len(planned))]
    yield picker("Compared with", [PickerEntry(_name(pair[0]), _against(pair, planned)) for pair in references])
    frequencies = [{service.line: service.frequency for service in result.answer.plan or ()} for _, result in planned]
    lines = dict.fromkeys(line for scenario, _ in planned for line in scenario.study.lines)
    varying = [line for line in lines if len({own.get(line) for own in frequencies}) > 1]
    if varying:
        yield tag("h3", "Runs per period of the lines that differ")
        rows = ([_name(s), *map(own.get, varying)] for (s, _), own in zip(planned, frequencies, strict=True))
        yield table(["Scenario", *varying], rows)
    if steady := [line for line in lines if line in frequencies[0] and line not in varying]:
        yield paragraph(f"In every plan, at the same frequency: {', '.join(steady)}.")


def _course(runs: Sequence[Ended]) -> Html:
    named = {f"banning {result.run['options']['ban']}": result for _, result in runs}
    ends = {name: (r.run["seconds"], r.passenger_hours, r.bound_hours) for name, r in named.items()}
    rows = []
    for name, result in named.items():
        steps = result.answer.iterations
        first = next((f"iteration {s.number}, after {s.seconds:.1f} s" for s in steps if s.best_hours), "none")
        status = result.status + (", counted since it was resumed" if result.summary.get("resumed") else "")
        rows.append([name, len(steps), len(result.answer.conflicts), first, f"{result.run['seconds']:,.1f}", status])
    chart = convergence_chart({name: result.answer.iterations for name, result in named.items()}, ends)
    columns = "Run", "Iterations", "Bans", "First timetable", "Seconds", "Status"
    return join([figure(chart), table(columns, rows)])


def _convergence(looped: Sequence[Ended]) -> Iterator[Html]:
    """Scenarios that differ only in what they ban share a chart."""
    alike = defaultdict[str, list[Ended]](list)
    for scenario, result in looped:
        options = {key: value for key, value in result.run["options"].items() if key != "ban"}
        alike[repr([result.run["inputs"], options])].append((scenario, result))
    choices = []
    for group in alike.values():
        while group:
            runs = list({result.run["options"]["ban"]: (s, result) for s, result in reversed(group)}.values())
            runs.sort(key=lambda pair: pair[1].run["options"]["ban"])
            group = [pair for pair in group if not any(pair[0] is scenario for scenario, _ in runs)]
            choices.append(runs)
    choices.sort(key=len, reverse=True)
    if choices:
        kinds = {2: "Banning conflicts beside banning plans", 1: "Single scenarios"}
        yield picker(
            "Scenario",
            [
                PickerEntry(" beside ".join(_name(scenario) for scenario, _ in runs), _course(runs), kinds[len(runs)])
                for runs in choices[:MOST_CHARTS]
            ],
        )
    if len(choices) > MOST_CHARTS:
        yield paragraph(
            f"These are the first {MOST_CHARTS} of {len(choices)}. Each scenario's own report has its chart."
        )
