"""Routes the passengers over the lines of a plan."""
