"""What is written to disk: saved runs, the folder of a run on Ray, and tables of results."""
