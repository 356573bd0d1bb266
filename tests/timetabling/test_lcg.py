"""The lazy clause generation engine against listing all values, and against Glucose where that is too many."""

import math
import random
from itertools import combinations, product

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from lpp_ttp.model import InputError
from lpp_ttp.runtime.deadline import Deadline
from lpp_ttp.timetabling.engines import lcg
from lpp_ttp.timetabling.engines.lcg import LcgEngine
from lpp_ttp.timetabling.engines.sat import SatEngine


class Statement:
    """Clauses and gaps in numbers of its own, told to an engine as they come."""

    def __init__(self, engine):
        self.engine, self.times, self.flags, self.ranges, self.clauses, self.gaps = engine, [], [], [], [], []

    def time(self, earliest, latest, hint=None):
        self.times.append(self.engine.new_time(earliest, latest, hint))
        self.ranges.append(range(earliest, latest + 1))
        return len(self.times) - 1

    def flag(self):
        self.flags.append(self.engine.new_flag())
        return len(self.flags)

    def literal(self, own):
        return own and (self.flags[own - 1] if own > 0 else -self.flags[-own - 1])

    def clause(self, literals):
        self.clauses.append(literals)
        self.engine.add_clause([self.literal(own) for own in literals])

    def gap(self, condition, tail, head, least):
        self.gaps.append((condition, tail, head, least))
        ends = (self.times[end] if end >= 0 else ~self.times[~end] for end in (tail, head))
        self.engine.add_gap(self.literal(condition), *ends, least)

    def holds(self, times, flags, assumed):
        def true(literal):
            return not literal or flags[abs(literal) - 1] == (literal > 0)

        def value(end):
            return times[end] if end >= 0 else -times[~end]

        return (
            all(map(true, assumed))
            and all(any(map(true, clause)) for clause in self.clauses)
            and all(time in allowed for time, allowed in zip(times, self.ranges, strict=True))
            and all(value(head) - value(tail) >= least for when, tail, head, least in self.gaps if true(when))
        )

    def by_listing(self, assumed):
        choices = product(product(*self.ranges), product((False, True), repeat=len(self.flags)))
        return any(self.holds(times, flags, assumed) for times, flags in choices)

    def solve(self, assumed):
        """None if there is a solution, which is checked, or else the core."""
        if self.engine.solve([self.literal(own) for own in assumed], math.inf, Deadline()):
            assert self.holds(*self.engine.values(self.times, self.flags), assumed)
            return None
        assert {*self.engine.core()} <= {self.literal(own) for own in assumed}
        return [own for own in assumed if self.literal(own) in self.engine.core()]


@settings(max_examples=120, deadline=None, derandomize=True)
@given(st.integers(0, 10**9))
def test_verdicts_and_cores_are_those_of_listing_all_values_as_the_statement_grows(seed):
    rng, statement = random.Random(seed), Statement(LcgEngine(seed % 3))

    def literal():
        return rng.choice((1, -1)) * rng.randint(1, len(statement.flags))

    def end():
        time = rng.randrange(len(statement.times))
        return ~time if rng.random() < 0.1 else time

    for _ in range(3):
        statement.time(earliest := rng.randint(-2, 1), earliest + rng.randint(0, 4), rng.choice((None, 0, 9)))
        statement.flag()
        for _ in range(rng.randint(0, 2)):
            statement.clause([literal() for _ in range(rng.choices(range(4), (1, 10, 40, 40))[0])])
        for _ in range(rng.randint(0, 3)):
            statement.gap(literal() if rng.random() < 0.9 else 0, end(), end(), rng.randint(-3, 2))
        assumed = [literal() for _ in range(rng.randint(0, 2))]
        core = statement.solve(assumed)
        assert core is None or not statement.by_listing(core)


def job_shop(engine, seed, jobs, horizon):
    """Each job has a flag, which makes it wait for the others at each machine."""
    rng, statement = random.Random(seed), Statement(engine)
    present, uses = [statement.flag() for _ in range(jobs)], [[] for _ in range(4)]
    for flag in present:
        last = None
        for machine in rng.sample(range(len(uses)), len(uses)):
            length = rng.randint(1, 9)
            uses[machine].append((flag, start := statement.time(0, horizon - length), length))
            if last:
                statement.gap(0, last[0], start, last[1])
                statement.gap(0, start, last[0], -last[1] - 3)
            last = start, length
    for (one, first, first_length), (other, second, second_length) in (p for use in uses for p in combinations(use, 2)):
        statement.clause([-one, -other, ahead := statement.flag(), behind := statement.flag()])
        statement.gap(ahead, first, second, first_length)
        statement.gap(behind, second, first, second_length)
    return statement, present


@pytest.mark.parametrize("cramped", [False, True])
def test_it_agrees_with_glucose_on_job_shops_also_while_it_pauses_and_forgets(cramped, monkeypatch):
    if cramped:
        limits = {"FIRST_ROOM": 8, "MORE_ROOM": 2, "WORK_AT_A_TIME": 5000, "WORK_PER_ARC": 0, "FIRST_CHANGES": 1}
        for name, value in limits.items():
            monkeypatch.setattr(lcg, name, value)
    verdicts = []
    for seed in range(12):
        (ours, jobs), (theirs, _) = (job_shop(engine(0), seed, 7, 42) for engine in (LcgEngine, SatEngine))
        for assumed in (jobs, jobs[:5], jobs[1:], jobs):
            verdicts.append((core := ours.solve(assumed)) is None)
            assert core is None or theirs.solve(core) is not None
    assert 10 < sum(verdicts) < len(verdicts) - 10


def test_a_cycle_is_refuted_at_once_however_wide_the_ranges():
    statement = Statement(LcgEngine(0))
    one, other, flag = statement.time(0, 10**8), statement.time(0, 10**8), statement.flag()
    statement.gap(0, one, other, 1)
    statement.gap(flag, other, one, 0)
    assert statement.engine.solve([statement.literal(flag)], 1e-6, Deadline()) is False


def test_times_that_would_overflow_are_refused():
    (engine := LcgEngine(0)).new_time(0, 2**31)
    with pytest.raises(InputError, match="too large"):
        engine.solve([], 1, Deadline())


def test_it_is_undecided_when_the_effort_or_the_time_ends():
    statement, jobs = job_shop(LcgEngine(0), 1, 12, 70)
    assumed = [statement.literal(job) for job in jobs]
    assert statement.engine.solve(assumed, 1e-4, Deadline()) is None
    assert statement.engine.solve(assumed, math.inf, Deadline(0)) is None
