"""The names of the compiled crate, which `_core.pyi` documents. No other module imports it."""

from smered_rs._core import (
    MISS,
    NOT_COMPARED,
    VERSION,
    Catalog,
    Leader,
    Lookup,
    Model,
    Scorer,
    Table,
    Threads,
    Worker,
    binder,
    classes,
    log_prior_odds,
    near,
)

__all__ = [
    "MISS",
    "NOT_COMPARED",
    "VERSION",
    "Catalog",
    "Leader",
    "Lookup",
    "Model",
    "Scorer",
    "Table",
    "Threads",
    "Worker",
    "binder",
    "classes",
    "log_prior_odds",
    "near",
]
