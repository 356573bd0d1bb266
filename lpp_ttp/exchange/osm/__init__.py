"""Tracks from OpenStreetMap."""
