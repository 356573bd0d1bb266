"""Tables as people save them, and the limits."""

import csv
import datetime as dt
import io
import re
import shutil
import subprocess
import sys
import unicodedata
import zipfile

import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st

import lpp_ttp
from lpp_ttp.api.examples import example_folder
from lpp_ttp.tables import limits
from lpp_ttp.tables.text import Table, read_table, write_table
from tests.formats.support import content
from tests.support import ROOT

DECIMAL = re.compile(r"-?\d+\.\d+")


def as_csv(rows, separator=",", encoding="utf-8", **options):
    text = io.StringIO()
    csv.writer(text, delimiter=separator, **options).writerows(rows)
    return text.getvalue().encode(encoding)


def each_cell(change):
    return lambda rows: as_csv([rows[0], *([change(cell) for cell in row] for row in rows[1:])])


def as_workbook(rows):
    book, data = openpyxl.Workbook(), io.BytesIO()
    book.active.append(["Notes on the study"])
    sheet = book.create_sheet("data")
    for row in [["A title"], [], *rows]:
        sheet.append([float(c) if isinstance(c, str) and re.fullmatch(r"[\d.]+", c) else c for c in row])
    book.save(data)
    return data.getvalue()


FORMS = {
    "mark": lambda rows: as_csv(rows, encoding="utf-8-sig"),
    "unicode text": lambda rows: as_csv(rows, "\t", "utf-16"),
    "utf-16 without a mark": lambda rows: as_csv(rows, encoding="utf-16-be"),
    "german": lambda rows: as_csv(
        [[c.replace(".", ",") if DECIMAL.fullmatch(c) else c for c in row] for row in rows], ";", "cp1252"
    ),
    "old mac": lambda rows: as_csv(rows, lineterminator="\r", quoting=csv.QUOTE_ALL),
    "header": lambda rows: as_csv([[f" {name.upper().replace('_', ' ')} " for name in rows[0]], *rows[1:]]),
    "title": lambda rows: as_csv([["sep=;"], ["Plan 2035, draft"], [], rows[0], ["", ""], *rows[1:], [" "]], ";"),
    "flags": each_cell(lambda cell: {"yes": "x", "no": "FALSE"}.get(cell, cell)),
    "points": each_cell(lambda cell: f"{cell}.0" if cell.isdigit() and int(cell) > 4 else cell),
    "decomposed": each_cell(lambda cell: unicodedata.normalize("NFD", f"\xa0{cell} ")),
    "workbook": as_workbook,
}


@pytest.mark.parametrize("form", FORMS)
def test_every_table_reads_alike_and_saves_clean(form, tmp_path):
    mountain = lpp_ttp.example("mountain")
    shutil.copy(example_folder("mountain") / "study.toml", tmp_path)
    for path in example_folder("mountain").glob("*.csv"):
        rows = list(csv.reader(io.StringIO(path.read_text("utf-8"))))
        (tmp_path / path.name).with_suffix(".xlsx" if form == "workbook" else ".CSV").write_bytes(FORMS[form](rows))
    study = lpp_ttp.load_study(tmp_path)
    assert content(study) == content(mountain)
    study.save(tmp_path)
    assert content(lpp_ttp.load_study(tmp_path)) == content(mountain)


@pytest.fixture
def load(tmp_path):
    """Load a study of two stations, with some files replaced."""

    def load(settings=None, **files):
        files = {
            "stations": "id,tracks\nA,2\nB,2\n",
            "sections": "from,to,length_km,tracks,run_s\nA,B,2,1,120\n",
            "lines": "id,category,route,frequencies\nL,local,A > B,1\n",
            "demand": "origin,destination,passengers\nA,B,5\n",
        } | files
        (tmp_path / "study.toml").write_text("format = 1\n")
        for name, data in files.items():
            (tmp_path / f"{name}.csv").write_bytes(data.encode() if isinstance(data, str) else data)
        return lpp_ttp.load_study(tmp_path, settings)

    return load


@pytest.mark.parametrize(
    ("rows", "passengers"),
    [
        ("origin;destination;passengers\nA;B;1,234", 1.234),
        ("origin;destination;passengers\nA;B;1.234,5", 1234.5),
        ("origin;destination;passengers\nA;B;1'234", 1234),
        ("origin;destination;passengers\nA;B;1.234\nB;A;0.5", 1.234),
        ('origin,destination,passengers\nA,B,"12,5"', 12.5),
        ('origin,destination,passengers\nA,B,"1,234.5"', 1234.5),
        ("origin,destination,passengers\nA,B,3\nB,A,4\nTotal,,7", 3),
    ],
)
def test_numbers(load, rows, passengers):
    study = load(demand=rows)
    assert study.demand["A", "B"] == passengers
    assert study.with_rows(demand=study.rows("demand")).demand == study.demand


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ('origin,destination,passengers\nA,B,"1,234"', "row 2.*ambiguous"),
        ("origin;destination;passengers\nA;B;2,5\nB;A;1.234", "row 3.*ambiguous"),
        ("origin,destination,passengers\nA,B,12,5", "row 2.*4 cells"),
        ("origin,destination,passengers,Passengers\nA,B,1,2", "twice"),
        ('origin,destination,passengers,note\nA,B,1,"new\nB,A,2,\n', "row 2.*not closed"),
        ('origin,destination,passengers,note\nA,B,1,"new\nB,A,2,"old\n', "row 2.*not closed"),
        ("A title\n\norigin,destination,people\nA,B,1", 'row 3.*"passengers" is missing'),
        ("origin,destination,passengers\nA,B,nan", "not a number"),
        (b"PK\x03\x04 and no more", "workbook"),
        (b"\xd0\xcf\x11\xe0", r"\.xls"),
        (as_workbook([["origin", "destination", "passengers"], ["A", "B", "=2*3"]]), "C4 has no saved value"),
        ("", "is empty"),
    ],
    ids=lambda value: value if isinstance(value, str) else "bytes",
)
def test_doubtful_files_are_refused_with_the_cause(load, rows, message):
    with pytest.raises(lpp_ttp.InputError, match=message):
        load(demand=rows)


