"""Frozen records of the railway. No solver, no files."""

from lpp_ttp.model.answer import Answer, Compressed, Iteration, Status
from lpp_ttp.model.bans import Ban, LineFrequency
from lpp_ttp.model.errors import Fault, InputError, VerificationError, closest, require_choice
from lpp_ttp.model.figures import Figures
from lpp_ttp.model.infrastructure import Section, SectionKey
from lpp_ttp.model.lines import Direction, Line, Plan, RoutePoint, Service
from lpp_ttp.model.railway import Railway
from lpp_ttp.model.settings import Settings
from lpp_ttp.model.timetable import Call, Conflict, Run, Timetable

__all__ = [
    "Answer",
    "Ban",
    "Call",
    "Compressed",
    "Conflict",
    "Direction",
    "Fault",
    "Figures",
    "InputError",
    "Iteration",
    "Line",
    "LineFrequency",
    "Plan",
    "Railway",
    "RoutePoint",
    "Run",
    "Section",
    "SectionKey",
    "Service",
    "Settings",
    "Status",
    "Timetable",
    "VerificationError",
    "closest",
    "require_choice",
]
