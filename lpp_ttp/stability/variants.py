"""The same railway with or without what a planner could give up: routes, connections and turnarounds."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple, TypeVar

from lpp_ttp.model import Fault, InputError, Plan, Railway, require_choice
from lpp_ttp.model.requirements import Connection, Moment, Requirements
from lpp_ttp.routes.survey import courses_of

AnyRailway = TypeVar("AnyRailway", bound=Railway)
ROUTINGS = ("flexible", "fixed")
TURNAROUNDS = ("study", "none", "platform")


class Variant(NamedTuple):
    """With `max_turnaround_s`, a train of each line leaves each terminus at most so long after one arrives."""

    routing: str
    connections: bool = True
    turnarounds: str = "study"
    max_turnaround_s: int | None = None

    def applied(self, railway: AnyRailway, plan: Plan) -> AnyRailway:
        """The railway with these choices in place of its own."""
        require_choice("routing", self.routing, ROUTINGS)
        require_choice("turnarounds", self.turnarounds, TURNAROUNDS)
        stations = dict(railway.stations)
        if self.turnarounds != "study":
            stations = {key: replace(s, sidings=self.turnarounds == "none") for key, s in stations.items()}
        kept = (r for r in railway.requirements.records if self.connections or not isinstance(r, Connection))
        rules = replace(railway.settings.rules, routing="fixed" if self.routing == "fixed" else "flexible")
        varied = replace(
            railway,
            settings=replace(railway.settings, rules=rules),
            stations=stations,
            requirements=Requirements((*kept, *self._turns(railway, plan))),
        )
        for line, _, _ in plan:
            for point in (p for course in courses_of(varied, line) for p in course.points if not p.tracks):
                cause = f"line {line} has no track at {point.station} on which it can both arrive and leave."
                raise InputError(Fault("turnarounds", cause, "Let it turn in a siding, or change its pinned tracks."))
        return varied

    def _turns(self, railway: Railway, plan: Plan) -> Iterator[Connection]:
        if self.max_turnaround_s is None:
            return
        least, step = railway.settings.rules.turnaround_s, railway.settings.step_s
        if self.max_turnaround_s < (shortest := -(-railway.settings.rules.planned_turnaround_s // step) * step):
            cause = f"{self.max_turnaround_s} s is less than a turnaround takes."
            raise InputError(Fault("max_turnaround_s", cause, f"Give at least {shortest} s."))
        for line in (railway.lines[service.line] for service in plan):
            for direction in line.directions:
                if onward := line.onward(direction):
                    name = f"the turnaround of {line.id} at {railway.stations[line.way(direction)[-1].station].label}"
                    arrival = Moment(line.id, direction, len(line.route) - 1, "arrival")
                    yield Connection(
                        name, arrival, Moment(line.id, onward, 0, "departure"), least, self.max_turnaround_s
                    )

    def neighbours(self) -> Iterator["Variant"]:
        """Each variant that differs from this one in one respect."""
        yield from (self._replace(routing=other) for other in ROUTINGS if other != self.routing)
        yield self._replace(connections=not self.connections)
        yield from (self._replace(turnarounds=other) for other in TURNAROUNDS if other != self.turnarounds)
        if self.max_turnaround_s is not None:
            yield self._replace(max_turnaround_s=None)
