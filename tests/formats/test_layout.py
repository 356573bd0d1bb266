"""Microscopic studies as a planner meets them: the tables, their faults, the verifier and the generator."""

import csv
import io
import random
import re
from collections import Counter
from dataclasses import replace
from itertools import product

import pytest

import lpp_ttp
from lpp_ttp.model import Run
from lpp_ttp.routes.survey import course_of
from lpp_ttp.verify.blocking import Blocking, blockings_of, overlaps
from lpp_ttp.verify.timetable import timetable_faults
from tests.random_studies import random_study
from tests.support import ROOT, cli, corridor, shared

RESOURCES = [{"id": name, "setup_s": 10, "release_s": 5} for name in ("W1", "W2", "P1", "P2")]


def loop_rows():
    """The passing loop of the manual."""
    table = re.search(r"```csv\n(line,direction,move.*?)```", (ROOT / "docs/microscopic.md").read_text("utf-8"), re.S)
    return list(csv.DictReader(io.StringIO(table[1])))


def loop(rows=None, lines=None, **options):
    lines = lines or [{"id": "L", "route": "A > B > C", "one_way": True}]
    return corridor([2, 2, 2], lines=lines, resources=RESOURCES, moves=rows or loop_rows(), **options)


def changed(move, /, **cells):
    return [row | cells if row["move"] == move else row for row in loop_rows()]


def one_block(period_s, setup_s, **settings):
    """A train each way over one block, which takes 100 s of the 120 s between two stations."""
    moves = []
    for direction, (here, there) in (("out", "AB"), ("back", "BA")):
        own = {"line": "L", "direction": direction, "run_s": 0}
        moves += [
            own | {"move": "start", "to": "a", "station": here},
            own | {"move": "line", "from": "a", "to": "b", "run_s": 100, "resources": "block", "wait": "no"},
            own | {"move": "throat", "from": "b", "to": "c", "run_s": 20},
            own | {"move": "end", "from": "c", "station": there},
        ]
    settings = {"period_s": period_s, "step_s": 10, "rules.slack": "none", **settings}
    return corridor([2, 2], settings=settings, resources=[{"id": "block", "setup_s": setup_s}], moves=moves)


@pytest.mark.parametrize(("setup_s", "cycle_s"), [(0, 200), (1, 220), (10, 220), (100, 400)])
def test_the_cycle_is_the_sum_of_the_blocking_times(setup_s, cycle_s):
    summary = lpp_ttp.analyse_stability(one_block(600, setup_s), {"L": 1}).summary
    assert summary["min_cycle_s"] == summary["min_cycle_bound_s"] == summary["critical_circuit_s"] == cycle_s


@pytest.mark.parametrize(("period_s", "setup_s", "fits"), [(240, 10, True), (380, 100, False)])
def test_the_two_levels_disagree_in_both_directions(period_s, setup_s, fits):
    detailed = one_block(period_s, setup_s)
    statuses = [lpp_ttp.find_timetable(s, {"L": 1}).status for s in (detailed, detailed.with_rows(moves=[]))]
    assert statuses == ["feasible", "infeasible"][:: 1 if fits else -1]


def test_runs_of_one_line_take_turns_on_the_platforms_unless_routing_is_fixed():
    settings = {"period_s": 480, "categories.train.dwell_s": 240}
    result = lpp_ttp.find_timetable(loop(settings=settings), {"L": 2})
    assert {run.calls[1].station_track for run in result.answer.timetable} == {1, 2}
    assert set(result.table("routing")["move"]) == {row["move"] for row in loop_rows()}
    assert lpp_ttp.find_timetable(loop(settings=settings | {"rules.routing": "fixed"}), {"L": 2}).status == "infeasible"


@pytest.mark.parametrize(
    ("rows", "row", "words"),
    [
        (changed("out 2", to="west 2"), 7, ["line L (out)", "cycle near B", "west 2"]),
        (changed("at 2", to="nowhere"), 5, ["line L (out)", 'dead end at node "nowhere" near B']),
        (changed("in 2", to="west 1"), 5, ["line L (out)", 'cannot reach node "west 2" near B']),
        (changed("at 2", resources="P2 P3"), 5, ["line L (out)", "at B", '"P3" is not listed in resources.csv']),
        (changed("at 2", station="D"), 5, ["line L does not reach D"]),
        (changed("at 2", station=""), 3, ["line L (out)", "passes no station"]),
        (changed("out 2", station="A"), 7, ["line L (out)", "from B to A out of order"]),
        (changed("at 2", track="3"), 5, ["B has 2 tracks"]),
        (changed("in 2", track="1"), 3, ["line L (out)", "between A and B"]),
        (changed("in 2", move="in 1"), 3, ["already in row 2"]),
        (changed("in 2", direction="back"), 3, ['"back" is not a choice']),
        (changed("in 2", run_s="2.5"), 3, ["not a whole number"]),
        ([row | {"run_s": 999} for row in loop_rows()], 2, ["line L (out) needs 999 s from A to B"]),
    ],
)
def test_a_faulty_graph_is_refused_with_its_row_line_and_place(rows, row, words):
    with pytest.raises(lpp_ttp.InputError) as raised:
        loop(rows)
    (fault,) = raised.value.faults
    assert (fault.file, fault.row) == ("moves.csv", row)
    assert all(word in fault.cause for word in words), fault.cause


