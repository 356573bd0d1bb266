"""The public functions. Each checks its options, runs one job within its limits, and verifies the answer."""
