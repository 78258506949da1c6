"""Step 1: each source, whatever its format, as a table."""
