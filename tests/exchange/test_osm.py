"""Tracks from a map. The small maps are drawn here, and so is the feed: none comes with the real extracts."""

import cmath
import math
import sys
from itertools import pairwise, product
from xml.sax.saxutils import quoteattr

import pytest

import lpp_ttp
from lpp_ttp.api.exchange import import_study
from lpp_ttp.exchange.osm.matching import map_matcher
from lpp_ttp.preparation.mapped_network import Place
from tests.support import cli, shared

pytest.importorskip("osmium")
METRES_PER_DEGREE = 111_195


class Map:
    """Points are metres east and north. Ways share a node where they have a point in common."""

    def __init__(self, turn=0):
        self.nodes, self.ways, self.turn = {}, [], cmath.rect(1, turn)

    def position(self, east, north):
        point = complex(east, north) * self.turn / METRES_PER_DEGREE
        return 47 + point.imag, 9 + point.real / math.cos(math.radians(47))

    def track(self, *points, **tags):
        for point in points:
            self.nodes.setdefault(point, {})
        self.ways.append((points, {"railway": "rail"} | tags))
        return self

    def line(self, *eastings, north=0, **tags):
        return self.track(*((east, north) for east in eastings), **tags)

    def loop(self, start, end, north=5, **tags):
        return self.track((start, 0), (start + 50, north), (end - 50, north), (end, 0), **tags)

    def stop(self, name, east, north=0, railway="stop"):
        self.nodes[east, north] = {"railway": railway, "name": name}
        return self

    def save(self, folder, sign=1):
        def tags(own):
            return "".join(f"<tag k={quoteattr(key)} v={quoteattr(value)}/>" for key, value in own.items())

        ids = {point: sign * number for number, point in enumerate(self.nodes, start=1)}
        rows = [
            f'<way id="{number}">' + "".join(f'<nd ref="{ids[point]}"/>' for point in points) + f"{tags(own)}</way>"
            for number, (points, own) in enumerate(self.ways, start=1)
        ]
        for point, own in self.nodes.items():
            lat, lon = self.position(*point)
            rows.append(f'<node id="{ids[point]}" lat="{lat:.7f}" lon="{lon:.7f}">{tags(own)}</node>')
        (folder / "map.osm").write_text('<osm version="0.6">' + "\n".join(rows) + "</osm>", "utf-8")
        return folder / "map.osm"


def valley(turn=0):
    """Single track from A to D, with a loop, a crossing station, a siding, a branch and 3 km of double track."""
    eastings = -100, 0, 2700, 3300, 5700, 6000, 6300, 7000, 9000, 12000, 13500, 16500, 18000, 18100
    drawn = Map(turn).line(*eastings, maxspeed="100").loop(2700, 3300, service="siding").loop(5700, 6300)
    drawn.loop(13500, 16500).track((7000, 0), (7050, 5), (7600, 5), service="siding")
    drawn.track((9000, 0), (9200, 40), (11400, 1840), (11480, 1900))
    return drawn.stop("A", 0).stop("B", 6000).stop("C", 12000, 30, "halt").stop("D", 18000).stop("E", 11400, 1840)


def tracks_along(study, *names):
    return [study.section(one, other).tracks for one, other in pairwise(names)]


@pytest.mark.parametrize(("turn", "sign"), [(0, 1), (2, 1), (4, -1)])
def test_loops_junctions_and_double_track_come_from_the_geometry(turn, sign, tmp_path):
    imported = import_study("osm", valley(turn).save(tmp_path, sign), variants=0)
    study = imported.study
    points = {name: station.tracks for name, station in study.stations.items()}
    west, east = "C double track end", "D double track end"
    junction = next(name for name in points if "junction" in name)
    loop = next(name for name in points if "loop" in name)
    assert points == {"A": 1, loop: 2, "B": 2, junction: 1, "C": 1, west: 2, east: 2, "D": 1, "E": 1}
    way = "A", loop, "B", junction, "C", west, east, "D"
    assert tracks_along(study, *way) + tracks_along(study, junction, "E") == [1, 1, 1, 1, 1, 2, 1, 1]
    lengths = [study.section(*ends).length_km for ends in pairwise(way)]
    assert lengths == pytest.approx([3, 3, 3, 3, 1.5, 3, 1.5], abs=0.06)
    assert study.section("A", loop).run_s == pytest.approx(1.1 * 3 / 100 * 3600, abs=3)
    assert {point.station for line in study.lines.values() for point in line.route if point.stop} == set("ABCDE")
    assert not any({"C", "E"} <= {point.station for point in line.route} for line in study.lines.values())
    assert {guess.item for guess in imported.guesses if guess.file == "stations.csv"} >= set(points)


