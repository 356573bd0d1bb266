"""Judges plans and timetables by the rules. It reads the model's records and shares no code with the solvers."""
