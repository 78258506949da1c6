"""Lines the sources up: finds the columns that hold one thing, and makes one field of them.

All is decided on a bounded sample of each table, so a cluster decides as one machine does. `planning` takes
the tables one at a time. `pairing` matches a table's columns to the fields so far, by name, role and values,
and tests doubtful pairings on the `plain_links`. `composites` tries columns split and joined, and `recoding`
and `swaps` mend codes and names. The result is a `Lineup`, which `steps` and `applying` carry out row by row.
"""
