"""One workbook as a study."""

import openpyxl
import pytest

import lpp_ttp
from lpp_ttp.formats.study.meanings import MEANINGS, defaults
from tests.formats.support import content
from tests.support import cli, corridor


@pytest.fixture
def edited(tmp_path):
    """The five stations as a template, loaded after an edit."""

    def edited(edit):
        assert cli("example", "five-stations", "--out", tmp_path / "s.xlsx") == 0
        book = openpyxl.load_workbook(tmp_path / "s.xlsx")
        edit(book)
        book.save(tmp_path / "s.xlsx")
        return lpp_ttp.load_study(tmp_path / "s.xlsx")

    return edited


def set_value(book, key, value):
    next(row for row in book["settings"].rows if row[0].value == key)[1].value = value


def test_a_study_comes_back_from_its_workbook(mountain, tmp_path, caplog):
    stations = [{"id": "007", "tracks": 2, "name": "=Süd"}, {"id": "1-2", "tracks": 2, "lat": 46.123456789012344}]
    sections = [{"from": "007", "to": "1-2", "length_km": 1.125, "tracks": 1, "run_s": "2:30"}]
    odd = corridor([2, 2], stations=stations, sections=sections, lines=[{"id": "1", "route": "007 > 1-2"}], demand=[])
    for study in (mountain, odd):
        study.save(tmp_path / "s.xlsx", overwrite=True)
        assert content(lpp_ttp.load_study(tmp_path / "s.xlsx")) == content(study)
    assert not caplog.messages


def test_every_setting_has_a_meaning():
    assert defaults().keys() == MEANINGS.keys() - {"files.TABLE", "files.encoding"}


def test_settings_and_empty_sheets_of_the_template_can_be_filled_in(edited):
    def edit(book):
        set_value(book, "rules.turnaround_s", "7:00")
        set_value(book, "rules.slack", "Some")
        book["line_rules"].append(["l1", "excludes", "l2"])

    study = edited(edit)
    assert (study.settings.rules.turnaround_s, study.settings.rules.slack) == (420, "some")
    assert study.rows("line_rules") == [{"line": "l1", "rule": "excludes", "other": "l2"}]


def test_a_misnamed_sheet_is_named(edited, caplog):
    edited(lambda book: book.create_sheet("connection").append(["station"]))
    assert 'the sheet "connection" is ignored. Its rows belong on "connections".' in caplog.text


def test_faults_speak_of_sheets(edited):
    with pytest.raises(lpp_ttp.InputError, match=r'sheet "demand", row 5.* not listed in the sheet "stations"'):
        edited(lambda book: book["demand"].append(["X", "Y", 1]))


def test_a_workbook_is_solved_and_checked_from_the_command_line(tmp_path):
    corridor([2, 2]).save(tmp_path / "s.xlsx")
    assert cli("solve", tmp_path / "s.xlsx", "--out", tmp_path / "r", "--threads", 1) == 0
    assert cli("check", tmp_path / "s.xlsx", tmp_path / "r") == 0


def test_saving_over_a_workbook_keeps_the_earlier_one(tmp_path):
    (tmp_path / "s.xlsx").write_text("mine")
    corridor([2, 2]).save(tmp_path / "s.xlsx")
    assert (tmp_path / "s-kept.xlsx").read_text() == "mine"
