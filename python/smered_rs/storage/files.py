"""Writing a file: checked before the work starts, and whole or not at all."""

from __future__ import annotations

import os
import shutil
import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, nullcontext, suppress
from pathlib import Path
from typing import BinaryIO

from smered_rs.errors import InputError
from smered_rs.storage.temporary import replace, temporary_beside, turn_to_replace

StrPath = str | os.PathLike[str]


@contextmanager
def atomic_write(path: StrPath, check: Callable[[Path], None] | None = None) -> Iterator[BinaryIO]:
    """A binary file that replaces `path` when the block ends. On any error, `path` stays as it was.

    A symbolic link is followed, and a file that is replaced keeps its permissions. `check` may refuse to
    have the old file replaced. No other write with a check comes between the two.
    """
    try:
        if is_stream(path):
            with open(os.path.expanduser(path), "wb") as stream:
                yield stream
            return
        target = _resolve(path)
        with temporary_beside(target) as (temporary, file):
            with suppress(OSError):  # no old file, or a file system without permissions
                shutil.copymode(target, temporary)
            yield file
            file.flush()
            os.fsync(file.fileno())
            with turn_to_replace(target) if check else nullcontext():
                if check and target.exists():
                    check(target)
                replace(file, temporary, target)
        _sync_folder(target.parent)
    except BrokenPipeError:
        raise
    except OSError as error:
        raise _cannot_write(path, error) from error


def check_writable(paths: Iterable[StrPath | None], inputs: Iterable[StrPath] = ()) -> None:
    """Raise `InputError` unless every path can be written and is neither an input nor another output.

    `None` is skipped.
    """
    outputs = [path for path in paths if path is not None]
    sources = list(inputs)
    for index, path in enumerate(outputs):
        for source in sources:
            if _same_file(path, source):
                raise InputError(f"cannot write {path}: that would overwrite the input {source}")
        if any(_same_file(path, earlier) for earlier in outputs[:index]):
            raise InputError(f"{path} is named for two outputs; give each its own file")
        _probe(path)


def _resolve(path: StrPath) -> Path:
    if not isinstance(path, str | os.PathLike) or not os.fspath(path) or "\0" in os.fspath(path):
        raise InputError(f"cannot write {path!r}: expected the name of a file")
    if os.fspath(path).endswith(("/", os.sep)) or os.path.isdir(os.path.expanduser(path)):
        raise InputError(f"cannot write {path}: it is a folder; name a file in it")
    target = Path(os.path.realpath(os.path.expanduser(path)))
    if not os.path.isdir(target.parent):
        raise InputError(f"cannot write {path}: there is no folder {target.parent}")
    if os.path.exists(target) and not os.access(target, os.W_OK):
        raise InputError(f"cannot write {path}: the file is read-only")
    return target


def is_stream(path: StrPath) -> bool:
    """Whether `path` is a device or a pipe, which is written to and never replaced."""
    if not isinstance(path, str | os.PathLike):
        return False
    name = os.path.expanduser(path)
    return os.path.exists(name) and not os.path.isfile(name) and not os.path.isdir(name)


def _probe(path: StrPath) -> None:
    """Create and remove a file beside `path`, which is the only sure test."""
    if is_stream(path):
        return
    target = _resolve(path)
    try:
        # This fails on a name that is too long, and on Windows if Excel holds the file.
        with suppress(FileNotFoundError), open(target, "r+b"):
            pass
        with temporary_beside(target):
            pass
    except OSError as error:
        raise _cannot_write(path, error) from error


def _same_file(a: StrPath, b: StrPath) -> bool:
    if is_stream(a):
        return False
    try:
        return os.path.samefile(_resolve(a), os.path.expanduser(b))
    except OSError:
        return os.path.normcase(_resolve(a)) == os.path.normcase(os.path.realpath(os.path.expanduser(b)))


def _sync_folder(folder: Path) -> None:
    """Make a rename outlast a power cut, where the system lets a folder be opened."""
    with suppress(OSError):
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)


def _cannot_write(path: StrPath, error: OSError) -> InputError:
    kept = "; the earlier file is unchanged" if os.path.isfile(path) else ""
    held = isinstance(error, PermissionError) and sys.platform == "win32"
    return InputError(
        f"cannot write {path}: {error.strerror or error}{'; close it in any other program' * held}{kept}"
    )
