"""Reads a batch without linking it."""

from smered_rs.ingest.changes.batch import Asked
from smered_rs.ingest.changes.extending import with_batch


def extend_records(records, sources):
    return with_batch(records, sources, Asked()).records
