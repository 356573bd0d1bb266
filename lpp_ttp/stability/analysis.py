"""All that the stability command finds out about a plan, or about one timetable of it."""

import logging
import math
from collections.abc import Iterable, Sequence
from dataclasses import replace

from lpp_ttp.events import EventNetwork, build_network, to_timetable
from lpp_ttp.model import Answer, Compressed, Conflict, Figures, InputError, Plan, Railway, Timetable
from lpp_ttp.model.result_tables import VariantRow, VehicleLink
from lpp_ttp.runtime import budget, progress
from lpp_ttp.runtime.deadline import Deadline
from lpp_ttp.stability.buffers import objective
from lpp_ttp.stability.buffers.reorder import Reorderer
from lpp_ttp.stability.buffers.spreading import Buffers
from lpp_ttp.stability.circuits import critical_circuit, in_words
from lpp_ttp.stability.cycle.shortest import Cycle, CycleOptions, CycleStudy, shortest_cycle
from lpp_ttp.stability.delays import HORIZON, Delay, spread_of
from lpp_ttp.stability.run_graph import RunGraph
from lpp_ttp.stability.variable_period import at_period
from lpp_ttp.stability.variants import Variant
from lpp_ttp.timetabling.search import FIRST_EFFORT, Timetabler

logger = logging.getLogger(__name__)
MOST_PERIODS = 500


def analyse_plan(railway: Railway, plan: Plan, options: CycleOptions, deadline: Deadline) -> Answer:
    """The shortest cycle with free orders, and a timetable with buffers at the railway's own period."""
    study, timetabler = CycleStudy(railway, plan, options), Timetabler(railway, options.engine, options.seed)
    verdict = timetabler.attempt(plan, FIRST_EFFORT, deadline.share(budget.FIRST_TIMETABLE))
    if verdict.conflicts:
        study.periods.refute(study.period, study.period)
    study.shorten(deadline.share(budget.SHORTEST_CYCLE), verdict.timetable)
    study.quicken(deadline)
    expanded = None if verdict.conflicts else study.expanded(deadline)
    if expanded is None and verdict.timetable is None and not verdict.conflicts:
        verdict = timetabler.decide(plan, deadline.share(budget.SECOND_TIMETABLE))
    starts = [study.fit_of(timetable) for timetable in (verdict.timetable, expanded) if timetable is not None]
    if starts:
        if study.periods.best is None:
            study.periods.offer(starts[0])
        progress.stage("Spreading the reserve as buffers")
        reorderer = Reorderer(Buffers(study.network, study.network), options.engine, options.seed, study.periods.bound)
        best = reorderer.run([start.schedule for start in starts], deadline.share(budget.BUFFERS))
        proved = study.periods.cycle == study.periods.bound
        answer = Answer("optimal" if proved else "feasible", plan, to_timetable(study.network, best))
    elif not verdict.conflicts and study.periods.rules_out(study.period):
        whole = Conflict(tuple((service.line, service.frequency) for service in plan))
        answer = Answer("infeasible", plan, conflicts=(whole,), reasons=(f"No timetable: {whole}.",))
    else:
        answer = verdict.answer(plan)
    answer = with_cycle(railway, answer, study.cycle)
    progress.stage("Finding the shortest cycle of each corridor")
    return answer.extended(tables={"corridor_cycles": study.corridor_cycles(deadline.share(budget.CORRIDOR_CYCLES))})


def analyse_timetable(railway: Railway, plan: Plan, timetable: Timetable, deadline: Deadline) -> Answer:
    """The shortest cycle with the orders and tracks of a timetable. It proves no bound for the plan."""
    study = CycleStudy(railway, plan)
    study.search.offer(study.fit_of(timetable), deadline)
    study.quicken(deadline)
    compressed = study.cycle.compressed
    assert compressed is not None
    note = "The cycle keeps the orders and tracks of the given timetable."
    if deadline.expired:
        note += " The time ran out, so they may fit a shorter one."
    figures = Figures(min_cycle_s=compressed.period_s, reserve_s=railway.settings.period_s - compressed.period_s)
    answer = Answer("feasible", plan, timetable, compressed=compressed, figures=figures, notes=(note,))
    return _with_circuit(railway, answer, compressed)


