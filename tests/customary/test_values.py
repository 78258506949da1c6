"""What single values are taken to mean."""

import polars as pl
import pytest

from drawn import quiet_link
from smered_rs.ingest import read_records

OTHERS = ["Ana Lima", "Rui Melo", "Eva Roth"]


def are_equal(cells, role, header="column"):
    """Whether each later cell has the first one's code."""
    [field] = read_records(pl.DataFrame({header: cells}), {header: role}).fields
    return (field.codes[1:] == field.codes[0]).tolist()


@pytest.mark.parametrize(
    ("role", "same", "different"),
    [
        ("full_name", ["Paulo Costa Jr", "Paulo Costa, Junior", "Costa, Paulo Jnr."], ["Paulo Costa III"]),
        ("full_name", ["Wai Chan", "Hon. Wai Chan", "Dr Wai Chan, MD"], ["Hon Wai Chan", "Dona Chan"]),
        ("full_name", ["Md Rahman", "Rahman, Md"], ["Rahman"]),
        (
            "full_name",
            ["Ann Quill", "Ann & Bob Quill", "Quill, Ann & Bob", "Ann Quill and Bob Roe"],
            ["Bob Quill"],
        ),
        ("full_name", ["张伟", "张伟"], ["章薇"]),
        ("given_name", ["Olga", "Ольга"], ["Olya"]),
        ("family_name", ["Papadopoulos", "Παπαδόπουλος"], ["Papadopoulou"]),
        (
            "organisation",
            ["Solvik Bygg", "Solvik Bygg AB", "Solvik Bygg Sp. z o. o.", "Solvik Bygg, L.L.C."],
            ["Solvik"],
        ),
        (
            "title",
            ["Cola 1500ml", "Cola 1.5 L", "Cola 1,5 litros", "Cola 150cl", "Cola 1,500 ml"],
            ["Cola 5 L", "Cola 1500g"],
        ),
        ("title", ["Cola 6x330ml", "Cola 6 x 0,33 l"], ["Cola 330ml"]),
        ("title", ["Sand 500 kg", "Sand 500.000 g", "Sand 0.500.000 g"], ["Sand 500 g"]),
        (
            "website",
            ["a.example/ann", "HTTPS://www.a.example/ann/?utm_source=x#top"],
            ["a.example/anna", "a.example"],
        ),
        (
            "website",
            ["a.example/p.php?id=1", "http://m.a.example/p.php?id=1&fbclid=9"],
            ["a.example/p.php?id=2"],
        ),
    ],
)
def test_which_spellings_agree(role, same, different):
    expected = [True] * (len(same) - 1) + [False] * (len(different) + len(OTHERS))
    assert are_equal([*same, *different, *OTHERS], role) == expected


@pytest.mark.parametrize(
    ("same", "different"),
    [
        (
            [
                "212-555-0147",
                "1 (212) 555 0147 extension 12",
                "fax 2125550147",
                "٢١٢٥٥٥٠١٤٧",
                "+1 212 555 0147 x3",
            ],
            ["312-555-0147"],
        ),
        (["20000003", "+45 20 00 00 03", "0045 20000003", "4520000003"], ["+47 20000003"]),
        (["020 7946 0018", "+44 (0)20 7946 0018", "2079460018.0"], ["030 7946 0018"]),
        (["8 (916) 123-45-67", "+7 916 123 45 67"], ["8 (926) 123-45-67"]),
    ],
)
def test_a_telephone_number_is_its_national_number(same, different):
    cells = [*same, *different, *same * 10]
    assert are_equal(cells, "phone")[: len(same + different) - 1] == [True] * (len(same) - 1) + [False]


@pytest.mark.parametrize(
    ("header", "words", "man"), [("sexo", ["Hombre", "Mujer"], 0), ("geslacht", ["Man", "Vrouw"], 1)]
)
def test_v_is_a_man_in_spanish_and_a_woman_in_dutch(header, words, man):
    sources = [pl.DataFrame({header: cells * 30}) for cells in (words, ["V", "M"])]
    [field] = read_records(sources, [header]).fields
    assert field.codes[0] == field.codes[60 + man] != field.codes[61 - man]


def test_a_title_that_can_be_a_name_is_dropped_where_it_only_adds_a_word():
    names = [f"{given} {family}" for given in ("Maria", "Rosa", "Ana") for family in ("Silva", "Melo")]
    titled = [f"Dona {name}" for name in names]
    assert are_equal([names[0], *titled, *names], "full_name")[0]
    assert not are_equal([names[0], *titled, *names, "Dona Smith"], "full_name")[0]


def test_a_date_of_either_order_agrees_with_its_other_spelling():
    cells = [
        "03/04/1990",
        "04/03/1990",
        *(f"{day}/05/1980" for day in range(13, 20)),
        *(f"05/{day}/1980" for day in range(13, 20)),
    ]
    [field] = read_records(pl.DataFrame({"dob": cells})).fields
    assert field.codes[0] == field.codes[1]
    assert field.codes[2:9].tolist() == field.codes[9:].tolist()


@pytest.mark.parametrize("cell", ["Ann Roe; Ann Quill", "Ann Roe a.k.a. Ann Quill", "Ann Roe (née Quill)"])
def test_a_second_name_in_a_cell_may_match(cell):
    post = quiet_link(pl.DataFrame({"full_name": [cell, "Ann Quill", *OTHERS]}), ignore=[])
    assert post.explain(0, 1).row(0)[1:4] == (cell, "Ann Quill", "shared member")


@pytest.mark.parametrize(
    ("first", "second", "are_one"),
    [
        ("full_name", "aliases", True),
        ("full_name", "former_name", True),
        ("company", "trading_as", True),
        ("full_name", "former_street_name", False),
        ("full_name", "previous_organisation", False),
        ("full_name", "mother_maiden_name", False),
    ],
)
def test_which_columns_hold_other_names(first, second, are_one):
    records = read_records(pl.DataFrame({first: OTHERS, second: ["Ana Costa", "Rui Sol", "Eva Lund"]}))
    assert (records.fields[0].shown == [first, second]) == are_one


def test_a_column_of_telephones_that_starts_empty_keeps_its_area_codes():
    [field] = read_records(
        pl.DataFrame({"n": OTHERS, "phone": [""] * 3}), {"n": None, "phone": "phone"}
    ).fields[1:]
    assert field.about.digits is None


def test_a_chinese_name_is_near_its_latin_spelling():
    post = quiet_link(pl.DataFrame({"full_name": ["张伟", "Zhang Wei", "李娜"]}), ignore=[])
    assert [post.explain(1, other)["level"][0] for other in (0, 2)] == ["shared member", "miss"]


def test_text_without_spaces_is_compared_by_its_characters():
    addresses = [
        "東京都中央区西八丁堀2の17",
        "中央区西八丁堀二の一七",
        "福岡市長浜町五の五",
        "札幌市菊水南町六丁目",
    ]
    post = quiet_link(
        pl.DataFrame({"full_name": ["Eva Roth", *OTHERS], "住所": addresses}),
        identity=["full_name", "住所"],
        ignore=[],
    )
    levels = [post.explain(0, other).filter(field="住所")["level"].item() for other in (1, 3)]
    assert levels[0] != levels[1] == "miss"
