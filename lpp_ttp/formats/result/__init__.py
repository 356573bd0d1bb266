"""A result folder, to and from an answer."""
