"""Spreads the spare time of a timetable as buffers between its trains."""
