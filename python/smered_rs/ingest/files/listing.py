"""The parts of one source: the files of a folder or a pattern, or the items of a list."""

from __future__ import annotations

import glob
import os
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any, Final, NamedTuple
from urllib.parse import unquote

from smered_rs.errors import InputError
from smered_rs.ingest.files import lakes
from smered_rs.ingest.names import as_unicode, quoted

_NO_PARTITION: Final = "__HIVE_DEFAULT_PARTITION__"
_DEBRIS: Final = frozenset(("_temporary", "_success", "thumbs.db", "desktop.ini", "__macosx"))
"""Spark's unfinished and finished work, and what a desktop leaves in a folder. No wildcard means these."""
_WILDCARD: Final = re.compile(r"[*?]+|\[.+?\]")
_WITH_SHEET: Final = re.compile(r"(.+\.(?:xls[xmb]?|ods)):([^:\\/]+)", re.IGNORECASE)
"""No sheet's name has a colon or a slash."""


class Part(NamedTuple):
    source: Any
    partitions: dict[str, str | None]
    """The columns that folders such as `year=1990` give to the files in them."""

    @property
    def name(self) -> str | None:
        return os.fspath(self.source) if isinstance(self.source, str | os.PathLike) else None


def is_rows(source: object) -> bool:
    """Whether this is a list of records, each a dict."""
    return (
        isinstance(source, list | tuple) and bool(source) and all(isinstance(row, Mapping) for row in source)
    )


def is_pattern(path: str | os.PathLike[str]) -> bool:
    """A file that has such a name is taken as it is."""
    return bool(_WILDCARD.search(os.fspath(path))) and not os.path.exists(os.path.expanduser(path))


def split_sheet(path: str | os.PathLike[str]) -> tuple[str, str | None]:
    """The workbook and the sheet of `book.xlsx:Members`. A file that has such a name is taken as it is."""
    name = os.fsdecode(path)
    found = _WITH_SHEET.fullmatch(name)
    return (found[1], found[2]) if found and not os.path.exists(os.path.expanduser(name)) else (name, None)


def without_wildcards(path: Path) -> Path:
    """What is fixed in a pattern, to name its source by: `visits` for `visits/*.csv` and `visits-*.csv`."""
    steps = [*path.parts[:-1], path.name.removesuffix("".join(path.suffixes))]
    fixed = (
        step if number == 0 else _WILDCARD.sub("", step).strip("-_=. ") for number, step in enumerate(steps)
    )
    return Path(*filter(None, fixed))


def without_lock_files(sources: Sequence[Any]) -> list[Any]:
    """A shell expands `*.xlsx` before it is seen here. A lock file that stands alone stays, to be refused."""
    return [source for source in sources if not _is_lock_file(source)] or list(sources)


def _is_lock_file(source: object) -> bool:
    """Excel keeps one beside a workbook while that is open."""
    return isinstance(source, str | os.PathLike) and Path(os.fsdecode(source)).name.startswith("~$")


def parts_of(source: Any, notes: list[str]) -> list[Part]:
    """A file that folders or patterns reach by several ways is read once, by the way without a link."""
    listed = [(part, part.source is not item) for item in _items(source) for part in _parts(item, notes)]
    first: dict[object, Part] = {}
    for part, _ in sorted(listed, key=lambda each: each[1] and _is_linked(each[0].source)):
        if part.name is not None:
            first.setdefault(_identity(part.source), part)
    repeats = [part for part, is_found in listed if is_found and first[_identity(part.source)] is not part]
    if repeats:
        notes.append(
            f"Skipped {quoted([part.name for part in repeats])}, as the same files were read once already."
        )
    skipped = set(map(id, repeats))
    return [part for part, _ in listed if id(part) not in skipped]


def _items(source: Any, within: tuple[object, ...] = ()) -> list[Any]:
    if any(source is outer for outer in within):
        raise InputError("A list of sources contains itself. List only files and tables.")
    is_list = isinstance(source, list | tuple) and source and not is_rows(source)
    if not is_list:
        return [source]
    return [item for each in without_lock_files(source) for item in _items(each, (*within, source))]


def _parts(source: Any, notes: list[str]) -> list[Part]:
    if not isinstance(source, str | os.PathLike):
        return [Part(source, {})]
    if not os.fspath(source):
        raise InputError("A source's path is empty. Name a file, a pattern or a folder.")
    book, sheet = split_sheet(source)
    if sheet is not None:
        found = _parts(book, notes) if is_pattern(book) else []
        return [part._replace(source=f"{part.source}:{sheet}") for part in found] or [Part(source, {})]
    path = Path(os.path.expanduser(source))
    try:
        if is_pattern(source):
            return _matching(path, notes)
        if os.path.isdir(path):
            return _in_folder(path, notes)
        if is_parquet(path):
            lakes.refuse_within(path.parent)
        return [Part(source, {})]
    except InputError:
        raise
    except (OSError, ValueError) as error:
        raise InputError(f"Cannot read {os.fspath(source)!r}: {error}") from error


