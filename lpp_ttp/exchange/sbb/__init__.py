"""Problem instances of SBB's Train Schedule Optimisation Challenge."""
