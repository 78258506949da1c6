"""What follows for each cell from its field's description."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable
from dataclasses import replace
from functools import lru_cache
from typing import Final, NamedTuple

import polars as pl

from smered_rs.core.fields import Description, Form
from smered_rs.ingest.cells import EDGE_PUNCTUATION, fold, rewrite
from smered_rs.ingest.limits import CELL_LENGTH
from smered_rs.ingest.options import ReadOptions
from smered_rs.ingest.values import dates, numbers
from smered_rs.ingest.values.cleaning import CLEANINGS
from smered_rs.ingest.values.customs import two_scripts
from smered_rs.ingest.values.customs.table import undone
from smered_rs.ingest.values.scripts import in_latin

MEMBER_SEPARATOR: Final = "|"

_NULLS = (
    *("n/a", "n.a.", "<na>", "<null>", "(null)", "[null]", "\\n", "(blank)", "-", "--", "---", ".", "?"),
    *("#n/a", "#na", "#null!", "#value!", "#ref!", "#div/0!", "#name?", "#num!", "#spill!", "#calc!"),
    *("#field!", "#blocked!", "#connect!", "#busy!", "#unknown!", "#python!", "#timeout!", "#getting_data"),
    *(f"err:{code}" for code in range(501, 541)),  # LibreOffice's
)
_SHEET_ERROR = r"^\s*(#[¡¿]?\p{Lu}[\p{Lu}/_. 0]*[!?]|#(NV|N/[BD]|N\.?D\.?|\u041d/\u0414)|#{3,})\s*$"
"""A spreadsheet's error in any language, and the hashes that it shows for a cell that is too narrow."""
_NULLS_OR_NAMES = ("na", "nan", "nat", "nil", "none", "null")
_NEVER_NAMES = ("NA", "NaN", "nan", "NaT", "None", "NONE", "none", "NULL", "null")
"""The spellings that programs write. "Na", "Nan" and "Null" are people's names."""
_DASHED_CODE = r"^\(?[0-9]{3,4}\)?-?[0-9]{2,4}-[0-9]{3,4}$"
"""Telephone and social security numbers, but no date and no negative number."""
_WINDOWS_1252 = bytes(range(0x80, 0xA0)).decode("cp1252", "replace")
_GARBLED = rf"\ufffd{{2,}}|[\u0080-\u00ff{_WINDOWS_1252}]{{5,}}"
"""What another script becomes when it is read in the wrong encoding. All such text looks alike."""


class Notation(NamedTuple):
    """How one source writes a field's values. With its description, that settles what each cell means."""

    null_values: tuple[str, ...] = ()
    default_nulls: bool = True
    convention: str | None = None
    """The order of its dates, or its decimal mark."""

    @classmethod
    def of(cls, options: ReadOptions, form: Form = "plain", settled: str | None = None) -> Notation:
        stated = getattr(options, CONVENTION_OPTIONS[form]) if form in CONVENTION_OPTIONS else None
        return cls(options.null_values, options.default_nulls, settled or stated)

    @classmethod
    def common(cls, several: Iterable[Notation]) -> Notation:
        """What is missing in any source is missing here. It serves to judge a whole column."""
        distinct = list(dict.fromkeys(several))
        nulls = dict.fromkeys(value for each in distinct for value in each.null_values)
        return cls(tuple(nulls), any(each.default_nulls for each in distinct))


USUAL: Final = Notation()
CONVENTION_OPTIONS: Final = {"date": "date_order", "number": "decimal"}
"""The forms that have a convention, and the option that states it."""


def of_dates(middle_year: int, is_birth: bool) -> Description:
    role = "birth_date" if is_birth else None
    return Description("date", role, cleaning=role, form="date", middle_year=middle_year)


def century_of(about: Description) -> dates.Century:
    return dates.Century(about.middle_year, about.role == "birth_date")


def null_spellings(notation: Notation, form: Form = "plain") -> tuple[list[str], list[str]]:
    """The spellings of a missing value: those that count as they are, and those that count once folded."""
    exact, folded = list(notation.null_values), [""]
    if exact:
        folded += [value for value in fold(pl.Series(exact)) if value not in _NULLS_OR_NAMES]
    if notation.default_nulls:
        exact += _NEVER_NAMES
        folded += _NULLS + (_NULLS_OR_NAMES if form in CONVENTION_OPTIONS else ())
    return exact, folded


@lru_cache(maxsize=64)
def _null_lists(notation: Notation, form: Form) -> tuple[pl.Series, ...]:
    """The same, as Polars takes them. To convert them anew would cost more than a short column does."""
    return tuple(pl.Series(each, dtype=pl.String).implode() for each in null_spellings(notation, form))


def present(cells: pl.Series, notation: Notation = USUAL, form: Form = "plain") -> pl.Series:
    """Cells folded, and null where they are missing."""
    cells = cells.alias("")
    cells = rewrite(cells, cells.str.len_bytes() > CELL_LENGTH, lambda long: long.str.head(CELL_LENGTH))
    text, (exact, folded) = fold(cells), _null_lists(notation, form)
    is_missing = text.is_in(folded) | cells.str.strip_chars().is_in(exact)
    if notation.default_nulls and text.str.starts_with("#").any():
        is_missing |= cells.str.contains(_SHEET_ERROR)
    return _without(text, is_missing)


