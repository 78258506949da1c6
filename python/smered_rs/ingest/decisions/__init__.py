"""Decisions about pairs of records: `sheets` reads them, and `binding` finds the records that they mean."""
