"""Whether cells look as those of a role do. Each test takes some filled cells, folded and in Latin letters.

Real columns are dirty, so a test asks for most of the cells and never for all.
"""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Callable, Sequence

import polars as pl

from smered_rs.ingest.values import dates, words
from smered_rs.ingest.values.cleaning import POINT
from smered_rs.ingest.values.customs import legal_forms
from smered_rs.ingest.values.kinds import are_dates
from smered_rs.ingest.values.nicknames import given_names

Cells = Sequence[str]
Look = Callable[[Cells], bool]

_PARTIAL_DATE = "^[12][0-9]{3}[-/][01][0-9](-00)?$|^(00[-/.])?[01][0-9][-/.][12][0-9]{3}$"
_YEAR = re.compile(r"\b(1[89]|20)[0-9]{2}\b")
_NUMBER = re.compile(
    r"[^0-9a-z-]?(-?[0-9]+)((?:[.,'][0-9]{3})+(?=[.,][0-9]{1,2}$))?(?:[.,]([0-9]+))? ?[^0-9a-z]?"
)
_COUPLE = re.compile(r"(\S+) (?:&|and|und|et) (\S+) (\S+)")
_SHORT_END = r" [a-z]\.? ?[a-z]\.?$"
_MONONYM = 0.5
"""What a name of one word counts beside the other signs of a thing, since some people have such a name."""
_SIGNS = 0.2
"""Lists of people seldom show signs of a thing in a tenth of their names, and most of things in a third."""
_SPACED = 0.25
"""With fewer names of several words, one word is the custom of the script or of the column, and no sign."""
_FIRMS, _PEOPLE, _TRADES_RECUR = 0.05, 0.3, 0.8
"""The least shares, in a column of both: of firms, of people, and of the firms whose last word recurs."""


def _of_a_firm() -> str:
    """A short legal form is something else unless it ends the name."""
    return rf"(^|[ ,])({words.ORGANISATION}|{legal_forms.pattern(3)})\b|{legal_forms.at_the_end()}"


def _of_a_thing() -> str:
    """A digit, a small word, a legal form, a trade's word, or more words than the longest names have."""
    return rf"[0-9&!?]|'s\b|(^| ){words.SMALL_WORD} |(^| ){words.TRADE}([ ,]|$)|{_of_a_firm()}|( [^ ]+){{7}}"


def share(cells: Cells, pattern: str) -> float:
    counts = Counter(cells)
    return sum(map(counts.__getitem__, filter(re.compile(pattern).search, counts))) / max(len(cells), 1)


def like(pattern: str, least: float = 0.6) -> Look:
    return lambda cells: share(cells, pattern) >= least


def between(low: float, high: float, whole: bool = True) -> Look:
    """Numbers in a range, most of them `whole` or most of them not."""

    def look(cells: Cells) -> bool:
        found = [
            number for number in map(_NUMBER.fullmatch, cells) if number and low <= int(number[1]) <= high
        ]
        wholes = sum(not (number[3] or "").strip("0") for number in found)
        return len(found) >= 0.8 * max(len(cells), 1) and whole == (wholes > len(found) / 2)

    return look


def any_of(*looks: Look) -> Look:
    return lambda cells: any(look(cells) for look in looks)


letters = like(r"^[^0-9@]*[a-z][^0-9@]*$")
name_part = like(r"^[^0-9@ ]*[a-z][^0-9@ ]*( [^0-9@ ]+){0,3}$")
has_words = like("[a-z]{2}")
has_digits = like("[0-9]")
email = like(r"[^ @]@[^ @]+\.[a-z]")
phone = like(r"^[^a-z0-9]*(tel.{0,2})?([0-9][-. ()/]*){7,}")
written_phone = like(
    r"^(\+[0-9]{1,3}[-. ]?[-0-9. ()]{7,15}|\([0-9]{2,5}\) ?[-0-9 ]{6,10}|[0-9]{3}[-.][0-9]{3}[-.][0-9]{4})$"
)
web_address = like(r"^([a-z]+://)?([a-z0-9-]+\.)+[a-z]{2,}([/?#:]\S*)?$")
written_web_address = like(r"^(https?://|www\.)\S+$|^([a-z0-9-]+\.)+[a-z]{2,}/\S*$", 0.4)
postcode = like(r"^[-a-z ]{0,3}[0-9][-a-z0-9 .]{1,9}$")
lettered_postcode = like(
    r"^([a-z]{1,2}[0-9][a-z0-9]? [0-9][a-z]{2}|[a-z][0-9][a-z] [0-9][a-z][0-9]|[0-9]{4} [a-z]{2})$"
)
house_number = like(r"^[0-9]+[-/ .]?[a-z0-9]{0,4}$")
short = like(r"^.{1,12}$")
address = like(r"[0-9].*[a-z]{2}|[a-z]{2}.*[0-9]", 0.5)
point = like(POINT)
year = between(1000, 2100)
month = any_of(between(1, 12), like("^(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*$"))
day = between(1, 31)
amount = any_of(between(-1e15, 1e15), between(-1e15, 1e15, whole=False))
honorific = like(rf"^({words.HONORIFIC}|{words.TITLE_OR_NAME}|m)\.?$")
name_suffix = like(rf"^({words.NAME_SUFFIX}|{words.DEGREE}|v)\.?$")


