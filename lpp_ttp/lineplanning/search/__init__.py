"""Branch and cut over the Benders relaxation, with its primal heuristics."""
