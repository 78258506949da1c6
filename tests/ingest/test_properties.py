"""Seeded properties of the readers: a right result or an `InputError`, and nothing else."""

import csv
import datetime
import gzip
import io
import random

import polars as pl
import pytest

from batches import extend_records
from smered_rs.errors import InputError
from smered_rs.ingest import read_records, read_table

PIECES = [
    "Ann",
    "é",
    "山",
    "7",
    "07",
    "1.5",
    ",",
    ";",
    '"',
    "'",
    "\n",
    " ",
    "\t",
    "-",
    "1990-02-03",
    "NA",
    "e9",
    "ß",
]


def random_table(rng):
    def cell():
        return "".join(rng.choices(PIECES, k=rng.randrange(4))).strip() or None

    rows = [[f"k{n}", cell(), cell()] for n in range(rng.randint(3, 12))]
    return pl.DataFrame(rows, schema=dict.fromkeys(["key", "first name", "b"], pl.String), orient="row")


def random_people(rng, count):
    born = [datetime.date(1950, 1, 25) + datetime.timedelta(rng.randrange(15_000)) for _ in range(20)]
    return pl.DataFrame(
        {
            "name": rng.choices(["Zoë", "Li Na", "Null", "Ott", None], k=count),
            "born": [datetime.date(1950, 1, 25), *rng.choices([*born, None], k=count - 1)],
            "weight": [0.5] + [rng.randrange(40) / 2 for _ in range(count - 1)],
        }
    )


def summary(records):
    return [(field.kind, field.values.to_list(), field.codes.tolist()) for field in records.fields]


@pytest.mark.parametrize("seed", range(4))
def test_any_dialect_of_csv_gives_back_the_table(tmp_path, seed):
    rng, path = random.Random(seed), tmp_path / "table.csv"
    for _ in range(50):
        table, text = random_table(rng), io.StringIO()
        quoting = rng.choice([csv.QUOTE_MINIMAL, csv.QUOTE_ALL])
        ending = rng.choice(["\n", "\r\n"])
        writer = csv.writer(text, delimiter=rng.choice(",;\t|"), quoting=quoting, lineterminator=ending)
        writer.writerows([table.columns, *table.rows()])
        path.write_bytes(text.getvalue().encode(rng.choice(["utf-8", "utf-8-sig", "utf-16"])))
        assert read_table(path).equals(table), text.getvalue()


@pytest.mark.parametrize("seed", range(10))
def test_codes_do_not_depend_on_spelling(tmp_path, seed):
    rng = random.Random(seed)
    people = random_people(rng, 40)
    respelled = people.with_columns(
        pl.col("name").str.replace(" ", "  ").str.replace("Zoë", "ZOE\u0308").fill_null("N/A"),
        pl.col("born").dt.to_string(rng.choice(["%d/%m/%Y", "%m-%d-%Y", "%Y%m%d", "%d %B %Y", "%b %d, %Y"])),
    )
    comma = rng.choice([".", ","])
    respelled = respelled.with_columns(pl.col("weight").cast(pl.String).str.replace(".", comma, literal=True))
    respelled.write_csv(tmp_path / "people.csv", separator=";")
    assert summary(read_records([tmp_path / "people.csv", people])) == summary(read_records([people, people]))


@pytest.mark.parametrize("seed", range(10))
def test_extending_codes_as_reading_at_once_does(seed):
    rng = random.Random(seed)
    first, second = random_people(rng, 60), random_people(rng, 30)
    assert summary(extend_records(read_records(first), second)) == summary(read_records([first, second]))


@pytest.mark.parametrize("kind", [None, "category", "string", "text", "date", "number"])
def test_any_cells_are_coded_and_equal_cells_agree(kind):
    rng, coded = random.Random(kind), 0
    for _ in range(20):
        table = random_table(rng)
        try:
            field = read_records([table, table], {"b": kind}).fields[0]
        except InputError:
            continue
        coded += 1
        assert field.codes[: table.height].tolist() == field.codes[table.height :].tolist()
        assert field.values.is_unique().all()
        assert field.values.str.len_chars().min() > 0
    assert coded > 10


@pytest.mark.parametrize("form", ["csv", "gz", "ndjson", "parquet", "ipc", "excel"])
def test_a_damaged_file_is_read_or_refused(tmp_path, form):
    rng, buffer, refused = random.Random(form), io.BytesIO(), 0
    getattr(random_people(rng, 10), "write_csv" if form == "gz" else f"write_{form}")(buffer)
    sound = gzip.compress(buffer.getvalue(), mtime=0) if form == "gz" else buffer.getvalue()
    for attempt in range(40):
        data, place = bytearray(sound), rng.randrange(len(sound))
        if attempt % 2:
            del data[place:]
        else:
            data[place] = rng.randrange(256)
        path = tmp_path / f"{attempt}.{form}"
        path.write_bytes(data)
        try:
            records = read_records(path)
        except InputError:
            refused += 1
        else:
            assert all(len(field.codes) == records.table.height for field in records.fields)
    assert refused


def test_codes_are_exact_when_hashes_collide(monkeypatch):
    people = random_people(random.Random(0), 200)
    expected, real_hash = summary(read_records(people)), pl.Series.hash
    monkeypatch.setattr(pl.Series, "hash", lambda column: real_hash(column) % 2 * 2**40)
    assert summary(read_records(people)) == expected
