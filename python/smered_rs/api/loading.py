"""`load` and `load_model`: what was stored."""

from __future__ import annotations

from os import PathLike
from os.path import expanduser, isdir

from smered_rs.api.folder_posterior import FolderPosterior
from smered_rs.api.posterior import Posterior
from smered_rs.core.arguments import check_threads
from smered_rs.core.forking import refuse_forked
from smered_rs.core.models import SavedModel
from smered_rs.storage import saved_model, saved_run
from smered_rs.storage.history import History


def load(path: str | PathLike[str], *, threads: int | None = None) -> Posterior:
    """Read a file that `Posterior.save` wrote, or open the `workdir` of a run on Ray.

    Its analyses keep to so many `threads`, or use one for each core.
    """
    refuse_forked()
    threads = check_threads(threads)
    if isinstance(path, str | PathLike) and isdir(expanduser(path)):
        return FolderPosterior(path, threads=threads)
    history = History()
    post = Posterior(saved_run.load(path, history), None, threads)
    post._history = history
    return post


def load_model(path: str | PathLike[str]) -> SavedModel:
    """Read a file that `Posterior.save_model` wrote, for the `model` of `link`.

    The new run matches on the same columns, and keeps what answers have taught. It fits the rest to its own
    records.

    >>> sm.link("next-month.csv", model=sm.load_model("shops.json"))
    """
    return saved_model.load(path)
