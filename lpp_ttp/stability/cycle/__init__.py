"""The shortest period that a plan fits into, with a proved bound."""
