"""A module for each command, named after it, with `add_arguments(parser)` and `run(arguments)` for the exit status.

Its docstring is the command's help. It imports the library only inside `run`, so that `--help` stays quick.
"""
