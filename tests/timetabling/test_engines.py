"""Each engine through the protocol alone, against trying every value."""

import math
import random
from itertools import combinations, product

import pytest

import lpp_ttp
from lpp_ttp.runtime.deadline import Deadline
from lpp_ttp.timetabling.engines.base import ENGINES, engine_named, suited_engine

WITH_CORES = [name for name in ENGINES if name != "mip"]


def holds(clauses, gaps, times, true):
    def value(time):
        return times[time] if time >= 0 else -times[~time]

    return all(not true.isdisjoint(clause) for clause in clauses) and all(
        value(head) - value(tail) >= least for condition, tail, head, least in gaps if condition in true | {0}
    )


@pytest.mark.parametrize("name", WITH_CORES)
def test_a_formula_that_grows_between_solves(name):
    verdicts = set()
    for seed in range(40):
        rng, engine = random.Random(seed), engine_named(name)(seed % 3)
        ranges, times, flags, clauses, gaps = [], [], [], [], []

        def literal(rng=rng, flags=flags):
            return rng.choice(flags) * rng.choice((1, -1))

        for turn in range(3):
            for _ in range(1 if turn else 2):
                ranges.append(range(earliest := rng.randint(-2, 2), earliest + rng.randint(1, 4)))
                times.append(engine.new_time(ranges[-1][0], ranges[-1][-1]))
                flags.append(engine.new_flag())
            clauses.append([literal(), literal()])
            engine.add_clause(clauses[-1])
            for _ in range(3):
                ends = rng.sample(times, 2)
                if seed % 2 and turn:
                    side = rng.randrange(2)
                    ends[side] = ~ends[side]
                gaps.append((literal() if rng.random() < 0.9 else 0, *ends, rng.randint(-3, 1)))
                engine.add_gap(*gaps[-1])
            timings = [dict(zip(times, values, strict=True)) for values in product(*ranges)]
            choices = [set(signed) for signed in product(*((flag, -flag) for flag in flags))]
            fitting = [true for true in choices if any(holds(clauses, gaps, each, true) for each in timings)]
            for assumed in ([literal(), literal()], []):
                verdicts.add(verdict := engine.solve(assumed, math.inf, Deadline()))
                assert verdict is any(true.issuperset(assumed) for true in fitting), seed
                if verdict:
                    values, truths = engine.values(times, flags)
                    true = {flag if truth else -flag for flag, truth in zip(flags, truths, strict=True)}
                    assert all(value in own for value, own in zip(values, ranges, strict=True))
                    assert true.issuperset(assumed) and holds(
                        clauses, gaps, dict(zip(times, values, strict=True)), true
                    ), seed
                else:
                    assert set(engine.core()) <= set(assumed)
                    assert not any(true.issuperset(engine.core()) for true in fitting), seed
    assert verdicts == {True, False}


@pytest.mark.parametrize("name", WITH_CORES)
@pytest.mark.parametrize("total", [6, 7])
def test_two_equal_whole_times_have_an_even_sum(name, total):
    engine = engine_named(name)(0)
    one, other = engine.new_time(0, 9), engine.new_time(0, 9)
    for gap in ((one, other, 0), (other, one, 0), (~one, other, total), (other, ~one, -total)):
        engine.add_gap(0, *gap)
    assert engine.solve([], math.inf, Deadline()) is (total == 6)


@pytest.mark.parametrize("name", WITH_CORES)
def test_an_engine_that_ran_out_of_effort_or_time_is_undecided_and_goes_on(name):
    engine = engine_named(name)(0)
    times, apart = [engine.new_time(0, 24) for _ in range(26)], engine.new_flag()
    for one, other in combinations(times, 2):
        before, after = engine.new_flag(), engine.new_flag()
        engine.add_clause([-apart, before, after])
        engine.add_gap(before, one, other, 1)
        engine.add_gap(after, other, one, 1)
    assert engine.solve([apart], 0.01, Deadline()) is None
    assert engine.solve([apart], math.inf, Deadline(0.1)) is None
    assert engine.solve([-apart], math.inf, Deadline()) is True


def test_auto_follows_the_size_and_the_step(five_stations):
    fine = five_stations.with_settings({"step_s": 1})
    assert [suited_engine(study) for study in (five_stations, fine)] == ["sat", "lcg"]
    assert engine_named("auto", fine) is engine_named("lcg")
    assert engine_named("sat", fine).__name__ == "SatEngine"
    assert lpp_ttp.find_timetable(fine, {"l3": 1}, until="timetable").summary["options"]["engine"] == "auto"
