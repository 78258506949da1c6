"""Runs the Rust sampler. `bridge` hands it the records, and `fitting` reads back what it learned."""
