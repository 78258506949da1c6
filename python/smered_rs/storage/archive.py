"""A zip file of a JSON manifest, NumPy arrays and Parquet tables. Zip checksums every member."""

from __future__ import annotations

import hashlib
import io
import json
import zipfile
from collections.abc import Mapping
from typing import Any, BinaryIO, TypeVar

import numpy as np
import polars as pl
from numpy.typing import NDArray

MANIFEST = "manifest.json"

Integer = TypeVar("Integer", bound=np.integer[Any])


def write_archive(
    file: BinaryIO,
    manifest: Mapping[str, Any],
    arrays: Mapping[str, NDArray[np.integer[Any]]],
    tables: Mapping[str, pl.DataFrame],
) -> str:
    """Gives the stamp. Members are not deflated, which would slow loading, but arrays are made narrow."""
    with zipfile.ZipFile(file, "w") as archive:
        archive.writestr(zipfile.ZipInfo(MANIFEST), json.dumps(manifest, indent=1, default=_plain))
        for name, array in arrays.items():
            narrow = array.astype(np.min_scalar_type(array.max(initial=0)), order="C", copy=False)
            with archive.open(zipfile.ZipInfo(f"{name}.npy"), "w", force_zip64=True) as member:
                np.save(member, narrow, allow_pickle=False)
        for name, table in tables.items():
            buffer = io.BytesIO()
            table.write_parquet(buffer, compression="lz4", statistics=False)
            archive.writestr(zipfile.ZipInfo(f"{name}.parquet"), buffer.getbuffer())
    return stamp_of(archive)


def stamp_of(archive: zipfile.ZipFile) -> str:
    """A digest of the members' names, sizes and checksums, which needs no member to be read."""
    listing = [(member.filename, member.file_size, member.CRC) for member in archive.infolist()]
    return hashlib.sha256(json.dumps(listing).encode()).hexdigest()


def _plain(value: object) -> Any:
    if isinstance(value, np.generic | np.ndarray):
        return value.tolist()
    raise TypeError(f"{type(value).__name__} is not JSON")


class Archive:
    """Reads members, from several threads if need be. Each is checksummed before it is parsed."""

    def __init__(self, members: zipfile.ZipFile) -> None:
        self._members = members

    def manifest(self) -> Any:
        return json.loads(self._members.read(MANIFEST))

    def array(self, name: str, dtype: type[Integer]) -> NDArray[Integer]:
        data = self._members.read(f"{name}.npy")
        header = io.BytesIO(data)
        np.lib.format.read_magic(header)
        shape, by_column, stored = np.lib.format.read_array_header_1_0(header)
        if stored.kind != "u" or stored.itemsize > np.dtype(dtype).itemsize or by_column:
            raise ValueError(f"{name} has the wrong type")
        return np.frombuffer(data, stored, offset=header.tell()).reshape(shape).astype(dtype)

    def table(self, name: str) -> pl.DataFrame:
        return pl.read_parquet(self._members.read(f"{name}.parquet"))