def test_a_conflict_names_a_dwell_that_its_moves_cannot_do_without():
    rows = [row | {"run_s": 400} if row["station"] else row for row in loop_rows()]
    study = loop(rows, settings={"period_s": 360}, dwells=[{"station": "B", "min_s": 400}])
    (conflict,) = lpp_ttp.find_timetable(study, {"L": 1}).answer.conflicts
    assert len(conflict.requirements) == 1


def test_every_line_needs_a_graph_where_one_has():
    with pytest.raises(lpp_ttp.InputError, match=r"line L \(back\) has no route graph at B, where line L \(out\)"):
        loop(lines=[{"id": "L", "route": "A > B > C"}])


def test_fixed_routing_needs_a_usual_route():
    study = loop(changed("at 1", alternative="yes"))
    assert lpp_ttp.find_timetable(study, {"L": 1}).status == "feasible"
    with pytest.raises(lpp_ttp.InputError, match="no open way at B"):
        study.with_settings({"rules.routing": "fixed"})


def test_what_needs_tracks_and_headways_says_so():
    study = loop()
    for refused in (
        lambda: lpp_ttp.explain(study, {"L": 1}),
        lambda: lpp_ttp.with_loop(study, "A"),
        lambda: lpp_ttp.find_timetable(study, {"L": 1}, method="mip"),
    ):
        with pytest.raises(lpp_ttp.InputError, match="needs a macroscopic study"):
            refused()


def test_overlaps_agree_with_counting_second_by_second():
    rng, clashing = random.Random(0), 0
    for _ in range(400):
        starts = [rng.randint(-40, 40) for _ in range(rng.randint(1, 3))]
        held = [Blocking("R", Run("L", "out", n, ()), s, s + rng.choice([1, 3, 6, 21])) for n, s in enumerate(starts)]
        use = Counter(second % 20 for each in held for second in range(each.start_s, each.end_s))
        assert any(overlaps(held, 20)) == (max(use.values()) > 1)
        clashing += max(use.values()) > 1
    assert 50 < clashing < 350


@pytest.fixture(scope="module")
def crossing():
    study = lpp_ttp.expand_study(corridor([1, 2, 1], run_s=300, settings={"period_s": 900}), block_km=1)
    return study, lpp_ttp.find_timetable(study, {"L": 1})


def test_the_verifier_notices_every_change_to_a_passage(crossing):
    study, result = crossing
    plan, (run, *others) = result.answer.plan, result.answer.timetable
    for index, passage in enumerate(run.passages):
        wrong = [passage._replace(entry_s=passage.entry_s - 1), passage._replace(exit_s=passage.exit_s + 1)]
        wrong += [
            passage._replace(move=name) for name in (*study.layout.moves["L", "out"], "?") if name != passage.move
        ]
        for instead in (*([each] for each in wrong), [], [passage, passage]):
            passages = (*run.passages[:index], *instead, *run.passages[index + 1 :])
            assert timetable_faults(study, plan, (replace(run, passages=passages), *others)), instead
    assert timetable_faults(study, plan, (replace(run, passages=()), *others))


def test_trains_keep_to_their_usual_routes_where_they_can(crossing):
    study, plan = crossing[0], crossing[1].answer.plan
    timetable = lpp_ttp.find_timetable(study, {"L": 1}, until="timetable").answer.timetable
    assert timetable_faults(study.with_settings({"rules.routing": "fixed"}), plan, timetable) == []


def test_check_names_the_resource_and_the_seconds(crossing, tmp_path):
    study, result = crossing
    result.save(tmp_path)
    assert lpp_ttp.check(study, tmp_path) == []
    first, second = sorted(
        (b for b in blockings_of(study, result.answer.timetable) if b.resource == "A-B/1/1"), key=lambda b: b.start_s
    )
    room = min((second.start_s - first.end_s) % 900, (first.start_s - second.end_s) % 900)

    def slower(seconds):
        rows = study.rows("resources")
        return study.with_rows(resources=[r | {"release_s": 10 + seconds} if r["id"] == "A-B/1/1" else r for r in rows])

    assert lpp_ttp.check(slower(room), tmp_path) == []
    (fault,) = lpp_ttp.check(slower(room + 7), tmp_path)
    assert "blocking times of A-B/1/1 overlap by 7 s" in fault
    (tmp_path / "routing.csv").unlink()
    assert "has no route" in lpp_ttp.check(study, tmp_path)[0]


