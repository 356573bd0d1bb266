"""Improves a feasible timetable for the least passenger time."""
