"""The engine for a Ray cluster. The driver steers, and records pass only through a shared folder.

`linking` runs the stages in order:

1. `files` cuts the sources into pieces of consecutive records.
2. `reading` has tasks copy and tally the pieces, `dictionaries` code the tallies, and then the pieces.
3. `grouping` parts the blocks into groups, and `pairs` finds the records that constraints name.
4. `sampling` passes instructions and reports between the `actors`, and replaces them if one dies.
5. `results` puts the groups' clusters back in the order of the records.

`session` alone starts Ray. The result is a folder, which needs no Ray to open.
"""
