"""A planner's own timetable: checked from times alone, and repaired with the least change."""

import pickle
import random
from dataclasses import replace
from itertools import product

import pytest

import lpp_ttp
from lpp_ttp import repair
from lpp_ttp.model import Answer
from tests.brute_force import TooLargeError, timetables
from tests.random_studies import random_study
from tests.support import assert_referee_passes, cli, corridor, hand_timetable, shared

QUICK = {"until": "timetable", "threads": 1}
TIMES = ["line", "direction", "run", "station", "arrival_s", "departure_s"]
CROSSING = {"L out": {"A": 0, "B": (300, 360), "C": 660}, "L back": {"C": 120, "B": (420, 480), "A": 780}}


def valley(*further, **settings):
    lines = [{"id": "L", "route": "A > B > C"}, *further]
    return corridor([2, 2, 2], run_s=300, lines=lines, settings={"rules.dwell_slack_s": 120} | settings)


def times_of(run):
    return [time for call in run.calls for time in call[1:3]][1:-1]


@pytest.mark.parametrize("case", ["times-only", "with-tracks"])
def test_the_hand_timetable_has_one_clash_that_a_minute_each_repairs(case, tmp_path, capsys):
    study, given = shared("cases/python/hand-timetable/study"), shared(f"cases/python/hand-timetable/{case}")
    assert cli("check", study, given, "--out", tmp_path / "check") == 1
    assert "C - D at 12:00, by 120 s: they run head-on" in capsys.readouterr().out
    assert cli("repair", study, given, "--out", tmp_path / "out", "--threads", 1) == 0
    assert_referee_passes(study, tmp_path / "out")
    assert lpp_ttp.load_result(study, tmp_path / "out").table("moves")["move_s"].abs().tolist() == [60] * 12


def test_check_is_still_a_list_and_gives_each_clash_its_place_time_and_size():
    found = lpp_ttp.check(valley(), hand_timetable(CROSSING))
    assert found == [
        "L back, run 0 and L out, run 0: too close on track 1 of B - C at 06:00, by 120 s: they run head-on"
    ]
    assert (str(found), pickle.loads(pickle.dumps(found))) == (str(list(found)), found)
    assert found.table("clashes").iloc[0, :4].tolist() == ["head-on", "B - C", "06:00", 120]
    assert "<svg" in found._repr_html_()


def test_minutes_past_the_hour_and_stops_alone_suffice():
    lines = [{"id": "L", "route": "A > (B) > C", "frequencies": 2}]
    study = corridor([2, 2, 2], run_s=300, lines=lines, settings={"rules.dwell_slack_s": 120})
    runs = {"L out": ("A", "55:00", "C", "06:00"), "L out 1": ("A", "25:00", "C", "36:00")}
    runs |= {"L back": ("C", "55:00", "A", "06:00"), "L back 1": ("C", "25:00", "A", "36:00")}
    given = hand_timetable(
        {run: {a: (None, leaves), b: (arrives, None)} for run, (a, leaves, b, arrives) in runs.items()}
    )
    assert lpp_ttp.check(study, given) == []
    assert repair(study, given, threads=1).summary["total_move_s"] == 0
    assert "does not follow its route and stops" in lpp_ttp.check(study, given[1:])[0]
    with pytest.raises(lpp_ttp.InputError, match="does not follow"):
        repair(study, given[1:])


def test_uneven_runs_and_times_off_the_step_are_repaired():
    study = corridor([2, 2], lines=[{"id": "L", "route": "A > B", "frequencies": 2, "one_way": True}])
    found = repair(study, hand_timetable({"L out": {"A": 10, "B": 130}, "L out 1": {"A": 1920, "B": 2040}}), threads=1)
    assert (found.status, found.table("moves")["move_s"].tolist()) == ("optimal", [50, 50, -60, -60])


def test_the_chosen_tracks_leave_the_fewest_clashes():
    for seed in range(25):
        rng, names = random.Random(seed), [f"L{n}" for n in range(6)]
        lines = [{"id": name, "route": "A > B", "one_way": True} for name in names]
        study = corridor([2, 6], section_tracks=6, lines=lines, settings={"period_s": 420})
        starts = {name: 60 * rng.randrange(7) for name in names}
        given = hand_timetable({f"{name} out": {"A": start, "B": start + 120} for name, start in starts.items()})
        close = [
            (a, b) for a in range(6) for b in range(a) if (starts[names[a]] - starts[names[b]]) % 420 in (0, 60, 360)
        ]
        fewest = min(sum(tracks[a] == tracks[b] for a, b in close) for tracks in product((1, 2), repeat=6))
        assert len(lpp_ttp.check(study, given)) == fewest


def shifted(run, lag):
    return replace(run, calls=tuple(c._replace(arrival_s=c[1] + lag, departure_s=c[2] + lag) for c in run.calls))


