"""Today's timetable from a feed: its lines, times and network."""

import random
from collections import Counter
from itertools import pairwise

import pytest

import lpp_ttp
from lpp_ttp.api.today import load_today
from lpp_ttp.exchange.gtfs.feed import clock_s
from lpp_ttp.exchange.service_day import clock_text
from lpp_ttp.routes.survey import course_of
from lpp_ttp.verify.answer import answer_faults
from tests.exchange.test_gtfs import CALENDAR, frequencies
from tests.support import cli, shared

ON_A_ROW = {name: (47, 8 + 0.04 * number) for number, name in enumerate("ABCDEFG")}


def trains(route, calls, first, every=60, back=None):
    """Calls such as "A 0, B 5 7" in minutes from each start. `back` is the first start of the mirrored trains."""
    way = [(stop, int(times[0]), int(times[-1])) for stop, *times in map(str.split, calls.split(","))]
    mirrored = [(stop, way[-1][1] - leaves, way[-1][1] - comes) for stop, comes, leaves in reversed(way)]
    return [
        (route, [(stop, start + comes, start + leaves) for stop, comes, leaves in calls])
        for calls, minute in ((way, first), (mirrored, back))
        if minute is not None
        for start in range(6 * 60 + minute, 21 * 60, every)
    ]


def write_feed(folder, trips, places=ON_A_ROW, **files):
    """Each trip has a route_id of its own. Routes whose names start with M are metros."""
    numbered = list(enumerate(trips))
    files = {
        "stops": "stop_id,stop_name,stop_lat,stop_lon\n"
        + "".join(f"{s},{s},{y},{x}\n" for s, (y, x) in places.items()),
        "routes": "route_id,route_long_name,route_type\n"
        + "".join(f"r{n},{route},{1 if route[0] == 'M' else 2}\n" for n, (route, _) in numbered),
        "calendar": CALENDAR,
        "trips": "route_id,service_id,trip_id,trip_route_type\n"
        + "".join(f"r{n},week,t{n},{'714' * (route == 'bus')}\n" for n, (route, _) in numbered),
        "stop_times": "trip_id,stop_sequence,stop_id,arrival_time,departure_time\n"
        + "".join(
            f"t{n},{i},{stop},{clock_text(60 * comes)},{clock_text(60 * leaves)}\n"
            for n, (_, calls) in numbered
            for i, (stop, comes, leaves) in enumerate(calls)
        ),
    } | files
    for name, text in files.items():
        (folder / f"{name}.txt").write_text(text)
    return folder


@pytest.fixture
def imported(tmp_path):
    def run(trips, places=ON_A_ROW, files=(), **options):
        found = lpp_ttp.import_study("gtfs", write_feed(tmp_path, trips, places, **dict(files)), **options)
        assert not answer_faults(found.study, found.today.answer)
        return found

    return run


def tracks(study):
    return {"".join(sorted(ends)): section.tracks for ends, section in study.sections.items()}