def test_crossovers_and_crossings_add_nothing(tmp_path):
    drawn = Map().line(0, 1000, 2000, 4000).line(0, 1060, 2010, 4000, north=4.5).track((1000, 0), (1060, 4.5))
    drawn.track((0, -900), (2000, 0), (2010, 4.5), (4000, 900)).track((3000, -2000), (3000, 2000), bridge="yes")
    drawn.nodes[2000, 0] = drawn.nodes[2010, 4.5] = {"railway": "railway_crossing"}
    drawn.stop("A", 0).stop("B Gleis 1", 4000).stop("B", 4000, 4.5).stop("C", 0, -900).stop("D", 4000, 900)
    study = import_study("osm", drawn.stop("E", 3000, -2000).stop("F", 3000, 2000).save(tmp_path)).study
    assert {key: s.tracks for key, s in study.sections.items()} == {("A", "B"): 2, ("C", "D"): 1, ("E", "F"): 1}


def test_no_train_turns_where_the_rest_of_a_switch_is_left_out(tmp_path):
    drawn = Map().line(0, 3000).line(3000, 4000, service="spur").track((3000, 0), (2800, 20), (0, 2000))
    drawn.stop("A", 0).stop("B", 0, 2000)
    with pytest.raises(lpp_ttp.InputError, match="joins two stations"):
        import_study("osm", drawn.save(tmp_path))


def test_an_old_map_draws_double_track_as_one_way(tmp_path):
    drawn = Map().line(0, 4000, tracks="2").stop("A", 0).stop("B", 4000)
    assert import_study("osm", drawn.save(tmp_path).rename(tmp_path / "export")).study.sections["A", "B"].tracks == 2


def test_trams_are_taken_on_request(tmp_path):
    drawn = Map().line(0, 4000).line(0, 900, north=10, railway="tram").stop("A", 0).stop("B", 4000)
    path = drawn.stop("Square", 0, 10, "tram_stop").stop("Park", 900, 10, "tram_stop").save(tmp_path)
    assert list(import_study("osm", path).study.sections) == [("A", "B")]
    assert list(import_study("osm", path, routes="tram").study.sections) == [("Park", "Square")]
    with pytest.raises(lpp_ttp.InputError, match="Give --routes from: rail, tram"):
        import_study("osm", path, routes="subway")


def test_bad_maps_are_refused(tmp_path, monkeypatch):
    path = Map().line(0, 4000).stop("A", 0).save(tmp_path)
    with pytest.raises(lpp_ttp.InputError, match="joins two stations"):
        import_study("osm", path)
    for text, cause in ((path.read_text()[:-20], "not an OpenStreetMap file"), ('<osm version="0.6"/>', "no tracks")):
        path.write_text(text)
        with pytest.raises(lpp_ttp.InputError, match=cause):
            import_study("osm", path)
    monkeypatch.setitem(sys.modules, "osmium", None)
    with pytest.raises(lpp_ttp.InputError, match=r"lpp_ttp\[osm\]"):
        import_study("osm", path)


def test_liechtenstein_gets_a_timetable(tmp_path):
    assert cli("import", "osm", shared("data/osm/liechtenstein-2013-rail.osm"), "--out", tmp_path) == 0
    study = lpp_ttp.load_study(tmp_path)
    way = "Schaan-Vaduz", "Forst Hilti Bahnhof", "Nendeln", "Tisis"
    assert ([study.stations[name].tracks for name in way], tracks_along(study, *way)) == ([1, 1, 3, 1], [1, 1, 1])
    assert lpp_ttp.find_timetable(study, {next(iter(study.lines)): 2}, until="timetable").answer.timetable


def test_cologne():
    study = import_study("osm", shared("data/osm/cologne-railway.osm.pbf"), variants=0).study
    assert study.stations["Köln Hauptbahnhof"].tracks == 11
    assert tracks_along(study, "Köln Hauptbahnhof", "Köln Messe/Deutz") == [6]
    assert tracks_along(study, "Bonn Hauptbahnhof", "Roisdorf", "Sechtem", "Brühl") == [2, 2, 2]
    assert tracks_along(study, "Horrem", "Frechen-Königsdorf", "Köln-Weiden West") == [4, 4]
    assert tracks_along(study, "Bedburg (Erft)", "Glesch", "Paffendorf") == [1, 1]