def date(cells: Cells) -> bool:
    """Dates in any spelling.

    Under a date's header, so are a spreadsheet's serial numbers, partial dates, and six or seven digits.
    """
    padded = [cell.zfill(8) if len(cell) == 7 and cell.isdigit() else cell for cell in cells]
    return share(
        padded, f"{dates.SERIAL}|{_PARTIAL_DATE}|{dates.COMPACT}|{dates.STAMP}"
    ) > 0.6 or written_date(cells)


def written_date(cells: Cells) -> bool:
    if share(cells, dates.POSSIBLE) > 0.5:
        return True
    # Parsing is slow, so it is spared for cells that cannot hold a day and a year.
    return (
        share(cells, "[0-9][^0-9]+[0-9]{2}|^[0-3][0-9]{7}") > 0.1
        and share(cells, "[a-z]{10}|^.{40}") < 0.3
        and are_dates(pl.Series(cells))
    )


def lifetime_of_dates(cells: Cells) -> bool:
    """Whole dates that are spread over more years than visits or payments are."""
    years = sorted(int(year[0]) for year in map(_YEAR.search, cells) if year)
    tenth = len(years) // 10
    return (
        len(years) >= max(0.8 * len(cells), 20) and years[~tenth] - years[tenth] >= 30 and written_date(cells)
    )


def _as_of_one_person(names: Cells) -> list[str]:
    """Without what only looks like a firm's: a couple's second name, and initials that spell a legal form.

    Both names of a couple lead other names too. Initials mostly spell no form.
    """
    leading = {name.partition(" ")[0] for name in names if name.count(" ") == 1}
    couples = [found for name in names if (found := _COUPLE.fullmatch(name))]
    if sum(found[1] in leading or found[2] in leading for found in couples) > len(couples) / 2:
        names = [_COUPLE.sub(r"\1 \3", name) for name in names]
    short = [name for name in names if re.search(_SHORT_END, name)]
    if short and share(short, legal_forms.at_the_end()) < 1 / 2:
        names = [re.sub(_SHORT_END, " x", name) for name in names]
    return list(names)


def company(cells: Cells) -> bool:
    spaced = [cell for cell in _as_of_one_person(cells) if " " in cell]
    return bool(spaced) and share(spaced, _of_a_firm()) * len(spaced) >= 0.15 * len(cells)


def people_and_firms(cells: Cells) -> bool:
    """Some names have a legal form, and enough of the others are people's.

    Those are known given names, or else lack the words that the firms have in common, such as a trade.
    """
    names = {
        cell: re.sub(legal_forms.at_the_end(), "", cell)
        for cell in set(_as_of_one_person(cells))
        if " " in cell
    }
    firms = [name.split() for cell, name in names.items() if name != cell]
    if len(firms) < _FIRMS * len(names) or not firms:
        return False
    trades = Counter(firm[-1] for firm in set(map(tuple, firms)))
    others = [name for name in names if names[name] == name and not re.search(_of_a_thing(), name)]
    people = [name for name in others if name.split()[-1] not in trades]
    if len(people) < _PEOPLE * len(names) or not person(people):
        return False
    recurring = sum(count for count in trades.values() if count > 1) / trades.total()
    return english_full_name(people) or recurring > _TRADES_RECUR


def sex(cells: Cells) -> bool:
    """Two values, perhaps in several spellings, or two codes."""
    commonest = sum(count for _, count in Counter(cells).most_common(2))
    return sum(cell in words.SEXES for cell in cells) >= 0.8 * len(cells) or (
        commonest >= 0.8 * len(cells) and short(cells)
    )


def sex_in_words(cells: Cells) -> bool:
    meanings = [words.SEXES[cell] for cell in cells if cell in words.SEXES]
    return len(meanings) >= 0.8 * len(cells) and len(set(meanings)) == 2


def street_address(cells: Cells) -> bool:
    return address(cells) and share(cells, rf"\b{words.STREET_TYPE}\b") >= 0.5


def varied_words(cells: Cells) -> bool:
    """No mere handful of labels."""
    return len(set(cells)) > min(len(cells) / 5, 30) and has_words(cells)


def person(cells: Cells) -> bool:
    """Two to five words without digits, apart from particles, and few of them an organisation's."""
    word = rf"(?:{words.PARTICLE} ){{0,2}}[^0-9@ ,]+"
    is_shaped = share(cells, f"^[^0-9@ ,]+([ ,]+{word}){{1,4}}$") >= 0.7
    return is_shaped and varied_words(cells) and not company(cells)


def whole_name(cells: Cells) -> bool:
    return letters(cells) and (not company(cells) or people_and_firms(cells))


def thing(cells: Cells) -> bool:
    """Names among which many are unlike a person's, in whichever way. A frequent name counts once."""
    names = [cell.replace(". ", " ").replace(".", "") if " " in cell else cell for cell in set(cells)]
    names = _as_of_one_person(names)
    if share(names, " ") < _SPACED:
        return False
    signs = share(names, _of_a_thing())
    mononyms = share(names, f"{_of_a_thing()}|^[^ ,.]+$") - signs
    return signs + _MONONYM * mononyms >= _SIGNS and not english_full_name(cells)


def english_given_name(cells: Cells) -> bool:
    """Mostly well-known names, and not merely a few of them over and over."""
    is_known = given_names().__contains__
    return all(sum(map(is_known, each)) >= 0.4 * len(each) for each in (set(cells), cells)) and name_part(
        cells
    )


def english_full_name(cells: Cells) -> bool:
    return person(cells) and english_given_name(
        [cell.rpartition(",")[2].strip().partition(" ")[0] for cell in cells]
    )
