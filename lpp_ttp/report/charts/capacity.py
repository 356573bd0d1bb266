"""The use of capacity on the map."""

from bisect import bisect
from collections.abc import Iterable
from itertools import pairwise

from lpp_ttp.evaluation.capacity import StretchUse, capacity_use
from lpp_ttp.model import SectionKey
from lpp_ttp.report.charts.diagram import corridor_ways
from lpp_ttp.report.charts.maps import HEAT, Band, heat_legend, section_map
from lpp_ttp.report.graphics.picture import Picture
from lpp_ttp.report.scene import Scene

STEPS = 0.4, 0.6, 0.75, 0.85


def stretch_uses(scene: Scene) -> list[StretchUse]:
    """None without a timetable of the study's own period whose trains follow their routes."""
    timetable = scene.answer.timetable
    return capacity_use(scene.railway, timetable, corridor_ways(scene.railway)) if timetable and scene.in_shape else []


def capacity_map(scene: Scene, uses: Iterable[StretchUse]) -> Picture:
    """The fuller a stretch, the darker and broader it is."""
    bands = dict[SectionKey, Band]()
    for stations, trains, share in uses:
        tip, step = f"{scene.ends(stations)}\n{share:.0%} used by {trains} trains", bisect(STEPS, share)
        bands |= {
            scene.railway.section(*pair).key: Band(HEAT[step], 4 + 1.5 * step, tip) for pair in pairwise(stations)
        }
    return section_map(scene, "Capacity used", bands, heat_legend(STEPS, "of the period"))
