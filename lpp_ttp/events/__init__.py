"""The event-activity network that every timetabling engine works on. It is built here and nowhere else."""

from lpp_ttp.events.build import build_network
from lpp_ttp.events.network import EventNetwork, Schedule
from lpp_ttp.events.timetables import to_schedule, to_timetable

__all__ = ["EventNetwork", "Schedule", "build_network", "to_schedule", "to_timetable"]
