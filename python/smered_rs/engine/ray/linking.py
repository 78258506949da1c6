"""A whole run on a cluster, from the arguments of `link` to its result."""

from __future__ import annotations

import atexit
import os
import shutil
import tempfile
from contextlib import closing
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import NamedTuple

from smered_rs.core.blocking import gap_warnings
from smered_rs.core.records import Concern
from smered_rs.core.rules import Rules
from smered_rs.engine import crate
from smered_rs.engine.checkpoint import Checkpoint, fingerprint
from smered_rs.engine.progress import Progress
from smered_rs.engine.ray import files, reading, results, sampling, session
from smered_rs.engine.ray.actors import Job
from smered_rs.engine.ray.conditions import write_conditions
from smered_rs.engine.ray.pairs import find_constraints
from smered_rs.engine.request import Request
from smered_rs.errors import InputError
from smered_rs.ingest import ReadOptions, Sources
from smered_rs.ingest.columns import own_ids
from smered_rs.ingest.columns.selection import ColumnArguments, Selection
from smered_rs.ingest.conditions.of_records import with_rules
from smered_rs.ingest.decisions.pairs import Pairs
from smered_rs.ingest.files.sources import paths_of
from smered_rs.ingest.lineup.fields import finder
from smered_rs.ingest.lineup.planning import align_tables
from smered_rs.ingest.lineup.sharing import check_shared, note_gaps
from smered_rs.ingest.roles.things import are_people
from smered_rs.storage import folder


@dataclass(frozen=True)
class Inputs:
    """The arguments of `link` that describe the records."""

    sources: Sources
    columns: ColumnArguments
    options: ReadOptions
    must_link: Pairs
    cannot_link: Pairs
    rules: Rules


class Finished(NamedTuple):
    workdir: Path
    inputs: tuple[str, ...]
    """The files that were read."""
    warnings: list[str]


def link(
    inputs: Inputs,
    request: Request,
    address: str | None,
    workdir: str | os.PathLike[str] | None,
    checkpoint: Checkpoint | None,
    threads: int | None,
    bar: Progress,
    judge: results.Judge,
) -> Finished:
    if not request.block_on:
        raise InputError(
            'engine="ray" needs `block_on` (--block-on): it shares out blocks of records, and links only '
            "within them. Name columns that are seldom wrong, such as the year of birth."
        )
    root, meter, notes = _workdir(workdir, address, checkpoint), sampling.Meter(), list[str]()
    with folder.new_parts(root) as parts:
        bar.show("starting")
        listed = files.list_files(inputs.sources, parts, inputs.options, notes)
        names = dict.fromkeys(file.source for file in listed)
        own = own_ids.by_source(inputs.columns.id_column, names, inputs.columns.source_column)
        listed = [replace(file, id_column=own.get(file.source)) for file in listed]
        with session.connected(address), closing(sampling.Samplers()) as samplers:
            samplers.start()
            meter.lap("starting")
            bar.show("reading")
            job, data = _read(listed, inputs, request, parts, notes)
            keeper = checkpoint or Checkpoint(parts.scratch.root / "checkpoint")
            place = (root if checkpoint else parts.scratch.root) / "smered-state"
            states = sampling.States(keeper, place, keeper.resume(data, job.settings), checkpoint is not None)
            meter.lap("reading")

            fit, totals = sampling.sample(job, samplers, states, threads, bar, meter)
            samplers.close()
            results.write_clusters(job.register, len(job.groups))
            overview = session.call(
                results.overview, job.register, job.groups[0], job.settings, fit, totals, judge
            )
            meter.lap("writing")
    gaps = {field["name"]: job.register.size - field["observed"] for field in job.register.fields}
    warnings = gap_warnings({name: gaps[name] for name in job.settings.block_on})
    concerns = [str(note) for note in notes if isinstance(note, Concern)]
    manifest = _manifest(job, totals, meter, notes) | fit | {"warnings": warnings, "overview": overview}
    folder.publish(parts, manifest)
    read = paths_of(inputs.sources) + tuple(str(file.path) for file in listed)
    return Finished(root, read, concerns + warnings + overview["verdict"]["reasons"])


def _workdir(workdir: object, address: str | None, checkpoint: Checkpoint | None) -> Path:
    joined = session.import_ray().is_initialized() or address is not None
    if isinstance(workdir, str | os.PathLike):
        return Path(workdir).expanduser().resolve()
    if workdir is not None:
        raise InputError(f"`workdir` must be a path, not {workdir!r}.")
    if joined:
        raise InputError(
            "A run on your own cluster needs `workdir` (--workdir): a folder that all nodes share."
        )
    if checkpoint is not None:
        raise InputError(
            "On Ray, `checkpoint` needs `workdir` (--workdir), where the workers keep their state."
        )
    # A lazy frame may outlive the posterior that it came from, so the folder lasts as long as the process.
    temporary = tempfile.mkdtemp(prefix="smered-")
    atexit.register(shutil.rmtree, temporary, ignore_errors=True)
    return Path(temporary).resolve()


def _read(
    listed: list[files.File], inputs: Inputs, request: Request, parts: folder.Parts, notes: list[str]
) -> tuple[Job, str]:
    """The job, and the fingerprint of its data."""
    pieces, specimens = files.cut(listed)
    excerpts, schema = files.excerpts(pieces, specimens)
    asked = Selection.of(schema, inputs.columns, notes)
    aligned = align_tables(excerpts, schema, asked, inputs.columns, inputs.options, notes)
    register = reading.register(pieces, schema, aligned, parts, inputs.options, notes)
    levels = {field["name"]: field["levels"] for field in register.fields}
    check_shared(aligned, note_gaps(aligned, register.names, notes), levels)

    fields = [register.field(number) for number in range(len(register.fields))]
    if request.identity or not (inputs.columns.categorical or are_people(fields)):
        fields = [
            register.field(at, values=parts.read("fields", at).to_series()) for at in range(len(fields))
        ]
    find = finder(register.lineup.layouts, fields)
    settings = request.settings(fields, find, list(register.sources), register.size, register.source_column)
    settings = with_rules(settings, inputs.rules, fields, register.lineup, list(schema))
    groups, prints = reading.code(register, settings.block_on)
    constraints = find_constraints(register, settings, inputs.must_link, inputs.cannot_link, notes)
    folder.write_constraints(parts, constraints)
    if settings.rules:
        of_conditions, remarks = session.call(write_conditions, register, settings)
        prints.append(of_conditions)
        notes += remarks
    data = fingerprint([*prints, constraints.must_link, constraints.cannot_link])
    return Job(register, groups, settings, crate.VERSION), data


def _manifest(job: Job, totals: results.Totals, meter: sampling.Meter, notes: list[str]) -> folder.Manifest:
    register = job.register
    return {
        "pieces": register.pieces,
        "groups": len(job.groups),
        "settings": asdict(job.settings),
        "records": {
            "source_names": list(register.sources),
            "source_sizes": list(register.sources.values()),
            "id_column": register.id_column,
            "source_column": register.source_column,
            "notes": notes,
            "recent": [note for note in notes if isinstance(note, Concern)],
            "lineup": asdict(register.lineup),
            "derived": register.derived,
        },
        "fields": register.fields,
        "n_entities": totals.n_entities.tolist(),
        "clusters": totals.clusters.tolist(),
        "seconds": meter.seconds,
        "exchanged": meter.exchanged,
        "restarts": meter.restarts,
    }
