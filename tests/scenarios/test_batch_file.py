"""Reading a batch file: its scenarios, their changes, and every refusal."""

import pytest

import lpp_ttp
from lpp_ttp.model.requirements import Spacing
from lpp_ttp.scenarios.batch_file import read_batch
from lpp_ttp.scenarios.changes import changed
from tests.support import cli


@pytest.fixture
def file(tmp_path, five_stations):
    five_stations.save(tmp_path / "five")
    (tmp_path / "plan.csv").write_text("line,frequency\nl1,2\n")

    def write(text):
        (tmp_path / "batch.toml").write_text(f'study = "five"\n{text}', "utf-8")
        return tmp_path / "batch.toml"

    return write


def test_the_grid_gives_every_combination_and_named_scenarios_stand_beside_it(file):
    text = """
        time_limit = 30
        until = "timetable"
        rules.headway_s = 120
        [grid]
        ban = ["conflicts", "plans"]
        "rules.slack" = ["some", "max"]
        [scenarios.alone]
        command = "plan"
        variant = "full"
        rules = { headway_s = 180 }
    """
    *grid, alone = read_batch(file(text), {"seed": 7})
    assert [(s.options["ban"], s.study.settings.rules.slack) for s in grid] == [
        (ban, slack) for ban in ("conflicts", "plans") for slack in ("some", "max")
    ]
    assert grid[0].name == "ban=conflicts,rules.slack=some"
    assert {s.study.settings.rules.headway_s for s in grid} == {120}
    assert alone.study.settings.rules.headway_s == 180
    assert alone.options == {"time_limit": 30, "seed": 7, "threads": 1, "variant": "full"}


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ('[grid]\n"rules.slak" = ["some"]', 'row 3: "rules.slak" is not a setting'),
        ('slack = "some"', 'closest match: "rules.slack"'),
        ("time_limt = 5", 'closest match: "time_limit"'),
        ("[scenarios.a]\nscale_demnd = 2", 'closest match: "scale_demand"'),
        ('[grid]\n"rules.slack" = ["some", "mx"]', 'batch.toml, row 3: rules.slack, in scenario "rules.slack=mx"'),
        ('[grid]\nban = ["plans", "plan"]', '"plan" is not a choice'),
        ('engine = "cat"', '"cat" is not a choice'),
        ('variant = "decomposition"\nsolver = "gurobi"', "runs on HiGHS only"),
        ("gap = 2", "2 is out of range"),
        ('gap = "small"', "Give a number"),
        ("seed = 1.5", "Give a whole number"),
        ("threads = 0", "0 is out of range"),
        ("time_limit = -1", "-1 is out of range"),
        ("time_limit = nan", "nan is out of range"),
        ("report = 1", "Give true or false"),
        ("memory_limit_gb = 0", "0 is out of range"),
        ('command = "slove"', '"slove" is not a choice'),
        ('[scenarios.a]\ncommand = "plan"\nban = "plans"', 'an option of plan, in scenario "a"'),
        ('command = "timetable"', "plan, in scenario"),
        ('command = "timetable"\nplan = "gone.csv"', "gone.csv"),
        ('command = "timetable"\nplan = 3', "3 is not a table"),
        ('command = "timetable"\nplan = "plan.csv"\nforbid = "l1"', 'plan.csv, row 2, column "line"'),
        ("categories.trian.dwell_s = 0", 'closest match: "train"'),
        ('files.demand = "gone.csv"', "the file is missing"),
        ("scale_demand = 0", "Give a factor above 0"),
        ('force = "l9"', 'line "l9" is not listed'),
        ("force = { l1 = 3 }", "Use one of: 2"),
        ('force = "l1"\nforbid = ["l1"]', "l1 is forbidden too"),
        ("forbid = 3", "or a list of such texts"),
        ('add_loop = "1 > 5"', "no section joins 1 and 5"),
        ('add_second_track = "4"', 'Write two stations as "A > B"'),
        ('[grid]\nban = "plans"', "has no list of values"),
        ("[grid]\nseed = []", "has no list of values"),
        ("[grid]\nseed = [1, 1]", '2 scenarios are called "seed=1"'),
        ('[[scenario]]\nname = "a"', "[scenarios.NAME]"),
        ("format = 2", "Upgrade lpp_ttp"),
        ("ban = plans", "is not valid TOML"),
    ],
)
def test_a_fault_is_refused_before_anything_runs(file, tmp_path, capsys, text, said):
    assert cli("batch", file(text), "--out", tmp_path / "out") == 2
    assert said in capsys.readouterr().err
    assert not (tmp_path / "out").exists()


