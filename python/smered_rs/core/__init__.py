"""The data that every other layer passes around: records, settings, constraints, draws and whole runs."""
