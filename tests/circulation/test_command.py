"""`circulate` as a planner uses it."""

import json
from dataclasses import replace

import pytest

import lpp_ttp
from lpp_ttp.api.circulation import circulate
from lpp_ttp.model.result_tables import UnitNeed
from lpp_ttp.verify.circulation import circulation_faults, fleet_faults
from tests.support import assert_referee_passes, cli, shared

PLAN = [("West", 1, "short"), ("East", 1, "short")]
TABLES = {
    "stations": "id,tracks,sidings\nA,2,yes\nB,2,{sidings}\nC,2,yes\n",
    "sections": "from,to,length_km,tracks,run_s\nA,B,30,{tracks},1800\nB,C,30,{tracks},1800\n",
    "lines": "id,category,route,frequencies,compositions,one_way\n"
    "West,local,A > B,1 2,short long,no\nEast,local,B > C,1 2,short long,no\nGoods,local,A > C,1,long,yes\n",
    "demand": "origin,destination,passengers\nA,C,10\n",
    "compositions": "id,seats,units\nshort,100,loco:1 coach:2\nlong,200,loco:1 coach:4\n",
    "units": "id,available\nloco,9\ncoach,{coaches}\n",
}


@pytest.fixture
def folder(tmp_path):
    """Each line's round trip takes 70 minutes with its turnarounds: two trains each, or three for both."""

    def write(sidings="yes", tracks=2, coaches=20):
        (study := tmp_path / "study").mkdir(exist_ok=True)
        (study / "study.toml").write_text("step_s = 60\n[categories.local]\ndwell_s = 60\n")
        for name, text in TABLES.items():
            (study / f"{name}.csv").write_text(text.format(sidings=sidings, tracks=tracks, coaches=coaches))
        (study / "plan.csv").write_text("line,frequency,composition\nWest,1,short\nEast,1,short\n")
        return study

    return write


@pytest.fixture
def study(folder):
    return lpp_ttp.load_study(folder())


def fleet(result):
    return result.status, result.summary["vehicles"], result.summary["vehicles_bound"]


def test_sharing_saves_a_train(study):
    assert fleet(circulate(study, PLAN, sharing="none")) == ("optimal", 4, 4)
    assert fleet(circulate(study, PLAN, sharing="full")) == ("optimal", 3, 3)


def test_trains_of_different_compositions_are_not_shared(study):
    result = circulate(study, [("West", 1, "short"), ("East", 1, "long")])
    assert result.summary["vehicles_by_composition"] == {"short": 2, "long": 2}
    assert result.table("fleet").values.tolist() == [["loco", 4, 9], ["coach", 12, 20]]


def test_without_sidings_a_train_holds_its_track_and_stays_on_its_line(folder):
    result = circulate(lpp_ttp.load_study(folder(sidings="no")), PLAN, sharing="full")
    assert fleet(result) == ("optimal", 4, 4)
    assert (result.circulation.line == result.circulation.next_line).all()


@pytest.mark.parametrize(
    ("changes", "engine"), [({"rules.routing": "fixed"}, "sat"), ({"step_s": 1}, "smt"), ({"step_s": 1}, "race")]
)
def test_fixed_routes_and_a_step_of_one_second(study, changes, engine):
    assert fleet(circulate(study.with_settings(changes), PLAN, engine=engine)) == ("optimal", 3, 3)


def test_a_turnaround_off_the_step_is_rounded_up(study):
    result = circulate(study.with_settings({"rules.turnaround_s": 901}), PLAN)
    assert fleet(result) == ("optimal", 4, 4)
    assert fleet(circulate(study.with_settings({"rules.turnaround_s": 900}), PLAN)) == ("optimal", 3, 3)


def test_rotations_read_on_from_run_to_run(study):
    rows = circulate(study, PLAN).table("rotations")
    assert rows.step.tolist() == [1, 2, 3, 4]
    assert rows["from"].tolist() == ["A", "B", "C", "B"]
    assert rows.to.tolist() == ["B", "C", "B", "A"]
    ready = (rows.arrival_s + rows.turnaround_s).tolist()
    assert ready == [*rows.departure_s[1:], rows.departure_s[0] + 3 * 3600]
    assert set(rows.vehicles) == {3}


def test_a_lack_of_units_is_said_plainly(folder):
    study = lpp_ttp.load_study(folder(coaches=5))
    result = circulate(study, PLAN)
    assert result.summary["units_short"] == {"coach": 1}
    assert 'Too few units: the circulation needs 6 of "coach", and there are 5.' in result.answer.notes
    assert "No timetable of this plan fits the fleet; that is proved." in result.answer.notes
    assert "unit coach: the circulation needs 6, 5 available" in lpp_ttp.check(study, result)
    assert lpp_ttp.check(study, result, demand=False) == []


