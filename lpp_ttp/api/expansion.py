"""Gives a study a synthetic microscopic layout."""

from collections.abc import Iterable

from lpp_ttp.formats.study.folder import StrPath, Study, as_study
from lpp_ttp.model import Fault, InputError, closest
from lpp_ttp.model.railway import with_rules

BLOCK_KM, SHORTEST_BLOCK_KM = 2.0, 0.2


def expand_study(study: Study | StrPath, stations: Iterable[str] | None = None, *, block_km: float = BLOCK_KM) -> Study:
    """A copy of a study with invented platforms, switches and signal blocks, all marked as synthetic.

    Args:
        study: A macroscopic study, or its path.
        stations: Only these and the sections between them become microscopic; by default all.
        block_km: The length of a signal block, about.
    """
    study = as_study(study)
    from lpp_ttp.preparation.synthetic_layout import BlockLayout

    if study.layout:
        raise InputError(Fault("moves.csv", "the study is microscopic already.", "Aggregate it first."))
    if not block_km >= SHORTEST_BLOCK_KM:
        raise InputError(Fault("block_km", f"{block_km} is out of range.", f"Give at least {SHORTEST_BLOCK_KM}."))
    chosen = list(study.stations if stations is None else [stations] if isinstance(stations, str) else stations)
    if unknown := [station for station in chosen if station not in study.stations]:
        causes = (f'"{name}" is not a station{closest(name, study.stations)}.' for name in unknown)
        raise InputError(*(Fault("stations", cause, "Give ids of stations.csv.") for cause in causes))
    layout = BlockLayout(with_rules(study, supplement=0), frozenset(chosen), block_km)
    if not layout.moves:
        raise InputError(Fault("stations", "no line comes to any of them.", "Name a station on a line's route."))
    return study.with_rows(resources=layout.resources.values(), moves=layout.moves)
