"""Finds a timetable for a plan, or the conflicts that rule one out."""
