"""Runs on sources that had to be lined up: their links, results, saved files, additions and commands."""

import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal

import smered_rs as sm
from drawn import quiet_link
from registers import CORE, THIN, joined, some, two
from smered_rs.cli import main

pytestmark = pytest.mark.filterwarnings("ignore::smered_rs.SmeredWarning")

c = pl.col
PHONE = ("first_name", "surname", "phone")
BRIEF = {"draws": 20, "thin": 2}


def respelled(letters, others):
    return (c(name).str.to_lowercase().str.replace_many(list(letters), list(others)) for name in THIN[:2])


def whole(b, *parts, separator=" "):
    return b.with_columns(name=joined(*parts, separator=separator)).drop("first_name", "surname")


def either_column(b):
    moved = some(b, 0.5)
    return b.with_columns(phone=pl.when(~moved).then("phone"), mobile=pl.when(moved).then("phone"))


def han(table):
    letter = {name: chr(0x4E00 + 7 * number) for number, name in enumerate("abdefgiklmnoprstuvz")}
    return table.with_columns(c("first_name", "surname").str.to_lowercase().str.replace_many(letter))


def shops():
    rng = np.random.default_rng(0)
    places = pl.DataFrame(
        {"true_id": range(600), "chain": rng.integers(40, size=600).astype(str)}
    ).with_columns(lat=rng.normal(52, 0.05, 600), lon=rng.normal(-1, 0.05, 600))
    return [
        places[:400],
        places[200:].with_columns(c(name) + rng.normal(0, 0.0002, 400) for name in ("lat", "lon")),
    ]


# The columns, and what is done to the two lists.
CASES = {
    "renamed": (CORE, lambda a, b: [a, b.rename({"surname": "last_name", "dob": "born", "postcode": "zip"})]),
    "all renamed": (
        THIN,
        lambda a, b: [a, b.rename(dict(zip(THIN, ("forename", "last", "birth_date"), strict=True)))],
    ),
    "unnamed": (CORE, lambda a, b: [a, b.rename({name: f"V{n}" for n, name in enumerate(CORE)})]),
    "whole name": (THIN, lambda a, b: [a, whole(b, "first_name", "surname")]),
    "whole address": (
        (*THIN, "street", "city", "postcode"),
        lambda a, b: [
            a,
            b.select("true_id", *THIN, address=joined("street", "city", "postcode", separator=", ")),
        ],
    ),
    "date in three": (
        THIN,
        lambda a, b: [
            a,
            b.with_columns(c("dob").str.split_exact("-", 2).struct.rename_fields(["by", "bm", "bd"])).unnest(
                "dob"
            ),
        ],
    ),
    "phone in either column": (PHONE, lambda a, b: [a, either_column(b)]),
    "phone in either column of both": (PHONE, lambda a, b: [either_column(a), either_column(b)]),
    "all swapped": (CORE, lambda a, b: [a, b.rename({"first_name": "surname", "surname": "first_name"})]),
    "some swapped": (
        THIN,
        lambda a, b: [
            a,
            pl.concat(
                [b[:50].rename({"first_name": "surname", "surname": "first_name"}), b[50:]], how="diagonal"
            ),
        ],
    ),
    "surname first": (
        THIN,
        lambda a, b: [whole(a, "first_name", "surname"), whole(b, "surname", "first_name", separator=", ")],
    ),
    "accents": (THIN, lambda a, b: [a.with_columns(respelled("aeiou", "ạếĩờư")), b]),
    "cyrillic": (
        THIN,
        lambda a, b: [a.with_columns(respelled("abdefgiklmnoprstuvz", "абдефгиклмнопрстувз")), b],
    ),
    "han": (
        THIN,
        lambda a, b: [
            whole(han(a), "surname", "first_name", separator=""),
            whole(han(b), "surname", "first_name"),
        ],
    ),
    "sex in digits": (CORE, lambda a, b: [a, b.with_columns(c("sex").replace({"F": "2", "M": "1"}))]),
    "country code": (PHONE, lambda a, b: [a, b.with_columns(phone="+44 " + c("phone").str.slice(1))]),
    "lists": (
        PHONE,
        lambda a, b: [
            a.with_columns(pl.concat_list("phone")),
            b.with_columns(pl.concat_list("phone", c("phone").shuffle(2).str.reverse())),
        ],
    ),
    "1 January": (
        CORE,
        lambda a, b: [
            a,
            b.with_columns(dob=pl.when(some(b, 0.3)).then(c("dob").str.head(4) + "-01-01").otherwise("dob")),
        ],
    ),
    "year alone": ((*THIN, "city"), lambda a, b: [a, b.with_columns(c("dob").str.head(4))]),
    "serial numbers": (
        THIN,
        lambda a, b: [a, b.with_columns(c("dob").str.to_date().cast(pl.Int32) + 25_569)],
    ),
    "coordinates": ((), lambda a, b: shops()),
}