def test_without_demand_the_trips_are_shortened():
    study = lpp_ttp.expand_study(corridor([2, 2, 2], run_s=300, settings={"period_s": 1200}, demand=[]))
    summary = lpp_ttp.find_timetable(study, {"L": 1}, seed=3).summary
    assert summary["trip_hours_before"] > summary["trip_hours"] == summary["trip_bound_hours"] == 2 * 660 / 3600


@pytest.mark.parametrize("seed", range(40))
def test_any_study_expands_and_keeps_its_times_and_tracks(seed):
    study = random_study(seed, requirements=True)
    served = sorted({point.station for line in study.lines.values() for point in line.route})
    expanded = lpp_ttp.expand_study(study, random.Random(seed).sample(served, 1 + seed % 2) if seed % 3 else None)
    assert expanded.layout.synthetic
    for routing, (line, direction) in product(("flexible", "fixed"), expanded.layout.graphs):
        detailed, plain = (
            course_of(s.with_settings({"rules.routing": routing}), line, direction) for s in (expanded, study)
        )
        for stage, before in zip(detailed.stages[1:], plain.stages[1:], strict=True):
            if stage.itineraries and getattr(stage, "microscopic", True):
                assert {way.track for way in stage.itineraries} == {*before.tracks}
        assert all(way.least_s == leg.min_s for leg in detailed.legs if leg.microscopic for way in leg.itineraries)


def test_the_commands_from_a_macroscopic_study_to_a_checked_result(tmp_path, capsys):
    assert cli("example", "five-stations", "--out", tmp_path / "macro") == 0
    assert cli("expand", tmp_path / "macro", "--out", study := tmp_path / "micro") == 0
    assert "all invented" in capsys.readouterr().out
    assert cli("expand", tmp_path / "macro", "--out", study) == 2
    assert cli("expand", study, "--out", tmp_path / "twice") == 2
    assert cli("expand", tmp_path / "macro", "--stations", "nowhere", "--out", tmp_path / "none") == 2
    assert cli("solve", study, "--out", tmp_path / "solve", "--until", "timetable") == 0
    for command in ("timetable", "stability", "circulate"):
        assert cli(command, study, "--plan", tmp_path / "solve/line_plan.csv", "--out", tmp_path / command) == 0
        assert cli("check", study, tmp_path / command) == 0
    assert (tmp_path / "stability/compressed/routing.csv").exists()


def test_the_shipped_example_is_the_generators(tmp_path, mountain):
    assert cli("example", "mountain-blocks", "--out", tmp_path) == 0
    assert lpp_ttp.load_study(tmp_path).layout == lpp_ttp.expand_study(mountain).layout


@pytest.mark.slow
def test_the_rhaetian_railway_expands_to_the_size_of_the_paper_and_has_a_timetable(rhb):
    study = lpp_ttp.expand_study(rhb)
    result = lpp_ttp.find_timetable(study, shared("studies/rhb/plans/dense.csv"), until="timetable")
    assert 1900 < len(study.layout.resources) < 2300
    assert len(result.answer.timetable) >= 28


@pytest.mark.parametrize(
    ("setup_s", "frequencies", "run", "asked"),
    [(0, "1 2 4", (4, 2), [True]), (140, "1 2 4", (1, 1), [True, False]), (0, "4", (4, 4), [True])],
    ids=["the blocks allow more", "the blocks allow less", "only the blocks allow a plan"],
)
def test_the_blocks_as_the_last_check(setup_s, frequencies, run, asked):
    """The headways need 360 s for a train each way, and the blocks 200 s or 480 s."""
    study = one_block(840, setup_s)
    study = study.with_rows(lines=[row | {"frequencies": frequencies} for row in study.rows("lines")])
    only, last = (lpp_ttp.solve(study, gap=0, until="timetable", headways_first=first) for first in (False, True))
    assert tuple(result.answer.plan[0].frequency for result in (only, last)) == run
    assert [bool(conflict.requirements) for conflict in last.answer.conflicts] == asked
    assert (only.status, last.status) == ("optimal", "optimal" if frequencies == "4" else "feasible")
    assert last.bound_hours <= only.passenger_hours + 1e-9
