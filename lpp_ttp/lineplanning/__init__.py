"""Chooses the lines, frequencies and compositions that serve the passengers best."""
