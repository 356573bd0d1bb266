"""The child process that finds and minimises conflicts: it does the work, is never needed, and never stays behind."""

import gc
import pickle
import subprocess
import sys
import time

import pytest

import lpp_ttp
from lpp_ttp.loop import conflict_queue, search
from lpp_ttp.loop.conflict_queue import ConflictQueue, PendingConflict
from lpp_ttp.loop.options import LoopOptions
from lpp_ttp.loop.worker import Worker
from lpp_ttp.model import Service
from lpp_ttp.runtime.child import Child
from lpp_ttp.runtime.deadline import Deadline
from lpp_ttp.timetabling.conflicts.analysis import ProvedConflict
from lpp_ttp.timetabling.conflicts.areas import AreaSolver
from lpp_ttp.timetabling.search import FIRST_EFFORT, Timetabler
from tests.loop.test_search import assert_finds_the_best, fits, loop, star

OPTIONS = LoopOptions(threads=2)


@pytest.fixture
def children(monkeypatch):
    """The processes started."""
    started, popen = [], subprocess.Popen
    monkeypatch.setattr(subprocess, "Popen", lambda *a, **k: started.append(popen(*a, **k)) or started[-1])
    return started


@pytest.fixture
def worker(five_stations, children):
    worker = Worker(five_stations, OPTIONS)
    worker.start()
    yield worker
    worker.close()


@pytest.fixture
def queue(five_stations, worker):
    timetabler = Timetabler(five_stations)
    plan = lpp_ttp.plan_lines(five_stations).answer.plan
    found = timetabler.attempt(plan, FIRST_EFFORT, Deadline(), "quick").conflicts[0]
    assert not found.conflict.minimal
    queue = ConflictQueue(timetabler.analyser, [worker])
    queue.add(PendingConflict(0, found, FIRST_EFFORT))
    return queue


def eventually(look):
    deadline = Deadline(60)
    while not (seen := look()):
        assert not deadline.expired
        time.sleep(0.01)
    return seen


def test_the_child_minimises_unasked_and_ends_on_closing(queue, worker, children):
    queue.hand_over()
    [(_, found)] = eventually(queue.take)
    assert found.conflict.minimal
    worker.close()
    assert [child.returncode is not None for child in children] == [True]


def test_the_job_of_a_lost_child_is_done_here(queue, worker, children, monkeypatch):
    call = Child.call
    monkeypatch.setattr(Child, "call", lambda child, job: child.process.kill() or call(child, job))
    queue.hand_over()
    eventually(lambda: not worker.alive)
    queue.finish(Deadline())
    assert [found.conflict.minimal for _, found in queue.take()] == [True]


def test_a_cancelled_run_does_not_wait_for_the_child(queue, worker, children, monkeypatch):
    sent = []
    monkeypatch.setattr(conflict_queue, "partial", lambda *job: sent.append(job) or SleepOnArrival())
    queue.hand_over()
    eventually(lambda: sent)
    (deadline := Deadline()).cancel()
    queue.finish(deadline)
    worker.close()
    assert children[0].returncode is not None
    assert not queue.take()


class EagerPartner:
    """Gets to the areas before the timetabler does, and so takes all of them."""

    def __init__(self, worker):
        self._worker = worker

    def lend(self, work):
        if errand := self._worker.lend(work):
            errand.result()
        return errand


def clash_with_a_partner(study, worker):
    timetabler = Timetabler(study)
    timetabler.screener.partners = [EagerPartner(worker)]
    plan = lpp_ttp.plan_lines(study).answer.plan
    conflicts = timetabler.attempt(plan, FIRST_EFFORT, Deadline(), "quick").conflicts
    assert conflicts
    for found in conflicts:
        assert not fits(study, [Service(*line) for line in found.conflict.lines])
        assert any(ban.match([(service.line, service.frequency) for service in plan]) for ban in found.bans)


def test_the_child_finds_conflicts(five_stations, worker, monkeypatch):
    monkeypatch.setattr(AreaSolver, "judge", None)  # in this process only
    clash_with_a_partner(five_stations, worker)


def test_a_conflict_is_found_here_if_the_child_is_lost_with_its_area(five_stations, worker, monkeypatch):
    call = Child.call
    monkeypatch.setattr(Child, "call", lambda child, job: child.process.kill() or call(child, job))
    clash_with_a_partner(five_stations, worker)
    assert not worker.alive


def test_a_busy_child_is_not_waited_for(five_stations, worker):
    worker.lend(lambda ask: ask(SleepOnArrival()))
    timetabler = Timetabler(five_stations)
    timetabler.screener.partners = [worker]
    assert timetabler.attempt(
        lpp_ttp.plan_lines(five_stations).answer.plan, FIRST_EFFORT, Deadline(), "quick"
    ).conflicts


def test_three_cores_prove_the_same_optimum_as_one_and_each_child_takes_part(mountain, monkeypatch, children):
    monkeypatch.setattr(search, "LARGE_POOL", 0)
    monkeypatch.setattr(search, "CORRIDORS_PER_CHILD", 1)
    answers, call, start = [], Child.call, Worker.start
    monkeypatch.setattr(Child, "call", lambda child, job: answers.append((child, own := call(child, job))) or own)
    monkeypatch.setattr(Worker, "start", lambda worker: start(worker) or worker.lend(lambda ask: None).result())
    one, three = (loop(mountain, threads=threads) for threads in (1, 3))
    assert len({child for child, answer in answers if isinstance(answer, ProvedConflict)}) == 2
    assert all(child.returncode is not None for child in children)
    assert one.status == three.status == "optimal"
    assert one.passenger_hours == pytest.approx(three.passenger_hours)


@pytest.mark.parametrize("threshold", [0, 700, 10**6])
def test_a_run_leaves_the_collector_as_it_was(five_stations, threshold):
    before = gc.get_threshold()
    gc.set_threshold(threshold)
    try:
        loop(five_stations)
        assert gc.get_threshold() == (threshold, *before[1:])
    finally:
        gc.set_threshold(*before)


class SleepOnArrival:
    def __reduce__(self):
        return time.sleep, (3600,)


def test_the_child_ends_when_its_input_does():
    child = Child()
    child.submit(pickle.dumps(SleepOnArrival()))
    child.process.stdin.close()
    assert child.process.wait(60) == 0
    child.end()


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
