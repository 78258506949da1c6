"""Whether the rows are people or things, and which columns then say who or what each is."""

import numpy as np
import polars as pl
import pytest

import smered_rs as sm
from registers import joined
from smered_rs.ingest import read_records
from smered_rs.ingest.roles.identity import settle
from wide_tables import SIZE, code, days, label, others, pick, sparse

OWN, OTHER = others(0), others(1)
TITLES, WORD, SECOND = label(1_400, 1, 3), label(1_400, 2, 1), label(1_400, 3, 1)
FIRMS = WORD + " " + SECOND + " Ltd"


def rows_are(columns, **arguments):
    """The column that names the things, or else the identity of the people."""
    records = read_records(pl.select(**columns), **arguments)
    found = settle(records.fields, (), len(records), (), has_duplicates=True)
    return next((name for name, part in found["text"].items() if part == "name"), found["identity"])


def roles(columns):
    return sm.profile(pl.select(**columns))["role"].to_list()


def sampled_roles(forms):
    """The roles of a column of names in these forms, in several samples of it."""
    chosen = np.random.default_rng(0).choice(forms, SIZE)
    names = pl.Series([form.format(*each) for form, *each in zip(chosen, WORD, SECOND, strict=True)])
    return {roles({"name": names.sample(400, seed=seed)})[0] for seed in range(4)}


@pytest.mark.parametrize(
    "signs",
    [
        ["{}", "{} Electronics", "{} {} Technologies", "{} {} AB"],
        ["{}", "The {}", "{} & {}", "{} Quartet"],
        ["{}", "{} 2", "Les {} {}", "{} und {}"],
    ],
    ids=["firms", "bands", "works"],
)
def test_the_signs_of_a_thing_add_up(signs):
    assert sampled_roles(signs + ["{} {}"] * 6) == {"title"}


@pytest.mark.parametrize(
    "forms",
    [
        ["{} {}", "{} van der {}", "{} de {}", "{} von {}"],
        ["{0} de la {1} {0}ez", "{0} {1} dos {0}s da {1}", "{} {}"],
        ["{}", "{} {}", "{} {}", "K. {}", "{} bin {}"],
        ["{}, J.R.", "{}, {}", "{} JR"],
        ["Le {} {}", "El {}, {}", "{} Das"],
    ],
    ids=["particles", "long", "mononyms", "initials", "articles"],
)
def test_names_in_many_customs_are_peoples(forms):
    assert sampled_roles(forms) == {"full_name"}


@pytest.mark.parametrize(
    "headers",
    [
        "Etunimi Sukunimi Syntymäaika Sukupuoli",
        "Fornavn Etternavn Fødselsdato Kjønn",
        "JMENO PRIJMENI DATUM_NAROZENI POHLAVI",
        "ADI SOYADI DOĞUM_TARİHİ CİNSİYET",
        "NOMBRE PATERNO FECHA_NAC SEXO",
    ],
)
def test_headers_in_further_languages(headers):
    cells = OWN["first_name"], OWN["surname"], days(1990, 5, 1), pick(1, "1", "2")
    found = roles(dict(zip(headers.split(), cells, strict=True)))
    assert found == ["given_name", "family_name", "birth_date", "sex"]


@pytest.mark.parametrize("header", ["Nazwisko i imiona", "Apellidos y nombres", "姓名"])
def test_a_header_for_both_parts_is_the_whole_names(header):
    assert roles({header: OWN["name"]}) == ["full_name"]


def test_the_values_find_a_name_that_no_header_gives():
    facts = {"dob": OWN["dob"], "sex": OWN["sex"], "party": label(20, 4)}
    assert rows_are({"x": OWN["name"], "y": label(150, 5)} | facts) == ["x", "dob", "sex"]
    assert rows_are({"x": WORD, "y": label(400, 5, 1), "z": label(50, 6, 1)} | facts) == [
        "x",
        "y",
        "dob",
        "sex",
    ]


def test_the_parts_of_a_name_are_one_persons():
    own = {"nom_inscrit": OWN["surname"], "prenom_inscrit": OWN["first_name"], "sexe_inscrit": OWN["sex"]}
    assert rows_are(own | {"nom_binome": WORD, "prenom_binome": SECOND}) == list(own)


@pytest.mark.parametrize(
    ("columns", "expected"),
    [
        ({"author": OWN["name"], "coauthors": OTHER["name"]}, ["author"]),
        ({"author_name": OWN["name"], "affiliation": FIRMS}, ["author_name"]),
        ({"author_name": OWN["name"], "birth_year": code(80, 1) - 18_100}, ["author_name", "birth_year"]),
        (
            {"inventor_first": OWN["first_name"], "inventor_last": OWN["surname"]}
            | {"coinventor_first": WORD, "coinventor_last": SECOND},
            ["inventor_first", "inventor_last"],
        ),
        ({"candidate": OWN["name"]}, ["candidate"]),
        ({"author": OWN["name"]}, "title"),
        ({"author_first_name": OWN["first_name"], "author_last_name": OWN["surname"]}, "title"),
        ({"first_author": OWN["name"], "affiliation": label(300, 4)}, "title"),
        ({"artist_name": OWN["name"], "gender": OWN["sex"]}, "title"),
        ({"colour": WORD, "gender": OWN["sex"]}, "title"),
    ],
)
def test_a_person_beside_a_title(columns, expected):
    assert rows_are({"title": TITLES} | columns) == expected


def test_a_row_for_each_writer_is_a_signature_and_one_for_each_singer_is_a_recording():
    titles = label(500, 1, 3)
    assert rows_are({"title": titles, "author": OWN["name"].gather(code(600, 2) - 20_000)}) == ["author"]
    assert rows_are({"title": titles, "artist_name": OWN["name"].gather(code(600, 2) - 20_000)}) == "title"


@pytest.mark.parametrize("header", ["song", "track_name", "Recording Name", "name"])
def test_a_recording_is_named_by_its_title(header):
    assert rows_are({header: TITLES, "artist_name": OWN["name"], "album_name": label(200, 4)}) == header


def test_a_stated_name_is_the_individuals_unless_it_is_a_stated_titles_maker():
    columns = {"title": TITLES, "artist": OWN["name"]}
    assert rows_are(columns, fields={"title": None, "artist": "full_name"}) == ["artist"]
    assert rows_are(columns, fields={"title": "title", "artist": "full_name"}) == "title"


def test_an_owner_is_behind_a_firm_unless_it_has_a_row_for_each_of_several():
    owners = {"owner_first_name": OWN["first_name"], "owner_last_name": OWN["surname"]}
    assert rows_are({"business_name": FIRMS} | owners) == "business_name"
    assert rows_are({"business_name": FIRMS.gather(code(600, 4) - 20_000)} | owners) == list(owners)


def test_some_sole_traders_leave_a_register_one_of_firms():
    traders = {"prenom": OWN["first_name"], "nom": OWN["surname"], "sexe": OWN["sex"]}
    columns = {name: sparse(cells, 0.2) for name, cells in traders.items()}
    assert rows_are({"denominazione": FIRMS} | columns) == "denominazione"


def test_old_dates_under_an_unknown_header_do_not_make_firms_people():
    assert rows_are({"x": FIRMS, "y": days(1900, 100, 1)}) == "x"


def test_a_known_word_is_not_read_as_its_end():
    assert roles({"denominazione": joined(WORD, SECOND)}) == ["organisation"]