@pytest.mark.parametrize("case", CASES)
def test_awkward_sources_link_well(case):
    columns, disguise = CASES[case]
    assert sm.evaluate(quiet_link(disguise(*two(columns)), **BRIEF), "true_id").f1 >= 0.98


@pytest.fixture(scope="module")
def sources():
    a, b = two((*THIN, "sex", "phone"))
    b = whole(b, c("surname").str.to_uppercase(), "first_name", separator=", ").rename({"dob": "born"})
    return {"a": a, "b": either_column(b).with_columns(c("sex").replace({"F": "2", "M": "1"}))}


@pytest.fixture(scope="module")
def post(sources):
    return quiet_link(sources, **BRIEF)


def test_results_keep_each_cell_as_it_was_typed(post, sources):
    inputs = post.map(lambda table: table, draws=1)[0].filter(source="b")
    assert_frame_equal(inputs.select(sources["b"].columns), sources["b"])
    name, born, sex = sources["b"].select("name", "born", "sex").row(0)
    shown = dict(post.explain(0, 400).select("field", "value_b").rows())
    assert (f"{shown['surname']}, {shown['first_name']}", shown["dob"], shown["sex"]) == (name, born, sex)
    assert list(post.fields) == ["first_name", "surname", "dob", "sex", "mobile", "phone"]
    assert set(post.fields) <= set(post.entities().columns) & set(post.distortions().columns)


def test_what_was_paired_is_said(post):
    text = " ".join(str(post).split())
    assert "Lined up 'b': 'born' as 'dob', 'name' as 'first_name' + 'surname'." in text
    assert "read '1' as 'M', '2' as 'F'" in text


def test_the_profile_and_the_columns_of_a_run(post, sources):
    profile, columns = sm.profile(sources, ignore="true_id"), post.columns()
    assert profile.columns == ["source", "column", "field", "role", "kind", "filled", "distinct", "why"]
    assert_frame_equal(profile.drop("why"), columns.drop("why"))
    rows = {row[1]: row[2:] for row in profile.filter(source="b").rows()}
    born = sources["b"]["born"].drop_nulls()
    assert list(rows) == sources["b"].columns
    assert rows["born"][:5] == ("dob", "birth_date", "date", len(born), born.n_unique())
    assert rows["name"][:2] == ("first_name, surname", "full_name")
    assert (rows["true_id"][0], rows["true_id"][-1]) == (None, "It is left out: it is named in `ignore`.")
    assert "It is the same in 100% of" in columns.filter(column="born")["why"].item()


def test_a_run_overturns_a_pairing_by_name():
    a, b = two((*THIN, "postcode", "phone"))
    why = (
        quiet_link([a, b.with_columns(c("phone").shuffle(1))], **BRIEF)
        .columns()
        .filter(column="phone")["why"]
    )
    assert why.str.contains("does not hold the same thing").all()


@pytest.mark.parametrize("model", ["adaptive", "paper"])
def test_results_do_not_depend_on_the_order_of_the_columns(sources, model):
    turned = {name: table.select(table.columns[::-1]) for name, table in sources.items()}
    one, other = (quiet_link(each, model=model, **BRIEF) for each in (sources, turned))
    assert_frame_equal(one.matching_sets(), other.matching_sets())
    assert_frame_equal(one.entities(), other.entities(), check_column_order=False)
    assert_frame_equal(one.explain(0, 1), other.explain(0, 1), check_row_order=False)


