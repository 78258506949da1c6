"""Where each part of a `Run` lies in a saved file."""

from __future__ import annotations

import dataclasses
import os
import zipfile
import zlib
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path
from typing import Any, BinaryIO, Final

import numpy as np
import polars as pl
from numpy.typing import NDArray

from smered_rs.core.fields import Field
from smered_rs.core.records import Records
from smered_rs.core.run import Constraints, Fit, Lineage, Run, Settings
from smered_rs.core.trace import Trace
from smered_rs.errors import InputError
from smered_rs.ingest.conditions.of_records import conditions_of
from smered_rs.storage import checks
from smered_rs.storage.archive import MANIFEST, Archive, stamp_of, write_archive
from smered_rs.storage.files import atomic_write, check_writable
from smered_rs.storage.history import History
from smered_rs.storage.migration import read_lineup, upgraded
from smered_rs.storage.tables import for_parquet

FORMAT: Final = "smered_rs run"
VERSION: Final = 3

_TRACE_ARRAYS: Final = ("members", "span_set", "span_start", "span_stop")
_LINEAGE_ARRAYS: Final = {
    1: ("entity",),
    2: ("entity", "removed", "updated"),
    3: ("entity", "removed", "updated", "former"),
}
"""By the format's version."""
DAMAGE: Final = (
    *(zipfile.BadZipFile, zlib.error, EOFError, OSError, RuntimeError),
    *(AttributeError, LookupError, OverflowError, TypeError, ValueError),
    *(pl.exceptions.PolarsError, pl.exceptions.PanicException),
)
"""What the zip, JSON, NumPy and Parquet readers raise on bytes that are not theirs."""


def save(run: Run, path: str | os.PathLike[str], history: History | None = None) -> None:
    """Write a run. If that fails, or its `history` forbids it, whatever was at `path` stays."""
    records, trace, history = run.records, run.trace, history or History()
    check_writable([path], records.paths)
    fit = {part.name: getattr(run.fit, part.name) for part in dataclasses.fields(Fit)}
    fit_tables = {name: part for name, part in fit.items() if isinstance(part, pl.DataFrame)}
    manifest = {
        "format": FORMAT,
        "version": VERSION,
        "settings": dataclasses.asdict(run.settings),
        "records": {
            "source_names": records.source_names,
            "id_column": records.id_column,
            "source_column": records.source_column,
            "notes": records.notes,
            "recent": records.recent,
            "lineup": dataclasses.asdict(records.lineup),
            "derived": list(records.derived),
            "removed": records.removed,
        },
        "fields": [field.as_json() for field in records.fields],
        "trace": {"n_records": trace.n_records, "chains": trace.chains, "draws": trace.draws},
        "fit": {name: part for name, part in fit.items() if name not in fit_tables},
        "fit_tables": list(fit_tables),
        "seconds": run.seconds,
        "clusters": run.clusters is not None,
        "next_entity": None if run.lineage is None else run.lineage.next_entity,
        "is_lineage_whole": run.lineage is None or run.lineage.is_whole,
        "alarms": run.alarms,
    }
    arrays: dict[str, NDArray[np.integer[Any]]] = {
        "records/source": records.source,
        "records/row": records.row,
        "constraints/must_link": run.constraints.must_link,
        "constraints/cannot_link": run.constraints.cannot_link,
        "trace/sizes": np.diff(trace.offsets),
        **{f"trace/{name}": getattr(trace, name) for name in _TRACE_ARRAYS},
    }
    if run.lineage is not None:
        arrays |= {f"lineage/{name}": getattr(run.lineage, name) for name in _LINEAGE_ARRAYS[VERSION]}
    if run.clusters is not None:
        arrays["clusters/first"] = run.clusters[0]
        arrays["clusters/draws"] = np.rint(run.clusters[1] * (trace.chains * trace.draws)).astype(np.uint32)
    tables = {"records/table": for_parquet(records.table)}
    tables |= {
        f"derived/{number}": cells.to_frame("cell") for number, cells in enumerate(records.derived.values())
    }
    tables |= {f"fit/{name}": table for name, table in fit_tables.items()}
    for number, field in enumerate(records.fields):
        # MISSING wraps round to 0, so that a field with few values fits a narrow type.
        arrays[f"fields/{number}/codes"] = field.codes + np.uint32(1)
        tables[f"fields/{number}/values"] = field.values.to_frame("value")

    def check(target: Path) -> None:
        history.check(path, _stamp(target))

    with atomic_write(path, check) as file:
        stamp = write_archive(file, manifest, arrays, tables)
    history.remember(path, stamp)


def _stamp(path: Path) -> str | None:
    with suppress(zipfile.BadZipFile), zipfile.ZipFile(path) as members:
        return stamp_of(members)
    return None