def test_trains_group_by_way_and_keep_their_times(imported):
    found = imported(trains("R", "A 0, B 7 8, C 15", 3, every=30, back=20))
    assert (found.study.settings.period_s, frequencies(found), found.moved, found.left_out) == (3600, {"R": 2}, (), ())
    starts = {(run.calls[0].station, run.calls[0].departure_s // 60) for run in found.today.answer.timetable}
    assert starts == {("A", 3), ("A", 33), ("C", 20), ("C", 50)}
    assert found.study.settings.line_planning.objective == "timetable"


def test_a_rare_line_lengthens_the_period_and_is_never_rounded_up(imported):
    trips = trains("R", "A 0, B 35, C 55", 0, every=120, back=60) + trains("X", "A 0, D 9", 0, every=60, back=30)
    found = imported(trips)
    assert (found.study.settings.period_s, frequencies(found)) == (7200, {"R": 1, "X": 2})
    hourly = imported(trips, period_s=3600)
    assert (frequencies(hourly), "R" in hourly.study.lines) == ({"X": 1}, True)
    assert Counter(row.kind for row in hourly.left_out) == {"train": 12, "station": 2}
    assert "66% of the 36 trains of 07:00-19:00, and 50% of their 4 stations" in hourly.today.answer.notes[1]


def test_a_day_that_does_not_repeat_is_one_period(imported):
    found = imported(trains("R", "A 0, B 35", 70, every=900, back=600))
    assert (found.study.settings.period_s, frequencies(found), found.moved) == (10 * 3600, {"R": 1}, ())


def test_a_short_window_is_widened_to_a_period(imported):
    assert frequencies(imported(trains("R", "A 0, B 9", 0, every=15, back=5), window="08:00-08:30")) == {"R": 4}


def test_trains_that_alternate_their_ends_are_kept(imported):
    ways = ["A 0, B 7, C 14, D 21" + rest for rest in ("", ", E 28", ", E 28, F 35")]
    trips = [trip for hour, way in enumerate(ways) for trip in trains("R", way, 60 * hour, 180, 60 * hour + 40)]
    found = imported(trips)
    assert (found.study.settings.period_s, frequencies(found)) == (10800, {"R (D)": 1, "R (E)": 1, "R (F)": 1})
    hourly = imported(trips, period_s=3600)
    assert [(len(hourly.study.lines[line].route), runs) for line, runs in frequencies(hourly).items()] == [(4, 1)]


def test_directions_that_differ_run_together(imported):
    study = imported(trains("R", "A 0, D 12", 0) + trains("R", "D 0, C 5, B 10, A 15", 30)).study
    assert [sum(point.stop for point in line.route) for line in study.lines.values()] == [2, 4]
    assert [row["rule"] for row in study.rows("line_rules")] == ["requires"] * 2


def test_coupled_portions_share_one_path(imported):
    trips = trains("R1", "A 0, C 20 22, D 27", 0, back=31) + trains("R2", "A 0, C 20 23, X 27", 0, back=31)
    found = imported(trips, ON_A_ROW | {"X": (47.03, 8.1)})
    assert [[point.station for point in found.study.lines[line].route] for line in ("R1", "R2")] == [[*"ACD"], [*"CX"]]
    assert tracks(found.study)["AC"] == 1


def test_waits_are_slack(imported):
    trips = trains("R", "A 0, B 10 15, C 30", 0, back=2) + trains("R", "A 0, B 10 11, C 21", 14 * 60 + 30)
    found = imported(trips)
    assert course_of(found.study, "R", "out").trip_s == 21 * 60
    assert {run.calls[-1].arrival_s - run.calls[0].departure_s for run in found.today.answer.timetable} == {30 * 60}
    assert found.study.settings.rules.run_slack_s == 300


@pytest.mark.parametrize(("gap", "buffer_s"), [(0, 0), (5, 60)])
def test_only_the_buffer_that_today_keeps_is_planned(imported, gap, buffer_s):
    assert imported(trains("R", "A 0, B 10", 0, back=10 + gap)).study.settings.rules.buffer_s == buffer_s


def test_hops_of_no_minutes_do_not_lengthen_a_run(imported):
    found = imported(trains("M", "A 0, B 0, C 1, D 1, E 2, F 2", 0, every=10, back=3))
    assert course_of(found.study, "M", "out").trip_s == 120


def test_an_express_shares_the_tracks_of_the_local_but_not_of_the_metro(imported):
    local = trains("R", "A 0, B 4, C 8, D 12, E 16, F 20, G 24", 0, back=30)
    assert len(imported(local + trains("X", "A 0, G 14", 40)).study.sections) == 6
    metro = trains("M", "A 0, B 2, C 4, D 6", 0, every=4, back=1)
    study = imported(metro + trains("R", "A 0, C 4, D 6, E 10", 0, back=30), variants=0).study
    rail, tube = ({frozenset(hop) for hop in pairwise(p.station for p in study.lines[x].route)} for x in "RM")
    assert (len(rail), rail & tube) == (3, set())
    assert {track.name.split("/")[0] for track in study.stations["C"].named_tracks} == {"rail", "M"}


def test_a_metro_does_not_run_through_the_tunnels_of_other_lines(imported):
    places = ON_A_ROW | {"X": (47.005, 8.02), "Y": (47.03, 8.02)}
    ways = {"M1": "A 0, B 3", "M2": "A 0, X 2", "M3": "Y 0, X 2, B 4"}
    study = imported([trip for name, way in ways.items() for trip in trains(name, way, 0, 10, 5)], places).study
    assert set(tracks(study)) == {"AB", "AX", "BX", "XY"}


def test_one_close_pair_makes_no_third_track(imported):
    way = "A 0, B 3, C 6"
    study = imported(trains("M", way, 0, every=5, back=2) + trains("M", way, 14 * 60 + 1)).study
    assert {*tracks(study).values(), study.stations["B"].tracks} == {2}


@pytest.mark.parametrize(
    ("apart", "rule", "change_s"),
    [(0.002, "", 330), (0.007, "B,Y,2,240", 240), (0.007, "", None), (0.002, "B,Y,3,", None)],
)
def test_interchanges_come_from_transfers_and_distance(imported, apart, rule, change_s):
    places = ON_A_ROW | {"X": (47.03, 8.04), "Y": (47 + apart, 8.04), "Z": (46.97, 8.04)}
    trips = trains("M1", "A 0, B 3, C 6", 0, 10, 2) + trains("M2", "X 0, Y 3, Z 6", 0, 10, 2)
    found = imported(trips, places, {"transfers": f"from_stop_id,to_stop_id,transfer_type,min_transfer_time\n{rule}\n"})
    assert found.study.stations["B"].transfer_s == change_s
    assert any("in 2 parts" in guess.reason for guess in found.guesses) == (change_s is None)


def test_stops_without_real_positions_are_no_interchange(imported):
    trips = trains("M1", "A 0, B 3, C 6", 0, back=30) + trains("M2", "D 0, E 3, F 6", 0, back=30)
    assert len(imported(trips, dict.fromkeys("ABCDEF", (0, 0))).study.stations) == 6


def test_a_station_named_like_a_total_keeps_its_demand(imported, tmp_path):
    (tmp_path / "od.csv").write_text(",A,SUM,Total\nA,0,5,5\nSUM,7,0,7\nTotal,7,5,12\n")
    found = imported(trains("R", "A 0, SUM 9", 0, back=30), ON_A_ROW | {"SUM": (47.1, 8)}, demand=tmp_path / "od.csv")
    assert found.study.demand == {("A", "SUM"): 5, ("SUM", "A"): 7}


def test_bad_trips_and_buses_are_left_out_and_listed(imported):
    bad = [("R", [("A", 500, 500), ("B", 490, 490)]), ("R", [("A", 500, 500), ("?", 510, 510)])]
    found = imported([*bad, ("bus", [("A", 500, 500), ("G", 550, 550)]), *trains("R", "A 0, B 10", 0, back=30)])
    assert (frequencies(found), len(found.study.stations)) == ({"R": 1}, 2)
    assert {row.id for row in found.left_out if row.kind == "bad trip"} == {"t0", "t1", "t2"}


@pytest.mark.parametrize("seed", range(8))
def test_every_time_of_an_irregular_day_is_published_or_listed(imported, seed):
    rng, trips = random.Random(seed), []
    for route in "RST":
        stops = sorted(rng.sample(range(7), rng.randint(2, 5)))
        calls = ", ".join(
            f"{'ABCDEFG'[s]} {5 * (s - stops[0])} {5 * (s - stops[0]) + (0 < i < len(stops) - 1)}"
            for i, s in enumerate(stops)
        )
        for _, way in trains(route, calls, rng.randrange(60), rng.choice([20, 30, 60, 120]), rng.randrange(60)):
            late = rng.choice([0, 0, 1, 4])
            trips += [(route, [(stop, a + late, d + late) for stop, a, d in way])] * (rng.random() < 0.93)
    found = imported(trips)
    period = found.study.settings.period_s
    known = {(stop, 60 * leaves % period) for _, way in trips for stop, _, leaves in way}
    known |= {(move.station, (clock_s(move.departure) + move.departure_moved_s) % period) for move in found.moved}
    calls = [call for run in found.today.answer.timetable for call in run.calls[:-1] if call.stop]
    assert {(call.station, call.departure_s % period) for call in calls} <= known
    inside = sum(7 * 60 <= way[0][2] < 19 * 60 for _, way in trips)
    assert 0.75 * len(found.today.answer.timetable) * 12 * 3600 / period <= inside


def test_today_is_a_result_of_the_saved_study(tmp_path, capsys):
    feed, study = write_feed(tmp_path, trains("R", "A 0, B 7 8, C 15", 3, back=20)), tmp_path / "study"
    assert cli("import", "gtfs", feed, "--out", study) == 0
    assert "It covers 100% of the 24 trains" in capsys.readouterr().out
    assert cli("check", study, study / "today") == 0
    assert cli("pool", study, "--out", tmp_path / "larger") == 0
    assert load_today(tmp_path / "larger").answer.timetable == load_today(study).answer.timetable


@pytest.mark.parametrize("name", ["wkd", "trirail", "porto"])
def test_real_feeds_are_covered(name):
    found = lpp_ttp.import_study("gtfs", shared(f"data/gtfs/{name}.zip"))
    assert not answer_faults(found.study, found.today.answer)
    assert int(found.today.answer.notes[1].split()[2].rstrip("%")) >= 90
