"""What was decided about a column, and what follows for each cell."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable
from typing import Final, Literal, NamedTuple, TypedDict

import polars as pl

from smered_rs.ingest.cells import EDGE_PUNCTUATION, fold, rewrite
from smered_rs.ingest.limits import CELL_LENGTH
from smered_rs.ingest.options import ReadOptions
from smered_rs.ingest.values import dates, numbers
from smered_rs.ingest.values.cleaning import CLEANINGS
from smered_rs.ingest.values.scripts import Scripts, in_latin

Form = Literal["plain", "words", "date", "number"]

MEMBER_SEPARATOR: Final = "|"
MIDDLE_YEAR: Final = 1980
"""Where no cell has a four-digit year, two-digit years run from 1931 to 2030."""

_NULLS = (
    *("n/a", "n.a.", "<na>", "<null>", "(null)", "[null]", "\\n", "(blank)", "-", "--", "---", ".", "?"),
    *("#n/a", "#na", "#null!", "#value!", "#ref!", "#div/0!", "#name?", "#num!", "#spill!", "#calc!"),
    *("#field!", "#blocked!", "#connect!", "#busy!", "#unknown!", "#python!", "#timeout!", "#getting_data"),
)
_NULLS_OR_NAMES = ("na", "nan", "nat", "nil", "none", "null")
_NEVER_NAMES = ("NA", "NaN", "nan", "NaT", "None", "NONE", "none", "NULL", "null")
"""The spellings that programs write. "Na", "Nan" and "Null" are people's names."""
_DASHED_CODE = r"^\(?[0-9]{3,4}\)?-?[0-9]{2,4}-[0-9]{3,4}$"
"""Telephone and social security numbers, but no date and no negative number."""
_WINDOWS_1252 = bytes(range(0x80, 0xA0)).decode("cp1252", "replace")
_GARBLED = rf"\ufffd{{2,}}|[\u0080-\u00ff{_WINDOWS_1252}]{{5,}}"
"""What another script becomes when it is read in the wrong encoding. All such text looks alike."""


class Rules(TypedDict):
    """What was decided about a field, for all its sources. It is JSON."""

    form: Form
    middle_year: int
    """The year around which two-digit years lie."""
    fillers: list[str]
    """Agreement keys that are coded as missing."""
    role: str | None
    cleaning: str | None
    """The role's key in `CLEANINGS`."""
    digits: int | None
    """How many digits of a telephone number or a postcode are kept."""
    scripts: Scripts | None
    """The scripts that are spelled in plain Latin letters."""
    members: bool
    """Whether a cell may list several values."""
    together_with: list[str]
    """Further columns whose cells are part of this field's values."""
    equivalents: list[list[str]]
    """The user's groups of values that mean the same."""


class Notation(NamedTuple):
    """How one source writes a field's values. With the field's `Rules`, it settles what each cell means."""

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


def plain_rules() -> Rules:
    """The rules of a column about which nothing is known."""
    return Rules(
        form="plain",
        middle_year=MIDDLE_YEAR,
        fillers=[],
        role=None,
        cleaning=None,
        digits=None,
        scripts=None,
        members=False,
        together_with=[],
        equivalents=[],
    )


def date_rules(middle_year: int, is_birth: bool) -> Rules:
    rules = plain_rules()
    rules["form"], rules["middle_year"] = "date", middle_year
    rules["role"] = rules["cleaning"] = "birth_date" if is_birth else None
    return rules


def century_of(rules: Rules) -> dates.Century:
    return dates.Century(rules["middle_year"], rules["role"] == "birth_date")


def null_spellings(notation: Notation, form: Form = "plain") -> tuple[list[str], list[str]]:
    """The spellings of a missing value: those that count as they are, and those that count once folded."""
    exact, folded = list(notation.null_values), [""]
    if exact:
        folded += [value for value in fold(pl.Series(exact)) if value not in _NULLS_OR_NAMES]
    if notation.default_nulls:
        exact += _NEVER_NAMES
        folded += _NULLS + (_NULLS_OR_NAMES if form in CONVENTION_OPTIONS else ())
    return exact, folded


def present(cells: pl.Series, notation: Notation = USUAL, form: Form = "plain") -> pl.Series:
    """Cells folded, and null where they are missing."""
    cells = cells.alias("")
    cells = rewrite(cells, cells.str.len_bytes() > CELL_LENGTH, lambda long: long.str.head(CELL_LENGTH))
    text, (exact, folded) = fold(cells), null_spellings(notation, form)
    return _without(text, text.is_in(folded) | cells.str.strip_chars().is_in(exact))


def canonical(cells: pl.Series, rules: Rules, notation: Notation = USUAL) -> pl.Series:
    """Each cell's canonical text, or null, in a source with this notation."""
    if not rules["members"]:
        return _merge_equivalents(_standard(cells, rules, notation), rules)
    single = rules.copy()
    single["members"] = False
    members = cells.str.split(MEMBER_SEPARATOR).to_frame("member").with_row_index().explode("member")
    members = members.with_columns(member=canonical(members["member"], single, notation))
    lists = members.group_by("index", maintain_order=True).agg("member")["member"]
    text = lists.list.drop_nulls().list.unique().list.sort().list.join(MEMBER_SEPARATOR).alias(cells.name)
    return _without(text, text == "")


