"""Small closed classes of words, folded and without accents. Each is a regular expression."""

from __future__ import annotations

from typing import Final


def _any(words: str) -> str:
    return f"(?:{'|'.join(word.replace('_', ' ') for word in words.split())})"


HONORIFIC: Final = _any(
    "mr mrs ms miss mx dr prof professor rev revd sir dame hon sr sra srta senor senora senorita dona dra "
    "mme mlle monsieur madame herr frau sig sig.ra signor signora dott dott.ssa dhr mevr mw drs ing"
)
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
    "ltd limited inc incorporated llc llp plc corp corporation company co gmbh ag kg sa sarl sas srl spa sl "
    "lda ltda bv nv group holdings partners services systems bank university college institute school "
    "hospital center centre foundation association church department pty pvt kgaa ohg gbr ug eurl snc cia "
    "eireli vof oy oyj aps sro kft zrt nyrt ooo oao zao tbk sti"
)
LAST_LEGAL_FORM: Final = _any("ab as asa ans oo ks vos cv sc ev ae oe epe se ky ry")
"""Legal forms that are something else unless they end the name."""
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
