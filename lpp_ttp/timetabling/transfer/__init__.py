"""Starts from given times: breaks as few rules as possible with them, or moves them as little as the rules need."""