def test_a_column_may_be_named_as_any_source_names_it(sources):
    post = quiet_link(sources, fields=["name", "dob"], block_on="born", **BRIEF)
    assert list(post.fields) == ["name", "born"]
    assert sm.evaluate(post, "true_id").precision > 0.99


def test_a_saved_run_keeps_the_lineup(post, sources, tmp_path):
    post.save(tmp_path / "run")
    loaded = sm.load(tmp_path / "run")
    for analysis in ("columns", "entities", "review"):
        assert_frame_equal(getattr(loaded, analysis)(), getattr(post, analysis)())
    more = loaded.add({"b": sources["b"].drop_nulls(["name", "born"])[:3]})
    assert set(more.changes()["change"]) == {"grew"}
    assert more.explain(800, 0)["value_a"][: len(more.fields)].null_count() < 2


@pytest.mark.parametrize(
    "case",
    [
        "renamed",
        "unnamed",
        "whole name",
        "whole address",
        "date in three",
        "sex in digits",
        "phone in either column",
    ],
)
@pytest.mark.parametrize("first", [0, 1])
def test_add_lines_a_new_source_up_with_the_saved_fields(case, first):
    columns, disguise = CASES[case]
    tables = disguise(*two(columns))
    earlier = quiet_link(tables[first], **BRIEF)
    post = earlier.add({"later": tables[1 - first]})
    assert post.fields == earlier.fields
    assert post.columns().filter(c("field").is_null())["column"].to_list() == ["true_id"] * 2
    assert sm.evaluate(post, "true_id").f1 >= 0.97


def test_add_takes_stated_columns_and_refuses_a_source_with_nothing_in_common():
    a, b = two(THIN)
    earlier, b = quiet_link(a, align=False, **BRIEF), b.rename(dict(zip(THIN, "xyz", strict=True)))
    with pytest.raises(sm.InputError, match="'y' with 'surname'"):
        earlier.add(b)
    for arguments in ({"columns": dict(zip(THIN, "xyz", strict=True))}, {"align": True}):
        assert sm.evaluate(earlier.add(b, **arguments), "true_id").f1 >= 0.98


def test_the_commands(tmp_path, capsys, monkeypatch):
    monkeypatch.chdir(tmp_path)
    a, b = two(THIN)
    a.write_csv("a.csv")
    b.rename({"surname": "last_name", "dob": "x"}).write_csv("b.csv")
    assert main(["profile", "a.csv", "b.csv", "--ignore", "true_id"]) == 0
    assert ["b", "last_name", "surname", "family_name"] in [
        line.split()[:4] for line in capsys.readouterr().out.splitlines()
    ]

    stated = ["--no-align", "--columns", "dob=x", "--fields", "first_name:middle_name,surname,dob"]
    assert main(["profile", "a.csv", "b.csv", *stated, "-o", "profile.csv"]) == 0
    found = pl.read_csv("profile.csv").filter(source="b").select("field", "role").rows()
    assert found == [
        (None, "id"),
        ("first_name", "middle_name"),
        (None, "family_name"),
        ("dob", "birth_date"),
    ]

    assert (
        main(
            [
                "link",
                "a.csv",
                "--truth",
                "true_id",
                "--equivalents",
                "surname=Aa,Bb",
                "--save",
                "one",
                "-o",
                "1.csv",
            ]
        )
        == 0
    )
    assert sm.load("one")._run.records.fields[1].about.equivalents == [["Aa", "Bb"]]
    assert (
        main(["add", "one", "b.csv", "--no-align", "--columns", "dob=x", "--save", "two", "-o", "2.csv"]) == 0
    )
    assert main(["report", "two", "--column-table", "columns.csv"]) == 0
    assert pl.read_csv("columns.csv").filter(source="b")["field"].to_list() == [
        None,
        "first_name",
        None,
        "dob",
    ]
