"""A role needs a header that its cells bear out, or cells that leave no doubt."""

import polars as pl
import pytest

import smered_rs as sm
from registers import joined, world

PEOPLE = world(200).with_columns(
    name=joined("first_name", "surname"),
    email=pl.col("first_name") + pl.col("number") + "@example.org",
    year=pl.col("dob").str.head(4),
    month=pl.col("dob").str.slice(5, 2),
    day=pl.col("dob").str.tail(2),
    age=pl.col("true_id") % 90,
    degrees=pl.col("true_id") / 7.1 + 0.013,
    firm=pl.col("surname") + " Trading Ltd",
    serial=pl.col("dob").str.to_date().cast(pl.Int32) + 25_569,
)

HEADERS = {
    (
        "given_name",
        "first_name",
    ): "FirstName|forename|cust_fname|Nombres|Prénom|Vorname|voornaam|Имя|PATIENTFIRSTNAME",
    ("middle_name", "first_name"): "middle_name|Segundo nombre",
    ("family_name", "surname"): "last_name|Apellidos|Nom de famille|Nachname|cognome|Sobrenome|achternaam",
    ("full_name", "name"): "name|Full Name|nombre|Nom complet|nominativo|Nome completo|naam|customer",
    ("sex", "sex"): "gender|Sexo|sexe|Geschlecht|sesso|geslacht|V7",
    (
        "birth_date",
        "dob",
    ): "DOB|dateofbirth|Fecha de nacimiento|date_naissance|Geburtsdatum|data di nascita|geboortedatum|born",
    ("birth_date", "serial"): "Date of birth",
    ("birth_year", "year"): "birth_year|yob|Año de nacimiento|Geburtsjahr|geboortejaar|dob|born",
    ("birth_month", "month"): "month_of_birth|mois de naissance|Geburtsmonat",
    ("birth_day", "day"): "birth_day|dia_nascimento",
    ("age", "age"): "Age|edad|Alter|età|idade|leeftijd",
    ("email", "email"): "E-mail address|correo|courriel|contact|x",
    ("phone", "phone"): "Tel.|mobile_no|Teléfono|Telefonnummer|cellulare|telefoon|contact",
    ("id", "phone"): "SSN|codice fiscale|patient_id",
    ("address", "street"): "Address|Dirección|adresse|Straße|indirizzo|Endereço|adres|company address|x",
    ("street", "road"): "street_name|calle|Straße|straat",
    ("house_number", "number"): "house_no|mailing_address_street_number|Hausnummer|huisnummer",
    ("town", "city"): "City|mailing_address_city|ciudad|Ville|Wohnort|comune|cidade|woonplaats",
    ("region", "city"): "state|provincia|Bundesland",
    ("postcode", "postcode"): "ZIP|Código postal|code_postal|PLZ|CAP|CEP",
    ("latitude", "degrees"): "lat|Breitengrad",
    ("longitude", "degrees"): "lng|longitud",
    ("organisation", "firm"): "company_name|Razón social|Firma|name",
    ("title", "firm"): "Title|product|titre",
    ("product_code", "phone"): "SKU|modelno",
    ("description", "firm"): "notes|Beschreibung",
    ("row_date", "dob"): "visit_date|created_at|Datum|admitted",
    ("amount", "degrees"): "amount|Preis",
}


def roles(table, **arguments):
    return sm.profile(table, **arguments)["role"].to_list()


@pytest.mark.parametrize(("role", "cells"), HEADERS)
def test_headers_in_many_languages(role, cells):
    headers = HEADERS[role, cells].split("|")
    found = {header: roles(PEOPLE.select(pl.col(cells).alias(header)))[0] for header in headers}
    assert found == dict.fromkeys(headers, role)


@pytest.mark.parametrize(
    ("header", "cells"),
    [
        ("email", "postcode"),
        ("dob", "surname"),
        ("state", "number"),
        ("sex", "city"),
        ("first_name", "phone"),
        ("ethnicity", "city"),
    ],
)
def test_cells_that_belie_their_header_have_no_role(header, cells):
    assert roles(PEOPLE.select(pl.col(cells).alias(header))) == [None]


@pytest.mark.parametrize(
    ("headers", "expected"),
    [
        ({"first_name": "Vorname", "surname": "Name"}, ["given_name", "family_name"]),
        ({"first_name": "prénom", "surname": "nom"}, ["given_name", "family_name"]),
        ({"first_name": "nome", "surname": "cognome"}, ["given_name", "family_name"]),
    ],
)
def test_a_plain_name_is_the_part_that_the_table_lacks(headers, expected):
    assert roles(PEOPLE.select(*headers).rename(headers)) == expected


def test_well_known_given_names_show_their_role():
    names = pl.Series("a", ["Mary", "John", "Susan", "Peter", "Alice", "Henry"])
    assert roles(pl.DataFrame([names, (names + " Quill").alias("b")])) == ["given_name", "full_name"]


def test_what_the_user_states_wins():
    table = PEOPLE.select(contact="surname", dob="dob")
    stated = sm.profile(table, {"contact": "email", "dob": "category"})
    assert stated.select("role", "kind").rows() == [("email", "string"), (None, "category")]
    with pytest.raises(sm.InputError, match=r"unknown kind 'e-mail'.*'email'"):
        sm.profile(table, {"contact": "e-mail"})
