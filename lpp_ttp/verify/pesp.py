"""Judges a timetable of a plain periodic event scheduling problem."""

import math
from collections import defaultdict
from collections.abc import Mapping
from heapq import heappop, heappush

from lpp_ttp.model.pesp import TRAVELLED, PespActivity, PespAnswer, PespInstance


def _duration(activity: PespActivity, times: Mapping[int, int], period: int) -> int:
    return activity.lower + (times[activity.head] - times[activity.tail] - activity.lower) % period


def pesp_objective(instance: PespInstance, times: Mapping[int, int]) -> float:
    """The value of a timetable in the instance's own measure."""
    durations = [(activity, _duration(activity, times, instance.period)) for activity in instance.activities]
    if (demand := instance.demand) is None:
        whole = instance.measure == "weighted_duration"
        return math.fsum(a.weight * (duration if whole else duration - a.lower) for a, duration in durations)
    onward, wanted = defaultdict(list), defaultdict(list)
    for activity, duration in durations:
        if activity.kind in TRAVELLED:
            onward[activity.tail].append(
                (activity.head, duration + (activity.kind == "change") * demand.change_penalty)
            )
    for origin, destination, passengers in demand.trips:
        wanted[origin].append((destination, passengers))
    total = 0.0
    for origin, trips in wanted.items():
        reached = {event: 0.0 for event, stop in demand.departures.items() if stop == origin}
        queue, quickest = sorted((0.0, event) for event in reached), dict[int | None, float]()
        while queue:
            time, event = heappop(queue)
            if time == reached[event]:
                quickest.setdefault(demand.arrivals.get(event), time)
                for head, length in onward[event]:
                    if time + length < reached.get(head, math.inf):
                        reached[head] = time + length
                        heappush(queue, (time + length, head))
        total += sum(passengers * quickest.get(destination, math.inf) for destination, passengers in trips)
    return total


def pesp_faults(instance: PespInstance, answer: PespAnswer) -> list[str]:
    """Broken activities, and wrong claims about the objective."""
    if (times := answer.times) is None:
        return []
    if missing := [event for event in instance.events if not 0 <= times.get(event, -1) < instance.period]:
        return [f"event {event} has no time within the period" for event in missing]
    faults = [
        f"activity {activity.id} lasts {duration}, above its upper bound {activity.upper}"
        for activity in instance.activities
        if (duration := _duration(activity, times, instance.period)) > activity.upper
    ]
    value = pesp_objective(instance, times)
    if answer.objective is not None and not math.isclose(answer.objective, value, rel_tol=1e-9, abs_tol=1e-6):
        faults.append(f"the summary claims {answer.objective}, and the timetable has {value}")
    if answer.bound is not None and answer.bound > value + 1e-9 * abs(value) + 1e-6:
        faults.append(f"the summary claims a bound of {answer.bound}, above the timetable's {value}")
    return faults
