"""Vehicle circulation: which run each train works next, and the timetable that needs the fewest trains."""