@pytest.mark.parametrize("cell", ["2:30", "150.0", "0:02:30", "150 s", dt.time(0, 2, 30)])
def test_durations(load, cell):
    rows = [["from", "to", "length_km", "tracks", "run_s"], ["A", "B", 2, 1, cell]]
    assert load(sections=as_workbook(rows)).sections["A", "B"].run_s == 150


def test_a_time_typed_into_a_spreadsheet_means_what_it_shows(load):
    book, data = openpyxl.Workbook(), io.BytesIO()
    book.active.append(["from", "to", "length_km", "tracks", "run_s"])
    book.active.append(["A", "B", 2, 1, dt.time(2, 30)])
    book.active["E2"].number_format = "h:mm"
    book.save(data)
    assert load(sections=data.getvalue()).sections["A", "B"].run_s == 150


@pytest.mark.parametrize(("name", "encoding"), [("Москва", "cp1251"), ("Wrocław", "cp1250"), ("東京駅", "cp932")])
def test_other_code_pages_must_be_named(load, name, encoding):
    stations = f"id,tracks,name\nA,2,{name}\nB,2,\n".encode(encoding)
    with pytest.raises(lpp_ttp.InputError, match=r"files\.encoding"):
        load(stations=stations)
    assert load({"files.encoding": encoding}, stations=stations).stations["A"].name == name


def test_the_western_code_page_is_not_assumed_silently(load, caplog):
    assert load(stations="id,tracks,name\nA,2,Zürich\nB,2,\n".encode("cp1252")).stations["A"].name == "Zürich"
    assert "Windows-1252" in caplog.text


def test_a_table_in_two_files_is_refused(load, tmp_path):
    (tmp_path / "demand.xlsx").write_bytes(as_workbook([["origin", "destination", "passengers"], ["A", "B", 9]]))
    with pytest.raises(lpp_ttp.InputError, match=r"demand\.xlsx could be the same table"):
        load()
    assert load({"files.demand": "demand.xlsx"}).demand == {("A", "B"): 9}


@given(st.lists(st.text("=+-@'\",;\t\n\r 1aé", max_size=6), min_size=1, max_size=4))
def test_names_are_no_formulas_and_read_back(tmp_path_factory, names):
    path = tmp_path_factory.getbasetemp() / "names.csv"
    table = Table.of("names.csv", [{"name": name, "number": -1.5} for name in names])
    write_table(path, table)
    assert read_table(path, table.columns).records() == table.records()
    with path.open(encoding="utf-8", newline="") as file:
        for name, number in list(csv.reader(file))[1:]:
            assert number == "-1.5"
            assert not name.startswith(tuple("=+-@\t\r")) or re.fullmatch(r"[+-]1+", name)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        (lambda: {"demand": "origin,destination,passengers\n" + "A,B,1\n" * 2_000_001}, "2,000,001 rows"),
        (lambda: {"stations": "id,tracks\n" + "A,1\n" * 20_001}, "20,001 stations"),
        (lambda: {"lines": "id,category,route,frequencies\n" + f"L,x,A > B,{'1 ' * 500}\n" * 401}, "200,500 choices"),
        (lambda: {"lines": f"id,category,route,frequencies\nL,x,{'A > B > ' * 1000}A,1\n"}, "2,001 points"),
        (lambda: {"settings": {"period_s": 86400, "step_s": 1}}, "86,400 steps"),
        (lambda: {"settings": {"format": 2}}, "format 2"),
        (lambda: {"demand": "origin,destination,passengers\n" + "A,C,1\n" * 5000}, "not checked from here on"),
    ],
)
def test_limits(load, changes, message):
    with pytest.raises(lpp_ttp.InputError, match=message):
        load(**changes())


def test_a_workbook_is_measured_before_it_is_unpacked(load, monkeypatch):
    monkeypatch.setattr(limits, "WORKBOOK_BYTES", limits.WORKBOOK_BYTES._replace(most=10**6))
    data = io.BytesIO()
    with zipfile.ZipFile(data, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/sharedStrings.xml", bytes(2 * 10**6))
    with pytest.raises(lpp_ttp.InputError, match="2,000,000 unpacked bytes"):
        load(demand=data.getvalue())


def test_csv_needs_no_heavy_library():
    script = "import sys, lpp_ttp; lpp_ttp.example('mountain'); sys.exit(bool({'pandas', 'openpyxl'} & {*sys.modules}))"
    assert subprocess.run([sys.executable, "-c", script], cwd=ROOT, check=False).returncode == 0
