"""Every figure that a result can have besides its status and hours. They are the further keys of summary.json."""

from typing import Annotated, Any, Literal, TypedDict


class Figures(TypedDict, total=False):
    """A figure that was not computed has no key."""

    train_km: Annotated[float, "the kilometres that all trains run in a period"]
    cost: Annotated[float, "what the plan costs in a period, by the costs of its lines and compositions"]
    overloaded_trains: Annotated[list[str], "runs with more passengers than seats, if all take their quickest way"]
    unproved_bound_hours: Annotated[float | None, "a bound that leans on a pruned model or an unproved ban"]
    objective_bound_hours: Annotated[float, "with the objective timetable: no plan has a timetable with fewer hours"]
    timetable_hours_before: Annotated[float | None, "passenger hours in the first timetable found"]
    timetable_bound_hours: Annotated[float | None, "no timetable of this plan has fewer passenger hours"]
    trip_hours: Annotated[float, "the time of all trains from their first station to their last"]
    trip_hours_before: Annotated[float, "the same in the first timetable found"]
    trip_bound_hours: Annotated[float, "no timetable of this plan has fewer trip hours"]
    aims: Annotated[dict[str, dict[str, Any]], "the rows of the table `aims`, by aim"]
    vehicles: Annotated[int | None, "trains that the circulation needs"]
    vehicles_bound: Annotated[int | None, "no timetable of this plan needs fewer"]
    vehicles_before: Annotated[int, "trains that the first timetable found needs"]
    sharing: Annotated[str, "whether a train may go on as another line: full or none"]
    vehicles_by_composition: Annotated[dict[str, int], "trains that the circulation needs of each composition"]
    units_short: Annotated[dict[str, int], "how many more of each unit the circulation needs than there are"]
    one_way_vehicles: Annotated[int, "further trains for the one-way lines, counted as in the line plan"]
    lines_left_out: Annotated[list[str], "one-way lines, which are not in the circulation"]
    min_cycle_s: Annotated[int | None, "the shortest period found at which the plan has a timetable"]
    min_cycle_bound_s: Annotated[int | None, "no shorter period has one"]
    reserve_s: Annotated[int, "the study's period less the shortest cycle"]
    fits: Annotated[Literal["shorter", "longer", "unknown"], "which periods fit, where the study's own does not"]
    critical_circuit_s: Annotated[float, "the time per period of the chain of trains that sets the shortest cycle"]
    buffer_score: Annotated[float, "from 0 where no place has a buffer, to 1 where all have three minutes"]
    buffer_score_bound: Annotated[float, "no timetable of this plan scores higher"]
    min_buffer_s: Annotated[int, "the smallest buffer between two trains on a track, the planned one included"]
    recovery_cycle_s: Annotated[
        float, "how soon late trains can repeat the timetable; below the period, delays die out"
    ]
    delays_die_out: Annotated[bool, "whether the timetable recovers from every delay, with its orders kept"]
    settling_s: Annotated[float | None, "how long the given delays take to die out; null if they do not"]
    delayed_trains: Annotated[int, "trains that the given delays reach"]
    violations: Annotated[int, "rules that a transferred timetable breaks"]
    violations_bound: Annotated[int, "no choice of tracks and routes breaks fewer"]
    largest_move_s: Annotated[int, "how far a repair moves any arrival or departure"]
    largest_move_bound_s: Annotated[int, "no repair has a smaller largest move"]
    total_move_s: Annotated[int, "the sum of all its moves"]
    interrupted: Annotated[bool, "the run was stopped by the user"]
    resumed: Annotated[bool, "the run went on from an earlier one"]
    scenario: Annotated[str, "the name of the scenario in its batch"]
    scenario_inputs: Annotated[str, "a hash of all that the scenario's answer depends on"]


DERIVED_FIGURES = ("train_km", "cost", "overloaded_trains")
"""They follow from the plan and the timetable, so they are never read back."""
