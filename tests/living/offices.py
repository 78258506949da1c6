"""Made-up people, as offices with different habits write them down, and what a run has read of them."""

import datetime
import io
import random
import zipfile
from dataclasses import dataclass

import polars as pl

import smered_rs as sm
from smered_rs.core.records import MISSING

FIELDS = ("first_name", "surname", "dob", "sex", "weight")
BRIEF = {"seed": 1, "threads": 1, "draws": 8, "chains": 2, "progress": False}


@dataclass(frozen=True)
class Person:
    first_name: str
    surname: str
    dob: datetime.date
    sex: str
    grams: int

    def as_read(self, is_transposed=False):
        """A date that is read with its day for its month is kept, even though it is impossible."""
        born = self.dob.strftime("%Y-%d-%m" if is_transposed else "%Y-%m-%d")
        kilos = f"{self.grams / 1000:g}"
        return self.first_name.lower(), self.surname.lower(), born, self.sex, kilos


def word(rng):
    """It is long enough never to turn up in a file by chance."""
    return "".join(rng.choice("bdfgklmnprstvz") + rng.choice("aeiou") for _ in range(5)).title()


def person(number):
    """An odd person's date and weight can each be read in two ways. An even person's show how to."""
    rng = random.Random(number)
    month = rng.randint(1, 12)
    if number % 2:
        day, grams = rng.choice([day for day in range(1, 13) if day != month]), rng.randrange(1, 10)
    else:
        day, grams = rng.randint(13, 28), 0
    grams += 100 * rng.randrange(400, 990)
    born = datetime.date(rng.randint(1940, 2000), month, day)
    return Person(word(rng), word(rng), born, rng.choice("mf"), grams)


@dataclass(frozen=True)
class Office:
    headers: tuple = FIELDS
    dates: str = "%d/%m/%Y"
    sexes: tuple = ("M", "F")
    mark: str = "."

    def row(self, who):
        weight = f"{who.grams / 1000:g}".replace(".", self.mark)
        sex = self.sexes["mf".index(who.sex)]
        cells = (who.first_name, who.surname, who.dob.strftime(self.dates), sex, weight)
        return dict(zip(self.headers, cells, strict=True))

    def table(self, numbers):
        return pl.DataFrame([{"id": f"p{number}"} | self.row(person(number)) for number in numbers])


UK = Office()
US = Office(("Given name", "Last name", "Date of birth", "Gender", "Weight"), "%m/%d/%Y", ("1", "2"))
DE = Office(("Vorname", "Nachname", "Geburtsdatum", "Geschlecht", "Gewicht"), "%d.%m.%Y", ("m", "w"), ",")


def link(sources, **options):
    return sm.link(sources, **BRIEF | {"id_column": "id"} | options)


def read(post, name):
    """Each record's value of a field, as it is compared."""
    [field] = [field for field in post._run.records.fields if field.name == name]
    values = field.values.to_list()
    return [None if code == MISSING else values[code] for code in field.codes.tolist()]


def notes(post):
    return "\n".join(post._run.records.notes)


def decisions(post):
    """The pairs that must be linked and those that cannot be, by their numbers."""
    constraints = post._run.constraints
    return [set(map(tuple, pairs.tolist())) for pairs in (constraints.must_link, constraints.cannot_link)]


def text_of(path):
    """All that a saved file holds, in lower case and with each table unpacked."""
    with zipfile.ZipFile(path) as archive:
        names = [name for name in archive.namelist() if name.endswith(".parquet")]
        tables = [pl.read_parquet(io.BytesIO(archive.read(name))) for name in names]
    unpacked = [(table.schema, table.rows()) for table in tables]
    return (path.read_bytes().decode("latin-1") + str(unpacked)).lower()


def saved_text(post, path):
    post.save(path)
    return text_of(path)
