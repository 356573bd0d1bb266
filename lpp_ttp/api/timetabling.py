"""Timetabling alone."""

from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, NamedTuple

from lpp_ttp.api.given_plan import PlanLike, given_plan, given_table, with_hours
from lpp_ttp.api.given_timetable import TimetableLike, given_timetable
from lpp_ttp.api.result import Result
from lpp_ttp.api.running import TIME_LIMIT_S, run_job, thread_count, warn_of_ignored
from lpp_ttp.events import EventNetwork, Schedule, build_network, to_schedule, to_timetable
from lpp_ttp.formats.orders import ORDERS, read_orders
from lpp_ttp.formats.study.folder import StrPath, Study, as_study
from lpp_ttp.model import Answer, Conflict, Fault, InputError, Plan, VerificationError, require_choice
from lpp_ttp.model.orders import TrainOrder
from lpp_ttp.runtime import budget, progress
from lpp_ttp.runtime.deadline import Deadline
from lpp_ttp.timetabling.cures import CureFinder
from lpp_ttp.timetabling.engines.base import engine_named
from lpp_ttp.timetabling.orders import schedule_in_order, with_orders
from lpp_ttp.timetabling.search import Timetabler, Verdict
from lpp_ttp.verify.orders import order_faults

if TYPE_CHECKING:
    import pandas as pd


class _Options(NamedTuple):
    engine: str
    until: str | None
    method: str
    basis: str
    keep_order: bool
    orders: bool
    seed: int
    threads: int


def find_timetable(
    study: Study | StrPath,
    plan: PlanLike,
    *,
    engine: str = "auto",
    until: str | None = None,
    method: str | None = None,
    basis: str = "span",
    keep_order: "TimetableLike | None" = None,
    orders: "StrPath | pd.DataFrame | None" = None,
    time_limit: float = TIME_LIMIT_S,
    seed: int = 0,
    threads: int | None = None,
) -> Result:
    """A timetable with tracks for a plan, improved for passengers, or the conflicts that rule one out.

    Args:
        study: The study, or its path.
        plan: A line_plan.csv, a result, its DataFrame, frequencies by line, or (line, frequency, composition) tuples.
        engine: What finds the first timetable: "lcg", "sat", "smt" or "mip". "auto" chooses by size.
        until: With "timetable", stop at the first one.
        method: How to improve it: "search", "mip", or "trips", which shortens the trains' trips instead and is the
            default for a microscopic study without demand.
        basis: The cycle basis of the MIP: "span" or "bfs".
        keep_order: A timetable to start from, whose tracks and order of trains on each track stay. It needs the MIP.
        orders: A table of orders to keep at some stations or sections. It needs the MIP.
        time_limit: Seconds of wall time, all told.
        seed: Varies the search.
        threads: Cores to use; by default all. On one, a run repeats exactly unless a time limit bites.
    """
    study = as_study(study, whole_pool=False)
    if until is not None:
        warn_of_ignored("the run stops at the first timetable", method=(method, None), basis=(basis, "span"))
    ordered = keep_order is not None or orders is not None
    method = method or ("mip" if ordered else "trips" if study.layout and not study.demand else "search")
    if until is not None:
        require_choice("until", until, ["timetable"])
    require_choice("method", method, ["mip"] if ordered else ["search", "mip", "trips"])
    if method == "mip":
        study.layout.refuse("keeping orders" if ordered else "the method mip")
    require_choice("basis", basis, ["span", "bfs"])
    if method != "mip" and until is None:
        warn_of_ignored('only the method "mip" has a cycle basis', basis=(basis, "span"))
    if keep_order is not None:
        warn_of_ignored("the timetable to keep is the first one", engine=(engine, "auto"))
    if keep_order is not None and orders is not None:
        raise InputError(
            Fault("orders", "the timetable to keep already decides every order.", "Give only one of them.")
        )
    services, timetabler = given_plan(study, plan), Timetabler(study, engine, seed)
    prescribed = (
        () if orders is None else read_orders(given_table(study, orders, "the orders", ORDERS), study, services)
    )
    given = None if keep_order is None else given_timetable(study, services, keep_order)
    options = _Options(engine, until, method, basis, given is not None, bool(prescribed), seed, thread_count(threads))

    def job(deadline: Deadline) -> Answer:
        progress.stage("Finding a first timetable")
        if prescribed:
            return with_hours(study, _in_order(study, services, prescribed, timetabler, options, deadline))
        answer = (Verdict(given) if given else timetabler.decide(services, deadline)).answer(services)
        if answer.timetable is not None and until is None:
            network = build_network(study, services)
            answer = _improved(study, services, network, to_schedule(network, answer.timetable), options, deadline)
        elif answer.conflicts:
            answer = CureFinder(timetabler).with_cures(answer, deadline.within(budget.CURES_S))
            cured = (f"The clash of {c} ends with {c.cure}." for c in answer.conflicts if c.cure)
            answer = replace(answer, reasons=(*answer.reasons, *cured))
        return with_hours(study, answer)

    return run_job("timetable", study, job, time_limit, options._asdict())


