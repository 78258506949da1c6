"""Signs that the links made are false. The model's own probabilities cannot show that it does not fit."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Final

import numpy as np

from smered_rs.analysis.results import Results
from smered_rs.analysis.trust.links import LinkSample
from smered_rs.analysis.trust.reason import FEW, Reason
from smered_rs.core.arrays import pairs_among
from smered_rs.core.run import Run
from smered_rs.engine.crate import MISS, NOT_COMPARED
from smered_rs.ingest.names import quoted

_BY_CHANCE: Final = (1 / 3, 2 / 3)
"""The shares of links as weak as chance at which a result is to be checked, and is poor."""
_WITHIN_SOURCES: Final = 0.1
_CROWD: Final = 50


def reasons(results: Results, links: LinkSample) -> Iterator[Reason]:
    run = results.run
    if links.total:
        yield from _only_households(run)
        yield from _only_namesakes(run)
    if links.total >= FEW:
        # Answers may scale the evidence down, and then it is no likelihood ratio.
        yield from () if run.settings.is_taught else _as_in_shuffled_data(results, links)
        yield from _names_differ(run, links)
        yield from _variants(run, links)
        yield from _one_crowd(results, links)


def _scopes(run: Run) -> list[str]:
    return list(map(run.settings.scope, run.records.fields))


def _as_in_shuffled_data(results: Results, links: LinkSample) -> Iterator[Reason]:
    """Among N strangers, up to N / R have a likelihood ratio of R or more. Shuffling would make them so.

    Records with the very same whole name are held against as many strangers as they have partners.
    """
    run, leaders = results.run, results.clusters.binder.leaders
    names = [at for at, field in enumerate(run.records.fields) if field.role == "full_name"]
    has_one_name = (links.levels[:, names] == 0).any(axis=1)
    partners = np.where(has_one_name, np.bincount(leaders)[leaders[links.pairs[:, 0]]] - 1, 1)
    records = max(len(run.records), run.fit.learned["records"])
    share = float(np.mean(links.log_ratio < np.log(records / partners)))
    if share > _BY_CHANCE[0]:
        yield Reason(
            "poor" if share > _BY_CHANCE[1] else "check",
            f"In {share:.0%} of the links, the two records agree no more than some strangers would if every "
            "column were shuffled. Add a column that tells individuals apart, such as a birth date or an "
            "address. Failing that, measure the links with audit().",
        )


def _names_differ(run: Run, links: LinkSample) -> Iterator[Reason]:
    """A near miss is no difference here. A name with no known role counts only where no other is known."""
    scopes = [
        "identity"
        if scope == "name"
        else ""
        if scope == "identity" and not run.settings.is_identity(field)
        else scope
        for field, scope in zip(run.records.fields, _scopes(run), strict=True)
    ]
    wanted = "identity" if "identity" in scopes else "unknown"
    compared, missed = (links.levels != NOT_COMPARED).sum(axis=0), (links.levels == MISS).sum(axis=0)
    # The paper's model has no near misses, so a misspelt name is a miss there.
    least = 0.9 if run.settings.model["name"] == "paper" else 0.5
    names = [
        field.name
        for at, field in enumerate(run.records.fields)
        if scopes[at] == wanted and (wanted == "identity" or field.kind in ("string", "text"))
        if compared[at] > len(links.pairs) / 4 and missed[at] > least * compared[at]
    ]
    if names and wanted == "identity":
        yield Reason(
            "poor" if len(names) == scopes.count("identity") else "check",
            f"Most linked records differ wholly in {quoted(names)}, so different people may be linked. If "
            "the sources write it in different ways, make them the same. Otherwise name it in `block_on`.",
        )
    elif names:
        yield Reason(
            "check",
            f"Most linked records differ wholly in {quoted(names)}. If that is a person's name, relatives "
            f'are being linked: state its role, as in fields={{{names[0]!r}: "given_name", ...}}. If it does '
            "not describe the individual, put it in `ignore`.",
        )


def _only_households(run: Run) -> Iterator[Reason]:
    scopes, roles = set(_scopes(run)), {field.role for field in run.records.fields}
    has_households = "family" in scopes or ("home" in scopes and "unknown" not in scopes)
    is_personal = scopes & {"identity", "name"} or roles & {"email", "id"}
    if has_households and not is_personal:
        yield Reason(
            "check",
            "No column is known to hold a given name, a full name or a birth date, so the members of a "
            "household may be linked as one person. Add such a column, or state its role in `fields`.",
        )


def _only_namesakes(run: Run) -> Iterator[Reason]:
    """The data cannot show whether the records with one given name are one person or many."""
    fields = zip(run.records.fields, _scopes(run), strict=True)
    telling = [field for field, whose in fields if whose not in ("individual", "row") or field.role == "id"]
    if len(telling) == 1 and telling[0].role in ("given_name", "birth_date", "birth_year"):
        yield Reason(
            "check",
            f"Little but {telling[0].name!r} tells people apart, and strangers who share it may be linked. "
            "Add a column such as a family name or an address.",
        )


def _variants(run: Run, links: LinkSample) -> Iterator[Reason]:
    if len(run.records.source_names) > 1 and "name" in _scopes(run):
        one, other = run.records.source[links.pairs].T
        if (share := float(np.mean(one == other))) > _WITHIN_SOURCES:
            yield Reason(
                "check",
                f"{share:.0%} of the links join two records of one source, which may be variants of a thing "
                "and not duplicates. If no source lists a thing twice, say duplicates=False.",
            )


def _one_crowd(results: Results, links: LinkSample) -> Iterator[Reason]:
    sizes = np.bincount(results.clusters.binder.leaders)
    if sizes.max() >= _CROWD and 2 * pairs_among(sizes).max() > links.total:
        yield Reason(
            "check",
            f"One entity has {sizes.max():,} records, and most of the links. If those records hold only "
            "a placeholder, such as a test name, list it in `null_values`.",
        )
