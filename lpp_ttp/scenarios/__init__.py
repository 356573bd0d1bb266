"""Many runs of a study, kept safe from each other, and their comparison."""