def equivalent_groups(rules: Rules) -> tuple[list[list[str]], set[str]]:
    """The user's equivalents in canonical text, and the values that are in several groups.

    Such a value, as "al" is for Albert and Alexander, must not make the rest of its groups equal.
    """
    as_given = Notation(default_nulls=False)
    spelled = (
        _standard(pl.Series(group, dtype=pl.String), rules, as_given) for group in rules["equivalents"]
    )
    groups = [group.drop_nulls().unique(maintain_order=True).to_list() for group in spelled]
    uses = Counter(value for group in groups for value in group)
    return groups, {value for value, count in uses.items() if count > 1}


def merged_equivalents(groups: list[list[str]], ambiguous: set[str]) -> dict[str, str]:
    """The value that each of the others of its group is spelled as."""
    own = ([value for value in group if value not in ambiguous] for group in groups)
    return {value: group[0] for group in own for value in group[1:]}


def _merge_equivalents(text: pl.Series, rules: Rules) -> pl.Series:
    first = merged_equivalents(*equivalent_groups(rules))
    if first and rules["form"] == "words":
        # With every space doubled, neighbouring words do not share the one between them.
        spaced = {f" {value.replace(' ', '  ')} ": f" {kept} " for value, kept in first.items()}
        padded = " " + text.replace(first).str.replace_all(" ", "  ", literal=True) + " "
        merged = padded.str.replace_many(list(spaced), list(spaced.values()))
        return merged.str.replace_all(" +", " ").str.strip_chars(" ").alias(text.name)
    return text.replace(first) if first else text


def _standard(cells: pl.Series, rules: Rules, notation: Notation) -> pl.Series:
    if rules["form"] == "words":
        cells = rewrite(cells, cells.str.contains(_GARBLED), lambda some: some.str.replace_all(_GARBLED, " "))
    text = present(cells, notation, rules["form"])
    if rules["scripts"]:
        text = in_latin(text, rules["scripts"])
    if rules["cleaning"]:
        text = CLEANINGS[rules["cleaning"]](text, rules["digits"])
    text = _respell(text, rules, notation.convention)
    if notation.null_values and rules["form"] in CONVENTION_OPTIONS:
        nulls = _respell(fold(pl.Series(notation.null_values)), rules, notation.convention)
        text = _without(text, text.is_in(nulls.to_list()))
    return _without(text, text == "")


def agreement_key(text: pl.Series) -> pl.Series:
    """Canonical texts agree when their keys are equal. Keys lack spaces, and a code's dashes and padding."""
    text = rewrite(text, text.str.contains(" ", literal=True), lambda cells: cells.str.replace_all(" ", ""))
    text = rewrite(text, text.str.contains(_DASHED_CODE), lambda cells: cells.str.replace_all("[()-]", ""))
    padded = text.str.contains("^0[0-9]+$")
    return rewrite(text, padded, lambda cells: cells.str.strip_chars_start("0").replace("", "0"))


def readings(text: pl.Series, rules: Rules) -> dict[str, pl.Series]:
    """What folded cells mean under each convention: null where they cannot follow it."""
    if rules["form"] == "number":
        return {mark: numbers.parse(text, mark) for mark in numbers.MARKS}
    parsed = {order: dates.parse(text, order, century_of(rules)) for order in dates.ORDERS}
    return {order: _without(found, ~dates.is_possible(found)) for order, found in parsed.items()}


def _respell(text: pl.Series, rules: Rules, convention: str | None) -> pl.Series:
    if rules["form"] == "plain":
        return rewrite(text, text.str.contains(r"^[0-9]+\.0$"), lambda cells: cells.str.strip_suffix(".0"))
    if rules["form"] == "words":
        words = text.str.replace_all("'", "", literal=True).str.replace_all(r"[\p{P}`^|~ ]+", " ")
        return words.str.strip_chars(" ")

    if rules["form"] == "date":
        parsed = dates.parse(text, convention, century_of(rules))
    else:
        parsed = numbers.parse(text, convention or ".")
        if convention is None:
            parsed = _without(parsed, numbers.needs_mark(text))
    unparsed = parsed.is_null() & text.is_not_null()
    return rewrite(parsed.fill_null(text), unparsed, lambda cells: _salvage(cells, rules))


def _salvage(text: pl.Series, rules: Rules) -> pl.Series:
    """Cells that do not follow their source's convention: their only possible meaning, or else their text."""
    meanings = pl.DataFrame(readings(text, rules))
    lowest, highest = meanings.min_horizontal(), meanings.max_horizontal()
    meaning = _without(lowest, lowest != highest)
    if rules["form"] == "date":
        meaning = meaning.fill_null(dates.parse_serials(text))
    return meaning.fill_null(text.str.strip_chars(EDGE_PUNCTUATION))


def _without(text: pl.Series, unwanted: pl.Series) -> pl.Series:
    return rewrite(text, unwanted, lambda cells: cells.clear(len(cells)))
