"""Puts projects into the line planning model, as lines without trains that a plan has or lacks."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

from lpp_ttp.lineplanning.pool import ProjectLine
from lpp_ttp.model import Ban, Plan, Railway, RoutePoint, Section, SectionKey, Service
from lpp_ttp.model.bans import Cut
from lpp_ttp.model.lines import Composition
from lpp_ttp.remedies.investment.projects import Built, Project
from lpp_ttp.routes.survey import courses_of

NO_TRAIN = Composition("no train", seats=0)


def service_of(project: Project) -> Service:
    """The service that a plan has if the project is built."""
    return Service(*project.option, NO_TRAIN.id)


def split(plan: Plan, projects: Iterable[Project]) -> tuple[Plan, Built]:
    """A plan of the master as its lines and its projects."""
    built = {service_of(project): project for project in projects if service_of(project) in plan}
    return tuple(service for service in plan if service not in built), frozenset(built.values())


def with_projects(railway: Railway, projects: Sequence[Project]) -> tuple[Railway, list[Cut]]:
    """A railway for line planning only, and the limits on trains that depend on what is built.

    Its running times are those without any new loop. No loop shortens them, so its bounds hold whatever is built.
    """
    lines = {
        p.option[0]: ProjectLine(p.option[0], "", (RoutePoint(p.way[0], False),), (1,), (NO_TRAIN.id,))
        for p in projects
    }
    doubling: dict[SectionKey, list[Project]] = defaultdict(list)
    for project in projects:
        for key in sorted(project.sections) if project.kind == "second track" else ():
            doubling[key].append(project)
    trains = {key: Counter[Service]() for key in doubling}
    for service in railway.pool():
        for leg in (leg for course in courses_of(railway, service.line) for leg in course.legs):
            if leg.section in trains:
                trains[leg.section][service] += service.frequency
    sections, cuts = dict(railway.sections), list[Cut]()
    for key, own in doubling.items():
        single, double = _limits(railway, sections[key], trains[key])
        sections[key] = replace(sections[key], max_trains=max(single, double))
        cuts += _limit_cuts(key, trains[key], single, double, own)
    compositions = {**railway.compositions, NO_TRAIN.id: NO_TRAIN}
    return replace(railway, lines={**railway.lines, **lines}, sections=sections, compositions=compositions), cuts


def _limits(railway: Railway, section: Section, trains: Counter[Service]) -> tuple[int, int]:
    """The most trains before and after a section is doubled. No limit counts as all that the pool could send."""
    settings, own = railway.settings.line_planning, section.max_trains
    everything = sum({service.line: count for service, count in sorted(trains.items())}.values())
    limits = (settings.max_trains_single, settings.max_trains_double) if own is None else (own, 2 * own)
    single, double = (everything if limit is None else min(limit, everything) for limit in limits)
    return single, double


def _limit_cuts(
    key: SectionKey, trains: Counter[Service], single: int, double: int, projects: list[Project]
) -> Iterator[Cut]:
    if double > single:
        meaning = f"the section {' - '.join(key)} takes at most {single} trains on one track"
        yield Cut(meaning, {**trains, **{service_of(p): single - double for p in projects}}, single, proved=True)
    for project in projects if double < single else ():
        meaning = f"the section {' - '.join(key)} takes at most {double} trains on two tracks"
        yield Cut(meaning, {**trains, service_of(project): single - double}, single, proved=True)


def budget_cut(projects: Iterable[Project], budget: float) -> Cut:
    """Costs are counted in budgets, since millions would upset the solver's tolerances."""
    weights = {service_of(project): project.cost / budget for project in projects if project.cost}
    return Cut(f"the budget is {budget:,.12g}", weights, 1, proved=True)


def only_while(ban: Ban | Cut, built: Iterable[Project], unbuilt: Iterable[Project]) -> Ban | Cut:
    """A ban that lapses as soon as one of `built` is left out, or one of `unbuilt` is built."""
    built, unbuilt = sorted(built, key=lambda project: project.id), list(unbuilt)
    if isinstance(ban, Ban):
        roles = (*ban.roles, *(frozenset([project.option]) for project in built))
        return Ban(roles, ban.proved, frozenset(project.option for project in unbuilt))
    heaviest: dict[str, float] = defaultdict(float)
    for service, weight in ban.weights.items():
        heaviest[service.line] = max(heaviest[service.line], weight)
    relief = max(sum(heaviest.values()) - ban.most, 0)
    weights = {service_of(p): relief for p in built} | {service_of(p): -relief for p in unbuilt}
    return replace(ban, weights={**ban.weights, **weights}, most=ban.most + relief * len(built))
