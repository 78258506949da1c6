"""Changes to the records of a run: more of them, corrected ones, and erased ones."""
