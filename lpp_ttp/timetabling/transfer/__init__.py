"""Takes a timetable to the other level of detail, with as few broken rules as possible."""
