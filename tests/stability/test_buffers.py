"""Circuits, delays and buffers of one timetable."""

import random
from dataclasses import replace

import pytest

import lpp_ttp
from lpp_ttp.api.stability import analyse_stability
from lpp_ttp.events import build_network, to_schedule, to_timetable
from lpp_ttp.events.network import Activity
from lpp_ttp.model import Answer, Call, Run, Service
from lpp_ttp.model.result_tables import VehicleLink
from lpp_ttp.runtime.deadline import Deadline
from lpp_ttp.stability import run_graph
from lpp_ttp.stability.buffers import objective
from lpp_ttp.stability.circuits import critical_circuit
from lpp_ttp.stability.delays import Delay, spread_of
from lpp_ttp.stability.run_graph import RunGraph
from lpp_ttp.timetabling.encoding.formula import Formula
from lpp_ttp.timetabling.encoding.problem import Problem
from lpp_ttp.timetabling.engines.sat import SatEngine
from lpp_ttp.timetabling.search import Timetabler
from lpp_ttp.verify.timetable import timetable_faults
from tests.brute_force import TooLargeError, timetables
from tests.random_studies import random_study


def shuttle(period_s):
    """Ten minutes of single track, with a minute between opposing trains."""
    return lpp_ttp.make_study(
        {"period_s": period_s, "step_s": 60, "rules.turnaround_s": 120},
        stations=[{"id": "A", "name": "Aach", "tracks": 2}, {"id": "B", "name": "Berg", "tracks": 2}],
        sections=[{"from": "A", "to": "B", "length_km": 9, "tracks": 1, "run_s": 600}],
        lines=[{"id": "S", "category": "r", "route": "A > B", "frequencies": "1 2"}],
        demand=[{"origin": "A", "destination": "B", "passengers": 1}],
    )


def shuttle_graph(interval, back, frequency=1, circulation=()):
    def run(direction, number, start, way, track):
        start += number * interval
        calls = Call(way[0], start, start, True, track, 1), Call(way[1], start + 600, start + 600, True, track, None)
        return Run("S", direction, number, calls)

    timetable = tuple(
        run(*way) for n in range(frequency) for way in [("out", n, 0, "AB", 1), ("back", n, back, "BA", 2)]
    )
    study, plan = shuttle(interval * frequency), (Service("S", frequency),)
    assert not timetable_faults(study, plan, timetable)
    return RunGraph(study, plan, timetable, circulation)


@pytest.mark.parametrize("frequency", [1, 2])
@pytest.mark.parametrize("late", [False, True])
def test_the_circuit_of_a_single_track(frequency, late):
    circuit = critical_circuit(shuttle_graph(1800, 900, frequency), late)
    assert circuit.cycle_s == 1320 * frequency == sum(row.seconds for row in circuit.rows)
    steps = {
        tuple(getattr(row, key) for key in ("direction", "station", "event", "kind", "seconds")) for row in circuit.rows
    }
    assert {step for step in steps if step[3] != "regularity"} == {
        ("out", "A", "departure", "run", 600),
        ("out", "B", "arrival", "crossing", 60),
        ("back", "B", "departure", "run", 600),
        ("back", "A", "arrival", "crossing", 60),
    }
    assert {row.place for row in circuit.rows if row.kind == "crossing"} == {"Aach - Berg"}


@pytest.mark.parametrize("frequency", [1, 2])
def test_a_delay_shrinks_by_each_buffer(frequency):
    """The buffers are 240 s at each end, so 600 s become 360 s and then 120 s."""
    settling_s, rows = spread_of(shuttle_graph(1800, 900, frequency), [Delay("S", "out", 0, "A", 600)])
    following = ("out", 0, 1, 120) if frequency == 1 else ("out", 1, 0, 120)
    assert [(r.direction, r.run, r.period, r.delay_s) for r in rows] == [
        ("out", 0, 0, 600),
        ("back", 0, 0, 360),
        following,
    ]
    assert settling_s == 1800 + 600 + 120


def test_a_delay_never_dies_out_without_reserve():
    assert spread_of(shuttle_graph(1320, 660), [Delay("S", "back", 0, "B", 60)]).settling_s is None


def test_a_circulation_passes_delays_on():
    links = VehicleLink("S", "out", 0, "S", "back", 0, 300), VehicleLink("S", "back", 0, "S", "out", 0, 300)
    graph = shuttle_graph(1800, 900, circulation=links)
    assert critical_circuit(graph, late=True).cycle_s == 2 * (600 + 120)
    assert [row.delay_s for row in spread_of(graph, [Delay("S", "out", 0, "A", 400)]).rows] == [400, 220, 40]


def test_the_reserve_is_shared_between_both_ends():
    result = analyse_stability(shuttle(1560), {"S": 1})
    assert (result.summary["min_cycle_s"], result.summary["reserve_s"]) == (1320, 240)
    assert result.answer.tables["buffers"][0] == ("Aach - Berg", 120)