def least_moves(study, plan, given, every):
    """The least largest move to any of the timetables, with any numbering of its runs, and the least sum with it."""
    period, frequencies = study.settings.period_s, {service.line: service.frequency for service in plan}

    def sizes(old, new):
        moves, runs = [b - a for a, b in zip(times_of(old), times_of(new), strict=True)], frequencies[old.line]
        lags = range(-3 * period, 3 * period, period // runs)
        return [(max(own), runs * sum(own)) for own in ([abs(move + lag) for move in moves] for lag in lags)]

    options = [[sizes(old, new) for old, new in zip(given, own, strict=True) if not old.number] for own in every]
    largest = min(max(min(way)[0] for way in ways) for ways in options)
    return largest, min(sum(min((b for a, b in way if a <= largest), default=1e9) for way in ways) for ways in options)


def test_a_repair_moves_as_little_as_any_timetable_does():
    moved = 0
    for seed in range(24):
        study = random_study(seed, stations=3, lines=2, periods=(8,), requirements=True, slack=(0, 0, 1))
        rng, plan = random.Random(seed), tuple(next(s for s in study.pool() if s.line == x) for x in study.lines)
        try:
            every = list(timetables(study, plan, 1000, shifted_too=True))
        except TooLargeError:
            continue
        for _ in range(4 if every and not study.settings.rules.spacing_tolerance_s else 0):
            lags = {key: 60 * rng.randrange(8) for key in product(study.lines, ("out", "back"))}
            given = tuple(shifted(run, lags[run.line, run.direction]) for run in rng.choice(every))
            found = repair(study, lpp_ttp.Result(study, Answer("feasible", plan, given), {}), threads=1).summary
            assert found["status"] == "optimal"
            assert (found["largest_move_s"], found["total_move_s"]) == least_moves(study, plan, given, every)
            moved += found["largest_move_s"] > 0
    assert moved >= 8


def test_a_track_is_changed_rather_than_a_time_and_no_other_track_is():
    sound = repair(valley(), hand_timetable(CROSSING), threads=1)
    assert "before the repair" in sound._repr_html_()
    given = sound.timetable
    given["station_track"] = [2, 1, 2, 1, 1, 1]
    found = repair(valley(), given, threads=1)
    assert found.table("moves").empty
    assert found.table("track_changes")[["place", "before", "after"]].to_numpy().tolist() == [["B", 1, 2]]


def test_a_further_line_fits_into_fixed_times_or_is_told_what_must_move():
    study = valley({"id": "S", "route": "A > B", "one_way": True}, period_s=1200)
    given = hand_timetable(
        {"L out": {"A": 0, "B": (300, 360), "C": 660}, "L back": {"C": 720, "B": (1020, 1080), "A": 1380}}
    )
    given.loc[3:, TIMES[4:]] += 540
    fixed = repair(study, given, threads=1)
    found = repair(study, fixed, add={"S": 1}, threads=1)
    assert found.timetable.query("line == 'L'").equals(fixed.timetable)
    assert "S out fits in" in str(found)
    assert lpp_ttp.check(study, found) == []
    with pytest.raises(lpp_ttp.InputError, match="already"):
        repair(study, found, add={"S": 1})
    assert "no timetable at all" in str(repair(study, fixed, add={"S": 5}, threads=1))

    lines = [{"id": name, "route": "A > B", "one_way": True} for name in "LMS"]
    study = corridor([2, 2], lines=lines, settings={"period_s": 360})
    given = hand_timetable({"L out": {"A": 0, "B": 120}, "M out": {"A": 180, "B": 300}})
    refused = repair(study, given, add={"S": 1}, threads=1)
    assert (refused.status, refused.timetable.empty) == ("infeasible", True)
    assert "may move by 60 s" in str(refused)
    assert repair(study, given, add={"S": 1}, most_move_s=60, threads=1).summary["total_move_s"] == 120


def test_times_alone_get_routes_and_a_repair_in_a_microscopic_study():
    study = lpp_ttp.expand_study(valley())
    sound = lpp_ttp.find_timetable(study, {"L": 1}, **QUICK).timetable[TIMES]
    assert lpp_ttp.check(study, sound) == []
    sound.loc[3:, TIMES[4:]] += sound.departure_s[0] - sound.departure_s[3] + 120
    assert set(lpp_ttp.check(study, sound).table("clashes")["kind"]) == {"blocking"}
    found = repair(study, sound, threads=1)
    assert found.status == "optimal"
    assert repair(study, sound, most_move_s=found.summary["largest_move_s"] - 1, threads=1).status == "infeasible"
    assert lpp_ttp.check(study, found, demand=False) == []


def test_no_time_is_unknown_and_the_given_timetable_is_never_replaced(tmp_path):
    assert repair(valley(), hand_timetable(CROSSING), time_limit=0).status == "unknown"
    valley().save(tmp_path / "study")
    hand_timetable(CROSSING).to_csv(tmp_path / "timetable.csv", index=False)
    assert cli("repair", tmp_path / "study", tmp_path / "timetable.csv", "--out", tmp_path, "--overwrite") == 2


def test_misnamed_columns_of_times_are_named():
    with pytest.raises(lpp_ttp.InputError, match='column "arrival_s" is missing'):
        lpp_ttp.check(valley(), hand_timetable(CROSSING).rename(columns=lambda name: name.removesuffix("_s")))
