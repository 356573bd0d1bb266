"""Reading GTFS feeds, and demand files."""

import datetime as dt
import zipfile

import pytest

import lpp_ttp
from lpp_ttp.api.exchange import import_study
from lpp_ttp.exchange.gtfs import feed as gtfs_feed
from lpp_ttp.routes.survey import course_of
from lpp_ttp.tables import limits
from tests.support import cli, shared

STOPS = """stop_id,stop_name,stop_lat,stop_lon,location_type,parent_station
A,Au,47.00,9,1,
A1,Au 1,47.00,9,0,A
B,Berg,47.05,9,,
B_north,Berg,47.0501,9,,
C,Chäs,47.10,9,,
D,Dorf,47.15,9,,
far,Berg,48,9,,
"""
CALENDAR = """service_id,monday,tuesday,wednesday,thursday,friday,saturday,sunday,start_date,end_date
week,1,1,1,1,1,0,0,20300101,20301231
"""
HEADWAYS = "trip_id,start_time,end_time,headway_secs\n"
# Hourly trains that cross at B at ten past, and an express that meets one of them between C and D.
TRIPS = {
    "up": ("R", "A1 8:00, B 8:10 8:11, C 8:20, D 8:30"),
    "down": ("R", "D 7:50, C 8:00, B_north 8:10 8:11, A1 8:20"),
    "fast": ("X", "A1 8:32, D 8:56"),
    "bus": ("bus", "A1 8:00, far 9:00"),
}


def write_feed(folder, trips=TRIPS, hourly=True, **files):
    calls = [
        f"{trip},{times[0]},{times[-1]},{stop},{10 * number}\n"
        for trip, (_, text) in trips.items()
        for number, (stop, *clock) in enumerate(map(str.split, text.split(",")))
        for times in [[f"{time}:00" for time in clock] or [""]]
    ]
    minute = {trip: text.split(",")[0][-2:] for trip, (_, text) in trips.items()}
    files = {
        "stops": STOPS,
        "routes": "route_id,route_short_name,route_type\nR,,2\nX,Express,102\nbus,,3\n",
        "calendar": CALENDAR,
        "trips": "route_id,service_id,trip_id\n" + "".join(f"{trips[trip][0]},week,{trip}\n" for trip in trips),
        "stop_times": "trip_id,arrival_time,departure_time,stop_id,stop_sequence\n" + "".join(reversed(calls)),
        "frequencies": HEADWAYS + "".join(f"{trip},06:{minute[trip]}:00,20:00:00,3600\n" for trip in trips if hourly),
    } | files
    folder.mkdir(exist_ok=True)
    for name, text in files.items():
        (folder / f"{name}.txt").write_text(text, "utf-8-sig")
    return folder


def frequencies(imported):
    return {service.line: service.frequency for service in imported.plan}


