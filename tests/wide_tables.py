"""Made-up exports with the headers of real ones, in which few of the names and dates are the row's own."""

from functools import cache

import numpy as np
import polars as pl

from registers import joined, words, world

SIZE = 1_500


def _labels(levels, seed, length=2):
    """A name of several words for each of some groups, and the number of each row's group."""
    rng = np.random.default_rng(seed)
    parts = np.array(words(rng, 3 * levels * length)[: levels * length]).reshape(levels, length)
    group = rng.integers(levels, size=SIZE)
    return pl.Series([" ".join(each) for each in parts]).gather(group), pl.Series(group)


def label(levels, seed, length=2):
    return _labels(levels, seed, length)[0]


def code(levels, seed):
    return _labels(levels, seed)[1] + 20_000


def days(first_year, years, seed, layout="%F"):
    offsets = np.random.default_rng(seed).integers(int(365 * years), size=SIZE)
    return pl.Series(np.datetime64(f"{first_year}-01-01") + offsets).dt.strftime(layout)


def pick(seed, *values):
    return pl.Series(np.random.default_rng(seed).choice(values, SIZE))


def sparse(cells, share, seed=0):
    return pl.when(pl.Series(np.random.default_rng(seed).random(SIZE) < share)).then(cells)


def others(seed):
    """Further people, such as each row's mother."""
    return world(SIZE, seed=seed).with_columns(name=joined("first_name", "surname"))


def _own(columns):
    return others(0).select(**columns)


def _born(layout):
    return pl.col("dob").str.to_date().dt.strftime(layout)


def _sex(female, male):
    return pl.col("sex").replace({"F": female, "M": male})


@cache
def voters():
    year = pl.col("dob").str.head(4)
    districts = ("precinct", "municipality", "ward", "cong_dist", "super_court", "school_dist", "fire_dist")
    return _own(
        {"county_id": code(20, 1), "county_desc": label(20, 1, 1), "voter_reg_num": code(900, 2)}
        | {"last_name": "surname", "first_name": "first_name", "middle_name": others(1)["first_name"]}
        | {"name_suffix_lbl": sparse(pick(1, "JR", "SR", "III"), 0.05), "status_cd": pick(2, "A", "I", "R")}
        | {"voter_status_desc": pick(2, "ACTIVE", "INACTIVE", "REMOVED"), "reason_cd": pick(3, "AV", "IN")}
        | {"res_street_address": "street", "res_city_desc": "city", "zip_code": "postcode"}
        | {"mail_addr1": sparse(pl.col("street"), 0.8).otherwise(others(2)["street"])}
        | {"full_phone_number": "phone", "registr_dt": days(1960, 60, 4, "%m/%d/%Y")}
        | {"race_code": pick(5, "W", "B", "A"), "party_cd": pick(6, "DEM", "REP", "UNA")}
        | {"gender_code": "sex", "birth_year": year, "age_at_year_end": 2024 - year.cast(pl.Int32)}
        | {"birth_state": label(40, 7, 1), "drivers_lic": pick(8, "Y", "N")}
        | {"precinct_name": label(250, 9), "party_name": label(9, 10), "last_voted": days(2000, 24, 11)}
        | {f"{name}_abbrv": code(30, 20 + at) for at, name in enumerate(districts)}
        | {f"{name}_desc": label(30, 20 + at) for at, name in enumerate(districts)}
    )


