"""Completes a study with what its source lacks: demand, tracks, candidate lines or a layout."""
