"""`link`: from sources to a `Posterior`."""

from __future__ import annotations

import time
import warnings
from collections.abc import Iterable, Mapping
from dataclasses import replace
from os import PathLike
from typing import TYPE_CHECKING, Literal

from smered_rs.analysis.trust import overview
from smered_rs.api.folder_posterior import FolderPosterior
from smered_rs.api.posterior import Posterior
from smered_rs.core.arguments import check_threads, one_of, optional_flag
from smered_rs.core.forking import refuse_forked
from smered_rs.core.models import AdaptiveModel, LearnedPatterns, PaperModel, SavedModel, UniformLabels
from smered_rs.core.rules import Rules
from smered_rs.core.run import Run
from smered_rs.engine import local
from smered_rs.engine.checkpoint import Checkpoint
from smered_rs.engine.progress import Progress
from smered_rs.engine.request import Request
from smered_rs.errors import InputError, SmeredWarning
from smered_rs.ingest import ReadKeywords, ReadOptions, Sources, read_records
from smered_rs.ingest.columns.selection import ColumnArguments
from smered_rs.ingest.conditions.of_records import constrained, out_of_order, with_rules
from smered_rs.ingest.decisions.pairs import Pairs, read_constraints
from smered_rs.ingest.decisions.references import Finder
from smered_rs.ingest.lineup.fields import finder

if TYPE_CHECKING:
    from typing_extensions import Unpack


