"""The tables of a study and their columns."""

from lpp_ttp.requirements.registry import KINDS
from lpp_ttp.tables.columns import Column, Columns

STUDY_FORMAT = 1
REQUIRED_TABLES = ("stations", "sections", "lines", "demand")
LATER_TABLES = ("projects",)
"""An older study may have a file of its own under such a name, so one that cannot be read is no fault."""

_STATIONS = Columns.of(
    "The operating points: stops, passing loops and junctions.",
    [
        Column("id", "text", 'A short code. It holds no ">" and does not start with a bracket.'),
        Column("tracks", "whole number", "How many trains can stand here at once.", aliases=("gleise", "platforms")),
    ],
    [
        Column("name", "text", "The name in reports and messages."),
        Column("transfer", "yes or no", "Whether passengers may change here.", True, ("interchange", "transfers")),
        Column("sidings", "yes or no", "Whether a train that ends here can clear its track until it leaves.", True),
        Column("lat", "number", "Latitude in degrees, for maps.", aliases=("latitude", "breite")),
        Column("lon", "number", "Longitude in degrees, for maps.", aliases=("longitude", "lng", "länge")),
        Column("headway_s", "duration", "Replaces rules.headway_s on this station's tracks."),
        Column("min_service", "whole number", "The least sum of the frequencies of passenger lines that stop here."),
        Column("transfer_s", "duration", "Replaces rules.transfer_s here, as for the walk across an interchange."),
    ],
)
_SECTIONS = Columns.of(
    "The track between two neighbouring stations. One row serves both directions.",
    [
        Column("from", "text", "The station at one end."),
        Column("to", "text", "The station at the other end."),
        Column("length_km", "number", "The length in kilometres."),
        Column("tracks", "whole number", "1 for single track, 2 for double track, and so on."),
    ],
    [
        Column(
            "run_s",
            "duration",
            "The least running time. Without it, the category's speed_m_s gives one.",
            aliases=("running_time", "run_time", "runtime", "travel_time", "time", "minutes", "fahrzeit"),
        ),
        Column("max_trains", "whole number", "The most trains in a period, both ways together.", aliases=("capacity",)),
        Column("headway_s", "duration", "Replaces rules.headway_s on this section.", aliases=("zugfolgezeit",)),
        Column("crossing_s", "duration", "Replaces rules.crossing_s on this section."),
        Column("track_directions", "list", 'For each track: forward (from "from" to "to"), backward or both.'),
    ],
)
_LINES = Columns.of(
    "The candidate lines, from which the plan is chosen.",
    [
        Column("id", "text", "The line's name."),
        Column("category", "text", "The kind of train. The settings under categories give its dwell and speed."),
        Column("route", "text", 'The stops, as in "A > B > (C) > D". A point in brackets is passed.'),
        Column("frequencies", "list of numbers", 'The runs in a period that it may have, as in "1 2 4".'),
    ],
    [
        Column("compositions", "list", "The trains that it may use. Without any, its seats are unlimited."),
        Column("mandatory", "yes or no", "Whether the line must run.", aliases=("required", "fixed", "pflicht")),
        Column("one_way", "yes or no", "Whether it runs only out, and not back."),
        Column("cost", "number", "The cost for each unit of frequency, which counts against line_planning.max_cost."),
    ],
)
_DEMAND = Columns.of(
    "Who wants to travel. It may also be a matrix, with a row for each origin and a column for each destination.",
    [
        Column("origin", "text", "The station where the trips start."),
        Column("destination", "text", "The station where they end."),
        Column("passengers", "number", "Trips in one period, in this direction. Repeated pairs add up."),
    ],
)
_COMPOSITIONS = Columns.of(
    "The trains that lines can be run with.",
    [Column("id", "text", "A name without space or colon."), Column("seats", "number", "Seats; 0 for freight.")],
    [
        Column("units", "list", 'What it is made of, as in "loco:1 coach:5".'),
        Column("cost_per_km", "number", "The cost of a train-kilometre, which counts against line_planning.max_cost."),
    ],
)
_UNITS = Columns.of(
    "The fleet. Without this table, units are unlimited.",
    [
        Column("id", "text", "A kind of locomotive, coach or multiple unit, without space or colon."),
        Column("available", "whole number", "How many there are."),
    ],
)
_TRACKS = Columns.of(
    "All tracks of a station, in the order of their numbers, where they differ from each other.",
    [Column("station", "text", "The station."), Column("track", "text", "The track's name.")],
    [
        Column("platform", "yes or no", "Whether passenger trains can stop on it.", True),
        Column("reaches", "list", "The neighbouring stations that it leads to; by default all."),
    ],
)
_RESOURCES = Columns.of(
    "The blocks, switches and platforms of a microscopic study. Each holds one train at a time.",
    [Column("id", "text", "Its name.")],
    [
        Column("kind", "text", "block (the default), switch or platform."),
        Column("station", "text", "The place that it counts to in tables of buffers."),
        Column("setup_s", "duration", "How long it is blocked before a train holds it."),
        Column("release_s", "duration", "How long it stays blocked afterwards."),
        Column("synthetic", "yes or no", "Whether it is invented, not surveyed."),
    ],
)
_MOVES = Columns.of(
    "The route graph of each line and direction in a microscopic study, with a row for each arc.",
    [
        Column("line", "text", "The line."),
        Column("move", "text", "An id, unique within the line and direction."),
        Column("run_s", "duration", "The least time on this move."),
    ],
    [
        Column("direction", "text", "out (the default) or back."),
        Column("from", "text", "The node where it starts. Empty where the train enters the graph."),
        Column("to", "text", "The node where it ends. Empty where the train leaves the graph."),
        Column("resources", "list", "All that the train holds on this move, those set ahead of it included."),
        Column("station", "text", "Set on the move that lasts from the arrival at a point to the departure."),
        Column("visit", "whole number", "Which time the line is at that station; by default 1."),
        Column("track", "whole number", "The station's or section's track, for the timetable, pins and platforms."),
        Column("wait", "yes or no", "Whether the train may take longer, as before a signal.", True),
        Column("alternative", "yes or no", "Whether fixed routing closes the move."),
    ],
)
_PROJECTS = Columns.of(
    "What could be built. Only invest reads it.",
    [
        Column("id", "text", "The project's name."),
        Column("kind", "text", "loop, second track or station track."),
        Column("from", "text", "The station, or one end of the section."),
        Column("cost", "number", "In the unit of the budget."),
    ],
    [Column("to", "text", "The other end of the section.")],
)

TABLES = {
    "stations": _STATIONS,
    "sections": _SECTIONS,
    "lines": _LINES,
    "demand": _DEMAND,
    "compositions": _COMPOSITIONS,
    "units": _UNITS,
    "tracks": _TRACKS,
    **{kind.table: kind.columns for kind in KINDS},
    "resources": _RESOURCES,
    "moves": _MOVES,
    "projects": _PROJECTS,
}
