"""The choice of routes as flags, and a route for each train once the times are known."""

from collections.abc import Callable, Collection, Sequence
from itertools import count

from pysat.solvers import Glucose4

from lpp_ttp.events.blocking import clashes
from lpp_ttp.events.network import Condition, EventNetwork
from lpp_ttp.timetabling.encoding.problem import Problem


class RouteFlags:
    """Every rule only forbids options, so of several that are true for one choice, any will do."""

    def __init__(self, new_flag: Callable[[], int], add_clause: Callable[[Sequence[int]], None]) -> None:
        self._new_flag, self._add_clause = new_flag, add_clause
        self.options: dict[int, list[int]] = {}
        self._any_of: dict[tuple[int, frozenset[int]], int] = {}

    def unless(self, network: EventNetwork, condition: Condition) -> list[int]:
        """Literals of which one is true only if the routes miss the condition."""
        return [-(self._any_of.get(part) or self._add(network, *part)) for part in condition]

    def _add(self, network: EventNetwork, choice: int, options: frozenset[int]) -> int:
        if choice not in self.options:
            self.options[choice] = [self._new_flag() for _ in range(network.choices[choice].options)]
            self._add_clause(self.options[choice])
        flags = [self.options[choice][option] for option in sorted(options)]
        self._any_of[choice, options] = flag = self._new_flag() if flags[1:] else flags[0]
        for own in flags if flags[1:] else ():
            self._add_clause([-own, flag])
        return flag


def choose_routes(
    problem: Problem, lines: frozenset[str], times: Sequence[int], settled: Collection[int]
) -> tuple[dict[int, int], list[int]]:
    """The routes of these lines, or else places at which no routes suit these times.

    The times must be known to have routes that suit all the `settled` places.
    """
    network = problem.network
    if not network.choices:
        return {}, []
    with Glucose4() as solver:
        new_flag = count(len(network.places) + 1).__next__  # the flags below stand for the places
        flags, doubtful = RouteFlags(new_flag, solver.add_clause), dict[int, None]()
        for bar in (bar for bar in network.bars if network.choices[bar[0][0]].line in lines):
            solver.add_clause(flags.unless(network, bar))
        for activity in problem.conditional:
            if network.events[activity.tail].line in lines and not activity.kept(times, network.period):
                solver.add_clause(flags.unless(network, activity.when))
        for here in problem.rivals:
            place, present = here[0].place, [hold for hold in here if network.events[hold.start].line in lines]
            for one, other in clashes(network, present, times):
                solver.add_clause([-place - 1, *flags.unless(network, (*one.when, *other.when))])
                doubtful[place + 1] = None
        solver.set_phases([own[0] for own in flags.options.values()])  # the usual route comes first
        blocked: list[int] = []
        while not solver.solve(list(doubtful)):
            culprits = [flag for flag in solver.get_core() or () if flag - 1 not in settled]
            assert culprits, "the engine's own routes suit the settled places"
            blocked += [flag - 1 for flag in culprits]
            doubtful = {flag: None for flag in doubtful if flag not in culprits}
        true = set(solver.get_model() or ())
    chosen = {choice: next(n for n, flag in enumerate(own) if flag in true) for choice, own in flags.options.items()}
    return dict.fromkeys(range(len(network.choices)), 0) | chosen, blocked
