"""What the cells of a column mean. `kinds` decides the `Rules`, and `rules` applies them."""
