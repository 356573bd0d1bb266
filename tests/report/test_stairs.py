from dataclasses import replace
from xml.etree import ElementTree

import pytest
from matplotlib.image import imread

import lpp_ttp
from lpp_ttp.report import chapters
from lpp_ttp.report.graphics.shapes import Area, Patch, Stroke, Text
from lpp_ttp.report.wording import SYNTHETIC
from tests.support import corridor


@pytest.fixture(scope="module")
def blocks():
    """A train leaves A at :50, takes 5 minutes for X and 15 for Y, and waits 2 more on Y. Nobody travels."""
    moves = [
        {"move": "start", "to": "a", "run_s": 0, "station": "A", "resources": "P"},
        {"move": "x", "from": "a", "to": "b", "run_s": 300, "resources": "X", "wait": False},
        {"move": "y", "from": "b", "to": "c", "run_s": 900, "resources": "Y"},
        {"move": "end", "from": "c", "run_s": 0, "station": "B"},
    ]
    study = corridor(
        [1, 1, 1],
        run_s=1320,
        settings={"rules.slack": "none"},
        lines=[{"id": "L", "route": "A > B > C", "one_way": True}],
        demand=[],
        windows=[{"line": "L", "station": "A", "event": "departure", "earliest": 3000, "latest": 3000}],
        resources=[{"id": n, "setup_s": 60, "release_s": 120, "kind": "platform" * (n == "P")} for n in "PXY"],
        moves=[{"line": "L", **move} for move in moves],
    )
    return lpp_ttp.find_timetable(study, {"L": 1}, until="timetable")


def shapes(picture, kind):
    return [shape for layer in picture.layers for shape in layer.shapes if isinstance(shape, kind)]


def scales(picture):
    """From the picture to minutes, and to the share of the way from A to B."""
    at = {text.words: text.at for text in shapes(picture, Text)}
    left, right = at[":00"][0], at[":60"][0]
    return lambda x: round(60 * (x - left) / (right - left)), lambda y: round(
        (y - at["A"][1]) / (at["B"][1] - at["A"][1]), 1
    )


def test_each_resource_is_a_step_from_its_set_up_to_its_release(blocks):
    picture = blocks.pictures.stairs("A", "B")
    minute, share = scales(picture)
    (area,) = shapes(picture, Area)
    assert sorted((minute(b.left), minute(b.right), share(b.top), share(b.bottom)) for b in area.boxes) == [
        (0, 14, 0.2, 1),
        (49, 52, 0, 0),
        (49, 57, 0, 0.2),
        (54, 60, 0.2, 1),
    ]
    (path,) = (stroke for stroke in shapes(picture, Stroke) if stroke.tip)
    assert [(minute(x), share(y)) for x, y in path.parts[1][1:3]] == [(10, 1), (12, 1)]


def test_a_microscopic_track_shows_its_blocking_time_instead_of_a_headway(blocks):
    picture = blocks.pictures.tracks("A")
    minute, _ = scales(picture)
    assert [(minute(p.box.left), minute(p.box.right)) for p in shapes(picture, Patch) if not p.tip] == [(49, 52)]


def test_stairs_are_saved_and_need_a_microscopic_place(blocks, tmp_path):
    picture = blocks.pictures.stairs("L")
    assert ElementTree.fromstring(picture.svg).find(".//*[@fill-opacity]").get("d").count("z") == 4
    picture.save(tmp_path / "stairs.png", scale=1)
    box = max(shapes(picture, Area)[0].boxes, key=lambda box: box.right - box.left)
    red, _, blue, _ = imread(tmp_path / "stairs.png")[int(box.bottom) - 5, int(box.left) + 5]
    assert red < 0.8 < blue
    with pytest.raises(lpp_ttp.InputError, match="no blocking times there"):
        blocks.pictures.stairs("B", "C")


def test_only_a_synthetic_layout_is_called_so(blocks):
    rows = [row | {"synthetic": True} for row in blocks.study.rows("resources")]
    for result, invented in ((blocks, False), (replace(blocks, study=blocks.study.with_rows(resources=rows)), True)):
        page = chapters.report_page(result.study, result.answer, result.run)
        assert 'id="blocking-times"' in page
        assert "passenger hours" not in page.lower()
        assert (SYNTHETIC in page, "synthetic" in result.pictures.stairs("L").svg) == (invented, invented)


def test_the_page_leaves_out_stairs_beyond_its_budget(blocks, monkeypatch):
    monkeypatch.setattr(chapters.operation, "MOST_BOXES", 1)
    assert "1 more are left out" in chapters.report_page(blocks.study, blocks.answer, blocks.run)


@pytest.mark.parametrize("kind", ["gtfs", "lintim", "netzgrafik", "xlsx"])
def test_a_microscopic_result_without_demand_can_be_exported(blocks, tmp_path, kind):
    lpp_ttp.export_result(kind, blocks, tmp_path / "out")
    if kind != "xlsx":
        again = lpp_ttp.import_study(kind, tmp_path / "out", variants=0)
        assert [call["departure_s"] - again.times[0]["departure_s"] for call in again.times][:2] == [0, 1380]


def test_a_microscopic_section_is_as_full_as_its_busiest_resource(blocks):
    tips = [stroke.tip for stroke in shapes(blocks.pictures.capacity_map(), Stroke) if stroke.tip]
    assert f"{(1 + 17 + 2) / 60:.0%} used" in tips[0]