def solved_cases(seeds, **options):
    for seed in seeds:
        study, rng = random_study(seed, requirements=seed % 3 > 0, fleet=False, **options), random.Random(seed)
        plan = tuple(Service(line.id, rng.choice(line.frequencies)) for line in study.lines.values())
        network = build_network(study, plan)
        if schedule := Formula(Problem(network), SatEngine(seed)).solve(100, Deadline()).schedule:
            yield study, plan, network, schedule


def score(study, plan, timetable):
    assert not timetable_faults(study, plan, timetable)
    return objective.with_buffers(study, Answer("feasible", plan, timetable)).figures["buffer_score"]


def test_a_buffer_is_what_the_verifier_lets_the_gaps_grow_by():
    for study, plan, network, schedule in solved_cases(range(0, 60, 3), lines=2):
        timetable = to_timetable(network, schedule)
        least = objective.with_buffers(study, Answer("feasible", plan, timetable)).figures["min_buffer_s"]
        for added, valid in ((least, True), (least + 60, False)):
            rules = study.settings.rules
            rules = replace(rules, headway_s=rules.headway_s + added, crossing_s=rules.crossing_s + added)
            wider = replace(study, settings=replace(study.settings, rules=rules))
            assert (not timetable_faults(wider, plan, timetable)) == valid


def test_no_timetable_beats_the_bound():
    compared = 0
    for study, plan, _, _ in solved_cases(range(16), lines=1, stations=3, periods=(12,), slack=(0,)):
        try:
            best = max(score(study, plan, timetable) for timetable in timetables(study, plan, 300))
        except TooLargeError:
            continue
        assert best <= objective.bound(study, plan) + 1e-4
        compared += 1
    assert compared >= 3


def test_optimise_keeps_the_given_network_and_protect_keeps_the_score():
    improved = 0
    for number, (study, plan, network, schedule) in enumerate(solved_cases(range(45), lines=2, periods=(24,))):
        if number % 2:
            tail, head = network.trains[0].departures[0], network.trains[-1].arrivals[-1]
            apart = schedule.times[head] - schedule.times[tail]
            tie = Activity(tail, head, apart - 1, apart + 1, repeats=number % 4 // 2)
            network = objective.protect(study, plan, replace(network, activities=(*network.activities, tie)), schedule)
        better = objective.optimise(study, plan, network, schedule, Deadline(), seed=0, threads=1)
        before, after = (score(study, plan, to_timetable(network, each)) for each in (schedule, better))
        assert after >= before
        improved += after > before
        assert all(e.earliest <= time <= e.latest for e, time in zip(network.events, better.times, strict=True))
        guarded = Problem(objective.protect(study, plan, network, better))
        assert Formula(guarded, SatEngine(0), held=dict(enumerate(better.times))).solve(100, Deadline()).schedule
        other = Formula(guarded, SatEngine(7)).solve(100, Deadline()).schedule
        assert score(study, plan, to_timetable(network, other)) >= after
    assert improved >= 8


def test_every_link_holds_and_a_delay_starts_where_it_is_put():
    for study, plan, network, schedule in solved_cases(range(100, 180), lines=2, periods=(24,)):
        timetable = to_timetable(network, schedule)
        assert to_timetable(network, to_schedule(network, timetable)) == timetable
        graph = RunGraph(study, plan, timetable)
        for link in graph.links:
            tail, head = (graph.nodes[n].time if n >= 0 else -graph.nodes[~n].time for n in link[:2])
            assert head - tail + link.laps * graph.period >= link.least - 1e-9
            assert link.laps.denominator == 1 or not link.waits
        assert critical_circuit(graph, late=True).cycle_s <= critical_circuit(graph).cycle_s <= study.settings.period_s
        run = timetable[-1]
        rows = spread_of(graph, [Delay(run.line, run.direction, run.number, run.calls[0].station, 1)]).rows
        assert [*rows[0][:5]] == [run.line, run.direction, run.number, 0, run.calls[0].station]


def test_links_to_later_runs_of_a_line_would_add_nothing(monkeypatch):
    thinned = 0
    for seed in range(60):
        study = random_study(seed, stations=3, lines=2, periods=(48, 72), fleet=False)
        plan = tuple(Service(line, frequency) for line, frequency in zip(study.lines, (3, 2), strict=True))
        if not (timetable := Timetabler(study).decide(plan, Deadline()).timetable):
            continue
        graphs = [RunGraph(study, plan, timetable)]
        with monkeypatch.context() as patch:
            patch.setattr(run_graph, "_next_runs_only", list)
            graphs.append(RunGraph(study, plan, timetable))
        run = random.Random(seed).choice(timetable)
        delay = Delay(run.line, run.direction, run.number, run.calls[0].station, study.settings.period_s)
        few, every = (
            (critical_circuit(graph).cycle_s, critical_circuit(graph, late=True).cycle_s, spread_of(graph, [delay]))
            for graph in graphs
        )
        assert few == every
        thinned += len(graphs[0].links) < len(graphs[1].links)
    assert thinned > 10
