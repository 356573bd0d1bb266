"""The search where every activity has a fixed weight, as in PESPlib: a population of annealed timetables."""
