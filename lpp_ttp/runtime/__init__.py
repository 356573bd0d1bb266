"""What every search needs from the machine: time limits, child processes, MIP solvers and the numba compiler."""
