"""The hidden file that a write goes to first. One that a killed write left is cleared by the next."""

from __future__ import annotations

import os
import re
import secrets
import sys
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import BinaryIO, Final

_PAUSES: Final = (0.05, 0.1, 0.2, 0.4, 0.8, 1.6, 3.2)
_HELD_BY_ANOTHER: Final = (5, 32, 33)
"""The errors of Windows for a file that another program, such as a virus scanner, has open."""


@contextmanager
def temporary_beside(target: Path) -> Iterator[tuple[Path, BinaryIO]]:
    """A new file, which is locked while it is open, and removed at the end unless it was renamed."""
    start = f".{target.name[:40]}."
    _clear_abandoned(target.parent, start)
    while True:
        path = target.with_name(f"{start}{secrets.token_hex(4)}.tmp")
        try:
            with open(path, "xb") as file:
                _lock(file, wait=True)
                # Another write may have taken it for abandoned in the instant before it was locked.
                if path.exists():
                    yield path, file
                    return
        finally:
            with suppress(OSError):
                path.unlink()


def replace(file: BinaryIO, temporary: Path, target: Path) -> None:
    if sys.platform == "win32":
        file.close()
    for pause in _PAUSES:
        try:
            return os.replace(temporary, target)
        except PermissionError as error:
            if getattr(error, "winerror", None) not in _HELD_BY_ANOTHER:
                raise
        time.sleep(pause)
    os.replace(temporary, target)


@contextmanager
def turn_to_replace(target: Path) -> Iterator[None]:
    """Waits until no other writer is between looking at this file and replacing it."""
    if sys.platform == "win32":
        # An open file cannot be replaced there. A hidden one beside it goes on closing, even in a crash.
        flags = os.O_CREAT | os.O_EXCL | os.O_TEMPORARY
        for pause in (*_PAUSES, None):
            try:
                descriptor = os.open(target.with_name(f".{target.name[:40]}.lock"), flags)
                break
            except (FileExistsError, PermissionError):
                if pause is None:
                    raise
                time.sleep(pause)
        with os.fdopen(descriptor):
            yield
        return
    while True:
        with ExitStack() as held:
            with suppress(FileNotFoundError):
                file = held.enter_context(open(target, "r+b"))
                # The writer before may have put a new file in the place of the one that was waited for.
                if _lock(file, wait=True) and not os.path.samestat(os.fstat(file.fileno()), os.stat(target)):
                    continue
            yield
            return


def _clear_abandoned(folder: Path, start: str) -> None:
    """A lock ends with its process. Windows needs none, since it removes no file that is open."""
    ours = re.compile(rf"{re.escape(start)}[0-9a-f]{{8}}\.tmp")
    with suppress(OSError):
        for name in filter(ours.fullmatch, os.listdir(folder)):
            with suppress(OSError):
                if sys.platform == "win32":
                    os.unlink(folder / name)
                elif (folder / name).is_file():
                    with open(folder / name, "r+b") as file:
                        if _lock(file, wait=False):
                            os.unlink(folder / name)


def _lock(file: BinaryIO, wait: bool) -> bool:
    """False if another has the lock, or if the file system has none."""
    if sys.platform != "win32":
        import fcntl

        with suppress(OSError):
            fcntl.flock(file, fcntl.LOCK_EX | (0 if wait else fcntl.LOCK_NB))
            return True
    return False
