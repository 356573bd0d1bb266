"""The contraction, the dynamic programme and the population against brute force."""

import math
import random
from itertools import product

import numpy as np
import pytest

from lpp_ttp.runtime.deadline import Deadline
from lpp_ttp.traveltime.fixed_weights import kernels, population
from lpp_ttp.traveltime.fixed_weights.network import Network
from lpp_ttp.traveltime.problem import ArcRow, Arcs, SearchProblem, Timing, ints


def case(seed, period, events, others, widest=3):
    """Random trees as lines, and other arcs anywhere. The timing keeps them all."""
    rng, rows = random.Random(seed), []
    times = [rng.randrange(period) for _ in range(events)]

    def join(ends, span):
        tail, head = rng.sample(ends, 2)
        rows.append(ArcRow(tail, head, (times[head] - times[tail] - rng.randint(0, span)) % period, span, period))

    for event in range(1, events):
        if rng.random() < 0.65:
            join([rng.randrange(max(0, event - 2), event), event], rng.randint(0, widest))
    along = np.arange(len(rows) + others) < len(rows)
    for _ in range(others):
        join(range(events), period - rng.choice([1, 1, 2, 3]))
    weights = np.array([rng.randint(0, 9) for _ in rows], float)
    problem = SearchProblem(period, events, Arcs.of(rows), along, np.zeros_like(along), weights)
    return problem, Timing(ints(times), ints([]))


def cost(problem, times):
    slacks = problem.arcs.slacks(times)
    return np.where((problem.arcs.span >= slacks.T).all(axis=-1), problem.weights @ slacks, math.inf)


def least(problem):
    every = ints(list(product([0], *[range(problem.period)] * (problem.events - 1)))).T
    columns = Arcs(*problem.arcs[:2], *(column[:, None] for column in problem.arcs[2:]))
    slacks = columns.slacks(every)
    return (problem.weights @ slacks)[(slacks <= columns.span).all(axis=0)].min()


@pytest.mark.parametrize("seed", range(30))
def test_the_search_finds_the_optimum(seed):
    problem, start = case(seed, period=6, events=7, others=1 + seed % 7)
    assert Network.suits(problem)
    best = population.improve(problem, start, Deadline(), seed, threads=1 + seed % 3)
    assert cost(problem, best.times) == least(problem)


@pytest.mark.parametrize("period", [7, 60, 64, 65, 150])
def test_machine_code_moves_as_python_does_and_costs_are_those_of_the_whole_network(period):
    problem, start = case(period, period, events=40, others=25, widest=5)
    network, ends = Network(problem), []
    assert len(network.events) < problem.events
    before = start.times[network.events]
    for retime in (kernels.retime.native, kernels.retime.native.py_func):
        times, prices = before.copy(), np.full(len(network.weights), population.DEAREST, np.float32)
        scratch = kernels.Scratch.of(network.lines, period, np.random.default_rng(0))
        moves = np.arange(network.count), np.full(6, 1e-4, np.float32), population.HARD
        retime(network.lines, network.ends, scratch, times, prices, *moves, period, 0)
        ends.append(times)
    assert ends[0].tolist() == ends[1].tolist()
    gain = cost(problem, network.expand(before)) - cost(problem, network.expand(times))
    assert 0 < gain == pytest.approx((network.cost(before) - network.cost(times)) * network.scale)


def test_a_line_that_closes_a_cycle_is_left_to_the_other_search():
    problem, _ = case(0, period=6, events=4, others=4)
    assert not Network.suits(problem._replace(along=np.ones_like(problem.along)))
