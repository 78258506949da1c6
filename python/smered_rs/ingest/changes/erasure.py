"""Clears the cells of records that are gone from every other place where reading has copied them.

Those are the notes, the lists in the plans, the fillers, the equivalents, the names within a type, and the
spelling that stands for a value. A record holds a value if it was typed so, or if it was read so.
"""

from __future__ import annotations

import ast
import re
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from typing import Any, Final

import numpy as np
import polars as pl
from numpy.typing import NDArray

from smered_rs.core.arrays import Integers
from smered_rs.core.fields import Field
from smered_rs.core.lineup import Layout, Lineup
from smered_rs.core.records import MISSING, Records
from smered_rs.core.tables import cells_of, columns_of, table_of
from smered_rs.ingest.cells import Cells, fold, is_list, is_scalar
from smered_rs.ingest.changes.equivalents import without_theirs
from smered_rs.ingest.codes.encoding import canonical_cells
from smered_rs.ingest.columns.origin import Origin
from smered_rs.ingest.files.nesting import wholes
from smered_rs.ingest.lineup.applying import combined
from smered_rs.ingest.lineup.plans import notation_of
from smered_rs.ingest.lineup.recoding import DIGEST, digest
from smered_rs.ingest.lineup.steps import as_cells
from smered_rs.ingest.values.customs.table import CUSTOMS
from smered_rs.ingest.values.rules import MEMBER_SEPARATOR, agreement_key, canonical
from smered_rs.ingest.values.scripts import in_latin

_QUOTED: Final = re.compile(r"""(?<!\w)(?:'(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*")""")
_PLACES: Final = ("town", "region")
"""The settings of a step that list other sources' values."""


def erased(
    left: Records, earlier: Records, gone: NDArray[np.intp], recodes: Mapping[str, NDArray[np.uint32]]
) -> Records:
    """`left` are the `earlier` records without those that are `gone`, and `recodes` their new codes."""

    def respelled(field: Field, before: Field) -> Field:
        theirs = recodes[field.name][np.minimum(before.codes[gone], len(before.values))]
        typed = earlier.cells(field.name).gather(gone)
        field = without_theirs(field, typed, left.cells(field.name))
        return replace(field, values=_respelled(field, left.cells(field.name), theirs, typed))

    left = _without_empty_parts(left, earlier)
    left = replace(left, fields=tuple(map(respelled, left.fields, earlier.fields)))
    quoted = {note: _quoted(note) for note in left.notes}
    copies = {value for values in quoted.values() for value in values} - {*left.names, *left.source_names}
    copies |= _listed(left.lineup)
    copies |= {value for field in left.fields for group in field.about.equivalents for value in group}
    lost = _only_theirs(sorted(copies), left, earlier, gone)
    lost |= set(earlier.source_names) - set(left.source_names)

    fields = []
    for field in left.fields:
        fillers = _fillers_held(field, left)
        lost.update(_spellings(copies, set(field.about.fillers) - set(fillers)))
        groups = ([value for value in group if value not in lost] for group in field.about.equivalents)
        about = replace(
            field.about,
            fillers=fillers,
            equivalents=[group for group in groups if len(group) > 1],
            customs=_customs_held(field, left),
        )
        fields.append(replace(field, about=about))
    return replace(
        left,
        table=table_of((name, _in_own_type(cells)) for name, cells in columns_of(left.table)),
        derived={name: _in_own_type(cells.alias("")) for name, cells in left.derived.items()},
        fields=tuple(fields),
        notes=tuple(note for note in left.notes if lost.isdisjoint(quoted[note])),
        lineup=_without(left.lineup, lost, {field.name: field for field in fields}),
    )


def _without_empty_parts(left: Records, earlier: Records) -> Records:
    """A struct's member may be named by a value, so its column goes with the last record that fills it."""
    lineup, shown = left.lineup, {name for _, name in left.shown()}
    feeds = [feed for layout in lineup.layouts for feed in layout.feeds if shown & {*feed.fields.values()}]
    used = {
        left.id_column,
        left.source_column,
        *(name for feed in feeds for name in (*feed.inputs, *feed.echoes)),
    }
    parts = {part for own in wholes(earlier.table, earlier.table.columns).values() for part in own}
    gone = {part for part in parts - used if not left.table.get_column(part).count()}
    if not gone:
        return left

    def kept(by_column: Mapping[str, Any]) -> dict[str, Any]:
        return {name: each for name, each in by_column.items() if name not in gone}

    layouts = [
        replace(
            layout,
            headers=kept(layout.headers),
            roles=kept(layout.roles),
            tried=kept(layout.tried),
            feeds=[feed for feed in layout.feeds if gone.isdisjoint(feed.inputs)],
        )
        for layout in lineup.layouts
    ]
    unnamed = [name for name in lineup.unnamed if name not in gone]
    return replace(
        left,
        table=table_of(kept(dict(columns_of(left.table))).items()),
        notes=tuple(note for note in left.notes if gone.isdisjoint(_quoted(note))),
        lineup=replace(lineup, layouts=layouts, left_out=kept(lineup.left_out), unnamed=unnamed),
    )


