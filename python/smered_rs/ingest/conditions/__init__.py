"""What `identifiers`, `must_agree` and `in_order` read of the records, and of rows that are looked up."""
