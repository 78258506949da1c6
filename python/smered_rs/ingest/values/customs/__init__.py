"""Habits of writing that a field's cells show, and that a reader sees through. `table.py` lists them."""
