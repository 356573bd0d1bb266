"""The tables of a study and their columns."""

from lpp_ttp.requirements.registry import KINDS
from lpp_ttp.tables.cells import Columns

STUDY_FORMAT = 1
REQUIRED_TABLES = ("stations", "sections", "lines", "demand")

TABLES = {
    "stations": Columns(("id", "tracks"), ("name", "transfer", "sidings", "lat", "lon", "headway_s", "min_service")),
    "sections": Columns(
        ("from", "to", "length_km", "tracks"), ("run_s", "max_trains", "headway_s", "crossing_s", "track_directions")
    ),
    "lines": Columns(("id", "category", "route", "frequencies"), ("compositions", "mandatory", "one_way", "cost")),
    "demand": Columns(("origin", "destination", "passengers")),
    "compositions": Columns(("id", "seats"), ("units", "cost_per_km")),
    "units": Columns(("id", "available")),
    "tracks": Columns(("station", "track"), ("platform", "reaches")),
    **{kind.table: kind.columns for kind in KINDS},
    "resources": Columns(("id",), ("kind", "station", "setup_s", "release_s", "synthetic")),
    "moves": Columns(
        ("line", "move", "run_s"),
        ("direction", "from", "to", "resources", "station", "visit", "track", "wait", "alternative"),
    ),
}
