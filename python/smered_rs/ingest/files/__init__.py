"""Each source, whatever its format, as a table."""
