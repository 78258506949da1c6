"""Functions of a finished run, a module for each, and scoring against a truth."""