def test_network_lines_and_tracks(tmp_path):
    imported = import_study("gtfs", write_feed(tmp_path))
    study = imported.study
    assert {name: station.tracks for name, station in study.stations.items()} == {"A": 1, "B": 2, "C": 1, "D": 1}
    assert {key: section.tracks for key, section in study.sections.items()} == {
        ("A", "B"): 1,
        ("B", "C"): 1,
        ("C", "D"): 2,
    }
    assert frequencies(imported) == {"R": 1, "Express": 1}
    assert [point.stop for point in study.lines["Express"].route] == [True, False, False, True]
    assert study.lines["Express"].one_way
    assert course_of(study, "Express", "out").trip_s == 24 * 60
    assert [stop.departure_s // 60 for stop in course_of(study, "R", "out").stops()] == [0, 11, 20, 30]
    assert [stop.departure_s // 60 for stop in course_of(study, "R", "back").stops()] == [0, 10, 21, 30]
    assert sum(guess.column == "tracks" for guess in imported.guesses) == 7
    assert any("gravity" in guess.reason for guess in imported.guesses)
    assert lpp_ttp.find_timetable(study, imported.plan, until="timetable").status in ("optimal", "feasible")


def test_a_zipped_folder_is_streamed_to_the_same_study(tmp_path, monkeypatch):
    feed = write_feed(tmp_path / "feed")
    expected = import_study("gtfs", feed).study.tables
    with zipfile.ZipFile(tmp_path / "feed.zip", "w") as archive:
        for path in feed.iterdir():
            archive.write(path, f"../feed/{path.name}")
    monkeypatch.setattr(gtfs_feed, "READ_WHOLE_BYTES", 0)
    assert import_study("gtfs", tmp_path / "feed.zip").study.tables == expected
    monkeypatch.setattr(limits, "FEED_BYTES", limits.FEED_BYTES._replace(most=500))
    with pytest.raises(lpp_ttp.InputError, match="unpacked bytes"):
        import_study("gtfs", tmp_path / "feed.zip")


def test_a_huge_file_is_refused_unread(tmp_path, monkeypatch):
    feed = write_feed(tmp_path)
    with (feed / "stop_times.txt").open("a") as file:
        file.write("up,8:00:00,8:00:00,B,1\n" * 2000)
    monkeypatch.setattr(limits, "FEED_CALLS", limits.FEED_CALLS._replace(most=500))
    monkeypatch.delattr(gtfs_feed, "_read_calls")
    with pytest.raises(lpp_ttp.InputError, match=r"stop_times\.txt.*more than the limit"):
        import_study("gtfs", feed)


def test_blank_times_go_by_distance(tmp_path):
    study = import_study("gtfs", write_feed(tmp_path, {"up": ("R", "A1 8:00, B, C, D 8:30")})).study
    assert [stop.arrival_s for stop in course_of(study, "R", "out").stops()] == [0, 600, 1200, 1800]


def test_the_legs_of_a_triangle_are_joined_directly(tmp_path):
    stops = "stop_id,stop_lat,stop_lon\nW,47,8.98\nE,47,9.02\nN,47.01,9\nT,47.05,9\n"
    trips = {"1": ("R", "W 8:00, N 8:03, T 8:10"), "2": ("R", "E 8:20, N 8:23, T 8:30"), "3": ("X", "W 8:40, E 8:46")}
    assert ("W", "E") in import_study("gtfs", write_feed(tmp_path, trips, stops=stops)).study.sections


def test_trains_past_midnight_belong_to_both_days(tmp_path):
    trips = {"night": ("R", "A1 24:20, B 24:30"), "late": ("X", "B 23:55, C 0:05")}
    feed = write_feed(tmp_path, trips, hourly=False)
    assert frequencies(import_study("gtfs", feed, date="2030-01-08", window="00:00-01:00")) == {"R": 1}
    assert frequencies(import_study("gtfs", feed, date="2030-01-07", window="24:00-25:00")) == {"R": 1}
    late = import_study("gtfs", feed, date="2030-01-07", window="23:00-00:00")
    assert course_of(late.study, "Express", "out").trip_s == 600
    with pytest.raises(lpp_ttp.InputError, match="no trip leaves"):
        import_study("gtfs", feed, date="2030-01-07", window="00:00-01:00")  # nothing ran on Sunday


def test_calendar_exceptions_and_route_filter(tmp_path):
    feed = write_feed(tmp_path, calendar_dates="service_id,date,exception_type\nweek,20300101,2\nweek,20300105,1\n")
    assert frequencies(import_study("gtfs", feed, date=dt.date(2030, 1, 5), routes=["express"])) == {"Express": 1}
    assert dt.date(2030, 1, 2) in [guess.value for guess in import_study("gtfs", feed).guesses]
    for day in ("2030-01-01", "2030-01-06"):
        with pytest.raises(lpp_ttp.InputError, match=f"no trip of these routes runs on {day}"):
            import_study("gtfs", feed, date=day)


@pytest.mark.parametrize(
    ("changes", "options", "message"),
    [
        ({"trips": {"t": ("R", "A1 8:00, Q 8:10")}}, {}, 'row 2: the stop "Q"'),
        ({"trips": {"t": ("R", "A1 8:00, B 8:70")}}, {}, "not a time"),
        ({"trips": {"t": ("R", "A1 8:00, B 7:50")}}, {}, "go backwards"),
        ({"trips": {"t": ("R", "A1 8:00, B")}}, {}, "no time at its first or last stop"),
        ({"stops": "stop_id,stop_lat\n"}, {}, '"stop_lon" is missing'),
        ({"stops": STOPS.replace("47.15", "147")}, {}, "row 7.*not a position"),
        ({"calendar": CALENDAR.replace("1231", "1331")}, {}, "not a date"),
        ({"frequencies": HEADWAYS + "".join(f"{trip},6:00:00,9:00:00,0\n" for trip in TRIPS)}, {}, "headway above 0"),
        ({"frequencies": HEADWAYS + "up,0:00:00,999:00:00,1\n" * 3}, {}, "more than the limit"),
        ({}, {"osm": "nowhere.pbf"}, "no such file"),
        ({}, {"routes": ["Expres"]}, 'closest match: "express"'),
        ({}, {"window": "morning"}, "06:00-20:00"),
        ({}, {"demand_scale": 0}, "out of range"),
    ],
)
def test_faults(tmp_path, changes, options, message):
    with pytest.raises(lpp_ttp.InputError, match=message):
        import_study("gtfs", write_feed(tmp_path, **changes), **options)


@pytest.mark.parametrize(
    "text",
    [
        "origin,destination,weekday,note\nA1,C,10,new\nA,C,20\nC,D,5\nC,C,9\nfar,A,4\n",
        "Counts of May\nFrom;To;Trips;Note\nau;CHÄS;30,0;\nChäs;Dorf;5;new\n",
        ",A,C,D,Total\nA,,30,0,30\nC,0,9,5,14\nD,,,,0\nTotal,0,39,5,44\n",
        "Dorf\tAu\tChäs\nAu\t0\t0\t30\nChäs\t5\t0\t0\nDorf\t0\t0\t0\n",
    ],
)
def test_demand_as_a_list_or_a_matrix(tmp_path, text):
    (tmp_path / "od.csv").write_text(text, "utf-8")
    study = import_study("gtfs", write_feed(tmp_path), demand=tmp_path / "od.csv", demand_scale=0.1).study
    assert study.demand == {("A", "C"): 3, ("C", "D"): 0.5}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("origin,destination,trips\nA,Dorff,1\n", 'row 2.*"Dorff" is no station'),
        ("origin,destination,may,june\nA,D,1,2\n", "unclear which column"),
        (",A,C,D\nA,0,1,2\nC,1,0,2\n", "2 rows and 3 columns"),
        ("1,2\n3,4\n", "neither a list"),
    ],
)
def test_doubtful_demand(tmp_path, text, message):
    (tmp_path / "od.csv").write_text(text)
    with pytest.raises(lpp_ttp.InputError, match=message):
        import_study("gtfs", write_feed(tmp_path), demand=tmp_path / "od.csv")