def _identity(path: str | os.PathLike[str]) -> object:
    with suppress(OSError, ValueError):
        if (status := os.stat(os.path.expanduser(path))).st_ino:
            return status.st_dev, status.st_ino
    return os.fspath(path)


def _is_linked(source: str | Path) -> bool:
    path = Path(split_sheet(source)[0])
    return any(step.is_symlink() for step in (path, *path.parents))


def is_unicode(path: Path) -> bool:
    """Polars cannot open a file by any other path."""
    return as_unicode(whole := str(path.absolute())) == whole


def is_parquet(path: Path) -> bool:
    if not os.path.isfile(path) or not os.access(path, os.R_OK):
        return False
    with path.open("rb") as file:
        return file.read(5) == b"PAR1\x15"


def _matching(pattern: Path, notes: list[str]) -> list[Part]:
    fixed = next((number for number, step in enumerate(pattern.parts) if _WILDCARD.search(step)), 0)
    found, passed = [Path(*pattern.parts[:fixed])], []
    for step in (*pattern.parts[fixed:], *["*"] * (pattern.name == "**")):
        if step == "**":
            found = [folder for top in found for folder in _folders(top, ".")]
            passed += [top / name for top in found for name in glob.glob("*", root_dir=top)]
        else:
            found = [top / name for top in found for name in glob.glob(step, root_dir=top)]
            passed += found
    _note_dead_ends(passed, notes)
    found = [path for path in set(found) if _DEBRIS.isdisjoint(map(str.lower, path.parts[fixed:]))]
    files = _files(found)
    inner = [part.source for path in found if _is_table(path) for part in _in_folder(path, notes)]
    if not files and not inner:
        raise InputError(f"The file {str(pattern)!r} does not exist, and no file matches it as a pattern.")
    for folder in {path.parent for path in files if path.suffix.lower() == ".parquet" or is_parquet(path)}:
        lakes.refuse_within(folder)
    return [Part(path, _partitions(path.parts[fixed:-1])) for path in sorted({*files, *inner}, key=str)]


def _is_table(path: Path) -> bool:
    """Whether this is a folder that stands for a file, as Spark's `people.parquet` or a Delta table does."""
    if not path.is_dir():
        return False
    lakes.refuse_unread(path)
    return path.suffix.lower() == ".parquet" or lakes.is_delta(path)


def _in_folder(top: Path, notes: list[str]) -> list[Part]:
    """By the custom of Spark and Hive, a name that starts with a dot or an underscore is not data."""
    if not lakes.is_delta(top):
        lakes.refuse_within(top)
    tables, found = [], []
    for folder in _folders(top, "._", lakes.is_delta):
        if lakes.is_delta(folder):
            tables.append(folder)
        else:
            lakes.refuse_unread(folder)
            found += [path for path in _children(folder) if not path.name.startswith((".", "_"))]
    _note_dead_ends(found, notes)
    for path in (files := _files(found)):
        if path.suffix.lower() != ".parquet" and not is_parquet(path):
            raise InputError(
                f"The folder {str(top)!r} must hold only Parquet, but has {path.name!r}. "
                f"Name the files, or give a pattern such as {str(top / f'*{path.suffix}')!r}."
            )
    if not files and not tables:
        raise InputError(f"The folder {str(top)!r} holds no Parquet file.")
    steps = {
        path: path.relative_to(top).parts[: None if path in tables else -1] for path in sorted(files + tables)
    }
    return [Part(path, _partitions(folders)) for path, folders in steps.items()]


def _folders(
    folder: Path,
    hidden: str,
    is_whole: Callable[[Path], bool] = lambda _: False,
    above: tuple[object, ...] = (),
) -> Iterator[Path]:
    """A folder and all below it. Links are followed, unless they lead back to a folder on the way there."""
    if folder.is_dir() and (identity := _identity(folder)) not in above:
        yield folder
        for child in () if is_whole(folder) else _children(folder):
            if child.name[0] not in hidden:
                yield from _folders(child, hidden, is_whole, (*above, identity))


def _children(folder: Path) -> list[Path]:
    try:
        return sorted(folder.iterdir())
    except OSError as error:
        raise InputError(f"Cannot read the folder {str(folder)!r}: {error.strerror}.") from None


def _note_dead_ends(paths: Sequence[Path], notes: list[str]) -> None:
    """Each of these may stand for a file or a whole folder of records."""
    names = sorted(set(map(str, paths)))
    if broken := [name for name in names if os.path.islink(name) and not os.path.exists(name)]:
        notes.append(f"Did not follow {quoted(broken)}: the link leads nowhere.")
    if shut := [name for name in names if os.path.isdir(name) and not os.access(name, os.R_OK)]:
        notes.append(f"Did not look into {quoted(shut)}: the folder may not be read.")


def _files(paths: Sequence[Path]) -> list[Path]:
    """Without folders, lock files and debris."""
    return [p for p in paths if p.is_file() and not _is_lock_file(p) and p.name.lower() not in _DEBRIS]


def _partitions(folders: tuple[str, ...]) -> dict[str, str | None]:
    pairs = (as_unicode(folder).split("=", 1) for folder in folders if "=" in folder)
    return {name: None if value == _NO_PARTITION else unquote(value) for name, value in pairs}
