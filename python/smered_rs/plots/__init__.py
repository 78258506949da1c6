"""The figures behind `post.plot`. `Plots` is the front, and the other modules draw on given axes."""

from smered_rs.plots.front import Plots

__all__ = ["Plots"]
