"""From files and frames to coded records.

`tables` reads one source and `sources` stacks several. For each column, `deciding` chooses the
`Rules` and `coding` applies them; both work on distinct cells, not on rows. `reading` runs it all.
"""

from smered_rs.ingest.columns import find_column
from smered_rs.ingest.extending import extend_records
from smered_rs.ingest.identity import locate
from smered_rs.ingest.options import ReadKeywords, ReadOptions
from smered_rs.ingest.reading import read_records
from smered_rs.ingest.sources import Sources
from smered_rs.ingest.tables import Source, read_table

__all__ = [
    "ReadKeywords",
    "ReadOptions",
    "Source",
    "Sources",
    "extend_records",
    "find_column",
    "locate",
    "read_records",
    "read_table",
]