@cache
def brazilian_candidates():
    return _own(
        {"DT_GERACAO": days(2024, 0.1, 1, "%d/%m/%Y"), "NM_TIPO_ELEICAO": label(2, 2)}
        | {"DT_ELEICAO": days(2020, 4, 3, "%d/%m/%Y"), "SG_UE": code(400, 4), "NM_UE": label(400, 4)}
        | {"NR_CANDIDATO": code(700, 5), "NM_CANDIDATO": joined("name", others(1)["surname"])}
        | {"NM_URNA_CANDIDATO": joined("first_name", label(300, 6, 1))}
        | {"NM_SOCIAL_CANDIDATO": sparse(others(2)["name"], 0.01), "NR_CPF_CANDIDATO": "phone"}
        | {"DS_SITUACAO_CANDIDATURA": label(3, 7), "NM_PARTIDO": label(30, 8, 3)}
        | {"NM_COLIGACAO": label(600, 9, 3), "NM_FEDERACAO": label(40, 10)}
        | {"SG_UF_NASCIMENTO": label(27, 11, 1), "CD_MUNICIPIO_NASCIMENTO": code(500, 12)}
        | {"NM_MUNICIPIO_NASCIMENTO": label(500, 12), "DT_NASCIMENTO": _born("%d/%m/%Y")}
        | {"CD_GENERO": _sex("4", "2"), "DS_GENERO": _sex("FEMININO", "MASCULINO")}
        | {"DS_ESTADO_CIVIL": label(5, 13, 1), "DS_OCUPACAO": label(90, 14)}
    )


@cache
def french_candidates():
    mate = others(1)
    return _own(
        {"Libellé du département": label(90, 1), "Nom de la liste": label(700, 2, 3)}
        | {"Nom de la commune": label(400, 3), "Sexe du candidat": "sex", "Nom du candidat": "surname"}
        | {"Prénom du candidat": "first_name", "Date de naissance du candidat": _born("%d/%m/%Y")}
        | {"Sexe remplaçant": mate["sex"], "Nom remplaçant": mate["surname"]}
        | {"Prénom remplaçant": mate["first_name"], "Date de naissance remplaçant": mate["dob"]}
        | {"Date de début du mandat": days(1980, 40, 4), "Nom tête de liste": others(2)["name"]}
    )


@cache
def german_candidates():
    return _own(
        {"Wahltag": days(1960, 60, 1, "%d.%m.%Y"), "Titel": sparse(pick(2, "Dr.", "Prof."), 0.1)}
        | {"Name": "surname", "Vornamen": "first_name", "Künstlername": sparse(others(1)["name"], 0.02)}
        | {"Geschlecht": _sex("w", "m"), "Geburtsjahr": _born("%Y"), "Geburtsort": label(500, 3, 1)}
        | {"Geburtsname": sparse(others(2)["surname"], 0.2), "Gebietsname": label(299, 4)}
        | {"Gruppenname": label(40, 5), "GruppennameLang": label(40, 5, 4), "Parteiname": label(12, 6, 1)}
    )


@cache
def casualties():
    return _own(
        {"name_of_deceased": "name", "deceased_sex": _sex("female", "male"), "age": code(80, 1) - 20_000}
        | {"date_of_death": days(1940, 50, 2), "place_of_death": label(200, 3), "unit_name": label(60, 4)}
        | {"mother_name": others(1)["name"], "reported_by": others(2)["name"], "cause": label(9, 5)}
        | {"cemetery_name": label(150, 6), "enlisted": days(1900, 60, 7), "incident_id": code(200, 8)}
    )


@cache
def signatures():
    """Each of 100 authors signs 15 papers."""
    return pl.DataFrame(
        {"author_name": others(0)["name"].gather(code(100, 1) - 20_000), "journal_name": label(300, 2, 3)}
        | {"paper_id": code(500, 3), "title": label(500, 3, 5), "published": days(1960, 60, 4)}
        | {"affiliation": label(1_200, 5, 3)}
    )


@cache
def firms():
    english = pick(1, "Mary", "John", "Susan", "Peter", "Alice", "Henry") + " " + others(1)["surname"]
    return _own(
        {"company_name": joined("surname", label(900, 2, 1), pl.lit("Ltd")), "address": "street"}
        | {"founded": days(1900, 100, 3), "ceo": english, "auditor_name": label(40, 4)}
        | {"founder_name": others(2)["name"], "registry_id": code(1_200, 5), "age": code(90, 6) - 20_000}
    )


@cache
def recordings():
    return pl.DataFrame(
        {"titre": label(1_400, 1, 3), "artist_name": label(500, 2), "genre": pick(3, "rock", "jazz")}
        | {"sortie": days(1950, 70, 4), "nom_producteur": others(1)["name"], "label_name": label(50, 5)}
    )
