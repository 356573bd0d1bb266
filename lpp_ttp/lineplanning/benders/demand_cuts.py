"""Rules that every plan keeps because every passenger travels. They spare the search from finding them one by one."""

from collections import Counter
from collections.abc import Iterator

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from lpp_ttp.lineplanning.evaluation import PlanEvaluator
from lpp_ttp.lineplanning.pool import Rule
from lpp_ttp.routes.survey import courses_of


def passenger_rules(evaluator: PlanEvaluator) -> list[Rule]:
    """A line for each place that passengers must use, and seats for them. Of rules alike, the strictest is kept."""
    strictest: dict[tuple[tuple[int, int], ...], tuple[float, str]] = {}
    for where, passengers, passages in (*_stations(evaluator), *_bottlenecks(evaluator)):
        key = tuple(sorted(passages.items()))
        if passengers > strictest.get(key, (0, ""))[0]:
            strictest[key] = passengers, where
    lines, seats = [], []
    for key, (passengers, where) in strictest.items():
        offered = np.zeros(len(evaluator.arrays.lines))
        offered[[line for line, _ in key]] = [count for _, count in key]
        offered = np.minimum(offered[evaluator.service_line] * evaluator.service_seats, passengers)
        services = np.flatnonzero(offered).tolist()
        lines.append(Rule(f"the passengers {where} need a line", dict.fromkeys(services, 1.0), lower=1))
        if offered[services].min(initial=passengers) < passengers:
            weights = {service: offered[service] / passengers for service in services}
            seats.append(Rule(f"the {passengers:g} passengers {where} need seats", weights, lower=1 - 1e-9))
    return lines + seats


def _stations(evaluator: PlanEvaluator) -> Iterator[tuple[str, float, Counter[int]]]:
    arrays, stations = evaluator.arrays, list(evaluator.pool.railway.stations.values())
    for word, ends, unusable in (
        ("from", arrays.origin, arrays.first_stop[1:] - 1),
        ("to", arrays.destination, arrays.first_stop[:-1]),
    ):
        calls = [Counter[int]() for _ in stations]
        for stop in np.setdiff1d(np.arange(len(arrays.station)), unusable):
            calls[arrays.station[stop]][int(arrays.stop_line[stop])] += 1
        for station, passengers in enumerate(np.bincount(ends, arrays.passengers)):
            yield f"{word} {stations[station].label}", float(passengers), calls[station]


def _bottlenecks(evaluator: PlanEvaluator) -> Iterator[tuple[str, float, Counter[int]]]:
    """The sections without which the network falls apart."""
    arrays, railway = evaluator.arrays, evaluator.pool.railway
    number = {station: i for i, station in enumerate(arrays.stations)}
    keys = list(railway.sections)
    ends = np.array([(number[start], number[end]) for start, end in keys], dtype=np.int32)
    passages = {(key, forward): Counter[int]() for key in keys for forward in (True, False)}
    for index, line in enumerate(arrays.lines):
        for leg in (leg for course in courses_of(railway, line) for leg in course.legs):
            passages[leg.section, leg.forward][index] += 1
    for bridge, (one, other) in enumerate(ends):
        rest = np.delete(ends, bridge, axis=0)
        _, side = connected_components(coo_array((np.ones(len(rest)), tuple(rest.T)), (len(number),) * 2), False)
        if side[one] == side[other]:
            continue
        for forward, (start, end) in ((True, keys[bridge]), (False, keys[bridge][::-1])):
            crossing = (side[arrays.origin] == side[number[start]]) & (side[arrays.destination] == side[number[end]])
            where = f"on the way from {railway.stations[start].label} to {railway.stations[end].label}"
            yield where, round(float(arrays.passengers[crossing].sum()), 9), passages[keys[bridge], forward]
