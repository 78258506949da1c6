"""Judges each batch against the history of its source. No alarm quotes a cell."""
