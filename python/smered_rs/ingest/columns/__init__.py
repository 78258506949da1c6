"""The sources as one table, and the use of each of its columns."""
