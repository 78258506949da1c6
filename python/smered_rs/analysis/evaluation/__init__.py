"""Scoring a linkage against the truth."""