@pytest.mark.parametrize(("others", "vehicles"), [(PLAN, 3), ([], 0)])
def test_one_way_lines_are_listed_as_left_out(study, others, vehicles, tmp_path):
    result = circulate(study, [*others, ("Goods", 1, "long")])
    assert fleet(result) == ("optimal", vehicles, vehicles)
    assert result.summary["lines_left_out"] == ["Goods"]
    result.save(tmp_path / "out")
    assert not list(fleet_faults(study, lpp_ttp.load_result(study, tmp_path / "out").answer, within_fleet=True))


def test_a_given_timetable_is_kept_or_improved(study, tmp_path):
    given = lpp_ttp.find_timetable(study, PLAN, until="timetable")
    given.save(tmp_path / "given")
    for form in (given, given.timetable, tmp_path / "given", tmp_path / "given/timetable.csv"):
        kept = circulate(study, given, timetable=form)
        assert kept.answer.timetable == given.answer.timetable
        assert kept.summary["vehicles"] == kept.summary["vehicles_before"] > kept.summary["vehicles_bound"] == 3
        assert kept.status == "feasible"
    assert fleet(circulate(study, given, timetable=given, method="integrated")) == ("optimal", 3, 3)


def test_running_out_of_time_keeps_the_first_result_and_says_what_is_not_proved(study):
    given = lpp_ttp.find_timetable(study, PLAN, until="timetable")
    result = circulate(study, PLAN, timetable=given, method="integrated", time_limit=0)
    assert (result.status, result.answer.timetable) == ("feasible", given.answer.timetable)
    assert any("not proved" in note for note in result.answer.notes)
    assert fleet(circulate(study, PLAN, time_limit=0)) == ("unknown", None, None)


def test_bad_input_is_refused(study, tmp_path):
    given = lpp_ttp.find_timetable(study, PLAN, until="timetable")
    for options, message in (
        ({"sharing": "some"}, "none, full"),
        ({"method": "best"}, "integrated"),
        ({"engine": "cplex"}, "race, auto"),
        ({"timetable": tmp_path}, "timetable.csv"),
        ({"timetable": 3}, "not a table"),
        ({"timetable": given.timetable.query("line == 'West'")}, "East"),
        ({"timetable": given.timetable.assign(station_track=7)}, "track 7"),
    ):
        with pytest.raises(lpp_ttp.InputError, match=message):
            circulate(study, PLAN, **options)


def test_the_verifier_finds_false_claims(study):
    answer = circulate(study, PLAN).answer
    links, rows = answer.circulation, answer.tables["rotations"]

    def faults(**changes):
        changed = replace(answer, **changes)
        found = circulation_faults(
            study, answer.plan, answer.timetable, changed.circulation, changed.figures["vehicles"]
        )
        return " ".join(found) or " ".join(fleet_faults(study, changed, within_fleet=True))

    assert not faults()
    assert "one successor" in faults(circulation=links[1:])
    assert "cannot become" in faults(circulation=(links[0]._replace(turnaround_s=60), *links[1:]))
    assert "claims 2 vehicles" in faults(figures={"vehicles": 2})
    assert "no sharing" in faults(figures={"vehicles": 3, "sharing": "none"})
    assert "{'short': 2}" in faults(figures={"vehicles": 3, "vehicles_by_composition": {"short": 2}})
    assert '1 units of "loco"' in faults(tables={"fleet": [UnitNeed("loco", 1, None)]})
    assert "does not follow" in faults(tables={"rotations": rows[::-1]})


def test_the_command_writes_a_result_that_checks(folder, tmp_path, capsys):
    study, out = folder(), tmp_path / "out"
    assert cli("circulate", study, "--plan", study / "plan.csv", "--out", out, "--sharing", "none") == 0
    shown = capsys.readouterr().out
    assert "It needs 4 trains" in shown
    assert "Units: 4 of 9 loco, 8 of 20 coach" in shown
    assert {"circulation.csv", "rotations.csv", "fleet.csv"} <= {path.name for path in out.iterdir()}
    assert cli("check", study, out) == 0
    assert_referee_passes(study, out)


def test_a_plan_without_a_timetable_ends_with_its_conflict(folder, tmp_path):
    study, out = folder(tracks=1), tmp_path / "out"
    assert cli("circulate", study, "--plan", study / "plan.csv", "--out", out) == 3
    assert json.loads((out / "summary.json").read_text())["vehicles"] is None


def test_one_thread_repeats_itself(study):
    plan = [("West", 2, "short"), ("East", 1, "short")]
    one, other = (circulate(study, plan, threads=1).answer for _ in range(2))
    assert (one.timetable, one.circulation) == (other.timetable, other.circulation)


@pytest.mark.slow
def test_the_rhaetian_railway_without_sharing(rhb, tmp_path):
    given = shared("studies/rhb-result")
    options = {"method": "integrated", "sharing": "none", "engine": "sat", "threads": 1}
    result = circulate(rhb, given / "line_plan.csv", timetable=given, **options)
    assert fleet(result) == ("optimal", 67, 67)
    result.save(tmp_path)
    assert_referee_passes(shared("studies/rhb"), tmp_path, "--no-demand")
