"""Codes rows that are looked up as the records of a run were coded, and keeps nothing of them."""

from smered_rs.ingest.queries.coder import QueryCoder

__all__ = ["QueryCoder"]
