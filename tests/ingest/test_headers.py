"""Any header is a plain name: a run under it gives what it gives under an ordinary one."""

import csv
from functools import cache

import numpy as np
import openpyxl
import polars as pl
import pyarrow as pa
import pytest

import smered_rs as sm
from drawn import quiet_link
from headers import AWKWARD, keywords, registers, renamed
from smered_rs.ingest import read_table

pytestmark = pytest.mark.filterwarnings("ignore::smered_rs.SmeredWarning")

TABLE = pl.concat(registers())
COLUMNS = ["surname", "key", "list", "sex", "true_id", "income"]


@cache
def linked(column=None, header=None):
    return quiet_link(renamed(TABLE[:-3], {column: header}), **keywords({column: header}))


def explained(post, header):
    """The rows of `explain`, with this header left out where the `<group>` row lists the fields."""

    def unnamed(cell):
        label, names = cell.split(": ", 1)
        return label, [None if name == header else name for name in names.split(", ")]

    return [
        (unnamed(a), unnamed(b), *rest) if field == "<group>" else (a, b, *rest)
        for field, a, b, *rest in post.explain(0, 1).rows()
    ]


def figures(column, header):
    """The rows of every result that a column can reach."""
    post, table = linked(column, header), renamed(TABLE, {column: header})
    truth, income, sex = (header if name == column else name for name in ("true_id", "income", "sex"))
    results = [
        *(post.clusters(), post.entities(), post.distortions(), post.pairs(ids=True), post.audit(9, 1)),
        *(post.quality(by=sex), post.regress("spending", income).drop("term"), post.lookup(table[-3:])),
        *(post.regress(income, "spending"), post.map(lambda t: t, 1)[0]),
        post.add(table[-3:]).update(table[:2]).remove(("a", "a5")).entities(),
    ]
    return [*(result.rows() for result in results), explained(post, header), dict(sm.evaluate(post, truth))]


@pytest.mark.parametrize(
    ("column", "header"),
    [
        *((column, header) for column in COLUMNS for header in AWKWARD),
        *(("surname", header) for header in (" ", "*", "entity", "size", "dob_probability", "a\n<b>'")),
        ("key", "record"),
        ("list", "source"),
        ("sex", "estimate"),
    ],
)
def test_results_do_not_depend_on_a_header(column, header):
    """Fields are sampled in the order of their names, so the ordinary header sorts as the other does."""
    for ours, plain in zip(figures(column, header), figures(column, f"{header}0"), strict=True):
        assert ours == plain


def written(path):
    if path.suffix == ".parquet":
        return [tuple((table := pl.read_parquet(path)).columns), *table.rows()]
    if path.suffix == ".xlsx":
        return [tuple(cell or "" for cell in row) for row in openpyxl.load_workbook(path).active.values]
    with path.open(newline="") as file:
        return list(map(tuple, csv.reader(file)))


@pytest.mark.parametrize("header", AWKWARD)
@pytest.mark.parametrize("column", ["surname", "key", "income"])
def test_a_header_is_written_and_saved_as_it_is(column, header, tmp_path):
    linked(column, header).save(tmp_path / "run")
    post = sm.load(tmp_path / "run")
    assert post.entities().columns == [name.replace(column, header) for name in linked().entities().columns]
    for suffix in ("csv", "xlsx", "parquet"):
        post.write(ours := tmp_path / f"ours.{suffix}", inputs=True)
        linked().write(plain := tmp_path / f"plain.{suffix}", inputs=True)
        names, *rows = written(plain)
        assert written(ours) == [tuple(header if name == column else name for name in names), *rows]


@pytest.mark.parametrize("header", AWKWARD)
def test_pages_show_the_cells_under_any_header(header, tmp_path):
    post = linked("surname", header)
    post.review_page(tmp_path / "page.html", sheet := post.audit(9, 1))
    assert sheet[f"{header}_a"].drop_nulls()[0] in (tmp_path / "page.html").read_text()
    linked("true_id", header).report(tmp_path / "report.html", truth=header)
    linked().report(tmp_path / "plain.html")
    assert (tmp_path / "report.html").read_text().count("F1") > (tmp_path / "plain.html").read_text().count(
        "F1"
    )


@pytest.mark.parametrize("header", AWKWARD)
def test_every_kind_of_source_keeps_a_header(header, tmp_path):
    cells = {"column_1": ["a", "b"], header: ["c", "d"]}
    table = pl.DataFrame(cells)
    table.write_parquet(tmp_path / "a.parquet")
    for source in (table.lazy(), pa.table(cells), pa.table(cells).to_pandas(), tmp_path / "a.parquet"):
        assert [(column.name, column.to_list()) for column in read_table(source)] == list(cells.items())
    assert sm.profile([table, table])["column"].to_list() == list(cells) * 2


@pytest.mark.parametrize("header", AWKWARD)
def test_a_simulation_keeps_a_header(header):
    options = {"distortion": 0.3, "typos": 0.5, "missing": 0.1, "seed": 1}
    table = TABLE.select("surname", "sex")
    ours, plain = (
        sm.simulate(each, **options)["source_1"] for each in (renamed(table, {"surname": header}), table)
    )
    assert (ours.columns, ours.rows()) == (["true_id", header, "sex"], plain.rows())
    assert sm.simulate(fields={header: 3}, sizes=[5], seed=1)["source_1"].columns == ["true_id", header]


def test_names_may_come_as_an_array():
    post = quiet_link(TABLE, **keywords({}) | {"block_on": np.array(["dob", "sex"])})
    assert post._run.settings.block_on == ["dob", "sex"]


def test_columns_may_group_what_the_first_source_lacks():
    a, b = registers()
    sources = {
        "a": a.select("first_name", "dob", "city", "postcode"),
        "b": b.select("first_name", "dob", last_name="surname"),
        "c": a.select("first_name", "dob", NOM="surname"),
    }
    table = sm.profile(sources, columns={"surname": ["last_name", "NOM"]})
    assert table.filter(field="surname").select("source", "column").rows() == [
        ("b", "last_name"),
        ("c", "NOM"),
    ]
