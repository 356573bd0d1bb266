"""What would give a plan a timetable, or a study a better plan."""
