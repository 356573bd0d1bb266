"""What only large pools get, forced on studies that are small enough to list all plans."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from lpp_ttp.lineplanning import planner
from lpp_ttp.lineplanning.search.branch_and_cut import BranchAndCut
from lpp_ttp.lineplanning.search.master_rounds import MasterRounds
from lpp_ttp.loop import search
from lpp_ttp.loop.options import LoopOptions
from lpp_ttp.model import Service
from lpp_ttp.runtime.deadline import Deadline
from tests.lineplanning import test_variants
from tests.loop.small_fleets import INFEASIBLE, RUNNABLE, binding_fleet
from tests.loop.test_search import assert_finds_the_best, fits, loop
from tests.questions.studies import crowded_study
from tests.questions.test_invest import assert_builds_the_best, with_random_projects
from tests.random_studies import random_study

seeds = st.integers(0, 10**6)


@pytest.fixture
def drafts(monkeypatch):
    monkeypatch.setattr(search, "LARGE_POOL", 0)
    monkeypatch.setattr(search, "MOST_CHILDREN", 0)


@pytest.fixture
def rounds(monkeypatch, drafts):
    monkeypatch.setattr(planner, "LINES_FOR_ROUNDS", 0)


@settings(max_examples=25)
@given(seed=seeds)
def test_a_draft_changes_no_optimum(drafts, seed):
    assert_finds_the_best(random_study(seed, requirements=seed % 2), engine="lcg")


@settings(max_examples=30)
@given(seed=seeds, threads=st.integers(1, 2))
def test_rounds_find_the_best_plan_with_a_timetable(rounds, seed, threads):
    assert_finds_the_best(random_study(seed, requirements=seed % 2), threads=threads)


@settings(max_examples=20)
@given(seed=seeds)
def test_rounds_find_the_best_plan(rounds, seed):
    test_variants.assert_finds_the_best(random_study(seed, stations=5, requirements=True))


@pytest.mark.parametrize("seed", RUNNABLE[:4] + INFEASIBLE[:2])
def test_rounds_find_the_best_plan_within_the_fleet(rounds, seed):
    study, sharing, runnable = binding_fleet(seed)
    answer = search.Loop(study, LoopOptions(gap=0, fleet=True, sharing=sharing), Deadline()).run()
    best = min((hours for hours, _ in runnable.values()), default=None)
    assert answer.passenger_hours == pytest.approx(best) == answer.bound_hours


def test_rounds_and_samples_close_the_gap_without_the_tree(mountain, monkeypatch, request):
    best = loop(mountain).passenger_hours
    request.getfixturevalue("rounds")
    samples, sample = [], MasterRounds.sample
    monkeypatch.setattr(BranchAndCut, "_step", None)
    monkeypatch.setattr(MasterRounds, "sample", lambda own: samples.append(sample(own)) or samples[-1])
    result = loop(mountain, gap=0.01, threads=2)
    assert any(samples)
    assert result.status == "optimal"
    assert result.bound_hours <= best + 1e-6 <= result.passenger_hours + 2e-6
    assert not any(fits(mountain, [Service(*line) for line in c.lines]) for c in result.answer.conflicts[-3:])


def test_rounds_ban_nothing_that_a_project_would_allow(rounds):
    assert sum(assert_builds_the_best(*with_random_projects(crowded_study(seed), seed)) for seed in (0, 6, 7))


def test_a_draft_comes_with_the_bound_of_the_relaxation(mountain):
    tree = BranchAndCut(search.evaluator_for(mountain, LoopOptions()), 0)
    trivial, draft = tree.bound, tree.draft(Deadline())
    assert 1.05 * trivial < tree.bound <= draft.hours
