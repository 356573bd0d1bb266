"""Railway line planning with timetables that are proved to fit on the tracks.

The names below are the public interface. Each is imported on first use, so that the command line starts quickly.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from lpp_ttp.api.ban_comparison import BanComparison as BanComparison
    from lpp_ttp.api.ban_comparison import compare_bans as compare_bans
    from lpp_ttp.api.checking import Soundness as Soundness
    from lpp_ttp.api.checking import check as check
    from lpp_ttp.api.circulation import circulate as circulate
    from lpp_ttp.api.comparing import Comparison as Comparison
    from lpp_ttp.api.comparing import compare as compare
    from lpp_ttp.api.examples import example as example
    from lpp_ttp.api.exchange import Imported as Imported
    from lpp_ttp.api.exchange import export_result as export_result
    from lpp_ttp.api.exchange import generate_pool as generate_pool
    from lpp_ttp.api.exchange import import_study as import_study
    from lpp_ttp.api.expansion import expand_study as expand_study
    from lpp_ttp.api.explaining import explain as explain
    from lpp_ttp.api.explanation import Explanation as Explanation
    from lpp_ttp.api.explanation import Remedy as Remedy
    from lpp_ttp.api.finding import Finding as Finding
    from lpp_ttp.api.frontier import FrontierResult as FrontierResult
    from lpp_ttp.api.frontier import frontier as frontier
    from lpp_ttp.api.graphs import route_graphs as route_graphs
    from lpp_ttp.api.graphs import section_graph as section_graph
    from lpp_ttp.api.investing import Investment as Investment
    from lpp_ttp.api.investing import invest as invest
    from lpp_ttp.api.investing import propose_projects as propose_projects
    from lpp_ttp.api.levels import aggregate_study as aggregate_study
    from lpp_ttp.api.levels import transfer_timetable as transfer_timetable
    from lpp_ttp.api.pesp import PespResult as PespResult
    from lpp_ttp.api.pesp import solve_pesp as solve_pesp
    from lpp_ttp.api.repairing import Repair as Repair
    from lpp_ttp.api.repairing import repair as repair
    from lpp_ttp.api.reporting import write_report as write_report
    from lpp_ttp.api.result import Result as Result
    from lpp_ttp.api.result import load_result as load_result
    from lpp_ttp.api.running import versions as versions
    from lpp_ttp.api.simulating import Punctuality as Punctuality
    from lpp_ttp.api.simulating import simulate_delays as simulate_delays
    from lpp_ttp.api.solving import plan_lines as plan_lines
    from lpp_ttp.api.solving import solve as solve
    from lpp_ttp.api.stability import analyse_stability as analyse_stability
    from lpp_ttp.api.timetabling import find_timetable as find_timetable
    from lpp_ttp.api.today import load_today as load_today
    from lpp_ttp.api.why_not import WhyNot as WhyNot
    from lpp_ttp.api.why_not import why_not as why_not
    from lpp_ttp.formats.study.folder import Study as Study
    from lpp_ttp.formats.study.folder import load_study as load_study
    from lpp_ttp.formats.study.folder import make_study as make_study
    from lpp_ttp.model.errors import InputError as InputError
    from lpp_ttp.remedies.edits import with_loop as with_loop
    from lpp_ttp.remedies.edits import with_second_track as with_second_track
    from lpp_ttp.runtime.display import show_progress as show_progress
    from lpp_ttp.scenarios.batch import BatchResult as BatchResult
    from lpp_ttp.scenarios.batch import run_batch as run_batch

_MODULES = {
    "api.ban_comparison": ["BanComparison", "compare_bans"],
    "api.checking": ["Soundness", "check"],
    "api.circulation": ["circulate"],
    "api.comparing": ["Comparison", "compare"],
    "api.examples": ["example"],
    "api.exchange": ["Imported", "export_result", "generate_pool", "import_study"],
    "api.expansion": ["expand_study"],
    "api.explaining": ["explain"],
    "api.explanation": ["Explanation", "Remedy"],
    "api.finding": ["Finding"],
    "api.frontier": ["FrontierResult", "frontier"],
    "api.graphs": ["route_graphs", "section_graph"],
    "api.investing": ["Investment", "invest", "propose_projects"],
    "api.levels": ["aggregate_study", "transfer_timetable"],
    "api.pesp": ["PespResult", "solve_pesp"],
    "api.repairing": ["Repair", "repair"],
    "api.reporting": ["write_report"],
    "api.result": ["Result", "load_result"],
    "api.running": ["versions"],
    "api.simulating": ["Punctuality", "simulate_delays"],
    "api.solving": ["plan_lines", "solve"],
    "api.stability": ["analyse_stability"],
    "api.timetabling": ["find_timetable"],
    "api.today": ["load_today"],
    "api.why_not": ["WhyNot", "why_not"],
    "formats.study.folder": ["Study", "load_study", "make_study"],
    "model.errors": ["InputError"],
    "remedies.edits": ["with_loop", "with_second_track"],
    "runtime.display": ["show_progress"],
    "scenarios.batch": ["BatchResult", "run_batch"],
}
_HOMES = {name: module for module, names in _MODULES.items() for name in names}

if not TYPE_CHECKING:
    __all__ = sorted(_HOMES)

    def __getattr__(name: str) -> Any:
        if name not in _HOMES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)

    def __dir__() -> list[str]:
        return __all__
