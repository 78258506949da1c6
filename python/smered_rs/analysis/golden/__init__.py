"""Golden records: one row of clean values for each entity."""
