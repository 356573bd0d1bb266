"""What each setting means, for the sheet of settings and the manual's reference."""

from typing import Any

from lpp_ttp.formats.study.schema import STUDY_FORMAT
from lpp_ttp.formats.study.settings import settings_used
from lpp_ttp.model.settings import Category, Settings

MEANINGS = {
    "format": "The version of the study's format.",
    "name": "The title of reports.",
    "period_s": "The time after which the timetable repeats.",
    "step_s": "Every time is a multiple of this, and so must the period divided by any frequency be.",
    "rules.headway_s": "The least time between two trains that follow each other on one track.",
    "rules.crossing_s": "The least time between two opposing trains on one track of a section.",
    "rules.turnaround_s": "The least time between two runs of a train.",
    "rules.transfer_s": "The least time that passengers need to change trains.",
    "rules.reversal_s": "The least dwell where a train leaves a station the way it came.",
    "rules.slack": "How much longer than its minimum a train may run or stand.",
    "rules.run_slack_s": "The slack on each section, in place of what rules.slack gives.",
    "rules.dwell_slack_s": "The slack at each station, in place of what rules.slack gives.",
    "rules.routing": "Whether the search chooses each train's tracks, or the direction of travel fixes them.",
    "rules.spacing_tolerance_s": "How far a line's runs may be from even intervals.",
    "rules.symmetry_minute": "The minute around which each line's way back mirrors its way out.",
    "rules.symmetry_tolerance_s": "How far the sum of an arrival and the opposite departure may be from symmetry.",
    "rules.buffer_s": "Time planned on top of every headway, crossing, turnaround and required connection.",
    "rules.supplement": "The share that is added to every least running time, such as 0.07.",
    "rules.passing_waits": "With stop, a train that waits at a point which it would pass loses start_s and stop_s.",
    "rules.throats": "With apart, trains whose ways cross at the end of a station keep crossing_s from each other.",
    "line_planning.reserve": "A factor on the time that passengers spend in the train, for the plan's hours.",
    "line_planning.transfer_penalty_s": "What each change of trains adds to a passenger's time.",
    "line_planning.fleet": "How trains are counted: by round trips, one for each departure, or by their circulation.",
    "line_planning.objective": "Whether plans are ranked by plan hours or by timetable hours.",
    "line_planning.max_trains_single": "The most trains in a period on single track, both ways together.",
    "line_planning.max_trains_double": "The same on a section with more tracks.",
    "line_planning.max_train_km": "The most train-kilometres in a period.",
    "line_planning.max_cost": "The highest cost in a period.",
    "line_planning.max_detour": "The share by which a passenger's way may exceed the shortest, in pruned variants.",
    "categories.NAME.dwell_s": "The least time at a stop.",
    "categories.NAME.run_factor": "A factor on each section's run_s.",
    "categories.NAME.speed_m_s": "Metres a second. With length_km it gives the time on a section without run_s.",
    "categories.NAME.start_s": "Added to a section that starts at one of the line's stops.",
    "categories.NAME.stop_s": "Added to a section that ends at one of the line's stops.",
    "files.TABLE": 'Another file or sheet in place of a table, as in files.demand = "peak.csv".',
    "files.encoding": 'The code page of tables that are not Unicode, such as "cp1250".',
}


def defaults() -> dict[str, Any]:
    """The default of every setting but those for files, with NAME in place of a category."""
    return {"format": STUDY_FORMAT} | settings_used(Settings(categories={"NAME": Category()}))
