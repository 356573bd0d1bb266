"""States an event network to an engine, as clauses and gaps between times."""
