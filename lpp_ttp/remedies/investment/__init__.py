"""Chooses the projects to build within a budget, together with the line plan that they make possible."""