def with_cycle(railway: Railway, answer: Answer, cycle: Cycle) -> Answer:
    """Add the shortest cycle of the answer's plan, how it compares with the period, and its critical circuit."""
    period, compressed = railway.settings.period_s, cycle.compressed
    figures = Figures(min_cycle_s=cycle.period_s, min_cycle_bound_s=cycle.bound_s)
    if answer.timetable is not None and compressed:
        figures["reserve_s"] = period - compressed.period_s
    if answer.status == "infeasible":
        if compressed and compressed.period_s < period:
            figures["fits"] = "shorter"
            reason = f"The plan fits a cycle of {compressed.period_s} s, but not the study's {period} s."
        elif cycle.bound_s > period:
            figures["fits"] = "longer"
            needed = f"{compressed.period_s} s fits" if compressed else f"no cycle below {cycle.bound_s} s fits"
            reason = f"The plan needs more than the study's {period} s: {needed}."
        else:
            figures["fits"] = "unknown"
            reason = f"The plan does not fit the study's {period} s. Whether it fits less is not settled."
        answer = replace(answer, reasons=(reason, *answer.reasons))
    answer = replace(answer, compressed=compressed).extended(figures)
    return _with_circuit(railway, answer, compressed) if compressed else answer


def _with_circuit(railway: Railway, answer: Answer, compressed: Compressed) -> Answer:
    shorter = at_period(railway, compressed.period_s // railway.settings.step_s)
    circuit = critical_circuit(RunGraph(shorter, answer.plan or (), compressed.timetable))
    notes = [f"The critical circuit takes {circuit.cycle_s:g} s: {in_words(railway, circuit)}."] if circuit.rows else []
    return answer.extended({"critical_circuit_s": circuit.cycle_s}, {"critical_circuit": circuit.rows}, notes)


def with_recovery(
    railway: Railway, answer: Answer, delays: Sequence[Delay] = (), circulation: Iterable[VehicleLink] = ()
) -> Answer:
    """Add how the answer's timetable copes with delays: its buffers, its max-plus cycle, and whom `delays` reach."""
    if answer.plan is None or answer.timetable is None:
        return answer.extended(notes=["There is no timetable in which to follow the delay."] if delays else [])
    graph = RunGraph(railway, answer.plan, answer.timetable, circulation)
    answer = objective.with_buffers(railway, answer)
    circuit = critical_circuit(graph, late=True)
    recovery_s, where = railway.settings.period_s - circuit.cycle_s, in_words(railway, circuit)
    if recovery_s > 0:
        note = f"Every delay dies out, by at least {recovery_s:g} s a period. The tightest chain of trains: {where}."
    else:
        note = f"Some delays never die out: there is no margin in the chain of {where}. Set rules.buffer_s to plan one."
    figures = Figures(recovery_cycle_s=circuit.cycle_s, delays_die_out=recovery_s > 0)
    answer = answer.extended(figures, {"recovery_circuit": circuit.rows}, [note])
    if not delays:
        return answer
    needed = math.ceil(max(delay.seconds for delay in delays) / recovery_s) if recovery_s > 0 else 0
    periods = HORIZON + min(needed, MOST_PERIODS)
    settling_s, rows = spread_of(graph, delays, periods)
    ending = f"has not died out after {periods} periods" if settling_s is None else f"dies out after {settling_s:g} s"
    lines = ", ".join(dict.fromkeys(row.line for row in rows))
    note = f"The delay {ending}. Late trains: {len(rows)}, on {lines}."
    return answer.extended({"settling_s": settling_s, "delayed_trains": len(rows)}, {"delays": rows}, [note])


def with_variants(
    railway: Railway, answer: Answer, chosen: Variant, options: CycleOptions, deadline: Deadline
) -> Answer:
    """Add the cycle of each variant next to the `chosen` one, which the answer is for. `railway` is not varied yet."""
    plan, distinct = answer.plan or (), dict[EventNetwork, tuple[Variant, Railway]]()
    for variant in (chosen, *chosen.neighbours()):
        try:
            varied = variant.applied(railway, plan)
        except InputError as error:
            logger.warning("A variant is left out. %s", error)
        else:
            distinct.setdefault(build_network(varied, plan), (variant, varied))
    rows = [VariantRow(*chosen, answer.figures["min_cycle_s"], answer.figures["min_cycle_bound_s"])]
    for variant, varied in list(distinct.values())[1:]:
        progress.step("A variant to compare with", len(rows), len(distinct) - 1)
        cycle = shortest_cycle(varied, plan, deadline.share(1 / (len(distinct) - len(rows))), options=options)
        rows.append(VariantRow(*variant, cycle.period_s, cycle.bound_s))
    return answer.extended(tables={"variants": rows})