def test_a_feeds_stations_and_hops_are_matched_or_listed(tmp_path):
    drawn = valley()
    places = {
        "a": Place("A", *drawn.position(600, 0), "rail"),
        "b": Place("Other name", *drawn.position(6100, 80), "rail"),
        "new": Place("New halt", *drawn.position(8000, 20), "rail"),
        "d": Place("D", *drawn.position(18000, 0), "rail"),
        "e": Place("E", *drawn.position(11400, 1840), "rail"),
        "far": Place("Far", *drawn.position(30000, 0), "rail"),
    }
    hops = [("a", "b"), ("b", "new"), ("d", "a"), ("e", "d"), ("d", "far")]
    laid = map_matcher(drawn.save(tmp_path))(places, hops)
    loop, *rest = laid.passed["a", "d"]
    assert rest == ["b", "new", "C", "C double track end", "D double track end"]
    assert (laid.passed["b", "a"], laid.stations[loop]["tracks"]) == ((loop,), 2)
    reasons = {item: reason for _, item, _, value, reason in laid.guesses if value == ""}
    assert "without a reversal" in reasons["d - e"] and "not on the map" in reasons["d - far"]
    assert "nearest track" in reasons["new"] and 'taken for "B"' in reasons["b"] and "NOT MATCHED" in reasons["far"]
    with pytest.raises(lpp_ttp.InputError, match="no train of the feed"):
        map_matcher(drawn.save(tmp_path))({"far": places["far"], "a": places["a"]}, [("a", "far")])


def write_feed(folder, stops, trains):
    """Each train is a name and its calls with their minutes. It runs every hour, and back mirrored."""
    tables = {
        "agency": ["agency_name,agency_url,agency_timezone", "Made up,https://example.org,Etc/UTC"],
        "calendar_dates": ["service_id,date,exception_type", "day,20300115,1"],
        "stops": ["stop_id,stop_name,stop_lat,stop_lon", *(f"{s},{s},{lat},{lon}" for s, (lat, lon) in stops.items())],
        "routes": ["route_id,route_short_name,route_type", *(f"{name},{name},2" for name in trains)],
        "trips": ["route_id,service_id,trip_id"],
        "stop_times": ["trip_id,stop_sequence,stop_id,arrival_time,departure_time"],
    }
    for (name, calls), hour, back in product(trains.items(), range(6, 20), (False, True)):
        tables["trips"].append(f"{name},day,{name}-{hour}-{back}")
        way = [(stop, 120 - minute) for stop, minute in reversed(calls.items())] if back else calls.items()
        for number, (stop, minute) in enumerate(way):
            clock = f"{hour + minute // 60:02}:{minute % 60:02}:00"
            tables["stop_times"].append(f"{name}-{hour}-{back},{number},{stop},{clock},{clock}")
    folder.mkdir()
    for name, rows in tables.items():
        (folder / f"{name}.txt").write_text("\n".join(rows), "utf-8")
    return folder


def test_a_map_shows_the_loop_that_no_train_uses_today(tmp_path):
    drawn = valley()
    stops = {name: drawn.position(east, 10) for name, east in {"A": 0, "B": 6000, "D": 18000, "Far": 26000}.items()}
    feed = write_feed(tmp_path / "feed", stops, {"R1": {"A": 2, "B": 8, "D": 19, "Far": 27}})
    assert {station.tracks for station in import_study("gtfs", feed).study.stations.values()} == {1}
    assert cli("import", "gtfs", feed, "--osm", drawn.save(tmp_path), "--out", tmp_path / "study") == 0
    assert cli("check", tmp_path / "study", tmp_path / "study/today") == 0
    study = lpp_ttp.load_study(tmp_path / "study")
    route = sorted(study.lines["R1"].way(way) for way in ("out", "back"))[0]
    assert [point.station for point in route if point.stop] == ["A", "B", "D", "Far"]
    assert [study.stations[point.station].tracks for point in route] == [1, 2, 2, 1, 2, 2, 1, 1]
    assert tracks_along(study, *(point.station for point in route)) == [1, 1, 1, 1, 2, 1, 1]
    assert "NOT MATCHED" in (tmp_path / "study/guesses.csv").read_text("utf-8")
