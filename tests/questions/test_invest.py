"""`invest` against listing all sets of projects and all plans."""

import json
import random
from contextlib import suppress
from itertools import combinations

import pytest

import lpp_ttp
from lpp_ttp.api.investing import invest
from tests.questions.studies import QUICK, crowded_study, runnable_plans
from tests.support import assert_referee_passes, cli, corridor


def project(name, kind, start, end="", cost=1):
    return {"id": name, "kind": kind, "from": start, "to": end, "cost": cost}


def with_random_projects(study, seed, count=4):
    rng = random.Random(seed)
    places = [("station track", station, "") for station in study.stations]
    for key, section in study.sections.items():
        places += [("loop", *key), ("second track", *key)] if section.tracks == 1 else []
    chosen = rng.sample(places, min(count, len(places)))
    rows = [project(f"P{n}", *place, cost=rng.choice([1, 2, 3])) for n, place in enumerate(chosen)]
    return study.with_rows(projects=rows), rows, rng.choice([2, 3, 5])


def studies_within(study, rows, budget):
    for chosen in (some for count in range(len(rows) + 1) for some in combinations(rows, count)):
        if sum(row["cost"] for row in chosen) <= budget:
            built = study
            with suppress(lpp_ttp.InputError):
                for row in sorted(chosen, key=lambda row: row["kind"] == "loop"):
                    build = lpp_ttp.with_second_track if row["kind"] == "second track" else lpp_ttp.with_loop
                    built = build(built, row["from"], row["to"] or None)
                yield built


def least_hours(study):
    return next((hours for hours, _ in runnable_plans(study)), None)


def assert_builds_the_best(study, rows, budget, oracle=least_hours, **options):
    hours = [oracle(built) for built in studies_within(study, rows, budget)]
    best, found = min((own for own in hours if own is not None), default=None), invest(study, budget, **QUICK | options)
    summary = found.summary
    assert summary["status"] == ("infeasible" if best is None else "optimal")
    assert summary["passenger_hours"] == pytest.approx(best) == summary["bound_hours"]
    assert summary["hours_without"] == pytest.approx(hours[0])
    assert summary["spent"] <= budget
    assert bool(summary["built"]) == (best != pytest.approx(hours[0]))
    return len(summary["built"])


@pytest.mark.parametrize(("seeds", "options"), [([0, 6, 7, 9, 12, 13], {}), ([6], {"variant": "full", "ban": "plans"})])
def test_the_best_of_all_sets(seeds, options):
    assert sum(assert_builds_the_best(*with_random_projects(crowded_study(seed), seed), **options) for seed in seeds)


@pytest.fixture(scope="module")
def valley():
    """Four trains an hour need both halts to be loops. Doubling it all does that too, and costs more."""
    projects = [project(s, "loop", s, cost=3) for s in "BD"] + [project("all", "second track", "A", "E", cost=9)]
    lines = [{"id": "L", "route": "A > B > C > D > E", "frequencies": "1 2 4"}]
    return corridor([2, 1, 2, 1, 2], run_s=300, lines=lines, demand=[("A", "E", 80)], projects=projects)


@pytest.mark.parametrize(("budget", "built"), [(0, []), (5, []), (6, ["B", "D"]), (float("inf"), ["B", "D"])])
def test_projects_that_pay_only_together_and_no_dearer_ones(valley, budget, built):
    summary = invest(valley, budget, **QUICK).summary
    assert (summary["built"], summary["gap"], summary["hours_saved"]) == (built, 0, pytest.approx(10 if built else 0))


def test_a_second_track_lifts_the_limit_on_trains():
    settings = {"line_planning.max_trains_single": 2, "line_planning.max_trains_double": 4}
    lines = [{"id": "L", "route": "A > B", "frequencies": "1 2 3"}]
    found = invest(
        corridor([2, 2], settings=settings, lines=lines, projects=[project("P", "second track", "A", "B")]), 1
    )
    assert found.result.answer.plan[0].frequency == 2
    assert "takes at most 2 trains on one track" in str(found)


def test_the_command_writes_a_study_and_a_result_that_the_referee_accepts(valley, tmp_path, capsys):
    valley.save(tmp_path / "s")
    assert cli("invest", tmp_path / "s", "--budget", 6, "--out", tmp_path / "o", "--time-limit", 8, "--threads", 1) == 0
    assert "Without it, L x4 between" in capsys.readouterr().out
    assert json.loads((tmp_path / "o/summary.json").read_text())["built"] == ["B", "D"]
    assert [row["id"] for row in lpp_ttp.load_study(tmp_path / "o/study").rows("projects")] == ["all"]
    assert (tmp_path / "o/picture.svg").exists()
    assert_referee_passes(tmp_path / "o/study", tmp_path / "o/result")


def test_no_time_gives_no_claim(valley):
    assert invest(valley, 6, time_limit=0).summary["status"] == "unknown"


def test_every_fault_of_the_table_is_named(valley):
    rows = [
        project("a", "bridge", "A"),
        project("b", "loop", "A", "C"),
        project("c", "second track", "A"),
        project("d", "station track", "Z", cost=-1),
        project("e", "loop", "A", "B"),
        project("e", "loop", "B", "A"),
    ]
    with pytest.raises(lpp_ttp.InputError) as error:
        invest(valley.with_rows(projects=rows), 1)
    places = [(2, "kind"), (3, "to"), (4, "to"), (5, "cost"), (5, "from"), (7, "id")]
    assert [(fault.row, fault.column) for fault in error.value.faults] == places


def test_proposed_projects_are_a_table_for_invest(tmp_path):
    study = lpp_ttp.example("valley")
    study.save(tmp_path / "s")
    lpp_ttp.solve(study, **QUICK).save(tmp_path / "r", report=False)
    command = "projects", tmp_path / "s", tmp_path / "r", "--out", tmp_path / "s/projects.csv", "--most", 4
    assert (cli(*command), cli(*command)) == (0, 2)
    assert len(lpp_ttp.load_study(tmp_path / "s").rows("projects")) == 4
    assert invest(tmp_path / "s", 20, **QUICK).summary["hours_saved"] > 0


def test_a_loop_that_only_gives_slack_earns_a_warning():
    window = {"line": "L", "direction": "out"}
    windows = [
        window | {"station": "A", "event": "departure", "earliest": 0, "latest": 0},
        window | {"station": "B", "event": "arrival", "earliest": 240, "latest": 240},
    ]
    found = invest(corridor([2, 2], windows=windows, projects=[project("P", "loop", "A", "B")]), 1, **QUICK)
    assert (found.summary["built"], found.without.status) == (["P"], "infeasible")
    assert "P only gives trains a further place to wait" in str(found)
