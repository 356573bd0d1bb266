"""How the time limit of a run is divided.

Each constant is the most that a step may take of the time that is left when it begins, as in
`deadline.share(budget.LOOP)`. What a step does not use goes to those after it.
"""

from lpp_ttp.runtime.deadline import Deadline

# Every command
FINISHING = 0.3  # verifying, drawing and saving
USUAL_ROUTES = 0.5  # a microscopic timetable without alternatives, before all routes are opened
COMPILING = 0.7  # waiting for the search to be compiled, in the first run after installing
CURES_S = 10  # in seconds: trying other rules on conflicts, and on a study that is infeasible

# solve
LOOP = 0.6  # once it has a plan with a timetable; until then it may take everything
LAST_CONFLICTS = 0.25  # making the conflicts minimal after the loop
FREE_TURNAROUNDS = 0.4  # buffers that may cost vehicles, before those that keep every turnaround
CURES = 0.03  # where the optimisers follow
PYOMO_MASTER = 0.9  # a master that runs into its limit leaves the rest for its plan's timetable

# solve, by the hours in the timetable
LOOP_AS_START = 0.25  # in place of LOOP
JOINT_SEARCH = 0.7  # the rest is the optimisers'
FIRST_BOUND = 0.02
NEW_PLAN = 0.12  # the annealing of each
NEIGHBOURS, RANKING, NEIGHBOUR = 0.93, 0.1, 0.15  # all of them, putting them in order, and each step of a trial

# timetable
BOUND = 0.15  # kept back for the bound on the passengers' hours
PASSENGERS = 0.96  # the rest shortens the trips that carry nobody
SHORTER_TRIPS = 0.7  # the rest retimes what was found
COOLING = 0.93  # of one annealing run; the rest descends to a local optimum

# pesp
FOUNDING = 0.35  # annealing the members of a population; the rest recombines them

# circulate
FEWEST_VEHICLES = 0.9
FITTING = 0.5  # where the fewest vehicles found lack units
SEQUENTIAL_BOUND = 0.25

# stability
CHOSEN_VARIANT = 0.4  # where others are compared with it
FIRST_TIMETABLE = 0.5
SHORTEST_CYCLE = 0.75
SECOND_TIMETABLE = 0.8  # where the shortest cycle gave none at the study's period
BUFFERS = 0.6
NEW_ORDERS = 0.7  # of the buffers' time; the rest spreads them
CORRIDOR_CYCLES = 0.8
FIRST_CORRIDOR_BOUNDS = 1 / 3
CORRIDOR_BOUNDS = 0.5
BISECTION = 0.7
DESCENT = 0.7
FIRST_PERIOD = 0.5  # one trial, while no period is known to fit
ONE_GROUP_OF_LINES = 0.8  # in the MILP, while others are waiting

# explain
STUDY_AS_IT_IS = 1 / 3
SCREENING = 0.5
PROPOSALS = 0.5  # of the screening


def before_finishing(deadline: Deadline, seconds: float) -> Deadline:
    """A deadline that leaves so many seconds for verifying and saving, or less of a short limit."""
    return deadline.within(max(deadline.remaining - seconds, deadline.remaining * (1 - FINISHING)))


class Budget:
    """Divides a deadline among steps that follow each other, in proportion to their weights."""

    def __init__(self, deadline: Deadline, total_weight: float) -> None:
        self.deadline, self._weight_left = deadline, total_weight

    def take(self, weight: float) -> Deadline:
        """The deadline of the next step."""
        fraction = weight / self._weight_left
        self._weight_left -= weight
        return self.deadline.share(fraction)