def load(path: str | os.PathLike[str], history: History | None = None) -> Run:
    """Read a saved run, or raise `InputError`. Nothing in the file is executed. `history` learns of it."""
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"A saved run is named by its path, not by a {type(path).__name__}.")
    label = repr(os.fspath(path))
    try:
        file = open(os.path.expanduser(path), "rb")  # noqa: SIM115
    except FileNotFoundError:
        raise InputError(f"The file {label} does not exist.") from None
    except OSError as error:
        raise InputError(f"Cannot read {label}: {error.strerror}.") from None
    except ValueError:
        raise InputError(f"Cannot read {label}: no file can have that name.") from None
    with file:
        try:
            run, stamp = _read_run(file, label)
        except InputError:
            raise
        except DAMAGE as error:
            cause = str(error).partition("\n")[0]
            raise InputError(f"The saved run {label} is damaged or cut short ({cause}).") from error
    if history is not None:
        history.remember(path, stamp)
    return run


def _read_run(file: BinaryIO, label: str) -> tuple[Run, str]:
    foreign = InputError(f"The file {label} is not a run saved by smered_rs.")
    start = file.read(64)
    if not start.startswith(b"PK\x03\x04") or (
        MANIFEST.encode() not in start and not zipfile.is_zipfile(file)
    ):
        raise foreign
    with zipfile.ZipFile(file) as members, ThreadPoolExecutor(1) as pool:
        archive = Archive(members)
        manifest = archive.manifest() if MANIFEST in members.namelist() else None
        if not isinstance(manifest, dict) or manifest.get("format") != FORMAT:
            raise foreign
        if manifest["version"] > VERSION:
            raise InputError(
                f"The run {label} was saved in format version {manifest['version']}, and this release reads "
                f"up to version {VERSION}. Upgrade smered_rs."
            )
        checks.require(manifest["version"] in range(1, VERSION + 1), "its version never existed")
        manifest = upgraded(manifest)

        trace = pool.submit(_read_trace, archive, manifest)
        fit = manifest["fit"] | {name: archive.table(f"fit/{name}") for name in manifest["fit_tables"]}
        run = Run(
            records=_read_records(archive, manifest),
            settings=Settings(**manifest["settings"]),
            constraints=Constraints(
                must_link=archive.array("constraints/must_link", np.uint32),
                cannot_link=archive.array("constraints/cannot_link", np.uint32),
            ),
            fit=Fit(**fit),
            seconds=manifest["seconds"],
            lineage=_read_lineage(archive, manifest),
            clusters=_read_clusters(archive, manifest) if manifest["clusters"] else None,
            trace=trace.result(),
            alarms=tuple((str(level), str(text)) for level, text in manifest.get("alarms", ())),
        )
    checks.check_run(run)
    return with_conditions(run), stamp_of(members)


def with_conditions(run: Run) -> Run:
    """A run as it was stored, with what its rules read of its records."""
    conditions = conditions_of(run.records, run.settings)
    return dataclasses.replace(run, constraints=dataclasses.replace(run.constraints, conditions=conditions))


def _read_records(archive: Archive, manifest: dict[str, Any]) -> Records:
    fields = []
    for number, field in enumerate(manifest["fields"]):
        codes = archive.array(f"fields/{number}/codes", np.uint32)
        codes -= np.uint32(1)
        values = archive.table(f"fields/{number}/values").get_column("value").alias("")
        fields.append(Field.from_json(field, values=values, codes=codes))
    about, table = manifest["records"], archive.table("records/table")
    source = archive.array("records/source", np.uint32)
    records = Records(
        table=table,
        source_names=tuple(about["source_names"]),
        source=source,
        row=archive.array("records/row", np.uint32),
        id_column=about["id_column"],
        source_column=about["source_column"],
        fields=tuple(fields),
        notes=tuple(about["notes"]),
        lineup=read_lineup(manifest, table, source),
        recent=tuple(about["recent"]),
        derived={name: archive.table(f"derived/{n}")["cell"] for n, name in enumerate(about["derived"])},
        removed=about["removed"],
    )
    checks.check_records(records)
    return records


def _read_lineage(archive: Archive, manifest: dict[str, Any]) -> Lineage | None:
    if manifest["next_entity"] is None:
        return None
    arrays = {
        name: archive.array(f"lineage/{name}", np.uint32) for name in _LINEAGE_ARRAYS[manifest["version"]]
    }
    return Lineage(
        next_entity=manifest["next_entity"], is_whole=manifest.get("is_lineage_whole", False), **arrays
    )


def _read_clusters(
    archive: Archive, manifest: dict[str, Any]
) -> tuple[NDArray[np.uint32], NDArray[np.float64]]:
    draws = manifest["trace"]["chains"] * manifest["trace"]["draws"]
    return archive.array("clusters/first", np.uint32), archive.array("clusters/draws", np.uint32) / draws


def _read_trace(archive: Archive, manifest: dict[str, Any]) -> Trace:
    sizes = archive.array("trace/sizes", np.uint32)
    offsets = np.zeros(len(sizes) + 1, np.int64)
    np.cumsum(sizes, out=offsets[1:])
    arrays: dict[str, Any] = {name: archive.array(f"trace/{name}", np.uint32) for name in _TRACE_ARRAYS}
    trace = Trace(**manifest["trace"], offsets=offsets, **arrays)
    checks.check_trace(trace)
    return trace
