"""Small closed classes of words, folded and without accents. Each is a regular expression."""

from __future__ import annotations

from collections.abc import Collection
from typing import Final


def _any(words: str) -> str:
    return f"(?:{'|'.join(word.replace('_', ' ') for word in words.split())})"


HONORIFIC: Final = _any(
    "mr mrs ms miss mx dr prof professor rev revd sr sra srta senor senora senorita mme mlle monsieur madame "
    "herr frau sig.ra signor signora dott dott.ssa dhr mevr drs"
)
TITLES_OR_NAMES: Final = "sir dame hon don dona dra sig mw ing lord lady sri shri smt pan pani"
"""Titles in one language that are names, or initials, in another."""
TITLE_OR_NAME: Final = _any(TITLES_OR_NAMES)
NAME_SUFFIX: Final = _any("jr sr jnr snr junior senior ii iii iv filho")
DEGREE: Final = _any(r"ph\.?d m\.d md dds esq mba cpa")
PARTICLE: Final = _any(
    "van von der den ter ten te de del della di da das do dos du la le el al bin ibn st mac zu"
)
STREET_TYPE: Final = _any(
    r"street st road rd avenue ave av drive dr lane ln way court ct place pl boulevard blvd crescent terrace "
    r"highway hwy calle avenida plaza paseo rue chemin allee via viale piazza corso rua travessa "
    r"\w*strasse \w*str \w*weg \w*platz \w*gasse \w*straat \w*laan \w*plein \w*gracht"
)
UNIT: Final = _any("apt apartment flat unit suite ste room app apto piso")
COUNTRY: Final = _any(
    "usa us united_states uk united_kingdom england scotland wales ireland canada australia espana spain "
    "mexico france deutschland germany italia italy portugal brasil brazil nederland netherlands"
)
ORGANISATION: Final = _any(
    "co ag kg sa sl bv nv oy group holdings partners services systems bank university college institute "
    "school hospital center centre foundation association church department pty pvt ug cia eireli tbk sti"
)
"""Words that show an organisation anywhere in its name, as the longer legal forms do."""
TRADE: Final = _any(
    r"\w*(?:tronic|techn[io]|olog[iy]|pharm|chemi[ce]|system|industr|nationa|werke|fabri[ekq])\w* "
    r"\w{3,}(?:tions?|ments?|ics|ware|ical) holding gruppe groupe grupo gruppo global products foods motors? "
    "energy electric media music records studios? press trading engineering consulting insurance capital "
    "labs? laboratories research medical steel oil gas airlines sons brothers bros club society "
    "cafe restaurant hotel band orchestra orchester orchestre orquesta quartet trio ensemble choir"
)
"""Words that firms and bands have in their names, and people have not."""
SMALL_WORD: Final = _any(
    "the of and for in on at with my you your me is it no love les los las une un una uno con por pour "
    "sur et und die ein eine mit fur im ich il per che het een"
)
"""Words that titles have, and that are no particles of family names."""
POSTCODE: Final = (
    r"(?:[a-z]{1,2}[0-9][a-z0-9]? ?[0-9][a-z]{2}|[a-z][0-9][a-z] ?[0-9][a-z][0-9]|[0-9]{4} ?[a-z]{2}"
    r"|[0-9]{4,5}-[0-9]{3,4}|[0-9]{4,6})"
)
"""British, Canadian and Dutch postcodes, and those of digits alone."""

SEXES: Final = {
    word: code
    for code, words in {
        "m": "m male man boy masculino hombre varon homme masculin mannlich maennlich mann maschio maschile "
        "uomo homem mannelijk muzhskoy muzh "
        "mies mezczyzna erkek",
        "f": "f female woman girl femenino mujer femme feminin weiblich frau w femmina femminile donna "
        "feminino mulher vrouw vrouwelijk v zhenskiy zhen zh "
        "nainen kvinna kvinne kvinde kobieta kadin",
    }.items()
    for word in words.split()
}
"""Each word for a sex, as "m" or "f"."""
SPANISH_SEXES: Final = {"v": "m", "h": "m", "m": "f"}
"""The initials of varón, hombre and mujer."""


def has_m_for_woman(values: Collection[str], others: Collection[str] = ()) -> bool:
    """Beside V, M is a man in Dutch. So that takes Spanish among these values, or in the `others` around
    them.
    """
    is_spanish = not {"hombre", "mujer", "varon", "sexo", "genero"}.isdisjoint((*values, *others))
    return "m" in values and "f" not in values and ("h" in values or ("v" in values and is_spanish))
