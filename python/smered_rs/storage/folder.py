"""A run as a folder of Parquet parts, which many processes write at once. The README describes it."""

from __future__ import annotations

import json
import re
import secrets
import shutil
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Final, Literal

import numpy as np
import polars as pl

from smered_rs.core.fields import Field
from smered_rs.core.records import Records
from smered_rs.core.run import Constraints, Fit, Run, Settings
from smered_rs.core.trace import Trace
from smered_rs.errors import InputError
from smered_rs.ingest.lineup.applying import concat_cells
from smered_rs.storage import checks
from smered_rs.storage.files import atomic_write
from smered_rs.storage.migration import read_lineup, upgraded
from smered_rs.storage.saved_run import DAMAGE, with_conditions

FORMAT: Final = "smered_rs folder"
VERSION: Final = 3
MANIFEST: Final = "smered.json"
_PARTS: Final = re.compile("smered-parts-[0-9a-f]{8}")

Manifest = dict[str, Any]


@dataclass(frozen=True)
class Parts:
    """The tables of one run, each under a kind and a number or a name."""

    root: Path
    compression: Literal["zstd", "lz4"] = "zstd"

    @property
    def scratch(self) -> Parts:
        """The tables that only the run itself needs, for which speed matters more than size."""
        return Parts(self.root / "scratch", "lz4")

    def path(self, kind: str, name: int | str) -> Path:
        return self.root / kind / (f"{name:06}.parquet" if isinstance(name, int) else f"{name}.parquet")

    def write(self, kind: str, name: int | str, table: pl.DataFrame, row_group: int | None = None) -> None:
        """Whole or not at all, so that a task may be run again."""
        if not self.root.is_dir():
            raise InputError(f"A node cannot find {str(self.root)!r}. All nodes must share `workdir`.")
        (self.root / kind).mkdir(exist_ok=True)
        with atomic_write(self.path(kind, name)) as file:
            try:
                table.write_parquet(file, compression=self.compression, row_group_size=row_group)
            except pl.exceptions.ComputeError as error:  # how Polars reports a failed write
                raise OSError(str(error)) from error

    def read(self, kind: str, name: int | str) -> pl.DataFrame:
        return pl.read_parquet(self.path(kind, name), glob=False, hive_partitioning=False)

    def scan(self, kind: str, numbers: Iterable[int]) -> pl.LazyFrame:
        return pl.scan_parquet([self.path(kind, n) for n in numbers], glob=False, hive_partitioning=False)


@contextmanager
def new_parts(folder: Path) -> Iterator[Parts]:
    """Room for a run beside any earlier one. It is cleared again if the run fails."""
    parts = Parts(folder / f"smered-parts-{secrets.token_hex(4)}")
    try:
        parts.scratch.root.mkdir(parents=True)
    except OSError as error:
        raise InputError(f"Cannot use {str(folder)!r} as `workdir`: {error.strerror}.") from error
    try:
        yield parts
    except BaseException:
        shutil.rmtree(parts.root, ignore_errors=True)
        raise


def publish(parts: Parts, manifest: Manifest) -> None:
    """Make this the folder's run, and only then remove the earlier ones."""
    folder = parts.root.parent
    with atomic_write(folder / MANIFEST) as file:
        named = {"format": FORMAT, "version": VERSION, "parts": parts.root.name}
        file.write(json.dumps(named | manifest, indent=1).encode())
    earlier = [path for path in folder.iterdir() if _PARTS.fullmatch(path.name) and path != parts.root]
    for path in (parts.scratch.root, *earlier):
        shutil.rmtree(path, ignore_errors=True)


@contextmanager
def reading(folder: Path) -> Iterator[None]:
    """Report whatever goes wrong in reading a folder as its damage."""
    try:
        yield
    except InputError:
        raise
    except DAMAGE as error:
        cause = str(error).partition("\n")[0]
        raise InputError(f"The run in {str(folder)!r} is damaged, or has been replaced ({cause}).") from error