def _in_order(
    study: Study,
    plan: Plan,
    orders: tuple[TrainOrder, ...],
    timetabler: Timetabler,
    options: _Options,
    deadline: Deadline,
) -> Answer:
    network = with_orders(build_network(study, plan), orders)
    found = schedule_in_order(network, plan, timetabler.new_engine(), deadline)
    if found is None:
        return Verdict().answer(plan)
    if isinstance(found, Conflict):
        return Answer("infeasible", plan, conflicts=(found,), reasons=(f"No timetable: {found}.",))
    answer = Answer("feasible", plan, to_timetable(network, found))
    if options.until is None:
        answer = _improved(study, plan, network, found, options, deadline)
    if faults := order_faults(orders, answer.timetable or (), study.settings.period_s):
        raise VerificationError("\n".join(faults))
    return answer


def _improved(
    study: Study, plan: Plan, network: EventNetwork, schedule: Schedule, options: _Options, deadline: Deadline
) -> Answer:
    progress.stage("Improving the timetable")
    first = Answer("feasible", plan, to_timetable(network, schedule))
    if options.method == "trips":
        from lpp_ttp.loop.trips import with_shortest_trips

        return with_shortest_trips(
            first, network, schedule, partial(engine_named(options.engine, network), options.seed), deadline
        )
    from lpp_ttp.traveltime import objective  # numba and Pyomo are slow to import
    from lpp_ttp.traveltime.bound.ascent import before_bound, raised_bound
    from lpp_ttp.traveltime.journeys import Journeys
    from lpp_ttp.traveltime.local_search.annealing import SearchOptions

    figures = objective.figures(study, plan, first.timetable or ())
    least = figures["timetable_bound_hours"]
    improving = before_bound(network, deadline) if least else deadline
    if options.method == "search":
        from lpp_ttp.circulation.trips import quickest

        searching = SearchOptions(options.seed, options.threads)
        schedule = objective.optimise(study, plan, network, schedule, improving.share(budget.PASSENGERS), searching)
        new_engine = partial(engine_named(options.engine, network), options.seed)
        schedule = quickest(objective.protect(study, plan, network, schedule), schedule, new_engine, improving)
    else:
        from lpp_ttp.traveltime.mip.cycle_model import Formulation
        from lpp_ttp.traveltime.mip.exact import optimise_by_mip

        form = Formulation(options.basis, not options.keep_order, "all" if options.keep_order else "none")
        schedule = optimise_by_mip(study, plan, network, schedule, improving, form, options.seed)
    if least:
        hours = Journeys(study, plan, network).hours(schedule.times)
        figures["timetable_bound_hours"] = raised_bound(study, plan, network, least, hours, deadline)
    return replace(first, timetable=to_timetable(network, schedule), figures=figures)
