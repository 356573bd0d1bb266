"""The linear relaxation of line planning: a master problem and the cuts that tighten it."""
