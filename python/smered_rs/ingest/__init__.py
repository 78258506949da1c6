"""From files and frames to coded records.

The steps are the folders `files`, `columns`, `roles` and `lineup`, `values`, and `codes`. The last two work
on a field's distinct cells, not on its rows. `reading` runs them all for `link`, and leaves a plan for
each source. `changes` and `queries` read later rows by those plans, and `decisions` reads answers about
pairs.
"""

from smered_rs.ingest.decisions.references import locate
from smered_rs.ingest.files.formats import Source, read_table
from smered_rs.ingest.files.sources import Sources
from smered_rs.ingest.names import find_column
from smered_rs.ingest.options import ReadKeywords, ReadOptions
from smered_rs.ingest.reading import read_records

__all__ = [
    "ReadKeywords",
    "ReadOptions",
    "Source",
    "Sources",
    "find_column",
    "locate",
    "read_records",
    "read_table",
]
