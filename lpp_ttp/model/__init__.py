"""Frozen records of the railway. No solver, no files."""
