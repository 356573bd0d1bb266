"""The files of the public libraries of periodic event scheduling problems."""