def _quoted(note: str) -> list[str]:
    """What a note quotes, and of a path also each name in it, since a source may be named after one."""
    texts = [ast.literal_eval(text) for text in _QUOTED.findall(note)]
    return [*texts, *(step for text in texts if "." in text for step in re.split(r"[/\\=.]", text) if step)]


def _spellings(copies: set[str], keys: set[str]) -> list[str]:
    text = pl.Series(list(copies) if keys else [], dtype=pl.String)
    return text.filter(agreement_key(text).is_in(list(keys))).to_list()


def _fillers_held(field: Field, records: Records) -> list[str]:
    """A filler is coded as missing, so only the records without a code can hold one."""
    if not field.about.fillers:
        return []
    rows = np.flatnonzero(field.codes == MISSING)
    held = set(agreement_key(_as_read(records, field, rows)))
    return [filler for filler in field.about.fillers if filler in held]


def _customs_held(field: Field, records: Records) -> dict[str, list[str]] | None:
    """Without the words that no cell has any longer."""
    quoting = {name: own for name, own in (field.about.customs or {}).items() if CUSTOMS[name].quotes_cells}
    if not (quoting and field.about.customs):
        return field.about.customs
    text = in_latin(fold(pl.concat(as_cells(records.cells(name)).unique() for name in field.shown)))
    return field.about.customs | {
        name: [word for word in own if text.str.contains(word, literal=True).any()]
        for name, own in quoting.items()
    }


def _as_read(records: Records, field: Field, rows: Integers) -> pl.Series:
    """The canonical text of some records' distinct cells, fillers included."""
    cells = Cells.of(combined([records.cells(name).gather(rows) for name in field.shown], field.about))
    notations = [notation_of(records.lineup.plans[source], field) for source in records.source_names]
    origin = Origin(records.source_names, records.source[rows])
    return canonical_cells(cells, origin, field.about, notations)[0] if len(rows) else cells.values


def _listed(lineup: Lineup) -> set[str]:
    found = set(lineup.swaps.scores if lineup.swaps else ())
    for layout in lineup.layouts:
        found |= {value for recode in layout.recodes.values() for pair in recode.items() for value in pair}
        found |= {value for feed in layout.feeds for part in _PLACES for value in feed.settings.get(part, ())}
    return found


def _without(lineup: Lineup, lost: set[str], fields: Mapping[str, Field]) -> Lineup:
    def recoded(field: Field, recodes: Mapping[str, str]) -> dict[str, str]:
        """A code stays while any record has its meaning, which then takes the field's own spelling."""
        keys = agreement_key(canonical(pl.Series(list(recodes.values()), dtype=pl.String), field.about))
        held = dict(zip(agreement_key(field.values), field.values, strict=True))
        return {
            digest(code) if code in lost and not code.startswith(DIGEST) else code: held[key]
            if meaning in lost
            else meaning
            for (code, meaning), key in zip(recodes.items(), keys, strict=True)
            if key in held or lost.isdisjoint((code, meaning))
        }

    def cleared(layout: Layout) -> Layout:
        feeds = []
        for feed in layout.feeds:
            parts = feed.settings.keys() & _PLACES
            lists = {part: [place for place in feed.settings[part] if place not in lost] for part in parts}
            feeds.append(replace(feed, settings=feed.settings | lists))
        recodes = {name: recoded(fields[name], own) for name, own in layout.recodes.items() if name in fields}
        return replace(layout, feeds=feeds, recodes=recodes)

    swaps = lineup.swaps and replace(
        lineup.swaps, scores={name: score for name, score in lineup.swaps.scores.items() if name not in lost}
    )
    return replace(lineup, layouts=list(map(cleared, lineup.layouts)), swaps=swaps)


def _keys(cells: Iterable[str] | pl.Series) -> pl.Series:
    """What every copy of a cell has in common with it, however reading spelled it."""
    text = as_cells(cells) if isinstance(cells, pl.Series) else pl.Series(list(cells), dtype=pl.String)
    return in_latin(fold(text)).str.replace_all(r"[^\p{L}\p{N}]", "").str.strip_chars_start("0")


