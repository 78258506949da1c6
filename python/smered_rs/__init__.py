"""Bayesian record linkage and de-duplication, with no training labels.

>>> import smered_rs as sm
>>> post = sm.link(["a.csv", "b.csv"], seed=1)
>>> post.clusters()
"""

from smered_rs._core import VERSION
from smered_rs.errors import InputError, SmeredError, SmeredWarning
from smered_rs.evaluation import evaluate
from smered_rs.linking import link
from smered_rs.models import AdaptiveModel, LearnedPatterns, PaperModel, UniformLabels
from smered_rs.posterior import Posterior, load, read_decisions
from smered_rs.simulation import simulate

__version__ = VERSION
del VERSION

__all__ = [
    "AdaptiveModel",
    "InputError",
    "LearnedPatterns",
    "PaperModel",
    "Posterior",
    "SmeredError",
    "SmeredWarning",
    "UniformLabels",
    "evaluate",
    "link",
    "load",
    "read_decisions",
    "simulate",
]
