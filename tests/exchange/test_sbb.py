import json
import random
from itertools import groupby, pairwise

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import lpp_ttp
from lpp_ttp.model import Run
from lpp_ttp.model.requirements import Connection
from lpp_ttp.routes.survey import course_of
from lpp_ttp.verify.blocking import blocking_times, overlaps
from tests.support import cli, shared

FILES = ("01_dummy", "02_a_little_less_dummy")


def instance(*trains):
    """A train is its id, its requirements, and its sections as (from, to, seconds, resources, marker)."""
    data = {"label": "test", "service_intentions": [], "routes": [], "resources": []}
    for name, requirements, arcs in trains:
        wanted = [{"sequence_number": n, "section_marker": need, "type": "halt"} for n, need in enumerate(requirements)]
        for need in wanted if isinstance(requirements, dict) else ():
            need |= requirements[need["section_marker"]]
        sections = [
            {
                "sequence_number": number,
                "route_alternative_marker_at_entry": [f"M{start}"],
                "route_alternative_marker_at_exit": [f"M{end}"],
                "minimum_running_time": f"PT{seconds}S",
                "resource_occupations": [{"resource": resource} for resource in held.split()],
                "section_marker": [marker],
            }
            for number, (start, end, seconds, held, marker) in enumerate(arcs)
        ]
        data["service_intentions"].append({"id": name, "route": name, "section_requirements": wanted})
        data["routes"].append({"id": name, "route_paths": [{"route_sections": [section]} for section in sections]})
    names = {resource for _, _, arcs in trains for arc in arcs for resource in arc[3].split()}
    data["resources"] = [{"id": name, "release_time": "PT30S"} for name in sorted(names)]
    return data


def imported(folder, data, **options):
    (folder / "instance.json").write_text(json.dumps(data))
    return lpp_ttp.import_study("sbb", folder / "instance.json", **options)


def stopper(name, start, **at_b):
    arcs = [(0, 1, 20, "a", "A_Halt"), (1, 2, 65, "x", ""), (2, 3, 10, f"b{name}", "B_Halt"), (3, 4, 60, "y", "")]
    needs = {"A_Halt": {"entry_earliest": start}, "B_Halt": {"min_stopping_time": "PT1M", **at_b}, "C_Halt": {}}
    return name, needs, [*arcs, (4, 5, 30, "c", "C_Halt")]


def ways(arcs, node):
    onward = [arc for arc in arcs if arc[0] == node]
    return [[arc, *rest] for arc in onward for rest in (ways(arcs, arc[1]) if arc[1] != "" else [[]])] or [[]]


@settings(max_examples=120)
@given(seed=st.integers(0, 10**6))
def test_the_graph_has_just_the_ways_that_meet_the_requirements(tmp_path_factory, seed):
    rng = random.Random(seed)
    nodes, markers = rng.randint(2, 9), [rng.choice("ABC") for _ in range(rng.randint(0, 3))]
    ends = [(n, n + 1) for n in range(nodes - 1) for _ in range(rng.choice([1, 1, 2, 3]))]
    ends += [sorted(rng.sample(range(-2, nodes + 2), 2)) for _ in range(rng.randint(0, 3))]
    arcs = [
        (*pair, rng.choice([0, 7, 45, 400]), f"r{n}", rng.choice(["", "", "A", "B", "C"]))
        for n, pair in enumerate(ends)
    ]
    expected = set()
    for way in (w for source in {a[0] for a in arcs} - {a[1] for a in arcs} for w in ways(arcs, source)):
        passed = iter(arc[4] for arc in way)
        if all(marker in passed for marker in markers):
            expected.add(tuple((arc[3], arc[2]) for arc in way))
    data, folder = instance((1, markers, arcs)), tmp_path_factory.mktemp("sbb")
    if not expected:
        with pytest.raises(lpp_ttp.InputError, match="train 1: no way through its route"):
            imported(folder, data)
        return
    study = imported(folder, data).study
    found = [
        [arc[2] for arc in way] for way in ways([(m.start, m.end, m) for m in study.layout.graphs["1", "out"]], "")
    ]
    by_section = [groupby(way, lambda move: move.resources[0]) for way in found]
    assert sorted(tuple((r, sum(m.run_s for m in own)) for r, own in way) for way in by_section) == sorted(expected)
    assert sum(not any(move.alternative for move in way) for way in found) == 1
    stages = course_of(study, "1", "out").stages
    assert {name for stage in stages for way in stage.itineraries for name, _, _ in way.moves} == {
        move.id for way in found for move in way
    }


def test_a_long_row_of_alternatives_gets_points_between(tmp_path):
    row = [(n, n + 1, 10 + side, f"r{n}/{side}", "") for n in range(1, 21) for side in (0, 1)]
    study = imported(tmp_path, instance((1, "AB", [(0, 1, 5, "a", "A"), *row, (21, 22, 5, "b", "B")]))).study
    assert max(len(leg.itineraries) for leg in course_of(study, "1", "out").legs) <= 24
    assert [point.station for point in study.lines["1"].route if point.stop] == ["A", "B"]
    assert lpp_ttp.find_timetable(study, {"1": 1}, until="timetable").status == "feasible"