def canonical(cells: pl.Series, about: Description, notation: Notation = USUAL) -> pl.Series:
    """Each cell's canonical text, or null, in a source with this notation."""
    if about.form == "vector":
        return cells
    if not about.members:
        text = _merge_equivalents(_standard(cells, about, notation), about)
        if two_scripts.CUSTOM.name in (about.customs or ()):
            is_han = cells.str.contains(two_scripts.HAN).fill_null(False)
            as_written = canonical(
                cells.set(~is_han, None), replace(about, scripts="alphabets", customs=None)
            )
            text = (text + MEMBER_SEPARATOR + as_written).fill_null(text)
        return text
    single = replace(about, members=False)
    members = cells.str.split(MEMBER_SEPARATOR).to_frame("member").with_row_index().explode("member")
    members = members.with_columns(member=canonical(members["member"], single, notation))
    lists = members.group_by("index", maintain_order=True).agg("member")["member"]
    text = lists.list.drop_nulls().list.unique().list.sort().list.join(MEMBER_SEPARATOR).alias(cells.name)
    return _without(text, text == "")


def equivalent_groups(about: Description) -> tuple[list[list[str]], set[str]]:
    """The user's equivalents in canonical text, and the values that are in several groups.

    Such a value, as "al" is for Albert and Alexander, must not make the rest of its groups equal.
    """
    as_given = Notation(default_nulls=False)
    spelled = (_standard(pl.Series(group, dtype=pl.String), about, as_given) for group in about.equivalents)
    groups = [group.drop_nulls().unique(maintain_order=True).to_list() for group in spelled]
    uses = Counter(value for group in groups for value in group)
    return groups, {value for value, count in uses.items() if count > 1}


def merged_equivalents(groups: list[list[str]], ambiguous: set[str]) -> dict[str, str]:
    """The value that each of the others of its group is spelled as."""
    own = ([value for value in group if value not in ambiguous] for group in groups)
    return {value: group[0] for group in own for value in group[1:]}


def _merge_equivalents(text: pl.Series, about: Description) -> pl.Series:
    first = merged_equivalents(*equivalent_groups(about))
    if first and about.form == "words":
        # With every space doubled, neighbouring words do not share the one between them.
        spaced = {f" {value.replace(' ', '  ')} ": f" {kept} " for value, kept in first.items()}
        padded = " " + text.replace(first).str.replace_all(" ", "  ", literal=True) + " "
        merged = padded.str.replace_many(list(spaced), list(spaced.values()))
        return merged.str.replace_all(" +", " ").str.strip_chars(" ").alias(text.name)
    return text.replace(first) if first else text


def _standard(cells: pl.Series, about: Description, notation: Notation) -> pl.Series:
    if about.form == "words":
        cells = rewrite(cells, cells.str.contains(_GARBLED), lambda some: some.str.replace_all(_GARBLED, " "))
    text = present(cells, notation, about.form)
    if about.scripts:
        text = in_latin(text, about.scripts, about.digraphs)
    if about.digraphs and about.cleaning in ("given_name", "family_name"):
        # Some write an apostrophe for the soft sign, and others nothing.
        text = text.str.replace_all("'", "", literal=True)
    text = undone(text, about, late=False)
    if about.cleaning:
        text = CLEANINGS[about.cleaning](text, about)
    text = undone(_respell(text, about, notation.convention), about, late=True)
    if notation.null_values and about.form in CONVENTION_OPTIONS:
        nulls = _respell(fold(pl.Series(notation.null_values)), about, notation.convention)
        text = _without(text, text.is_in(nulls.to_list()))
    return _without(text, text == "")


def agreement_key(text: pl.Series) -> pl.Series:
    """Canonical texts agree when their keys are equal. Keys lack spaces, and a code's dashes and padding."""
    text = rewrite(text, text.str.contains(" ", literal=True), lambda cells: cells.str.replace_all(" ", ""))
    text = rewrite(text, text.str.contains(_DASHED_CODE), lambda cells: cells.str.replace_all("[()-]", ""))
    padded = text.str.contains("^0[0-9]+$")
    return rewrite(text, padded, lambda cells: cells.str.strip_chars_start("0").replace("", "0"))


def readings(text: pl.Series, about: Description) -> dict[str, pl.Series]:
    """What folded cells mean under each convention: null where they cannot follow it."""
    if about.form == "number":
        return {mark: numbers.parse(text, mark) for mark in numbers.MARKS}
    parsed = {order: dates.parse(text, order, century_of(about)) for order in dates.ORDERS}
    return {order: _without(found, ~dates.is_possible(found)) for order, found in parsed.items()}


def _respell(text: pl.Series, about: Description, convention: str | None) -> pl.Series:
    if about.form == "plain":
        return rewrite(text, text.str.contains(r"^[0-9]+\.0$"), lambda cells: cells.str.strip_suffix(".0"))
    if about.form == "words":
        words = text.str.replace_all("'", "", literal=True).str.replace_all(r"[\p{P}`^|~ ]+", " ")
        return words.str.strip_chars(" ")

    if about.form == "date":
        parsed = dates.parse(text, convention, century_of(about))
    else:
        parsed = numbers.parse(text, convention or ".")
        if convention is None:
            parsed = _without(parsed, numbers.needs_mark(text))
    unparsed = parsed.is_null() & text.is_not_null()
    return rewrite(parsed.fill_null(text), unparsed, lambda cells: _salvage(cells, about))


def _salvage(text: pl.Series, about: Description) -> pl.Series:
    """Cells that do not follow their source's convention: their only possible meaning, or else their text."""
    meanings = pl.DataFrame(readings(text, about))
    lowest, highest = meanings.min_horizontal(), meanings.max_horizontal()
    meaning = _without(lowest, lowest != highest)
    if about.form == "date":
        meaning = meaning.fill_null(dates.parse_serials(text))
    return meaning.fill_null(text.str.strip_chars(EDGE_PUNCTUATION))


def _without(text: pl.Series, unwanted: pl.Series) -> pl.Series:
    return rewrite(text, unwanted, lambda cells: cells.clear(len(cells)))
