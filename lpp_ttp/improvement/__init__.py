"""Makes a feasible timetable better for passengers."""
