"""`load`: a stored run as a `Posterior`."""

from __future__ import annotations

from os import PathLike
from os.path import expanduser, isdir

from smered_rs.api.folder_posterior import FolderPosterior
from smered_rs.api.posterior import Posterior
from smered_rs.storage import saved_run


def load(path: str | PathLike[str]) -> Posterior:
    """Read a file that `Posterior.save` wrote, or open the `workdir` of a run on Ray."""
    if isinstance(path, str | PathLike) and isdir(expanduser(path)):
        return FolderPosterior(path)
    return Posterior(saved_run.load(path))
