"""The analysis of a run. `Posterior` is the front, and each analysis has a module of its own."""

from smered_rs.posterior.decisions import read_decisions
from smered_rs.posterior.front import Posterior, load

__all__ = ["Posterior", "load", "read_decisions"]
