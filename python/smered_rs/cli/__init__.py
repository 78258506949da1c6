"""The `smered` command. Each subcommand is a module with `configure` and `run`."""

from smered_rs.cli.program import main

__all__ = ["main"]
