"""Drives the crate: `local` for a whole run, `adding` for a change to one, and `ray` for a cluster.

`bridge` hands the crate the records, and `fitting` reads back what it learned.
"""