def test_a_fault_that_scenarios_share_is_told_once_and_others_with_it(file):
    with pytest.raises(lpp_ttp.InputError) as refusal:
        read_batch(file('[grid]\nseed = [1, 2, 3]\nforbid = ["l9"]\n[scenarios.a]\ngap = -1'), {})
    assert [fault.cause.partition(":")[0] for fault in refusal.value.faults] == [
        'forbid, in scenario "seed=1,forbid=l9" and 2 more',
        'gap, in scenario "a"',
    ]


def test_a_file_saved_on_windows_reads_the_same(file):
    path = file('[scenarios."Zürich"]\nscale_demand = 1.5\n')
    (plain,) = read_batch(path, {})
    path.write_bytes(path.read_text("utf-8").replace("\n", "\r\n").encode("utf-16"))
    assert [(s.name, s.inputs) for s in read_batch(path, {})] == [("Zürich", plain.inputs)]


def test_changes_keep_the_numbers_of_tables_with_decimal_commas(file, tmp_path):
    (tmp_path / "five/demand.csv").write_text("origin;destination;passengers\n1;5;1,5\n")
    (tmp_path / "five/lines.csv").write_text(
        "id;category;route;frequencies;cost\nl1;train;1 > 4 > 5;2;1,250\nl2;train;2 > 4;2;0,5\n"
    )
    (scenario,) = read_batch(file('scale_demand = 2\nforce = "l1"\nforbid = "l2"'), {})
    assert (scenario.study.demand, scenario.study.lines["l1"].cost) == ({("1", "5"): 3}, 1.25)


def test_any_name_gets_a_folder_of_its_own_inside_the_batch(five_stations):
    names = ["a b", "a/b", "A_B", "..", "../up", "results.csv", "x", "x.log", "", "NUL", "é" * 300, "Zürich +10"]
    folders = [s.folder for s in read_batch({"study": five_stations, "scenarios": {n: {} for n in names}}, {})]
    assert len({folder.casefold() for folder in folders} - {"results.csv", "x.log", "nul", ""}) == len(names)
    assert not any("/" in folder or folder.startswith(".") or len(folder.encode()) > 120 for folder in folders)
    assert folders[-1] == "Zürich_+10"


def test_the_hash_follows_content_and_options_but_not_the_way_they_are_written(file, tmp_path):
    def inputs(text):
        return read_batch(file(text), {})[0].inputs

    (tmp_path / "same.csv").write_text((tmp_path / "five/demand.csv").read_text())
    assert inputs("") == inputs('time_limit = 600\nrules.slack = "none"\nfiles.demand = "same.csv"\nreport = false')
    others = ["", "seed = 1", "time_limit = 5", 'ban = "plans"', "scale_demand = 2", 'command = "plan"']
    hashes = [*map(inputs, others), inputs(timetable := 'command = "timetable"\nplan = "plan.csv"')]
    (tmp_path / "plan.csv").write_text("line,frequency\nl2,2\n")
    (tmp_path / "same.csv").write_text("origin,destination,passengers\n1,5,9\n")
    hashes += [inputs(timetable), inputs('files.demand = "same.csv"')]
    assert len(set(hashes)) == len(hashes)


def test_forcing_a_line_can_fix_its_frequency(mountain):
    study = changed(mountain, {"force": {"R11": 3}})
    assert (study.lines["R11"].mandatory, study.lines["R11"].frequencies) == (True, (3,))
    assert study.lines["R12"] == mountain.lines["R12"]


def test_any_line_can_be_forbidden_whatever_names_it(mountain):
    named = {row[end] for row in mountain.rows("connections") for end in ("from_line", "to_line")}
    named |= {
        row.get("line") for table in ("windows", "journeys", "dwells", "line_rules") for row in mountain.rows(table)
    }
    named -= {"", None}
    assert {*changed(mountain, {"forbid": sorted(named)}).lines} == {*mountain.lines} - named


def test_a_forbidden_line_takes_along_those_that_require_it(five_stations):
    rules = [{"line": "l1", "rule": "requires", "other": "l2"}, {"line": "l2", "rule": "requires", "other": "l3s"}]
    spacings = [{"lines": "l1 l2 l3", "station": "4", "towards": "5"}]
    study = five_stations.with_rows(line_rules=rules, spacings=spacings)
    assert {*changed(study, {"forbid": "l3s"}).lines} == {"l3", "l1s", "l2s"}
    (spacing,) = changed(study, {"forbid": "l3"}).requirements.of_kind(Spacing)
    assert [departure.line for departure in spacing.departures] == ["l1", "l2"]
    with pytest.raises(lpp_ttp.InputError, match="mandatory line l1 requires l2"):
        changed(study, {"force": "l1", "forbid": "l3s"})
