"""The heuristic: simulated annealing over moves that retime whole trains."""
