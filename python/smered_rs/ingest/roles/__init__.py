"""What a column holds: its role. `table` lists the roles, and `recognition` finds each column's."""