def test_a_corrected_study_is_not_overwritten(tmp_path):
    command = "import", "gtfs", write_feed(tmp_path / "feed"), "--out", tmp_path / "study"
    assert cli(*command) == 0
    (tmp_path / "study/sections.csv").write_text("corrected")
    assert cli(*command) == 2
    assert (tmp_path / "study/sections.csv").read_text() == "corrected"
    assert cli(*command, "--overwrite") == 0
    assert len(lpp_ttp.load_study(tmp_path / "study").sections) == 3


def test_bart():
    folder = shared("data/bart")
    imported = import_study(
        "gtfs", folder / "bart_gtfs.zip", demand=folder / "od_weekday_2018_06.csv", demand_scale=0.1
    )
    assert (len(imported.study.stations), len(imported.study.sections)) == (48, 49)
    assert imported.study.demand["RICH", "DELN"] == 12.248
    assert frequencies(imported).items() >= {"Dublin/Pleasanton - Daly City": 4}.items()
    assert not lpp_ttp.check(imported.study, imported.today)


def test_rhb_is_found_to_be_mostly_single_track(rhb):
    study = import_study("gtfs", shared("data/rhb/gtfs")).study
    assert len(study.stations) == 103  # the two stations of Punt Muragl are an interchange
    assert 2 * sum(section.tracks == 1 for section in study.sections.values()) > len(study.sections)
    # No train calls at both Surava and Alvaneu, so the feed cannot show that they are neighbours.
    direct = {frozenset(ends) for ends in rhb.sections if study.stations.keys() >= set(ends)}
    assert direct - set(map(frozenset, study.sections)) == {frozenset(("SURA", "ALV"))}
