"""Of a wide table's many names, dates and ids, only the individual's own take its roles."""

import os
from pathlib import Path

import numpy as np
import polars as pl
import pytest

import wide_tables as wide
from registers import THIN, two
from smered_rs.ingest import limits, read_records

ITALY = Path(os.environ.get("SMERED_DATA", "../shared/data")) / "italy"

OWN = {
    wide.voters: "last_name first_name middle_name name_suffix_lbl gender_code birth_year age_at_year_end",
    wide.brazilian_candidates: "NM_CANDIDATO NR_CPF_CANDIDATO DT_NASCIMENTO DS_GENERO",
    wide.french_candidates: "Sexe-du-candidat Nom-du-candidat Prénom-du-candidat "
    "Date-de-naissance-du-candidat",
    wide.german_candidates: "Titel Name Vornamen Geschlecht Geburtsjahr",
    wide.casualties: "name_of_deceased deceased_sex age",
    wide.signatures: "author_name",
    wide.firms: "",
    wide.recordings: "",
}


def personal(sources, **arguments):
    """The role of each field that the model takes for the individual's own."""
    fields = read_records(sources, **arguments).fields
    return {
        each.name: each.role for each in fields if each.about.scope in ("identity", "individual", "family")
    }


@pytest.mark.parametrize("table", OWN)
def test_only_the_individuals_own_columns_have_its_scopes(table):
    expected = [name.replace("-", " ") for name in OWN[table].split()]
    assert list(personal(table())) == expected
    assert list(personal(table()[table().columns[::-1]])) == expected[::-1]
    assert list(personal([table(), table()[1::2]])) == expected


def test_a_header_with_an_unknown_word_needs_the_values_of_a_name():
    table = wide.others(0).select("dob", "sex", holder_name="name", branch_name=wide.label(100, 1))
    assert personal(table) == {"dob": "birth_date", "sex": "sex", "holder_name": "full_name"}
    assert personal(table.drop("holder_name")) == {"dob": "birth_date", "sex": "sex"}


def test_a_name_with_many_rows_is_known_by_its_one_birth_date():
    table = wide.others(0).select("dob", holder_name="name").head(100)
    assert personal(pl.concat([table] * 10)) == {"dob": "birth_date", "holder_name": "full_name"}


def test_a_date_that_differs_among_the_many_rows_of_one_name_is_no_birth_date():
    assert personal(wide.signatures().rename({"published": "x"})) == {"author_name": "full_name"}


def test_numbered_columns_share_a_role_and_stated_roles_stay():
    table = wide.others(0).select(fname_c1="first_name", fname_c2=wide.others(1)["first_name"], x="surname")
    assert personal(table) == {"fname_c1": "given_name", "fname_c2": "given_name"}
    assert personal(table, fields={"fname_c1": None, "x": "given_name"}) == {"x": "given_name"}


def test_only_a_personal_number_is_the_individuals_id():
    table = wide.others(0).select("surname", ssn="phone", branch_id="postcode")
    assert personal(table) == {"surname": "family_name", "ssn": "id"}
    assert personal(table, fields={"branch_id": "id"}) == {"branch_id": "id"}


@pytest.mark.skipif(not ITALY.exists(), reason="needs the public data sets")
def test_the_italian_deputies_share_one_name_a_birth_date_and_a_sex():
    records = read_records(sorted(ITALY.glob("*.csv")), ignore="true_id")
    own = [each for each in records.fields if each.about.scope in ("identity", "individual", "family")]
    assert sorted(each.role for each in own) == ["birth_date", "full_name", "sex"]
    for field in own:
        assert set(records.source[records.cells(field.name).is_not_null().to_numpy()]) == {0, 1}


def with_noise(table, prefix, count, seed):
    rng = np.random.default_rng(seed)
    cells = rng.integers(30, size=(count, table.height)) + 100 * np.arange(count)[:, None]
    return table.hstack([pl.Series(f"{prefix}{number}", own) for number, own in enumerate(cells)])


def test_columns_are_lined_up_among_very_many():
    one, other = two(THIN)
    other = other.rename({"first_name": "a", "surname": "b", "dob": "c"})
    records = read_records([with_noise(one, "p", 60, 1), with_noise(other, "q", 60, 2)], ignore="true_id")
    fed = {feed.columns[0]: feed.fields[""] for feed in records.lineup.layouts[1].feeds}
    assert [fed[name] for name in "abc"] == list(THIN)


@pytest.mark.slow
def test_the_most_columns_are_read():
    table = with_noise(two(THIN)[0].drop("true_id"), "p", limits.FIELDS - len(THIN), 1)
    assert len(read_records([table, table]).fields) == limits.FIELDS
