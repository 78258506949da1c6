"""Saved runs. docs/format.md describes the file."""

from smered_rs.storage.layout import load, save

__all__ = ["load", "save"]
