"""A proved bound on the passengers' hours in every timetable of a plan."""
