"""Step 2: the sources as one table, and the use of each of its columns."""
