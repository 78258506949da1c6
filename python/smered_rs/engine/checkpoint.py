"""A run's state on disk, from which the same call resumes.

The file is a first line that names it, a line of JSON, the parts end to end, and a CRC-32 of all that.
"""

from __future__ import annotations

import hashlib
import json
import os
import time
import zlib
from collections.abc import Callable, Iterable, Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any, Final

import numpy as np
from numpy.typing import NDArray

from smered_rs.core.records import Records
from smered_rs.core.run import Constraints, Settings
from smered_rs.engine import crate
from smered_rs.errors import InputError
from smered_rs.storage.files import atomic_write, check_writable

_MAGIC: Final = b"smered_rs checkpoint\n"
LEAST_INTERVAL = 1.0
"""The seconds between two checkpoints. Where writing is slow, it gets at most a tenth of the time."""


def fingerprint(parts: Iterable[bytes | str | NDArray[Any]]) -> str:
    digest = hashlib.sha256()
    for part in parts:
        data = np.ascontiguousarray(part).ravel().data if isinstance(part, np.ndarray) else part
        digest.update(hashlib.sha256(data.encode() if isinstance(data, str) else data).digest())
    return digest.hexdigest()


def fingerprint_records(records: Records, constraints: Constraints) -> str:
    """All of the data that bears on the result."""
    parts: list[str | NDArray[Any]] = [records.source, constraints.must_link, constraints.cannot_link]
    parts += [np.nan_to_num(constraints.conditions.values)] * bool(constraints.conditions)
    for field in records.fields:
        parts += [json.dumps(field.as_json()), field.values.str.join("\n").item() or "", field.codes]
    return fingerprint(parts)


class Checkpoint:
    """Checks at once that the path can be written and, if it exists, that it is a whole checkpoint."""

    def __init__(self, path: str | os.PathLike[str]) -> None:
        if not isinstance(path, str | os.PathLike):
            raise InputError(f"`checkpoint` must be a path, not {path!r}.")
        check_writable([path])
        self._path = Path(path).expanduser()
        self._header: dict[str, Any] = {}
        self._parts: list[bytes] = []
        self._due = 0.0
        if self._path.exists() and self._path.stat().st_size:
            self._read()

    @property
    def seed(self) -> int | None:
        """The seed of the run that is to be resumed, if there is one."""
        return int(self._header["settings"]["seed"]) if self._header else None

    def resume(self, data: str, settings: Settings) -> list[bytes]:
        """The stored parts of the run on `data`, a fingerprint. Empty if the run is new."""
        found, self._header = (
            self._header,
            {"version": crate.VERSION, "data": data, "settings": asdict(settings)},
        )
        if found and found["data"] != data:
            raise self._refusal("is of other data, fields or constraints")
        differing = [
            name for name, value in asdict(settings).items() if found and found["settings"].get(name) != value
        ]
        if differing:
            raise self._refusal(f"was made with other settings ({', '.join(differing)})")
        parts, self._parts = self._parts, []
        return parts

    def offer(self, state: Callable[[], Sequence[bytes]], last: bool = False) -> None:
        """Write the state if it is time to. A failed write leaves the previous checkpoint."""
        started = time.monotonic()
        if started < self._due and not last:
            return
        parts = state()
        header = json.dumps(self._header | {"sizes": [len(part) for part in parts]}).encode() + b"\n"
        checksum = 0
        with atomic_write(self._path) as file:
            for piece in (_MAGIC, header, *parts):
                file.write(piece)
                checksum = zlib.crc32(piece, checksum)
            file.write(checksum.to_bytes(4, "little"))
        self._due = time.monotonic() + max(LEAST_INTERVAL, 9 * (time.monotonic() - started))

    def _read(self) -> None:
        try:
            with self._path.open("rb") as file:
                if file.read(len(_MAGIC)) != _MAGIC:
                    raise InputError(f"{self._path} exists and is not a checkpoint. Name another file.")
                header, body = file.readline(), memoryview(file.read())
        except OSError as error:
            raise InputError(f"cannot read the checkpoint {self._path}: {error.strerror}") from error
        if zlib.crc32(body[:-4], zlib.crc32(_MAGIC + header)).to_bytes(4, "little") != body[-4:]:
            raise self._refusal("is damaged")
        self._header = json.loads(header)
        if self._header["version"] != crate.VERSION:
            raise self._refusal(f"was made by version {self._header['version']}, which alone can resume it")
        for size in self._header["sizes"]:
            self._parts.append(bytes(body[:size]))
            body = body[size:]

    def _refusal(self, cause: str) -> InputError:
        return InputError(
            f"The checkpoint {self._path} {cause}. Delete it, or name another, to start afresh."
        )