def _only_theirs(copies: list[str], left: Records, earlier: Records, gone: NDArray[np.intp]) -> set[str]:
    """Those of the copies that the gone records held, and that no other holds in the same columns."""
    keys, theirs, others = _keys(copies), set[str](), set[str]()
    for before, now in _columns(left, earlier, gone) if copies else ():
        found = keys.filter(keys.is_in(_with_parts(before).implode()))
        if len(found):
            theirs.update(found)
            others.update(found.filter(found.is_in(_with_parts(now).implode())))
    return {copy for copy, key in zip(copies, keys, strict=True) if key in theirs and key not in others}


def _columns(
    left: Records, earlier: Records, gone: NDArray[np.intp]
) -> Iterator[tuple[pl.Series, pl.Series]]:
    """The cells of the gone records and of the others: in each column, and in each field as it was read."""
    for name, cells in columns_of(left.table):
        if is_scalar(cells.dtype) or is_list(cells.dtype):
            yield cells_of(earlier.table, name).gather(gone), cells
    for name in left.derived:
        yield earlier.cells(name).gather(gone), left.cells(name)
    for before, field in zip(earlier.fields, left.fields, strict=True):
        codes = np.unique(before.codes[gone])
        yield before.values.gather(codes[codes != MISSING]), field.values


def _with_parts(cells: pl.Series) -> pl.Series:
    """The keys of some cells, and of the members of those that list several."""
    text = as_cells(cells).unique()
    lists = text.filter(text.str.contains(MEMBER_SEPARATOR, literal=True))
    return _keys(pl.concat([text, lists.str.split(MEMBER_SEPARATOR).explode()]) if len(lists) else text)


def _respelled(field: Field, cells: pl.Series, theirs: NDArray[np.uint32], typed: pl.Series) -> pl.Series:
    """A value that others hold too takes one of their spellings, if only a gone record used its own."""
    if cells.dtype != pl.String or typed.dtype != pl.String:
        return field.values
    codes, one_holder = np.minimum(field.codes, len(field.values)), np.zeros(len(field.values) + 1, np.uint32)
    one_holder[codes] = np.arange(len(codes), dtype=np.uint32)
    theirs, typed = theirs[theirs != MISSING], typed.filter(theirs != MISSING)
    # Nearly always, the first holder that is tried has typed it the same.
    unmatched = theirs[cells.gather(one_holder[theirs]).ne_missing(typed).to_numpy()]
    if not len(unmatched):
        return field.values
    holders = np.flatnonzero(np.isin(codes, unmatched, kind="table"))
    held = pl.DataFrame({"code": field.codes[holders], "cell": cells.gather(holders)})
    doubted = pl.DataFrame({"code": theirs, "cell": typed}).join(held, on=["code", "cell"], how="anti")
    held = held.filter(pl.col("code").is_in(doubted["code"].implode())).unique(maintain_order=True)
    spelled, now = canonical(held["cell"], field.about), field.values.gather(held["code"])
    held = held.with_columns(
        spelled=spelled, is_used=spelled == now, fits=agreement_key(spelled) == agreement_key(now)
    )
    others = held.filter("fits", ~pl.col("is_used").any().over("code")).unique("code", keep="first")
    return field.values.clone().scatter(others["code"], others["spelled"]) if others.height else field.values


def _in_own_type(cells: pl.Series) -> pl.Series:
    """Without the categories that no cell has, or the members of a struct that none fills."""
    if cells.dtype == pl.Categorical:
        return cells.cast(pl.String).cast(cells.dtype)
    if not (cells.dtype.is_nested() or cells.dtype == pl.Enum):
        return cells
    own, as_text = _own_types(cells)
    return cells if own == cells.dtype else cells.cast(as_text, strict=False).cast(own)


def _own_types(cells: pl.Series) -> tuple[Any, ...]:
    """The type that these very cells need, and the same with text for every Enum."""
    dtype = cells.dtype
    if isinstance(dtype, pl.Enum):
        is_held = dtype.categories.is_in(cells.cast(pl.String).unique().implode())
        return pl.Enum(dtype.categories.filter(is_held)), pl.String
    if isinstance(dtype, pl.Struct):
        members = [(name, each) for name, each in columns_of(cells.struct.unnest()) if each.count()]
        types = {name: _own_types(each) for name, each in members} or {"": (pl.Null, pl.Null)}
        return tuple(pl.Struct({name: both[at] for name, both in types.items()}) for at in (0, 1))
    if isinstance(dtype, pl.List):
        return tuple(map(pl.List, _own_types(cells.explode())))
    if isinstance(dtype, pl.Array):
        return tuple(pl.Array(inner, dtype.size) for inner in _own_types(cells.explode()))
    return dtype, dtype
