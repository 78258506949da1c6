"""What a run knows of the files that it was loaded from or saved to, so that a save undoes no change."""

from __future__ import annotations

import os
from dataclasses import dataclass, field, replace

from smered_rs.errors import InputError

Stamp = str
"""A digest of a saved file's contents."""


@dataclass(frozen=True)
class History:
    erasures: frozenset[str] = frozenset()
    """A digest of each `remove` that led to this run since it was linked or loaded."""
    files: dict[str, dict[Stamp, frozenset[str]]] = field(default_factory=dict)
    """For each file, the contents that it is known to have had, and the erasures in each.

    All the runs that stem from one `link` or `load` share this.
    """

    def after_erasing(self, digest: str) -> History:
        return replace(self, erasures=self.erasures | {digest})

    def remember(self, path: str | os.PathLike[str], stamp: Stamp) -> None:
        for key in _keys(path):
            self.files.setdefault(key, {})[stamp] = self.erasures

    def check(self, path: str | os.PathLike[str], stamp: Stamp | None) -> None:
        """Refuse to replace a file that now has this stamp, unless nothing would be undone."""
        known = {seen: own for key in _keys(path) for seen, own in self.files.get(key, {}).items()}
        if not known:
            return
        if stamp not in known:
            cause = "another job has changed it since this run was loaded from it or saved to it"
        elif not known[stamp] <= self.erasures:
            cause = "records have been erased from it that this run may still hold"
        else:
            return
        raise InputError(
            f"cannot write {os.fspath(path)}: {cause}. "
            "Load it again and repeat your change, or save under another name"
        )


def _keys(path: str | os.PathLike[str]) -> list[str]:
    """The name and the file behind it. Another job may point a link such as `current` at a new file."""
    return [os.path.normcase(full(os.path.expanduser(path))) for full in (os.path.abspath, os.path.realpath)]
