"""What the cells of a column mean. `kinds` settles the field's description, and `rules` applies it."""
