"""`Posterior`: a linkage, its changes and its outputs. `estimates` and `checking` have its other methods."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from functools import cached_property, partial
from os import PathLike
from typing import TYPE_CHECKING, Any

import numpy as np
import polars as pl

from smered_rs import ingest
from smered_rs.analysis import columns as described
from smered_rs.analysis import (
    entity_ids,
    matching,
    precise,
    side_by_side,
    true_values,
)
from smered_rs.analysis.clusters import Method
from smered_rs.analysis.golden import records as golden
from smered_rs.analysis.lookup import Lookup
from smered_rs.analysis.results import Results
from smered_rs.analysis.trust import confidence
from smered_rs.analysis.trust.overview import Overview
from smered_rs.analysis.trust.verdict import Verdict
from smered_rs.api import changing
from smered_rs.api.checking import Checking
from smered_rs.api.estimates import Estimates
from smered_rs.api.writing import write_result
from smered_rs.core.arguments import flag, whole_number
from smered_rs.core.blocking import unblockable
from smered_rs.core.fields import Kind
from smered_rs.core.forking import refuse_forked
from smered_rs.core.records import Concern
from smered_rs.core.run import Run
from smered_rs.display import facts
from smered_rs.display.plots.figures import Plots
from smered_rs.display.report.page import write_report
from smered_rs.display.summary import Summary, describe
from smered_rs.engine.bridge import InCrate
from smered_rs.engine.progress import LOG
from smered_rs.errors import InputError, SmeredWarning
from smered_rs.ingest import ReadKeywords, Source, Sources
from smered_rs.ingest.changes.batch import Asked
from smered_rs.ingest.decisions.mentions import Reference
from smered_rs.ingest.decisions.pairs import Pairs
from smered_rs.storage import saved_model, saved_run
from smered_rs.storage.history import History

if TYPE_CHECKING:
    from typing_extensions import Unpack


class Posterior(Estimates, Checking):
    """What `link` returns: the posterior, which is many linkages, each drawn as often as it is probable.

    A record is its 0-based position across the sources. As an argument, `(source, id)` serves too.
    An `interval` is the probability between `lower` and `upper`. An input column named like one of
    a result's own gets the prefix `input_`.

    >>> post = sm.link(["a.csv", "b.csv"], seed=1)
    >>> post.clusters().filter(pl.col("probability") < 0.9)
    """

    def __init__(self, run: Run, _loaded: InCrate | None = None, _threads: int | None = None) -> None:
        self._results, self._lookup, self._history = Results(run, _loaded, _threads), Lookup(), History()

    def __repr__(self) -> str:
        return self._describe(reasons=True).text()

    def _repr_html_(self) -> str:
        return self._describe(reasons=True).html()

    @property
    def verdict(self) -> Verdict:
        """Whether the result can be relied on: its `level` is "good", "check" or "poor".

        Its `reasons` say what is wrong and what to do. The checks use no labels; `audit` measures.
        """
        return self._overview.verdict

    def summary(self) -> dict[str, Any]:
        """What `print(post)` says, as a dict that JSON can hold. `docs/report.md` lists its keys."""
        return facts.of_results(self._results, self._overview)

    @property
    def seed(self) -> int:
        """The seed that repeats this run."""
        return self._run.settings.seed

    @property
    def fields(self) -> dict[str, Kind]:
        """The kind of each column that was matched on."""
        return {name: field.kind for field in self._run.records.fields for name in field.shown}

    def columns(self) -> pl.DataFrame:
        """The table of `profile` for this run. `why` also says how often the links bear each pairing out."""
        return described.table(self._run.records, self._run.fields_by_part(), self._clusters.binder.leaders)

    def clusters(
        self, method: Method = "binder", min_probability: float = 0, *, precision: float | None = None
    ) -> pl.DataFrame:
        """One linkage: `record`, `source`, `row`, the id column if any, `entity`, `probability`.

        An entity is the records that are taken to be one individual, and `probability` is the chance that
        it is exactly right. "binder" makes the fewest wrong and missing links that can be expected, and "mms"
        links the paper's shared most probable sets. An entity under `min_probability` is left unlinked,
        but for what `must_link` or an identifier holds together.

        `precision` asks instead for the fullest linkage in which that share of the links is expected to be
        right. A warning then says what recall that costs, and whether the figures rest on answers too.
        """
        if precision is None:
            return self._clusters.table(self._clusters.linkage(method, min_probability))
        if method != "binder" or min_probability:
            raise InputError(
                "`precision` chooses the linkage by itself, so leave out `method` and `min_probability`."
            )
        linkage, cost = precise.linkage(self._results, precision)
        warnings.warn(cost, SmeredWarning, stacklevel=2)
        return self._clusters.table(linkage)

    def add(
        self,
        sources: Sources = (),
        *,
        columns: Mapping[str, str | Iterable[str]] | None = None,
        align: bool | None = None,
        id_column: str | Mapping[str, str] | None = None,
        must_link: Pairs = None,
        cannot_link: Pairs = None,
        seed: int | None = None,
        threads: int | None = None,
        progress: bool | None = None,
        **reading: Unpack[ReadKeywords],
    ) -> Posterior:
        """A new `Posterior` with more records, more constraints, or both. This one stays as it is.

        New records are numbered after the old ones. A source with an old source's name continues it.
        Entities keep their ids, and `changes()` says what became of them. `seed` defaults to this run's.
        New columns are lined up with this run's fields. `columns` and `align` are as in `link`, and `align`
        defaults to this run's. Where each source has its own id column, `id_column` names that of a new one.
        `verdict` judges the rows against their source's earlier ones.

        >>> post = sm.load("people.smered").add({"clinic": "today.csv"})
        """
        options = ingest.ReadOptions.from_keywords(dict(reading))
        change = partial(
            changing.addition, sources, must_link, cannot_link, Asked(options, columns, align, id_column)
        )
        return self._changed(change, seed, threads, progress)

    def update(
        self,
        sources: Sources,
        *,
        columns: Mapping[str, str | Iterable[str]] | None = None,
        align: bool | None = None,
        id_column: str | Mapping[str, str] | None = None,
        as_of: str | None = None,
        seed: int | None = None,
        threads: int | None = None,
        progress: bool | None = None,
        **reading: Unpack[ReadKeywords],
    ) -> Posterior:
        """A new `Posterior` in which a row whose id is known replaces that record, and any other is added.

        The whole record is replaced, so a column that the row lacks becomes missing. It keeps its number and
        its decisions. The run needs an `id_column`. `as_of` names a column of times or version
        numbers, and then an older row never replaces a newer one. The other arguments are those of `add`.

        >>> post = post.update({"clinic": "corrections.csv"})
        """
        options = ingest.ReadOptions.from_keywords(dict(reading))
        change = partial(
            changing.update, sources, Asked(options, columns, align, id_column, replaces=True, as_of=as_of)
        )
        return self._changed(change, seed, threads, progress)

    def remove(
        self,
        records: Reference | Iterable[Reference] | pl.DataFrame,
        *,
        missing_ok: bool = False,
        seed: int | None = None,
        threads: int | None = None,
        progress: bool | None = None,
    ) -> Posterior:
        """A new `Posterior` without these records, their decisions, or any value that only they held.

        A table, such as some rows of `clusters()`, serves as well as a list. Entity ids and `row` stay, and
        the later records' numbers close up. Files that were saved earlier still hold the records. With
        `missing_ok`, ids that are gone already are passed over, so that an erasure can be tried again.

        >>> post.remove([("clinic", "c17")]).save("people.smered")
        """
        return self._changed(
            partial(changing.removal, [records], flag("missing_ok", missing_ok)), seed, threads, progress
        )

    def withdraw(
        self,
        pairs: Pairs,
        *,
        seed: int | None = None,
        threads: int | None = None,
        progress: bool | None = None,
    ) -> Posterior:
        """A new `Posterior` without the `must_link` or `cannot_link` decisions about these pairs.

        What the model had learned from them is unlearned.

        >>> post = post.withdraw([(12, 40)])
        """
        return self._changed(partial(changing.withdrawal, pairs), seed, threads, progress)

    def learn(
        self,
        answers: Source,
        *,
        seed: int | None = None,
        threads: int | None = None,
        progress: bool | None = None,
    ) -> Posterior:
        """A new `Posterior` that holds to these answers, and has learned from them and from all earlier ones.

        `answers` is a frame or a file as `read_decisions` takes it, such as `questions()` with its decisions
        filled in. Entity ids stay, `changes()` says what moved, and `print` says what was learned.

        >>> post = post.learn("answers.csv")
        """
        return self._changed(partial(changing.answering, [answers]), seed, threads, progress)

    def changes(self) -> pl.DataFrame:
        """What the last change to the run did: `entity`, `change`, `other`, `records`.

        "new": it holds only added records. "grew": it took added records. "merged": it took records
        of `other`. "split": it is a fresh id for records of `other`. "retired": the id is gone, and
        `other` holds most of its records. "updated": it holds records whose matched values changed.
        "shrank": some of its records were removed. "removed": all were. Empty for a run from `link`.
        """
        return entity_ids.changes(self._clusters.entity, self._run.lineage)

    def resolve(self, entities: int | Iterable[int]) -> pl.DataFrame:
        """What these ids have become over all changes: `entity`, and a row for each `current` id.

        A split gives several rows. `current` is null if all of the id's records were erased.

        >>> post.resolve([17, 40])
        """
        return entity_ids.resolve(self._clusters.lineage, entities)

    def lookup(
        self,
        records: Mapping[str, Any] | Source,
        top: int = 3,
        *,
        explain: bool = False,
        **reading: Unpack[ReadKeywords],
    ) -> pl.DataFrame:
        """Who each row is: `query` (the row), `entity` (null for nobody known) and `probability`.

        `records` is a dict, a list of dicts, a frame or a file, and may lack fields. Each row gets up to
        `top` entities and nobody, the likeliest first. Before its values are seen, a row is taken to be as
        likely known as not. Nothing changes, and any thread may ask. The first call builds an index.

        A known identifier, or a source's own id, finds its entity for certain. `explain` adds the entity's
        record that is most like the row: `record`, `source`, `row`, `id`, and each field's value beside
        `<field>_level` and `<field>_log_ratio`, as in `Posterior.explain`.

        >>> post.lookup({"first_name": "Jon", "last_name": "Smith", "dob": "1984-03-07"})
        """
        refuse_forked()
        options = ingest.ReadOptions.from_keywords(dict(reading))
        most, explain = whole_number("top", top, 1, 1000) or 3, flag("explain", explain)
        table, concerns, _ = self._lookup.answer(self._results, records, most, explain, options)
        for concern in concerns:
            warnings.warn(concern, SmeredWarning, stacklevel=2)
        return table

    def confidence(self) -> pl.DataFrame:
        """How sure each record's own place is: the columns of `clusters()`, and `stuck`.

        Here `probability` is that the record belongs with the rest of its entity, or alone if it is alone.
        Filter on this one, since that of `clusters()` is for the whole entity. Where `stuck` is true, the
        chains disagree throughout, and the probability says only that the answer is not known.
        """
        return confidence.table(self._results)

    def pairs(self, min_probability: float = 0.01, *, ids: bool = False, stuck: bool = False) -> pl.DataFrame:
        """`record_a` < `record_b`, and the `probability` that they are one individual.

        `ids` adds `source_a`, `id_a`, `source_b` and `id_b`, and `stuck` the column of `confidence()`.
        Pairs that no draw links are left out. Refused if the sampled sets hold over 100 million pairs.
        """
        table = matching.pairs(self._sets, min_probability, flag("stuck", stuck))
        return matching.with_ids(table, self._run.records) if flag("ids", ids) else table

    def match_probability(self, *records: Reference) -> float:
        """The probability that all of these records are one individual."""
        return matching.match_probability(self._sets, self._locate(records))

    def matching_sets(self, record: Reference | None = None) -> pl.DataFrame:
        """`records`, and the `probability` that they are a maximal matching set, highest first.

        Every set that was sampled, or only those that hold `record`.
        """
        return matching.matching_sets(self._sets, None if record is None else int(self._locate([record])[0]))

    def most_probable_sets(self) -> pl.DataFrame:
        """Each `record`'s most probable set: `records`, `probability`, and whether it is `shared`.

        A set is shared if it is the most probable set of all its members. Refused if the lists would
        hold over 200 million records.
        """
        return matching.most_probable_sets(self._sets)

    def entities(self) -> pl.DataFrame:
        """The best record of each entity of `clusters()`.

        `entity`, `size`, `probability`, and for each field its most probable true value, as one of
        the entity's records spells it, beside `<field>_probability`.
        """
        return self._entities.clone()

    def matches(self, a: str | None = None, b: str | None = None) -> pl.DataFrame:
        """Two sources side by side: a row for each linked pair, and for each record without a partner.

        `entity`, `probability`, and then `record` and every column of each source, ending in `_a` and `_b`.
        The probability is that of the link, or else that the record has none. The sources must be named if
        there are more than two. One source beside itself shows its duplicates.

        >>> post.matches("members", "donors")
        """
        return side_by_side.matches(self._results, a, b)

    def golden_records(
        self, rules: golden.Rules = None, as_of: str | None = None, provenance: bool = False
    ) -> pl.DataFrame:
        """A row for each entity: `entity`, and each field's value, typed and in one format.

        `rules` is `{column: rule}`, or one rule for all fields. A rule is "likeliest" (the default),
        "newest" by the column `as_of`, "longest", or a list of sources in order of trust. An input column
        that is no field is included if it has a rule. The parts of an address come from one record.
        `provenance` adds `<field>_record`, the record that gave each value.

        >>> post.golden_records({"street": "newest", "birth_date": ["ehr", "billing"]}, as_of="updated_at")
        """
        return golden.table(self._results, rules, as_of, flag("provenance", provenance))

    def distortions(self) -> pl.DataFrame:
        """`record`, `source`, `row`, the id column if any, and each field's chance of being distorted."""
        return self._distortions.clone()

    @property
    def plot(self) -> Plots:
        """The figures, on Matplotlib (an optional extra)."""
        return Plots(self._results)

    def report(self, path: str | PathLike[str], truth: Any = None) -> None:
        """Write one HTML file that needs no network. `truth`, as in `evaluate`, adds the scores."""
        write_report(self._results, self._overview, path, truth=truth)

    def write(
        self,
        path: str | PathLike[str],
        table: pl.DataFrame | None = None,
        *,
        inputs: bool = False,
        raw: bool = False,
    ) -> None:
        """Write `clusters()`, or another result, as .csv, .tsv, .parquet or .xlsx.

        `inputs` adds each record's input columns. Unless `raw`, a CSV cell that a spreadsheet would
        run as a formula gets a leading apostrophe.

        >>> post.write("review.xlsx", post.review())
        """
        write_result(self._run.records, self.clusters() if table is None else table, path, inputs, raw)

    def save(self, path: str | PathLike[str]) -> None:
        """Write the run to a file that `load` reads.

        The file holds every input column, even those in `ignore`, so guard it as you do the inputs.
        If another job has changed the file since this run was loaded from it, saving there is refused.
        """
        linkage = self._clusters.binder
        saved_run.save(
            replace(self._run, clusters=(linkage.leaders, linkage.probability)), path, self._history
        )

    def save_model(self, path: str | PathLike[str]) -> None:
        """Write what was decided about the columns and learned from answers, as JSON that holds no cell's
        value.

        `load_model` reads it, for linking other files with the same columns.
        """
        saved_model.save(self._run, path)

    def _learn(
        self, sheets: list[Source], seed: int | None = None, progress: bool | None = None
    ) -> Posterior:
        return self._changed(partial(changing.answering, sheets), seed, None, progress)

    @cached_property
    def _overview(self) -> Overview:
        return Overview.of(self._results)

    @cached_property
    def _entities(self) -> pl.DataFrame:
        return true_values.entities(self._results)

    @cached_property
    def _distortions(self) -> pl.DataFrame:
        return true_values.distortions(self._results)

    def _changed(
        self,
        read: Callable[[Run], changing.Change],
        seed: int | None = None,
        threads: int | None = None,
        progress: bool | None = None,
    ) -> Posterior:
        results, erasure = changing.carry_out(self._results, read, seed, threads, progress)
        post = Posterior(results.run)
        post._results = results
        post._history = self._history.after_erasing(erasure) if erasure else self._history
        post._warn(first_new=len(self._run.records), depth=4)
        return post

    def _describe(self, reasons: bool) -> Summary:
        return describe(self._results, self._overview, reasons)

    def _warn(self, first_new: int = 0, depth: int = 3) -> None:
        """Warn of each thing that is amiss, at the line of the user's that is `depth` calls up."""
        LOG.info(
            "%d records in %d entities, verdict %s",
            len(self._run.records),
            np.count_nonzero(np.bincount(self._clusters.entity)),
            self.verdict.level,
        )
        gaps = unblockable(self._run.records, self._run.settings.block_on, first_new)
        concerns = [str(note) for note in self._run.records.recent if isinstance(note, Concern)]
        for concern in concerns + gaps + self.verdict.reasons:
            warnings.warn(concern, SmeredWarning, stacklevel=depth)