def read_manifest(folder: Path) -> tuple[Parts, Manifest]:
    with reading(folder):
        path = folder / MANIFEST
        manifest = json.loads(path.read_bytes()) if path.exists() else None
        if not isinstance(manifest, dict) or manifest.get("format") != FORMAT:
            raise InputError(
                f"The folder {str(folder)!r} holds no finished run. Name a saved run or a `workdir`."
            )
        if manifest["version"] > VERSION:
            raise InputError(
                f"The run in {str(folder)!r} has format version {manifest['version']}, and this release "
                f"reads up to version {VERSION}. Upgrade smered_rs."
            )
        checks.require(_PARTS.fullmatch(manifest["parts"]), "it names no parts")
        return Parts(folder / manifest["parts"]), upgraded(manifest)


def read_run(parts: Parts, manifest: Manifest) -> Run:
    """All of a run, in memory."""
    with reading(parts.root.parent):
        records, settings = _read_records(parts, manifest), Settings(**manifest["settings"])
        trace = read_trace(parts, range(manifest["groups"]), len(records), settings)
        fit = read_fit(parts, manifest)
        run = Run(records, settings, read_constraints(parts), trace, fit, manifest["seconds"])
        checks.check_records(records)
        checks.check_trace(trace)
        checks.check_run(run)
        return with_conditions(run)


def _read_records(parts: Parts, manifest: Manifest) -> Records:
    pieces, about = range(manifest["pieces"]), manifest["records"]
    coded = pl.concat([parts.read("codes", piece).sort("record") for piece in pieces])

    def column(name: str) -> Any:
        return coded.get_column(name).cast(pl.UInt32).to_numpy()

    fields = (
        Field.from_json(field, values=parts.read("fields", n)["value"].alias(""), codes=column(str(n)))
        for n, field in enumerate(manifest["fields"])
    )
    table = pl.concat([parts.read("records", piece) for piece in pieces])
    derived = [parts.read("derived", piece) for piece in pieces] if about["derived"] else []
    return Records(
        table=table,
        source_names=tuple(about["source_names"]),
        source=column("source"),
        row=column("row"),
        id_column=about["id_column"],
        source_column=about["source_column"],
        fields=tuple(fields),
        notes=tuple(about["notes"]),
        lineup=read_lineup(manifest, table, column("source")),
        recent=tuple(about["recent"]),
        derived={name: concat_cells([piece[name] for piece in derived]) for name in about["derived"]},
    )


def read_trace(parts: Parts, groups: Iterable[int], records: int, settings: Settings) -> Trace:
    """The draws of some groups, as one trace."""
    sets, spans, earlier = [], [], 0
    for group in groups:
        sets.append(parts.read("sets", group).get_column("records"))
        spans.append(parts.read("spans", group).with_columns(pl.col("set") + earlier))
        earlier += len(sets[-1])
    lists = pl.concat(sets)
    offsets = np.append(0, np.cumsum(lists.list.len().to_numpy(), dtype=np.int64))
    columns = (lists.explode(), *pl.concat(spans).select("set", "start", "stop"))
    return Trace(
        records, settings.chains, settings.draws, offsets, *(c.cast(pl.UInt32).to_numpy() for c in columns)
    )


def write_fit(parts: Parts, fit: Fit) -> Manifest:
    """Write the tables, and give the rest for the manifest."""
    tables = {name: part for name, part in vars(fit).items() if isinstance(part, pl.DataFrame)}
    for name, table in tables.items():
        parts.write("fit", name, table)
    rest = {name: part for name, part in vars(fit).items() if name not in tables}
    return {"fit": rest, "fit_tables": list(tables)}


def read_fit(parts: Parts, manifest: Manifest) -> Fit:
    return Fit(**manifest["fit"] | {name: parts.read("fit", name) for name in manifest["fit_tables"]})


def write_constraints(parts: Parts, constraints: Constraints) -> None:
    for name, pairs in (("must_link", constraints.must_link), ("cannot_link", constraints.cannot_link)):
        parts.write("constraints", name, pl.DataFrame({"record_a": pairs[:, 0], "record_b": pairs[:, 1]}))


def read_constraints(parts: Parts) -> Constraints:
    tables = (parts.read("constraints", name) for name in ("must_link", "cannot_link"))
    must_link, cannot_link = (table.to_numpy(order="c").astype(np.uint32) for table in tables)
    return Constraints(must_link, cannot_link)