def test_the_busiest_period_is_taken_and_all_else_is_stated(tmp_path):
    onto = [
        {"onto_service_intention": other, "onto_section_marker": "B_Halt", "min_connection_time": "PT2M"}
        for other in (1, 3)
    ]
    data = instance(stopper(1, "05:00:00"), stopper(2, "07:10:00", connections=onto), stopper(3, "07:20:00"))
    found = imported(tmp_path, data)
    assert [service.line for service in found.plan] == ["2", "3"]
    course = course_of(found.study, "2", "out")
    assert [stage.min_s for stage in course.stages] == [0, 70, 70, 60, 0]
    assert [row["departure_s"] for row in found.times if row["line"] == "3"] == [620, 755, 815]
    (connection,) = found.study.requirements.of_kind(Connection)
    assert (connection.departure.line, connection.min_s, connection.max_s) == ("3", 120, 670 + 300)
    stated = " ".join(guess.reason for guess in found.guesses)
    for words in ("07:10:00 to 08:10:00", "1 of 3 trains", "earliest and latest times", "from 2 onto 1 at B_Halt"):
        assert words in stated

    early = imported(tmp_path, data, window="04:45-05:15")
    assert ([service.line for service in early.plan], early.study.settings.period_s) == (["1"], 1800)
    with pytest.raises(lpp_ttp.InputError, match="no train starts within it"):
        imported(tmp_path, data, window="12-13")


def first_section(data):
    return data["routes"][0]["route_paths"][0]["route_sections"][0]


@pytest.mark.parametrize(
    ("damage", "words"),
    [
        (lambda data: data.pop("routes"), "lacks routes"),
        (lambda data: data["resources"].pop(0), 'train 1: section 0 holds the unknown resource "a"'),
        (lambda data: first_section(data).update(route_alternative_marker_at_entry=["M5"]), "train 1: .* a cycle"),
        (lambda data: first_section(data).update(minimum_running_time="20"), '"20" is not a duration'),
        (lambda data: first_section(data).pop("sequence_number"), "the field 'sequence_number' is missing"),
        (lambda data: first_section(data).update(sequence_number=1), "2 sections with the sequence number 1"),
        (lambda data: data["service_intentions"][0].update(route=9), 'its route "9" is not listed'),
        (lambda data: data["service_intentions"].clear(), "holds no network"),
    ],
)
def test_a_damaged_file_is_refused(tmp_path, damage, words):
    damage(data := instance(stopper(1, "05:00:00")))
    with pytest.raises(lpp_ttp.InputError, match=words):
        imported(tmp_path, data)


def sample_blockings(study, solution, shifted=None, shift_s=0):
    """The blocking times of a sample solution, whose runs must be ways through our graphs at our least times."""

    def seconds(clock):
        return sum(float(part) * unit for part, unit in zip(clock.split(":"), (3600, 60, 1), strict=True))

    found = []
    for train in solution["train_runs"]:
        line, route, held = str(train["service_intention_id"]), [], []
        for section in sorted(train["train_run_sections"], key=lambda section: section["sequence_number"]):
            number = section["route_section_id"].split("#")[1]
            parts = [move for move in study.layout.graphs[line, "out"] if move.id.split()[0] == number]
            entry, leaving = (
                seconds(section[key]) + shift_s * (line == shifted) for key in ("entry_time", "exit_time")
            )
            assert leaving - entry >= sum(move.run_s for move in parts) - 1e-6
            route += parts
            held.append((parts[0].resources, round(entry * 100) / 100, round(leaving * 100) / 100))
        assert route[0].start == route[-1].end == ""
        assert all(move.end == following.start for move, following in pairwise(route))
        found += blocking_times(Run(line, "out", 0, ()), held, study.layout.resources)
    return found


@pytest.mark.parametrize("name", FILES)
def test_a_sample_solution_has_no_conflict_until_a_train_is_shifted(name):
    study = lpp_ttp.import_study("sbb", shared(f"data/sbb_challenge/{name}.json"), window="05:00-11:00").study
    solution = json.loads(shared(f"data/sbb_challenge/solution_{name}.json").read_text("utf-8"))
    assert len(study.lines) == len(solution["train_runs"])

    def conflicts(*shift):
        found = overlaps(sample_blockings(study, solution, *shift), 86400)
        return {frozenset((one.run.line, other.run.line)) for one, other, seconds in found if seconds > 1e-6}

    assert conflicts() == set()
    assert frozenset(("18823", "18825")) in conflicts("18823", 1800 - 60)


def test_the_small_file_gets_a_verified_cycle_from_the_command_line(tmp_path, capsys):
    study, result = tmp_path / "study", tmp_path / "result"
    assert cli("import", "sbb", shared("data/sbb_challenge/01_dummy.json"), "--out", study) == 0
    assert "dropped: all 60 earliest and latest times" in capsys.readouterr().out
    assert cli("stability", study, "--plan", study / "plan.csv", "--out", result, "--threads", 1) == 0
    summary = json.loads((result / "summary.json").read_text())
    # Two trains each block one platform for 39 s on the way in, 245 s there, and 30 s until its release.
    assert summary["min_cycle_s"] == summary["min_cycle_bound_s"] >= 2 * (39 + 245 + 30)
    assert cli("check", study, result) == 0
