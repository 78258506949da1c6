"""Scoring a linkage against the truth."""

from smered_rs.evaluation.front import Evaluation, evaluate
from smered_rs.evaluation.scores import Scores

__all__ = ["Evaluation", "Scores", "evaluate"]