def link(
    sources: Sources,
    fields: str | Iterable[str] | Mapping[str, str | None] | None = None,
    *,
    identity: str | Iterable[str] | None = None,
    ignore: str | Iterable[str] | None = None,
    id_column: str | Mapping[str, str] | None = None,
    source_column: str | None = None,
    columns: Mapping[str, str | Iterable[str]] | None = None,
    align: bool = True,
    equivalents: Mapping[str, Iterable[Iterable[object]]] | None = None,
    block_on: str | Iterable[str] | None = None,
    identifiers: str | Iterable[str] | None = None,
    must_agree: str | Iterable[str] | None = None,
    in_order: Iterable[tuple[str, str]] | None = None,
    duplicates: bool | str | Iterable[str] = True,
    model: Literal["adaptive", "paper"] | AdaptiveModel | PaperModel | SavedModel = "adaptive",
    prior: LearnedPatterns | UniformLabels | None = None,
    proposals: Literal["informed", "uniform"] = "informed",
    draws: int | None = None,
    warmup: int | None = None,
    thin: int | None = None,
    chains: int | None = None,
    seed: int | None = None,
    threads: int | None = None,
    progress: bool | None = None,
    must_link: Pairs = None,
    cannot_link: Pairs = None,
    checkpoint: str | PathLike[str] | None = None,
    engine: Literal["local", "ray"] = "local",
    address: str | None = None,
    workdir: str | PathLike[str] | None = None,
    **reading: Unpack[ReadKeywords],
) -> Posterior:
    """Find which records are the same individual, and how sure that is.

    >>> post = sm.link(["1982.csv", "1989.csv"], ignore=["true_id"], duplicates=False, seed=1)
    >>> post.clusters()

    Args:
        sources: A source, a list of them, or `{name: source}`. A source is a file, a pattern such as
            `visits/*.csv`, a folder of Parquet, a Delta table, a frame, a DuckDB relation or a list of
            dicts.
        fields: The columns to match on, or `{column: kind}` with the kinds "category", "string", "text",
            "date", "number" and "vector". A role such as "email" serves as a kind does. By default every
            usable column, with its role and its kind inferred.
        identity: The fields that say who or what a row is, such as a name and a birth date. The others are
            context, which counts only as far as it sets a pair apart from strangers. By default inferred.
        ignore: Columns not to match on.
        id_column: The column with your own record ids, or `{source: column}`, which results call `id`.
        source_column: The column that names the source, when one table holds several.
        columns: `{field: [column, ...]}` says that these columns, in whichever sources have them, hold one
            field. `profile` shows how the rest are lined up.
        align: `False` lines columns up by their names alone, and not by their roles or values.
        equivalents: `{field: [[value, ...], ...]}` lists values that mean the same.
        block_on: Columns on which linked records must agree. Never required.
        identifiers: Columns in which records with one value are one individual, and records with two never
            are. A missing value says nothing.
        must_agree: Records that differ in one of these columns are never linked, unless an identifier joins
            them. A value may be missing.
        in_order: Pairs of columns. No individual has a value in the first that is after one in the second.
        duplicates: Whether a source may hold two records of one individual, or the sources that may.
        model: "adaptive", "paper", an `AdaptiveModel`, a `PaperModel`, or what `load_model` gives.
        prior: By default `LearnedPatterns()`, or `UniformLabels()` with the paper's model.
        proposals: "uniform" is the paper's split-merge sampler alone, which is far slower.
        draws: The draws kept of each chain.
        warmup: The sweeps before any is kept. By default, it goes on while the links still move.
        thin: The sweeps for each draw.
        chains: The number of chains.
        seed: The same seed gives the same result on any number of threads. See `Posterior.seed`.
        threads: By default, one for each core. The result's analyses keep to it too.
        progress: Whether to show a bar on standard error. By default, only on a terminal.
        must_link: Pairs of records that are one individual in every draw.
        cannot_link: Pairs of records that are two individuals in every draw.
        checkpoint: A file to which the run's state is written as it goes. The same call resumes from it.
        engine: "ray" runs on a cluster, and needs `block_on`. See `docs/ray.md`.
        address: The Ray cluster to join. By default, the one that this process has joined, or a local one.
        workdir: The folder, shared by all nodes, in which a run on Ray leaves its result.
        reading: Settles what a file leaves open: `null_values`, `encoding`, `separator`, `date_order`
            and others. Each is one value, or `{source: value}`. See `docs/input.md`.

    Raises:
        InputError: If a source or an argument cannot be used.
    """
    refuse_forked()
    started = time.perf_counter()
    request = Request.of(
        model,
        prior,
        identity,
        block_on,
        duplicates,
        proposals,
        draws=draws,
        warmup=warmup,
        thin=thin,
        chains=chains,
        seed=seed,
    )
    options, threads = ReadOptions.from_keywords(dict(reading)), check_threads(threads)
    progress = optional_flag("progress", progress)
    one_of("engine", engine, "local", "ray")
    if engine == "local" and (address is not None or workdir is not None):
        raise InputError('`address` and `workdir` need engine="ray".')
    keeper = None if checkpoint is None else Checkpoint(checkpoint)
    if keeper is not None and request.seed is None:
        request = replace(request, seed=keeper.seed)

    rules, categorical = Rules.of(identifiers, must_agree, in_order), isinstance(request.model, PaperModel)
    given = ColumnArguments(
        fields,
        ignore,
        id_column,
        source_column,
        request.block_on,
        columns,
        align,
        equivalents,
        categorical,
        request.saved.columns if request.saved else None,
        rules.identifiers,
    )

    if engine == "ray":
        from smered_rs.engine.ray import linking as on_ray

        inputs = on_ray.Inputs(sources, given, options, must_link, cannot_link, rules)
        with Progress(progress) as bar:
            done = on_ray.link(inputs, request, address, workdir, keeper, threads, bar, overview.of_sample)
        for concern in done.warnings:
            warnings.warn(concern, SmeredWarning, stacklevel=2)
        return FolderPosterior(done.workdir, done.inputs, threads)

    with Progress(progress) as bar:
        bar.show("reading")
        records = read_records(sources, options=options, **vars(given))
        find = finder(records.lineup.layouts, records.fields)
        settings = request.settings(
            records.fields, find, records.source_names, len(records), records.source_column
        )
        notes: list[str] = []
        constraints = read_constraints(Finder(records, is_new=True), must_link, cannot_link, notes)
        settings = with_rules(settings, rules, records.fields, records.lineup, records.table.columns)
        constraints = constrained(records, settings, constraints)
        records = records.with_notes([*notes, *out_of_order(records, constraints.conditions)])
        seconds = {"reading": time.perf_counter() - started}
        trace, fit, sampling, loaded = local.sample(records, settings, constraints, threads, bar, keeper)
    post = Posterior(Run(records, settings, constraints, trace, fit, seconds | sampling), loaded, threads)
    post._warn()
    return post
