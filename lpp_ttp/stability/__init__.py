"""Stability: the shortest cycle of a plan, what limits it, and the buffers of a timetable."""
