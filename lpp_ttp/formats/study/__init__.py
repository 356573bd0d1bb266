"""A study folder, to and from a railway."""
