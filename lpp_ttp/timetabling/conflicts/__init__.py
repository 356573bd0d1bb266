"""From unsatisfiable cores to conflicts that a planner can read, and to bans."""
