"""The child process that makes conflicts minimal: it does the work, is never needed, and never stays behind."""

import subprocess
import sys
import time

import pytest

import lpp_ttp
from lpp_ttp.loop import polishing, search
from lpp_ttp.loop.options import LoopOptions
from lpp_ttp.loop.polishing import Polisher, Rough
from lpp_ttp.loop.timetablers import ChildTimetabler, make_timetabler
from lpp_ttp.model.deadline import Deadline
from lpp_ttp.timetabling.search import FIRST_EFFORT
from tests.test_loop import assert_finds_the_best, loop, star

OPTIONS = LoopOptions(threads=2)


@pytest.fixture
def children(monkeypatch):
    """The processes started."""
    started, popen = [], subprocess.Popen
    monkeypatch.setattr(subprocess, "Popen", lambda *a, **k: started.append(popen(*a, **k)) or started[-1])
    return started


@pytest.fixture
def polisher(five_stations):
    timetabler = make_timetabler(five_stations, OPTIONS)
    plan = lpp_ttp.plan_lines(five_stations).answer.plan
    finding = timetabler.attempt(plan, FIRST_EFFORT, Deadline(), "quick").findings[0]
    assert not finding.conflict.minimal
    polisher = Polisher(timetabler, OPTIONS)
    polisher.add(Rough(0, finding, FIRST_EFFORT))
    yield polisher
    polisher.close()


def eventually(look):
    deadline = Deadline(60)
    while not (seen := look()):
        assert not deadline.expired
        time.sleep(0.01)
    return seen


def test_the_child_polishes_unasked_and_ends_on_closing(polisher, children):
    polisher.start_child()
    [(_, finding)] = eventually(polisher.take)
    assert finding.conflict.minimal
    polisher.close()
    assert [child.returncode is not None for child in children] == [True]


def test_the_job_of_a_lost_child_is_done_here(polisher, children, monkeypatch):
    do = ChildTimetabler.do
    monkeypatch.setattr(ChildTimetabler, "do", lambda child, job: child.kill() or do(child, job))
    polisher.start_child()
    eventually(lambda: not polisher.helped)
    polisher.finish(Deadline())
    assert [finding.conflict.minimal for _, finding in polisher.take()] == [True]


def test_a_cancelled_run_does_not_wait_for_the_child(polisher, children, monkeypatch):
    monkeypatch.setattr(polishing, "partial", lambda *job: SleepOnArrival())
    polisher.start_child()
    eventually(lambda: polisher.busy)
    (deadline := Deadline()).cancel()
    polisher.finish(deadline)
    polisher.close()
    assert children[0].returncode is not None
    assert not polisher.take()


class SleepOnArrival:
    def __reduce__(self):
        return time.sleep, (3600,)


def test_the_child_ends_when_its_input_does(five_stations, children):
    child = ChildTimetabler()
    child.begin(five_stations, OPTIONS)
    children[0].stdin.close()
    assert children[0].wait(60) == 0
    child.close()


def test_the_loop_is_exact_with_a_child_and_leaves_none(children, monkeypatch):
    monkeypatch.setattr(search, "CHILD_AFTER_S", 0)
    assert_finds_the_best(star(2), threads=2)
    assert [child.returncode is not None for child in children] == [True]


def test_the_loop_needs_no_child(five_stations, monkeypatch, tmp_path):
    monkeypatch.setattr(search, "CHILD_AFTER_S", 0)
    monkeypatch.setattr(sys, "executable", str(tmp_path / "no-python"))
    result = loop(five_stations, threads=2)
    assert result.passenger_hours == pytest.approx(1.6)
    assert result.conflicts.minimal.all()


def test_one_thread_starts_no_child(five_stations, children, monkeypatch):
    monkeypatch.setattr(search, "CHILD_AFTER_S", 0)
    assert len(loop(five_stations).conflicts)
    assert not children
