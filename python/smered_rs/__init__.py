"""Bayesian record linkage and de-duplication, with no training labels.

>>> import smered_rs as sm
>>> post = sm.link(["a.csv", "b.csv"], seed=1)
>>> post.clusters()
"""

from smered_rs.analysis.simulation import simulate
from smered_rs.api.evaluating import evaluate
from smered_rs.api.linking import link
from smered_rs.api.loading import load, load_model
from smered_rs.api.posterior import Posterior
from smered_rs.api.profiling import profile
from smered_rs.core.models import AdaptiveModel, LearnedPatterns, PaperModel, UniformLabels
from smered_rs.engine.crate import VERSION
from smered_rs.errors import InputError, SmeredError, SmeredWarning
from smered_rs.ingest.decisions.sheets import read_decisions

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
    "load_model",
    "profile",
    "read_decisions",
    "simulate",
]
