"""The one way in to each general tool: MIP solvers through Pyomo, and the numba compiler."""
