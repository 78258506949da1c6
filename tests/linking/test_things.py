"""Companies, addresses, titles and products, whose identity lies in a few words."""

import math

import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal

import smered_rs as sm
from catalogues import FORMS, companies, flats, grid, halves, patents, products, songs, table
from registers import CORE, two, words

pytestmark = pytest.mark.filterwarnings("ignore::smered_rs.SmeredWarning")


def link(sources, **arguments):
    return sm.link(sources, **{"ignore": "true_id", "seed": 1, "draws": 20, "thin": 2} | arguments)


def f1(sources, **arguments):
    return sm.evaluate(link(sources, **arguments), "true_id").f1


def parts(post):
    return post._run.settings.model["text"]


def test_company_names_alone_link_whatever_their_legal_form():
    first, second = halves(companies())
    assert f1([first, second.with_columns(pl.col("name").str.replace_many(FORMS))]) > 0.99


def test_firms_of_one_brand_in_one_list_stay_apart():
    assert link(companies()).clusters().select((pl.len().over("entity") > 1).mean()).item() < 0.02


def test_a_few_typed_names_link():
    first = ["Harrow Lane Bakery Ltd", "Ottermill & Sons", "Quayside Marine Supplies", "Velden Optics GmbH"]
    second = ["Harrow Lane Bakery", "Ottermill and Sons", "Quayside Marine Suplies", "Velden Optics"]
    assert f1([table(list(enumerate(names)), "company") for names in (first, second)], draws=200) == 1


def test_flats_do_not_collapse_into_their_buildings():
    first, second = halves(flats())
    assert f1([first, second.with_columns(pl.col("address").str.replace("Road", "Rd"))]) > 0.99


@pytest.mark.parametrize("duplicates", [False, True])
def test_a_model_number_decides_however_it_is_punctuated(duplicates):
    assert f1(products(), duplicates=duplicates) > 0.97


GRIDS = {
    "numbered flats": (("Flat {1}, {2} {0} Road", "{2} {0} Rd Apt {1}"), range(1, 5), range(1, 9)),
    "lettered houses": (("{1}{2} {0} Road", "{1}{2} {0} Rd"), range(1, 11), ["", "A", "B"]),
    "lettered flats": (("Flat {1}, Block {2}, {0} Court", "{0} Ct Block {2} Flat {1}"), "ABCD", "ABCD"),
    "volumes": (
        ("History of {0}, Volume {1}, Part {2}", "History of {0} (Vol. 0{1} Pt. {2})"),
        "1234",
        "1234",
    ),
    "sizes": (("{0} Oak Panel {1} x {2} in", "{0} oak panel {1}x{2}"), range(2, 13, 2), range(2, 13, 2)),
    "branches": (("{0} Store #{1}", "{0} {1}"), range(100, 140)),
    "vintages": (("{0} Cabernet Sauvignon {1} 750ml", "{1} {0} Cabernet"), range(2005, 2020)),
    "colours": (("{0} Wired P-B Mouse {1}", "{0} P-B Wired Mouse - {1}"), ["Red", "Blue", "Purple", "Green"]),
}


@pytest.mark.parametrize("duplicates", [False, True])
@pytest.mark.parametrize("case", GRIDS)
def test_things_that_differ_only_in_short_codes_or_their_order_stay_apart(case, duplicates):
    assert f1(grid(*GRIDS[case]), duplicates=duplicates) > 0.97


def test_an_artist_counts_inside_a_title():
    post = link(songs(), duplicates=False)
    assert parts(post) == {"artist": "detail", "title": "name"}
    assert sm.evaluate(post, "true_id").f1 > 0.97


def test_a_large_firm_holds_together_whoever_its_coauthors_are():
    post = link(patents())
    assert sm.evaluate(post, "true_id").f1 > 0.95
    assert post.explain(0, 1).filter(field="coauthor").select("level", "log_ratio").row(0) == (
        "not used: it says nothing that the other fields do not",
        0,
    )


def test_evidence_rises_with_what_is_shared_and_is_most_for_the_same_words():
    name = "Orvantis Kelmar Dravo Systems"
    variants = ["Orvantis", "Orvantis Kelmar", "Orvantis Kelmar Dravo", "Systems Dravo Kelmar Orvantis", name]
    first, second = halves(companies())
    extra = table([(-1, variant) for variant in variants], "name").sort(
        pl.col("name").replace_strict(variants, range(5))
    )
    post = link(
        [pl.concat([table([(-1, name)], "name"), first]), pl.concat([extra, second])], duplicates=False
    )
    ratios = [post.explain(0, first.height + 1 + at)["log_ratio"][0] for at in range(5)]
    assert ratios[0] < ratios[1] < ratios[2] < ratios[3] == pytest.approx(ratios[4], abs=0.01)


def test_garbled_text_is_no_evidence():
    rng = np.random.default_rng(0)
    kana = ["".join(map(chr, rng.integers(0x3041, 0x3060, 4))) for _ in range(60)]
    garbled = table([(1000 + at, name.encode().decode("latin-1")) for at, name in enumerate(kana)], "name")
    first, second = halves(companies())
    assert f1([pl.concat([first, garbled[:30]]), pl.concat([second, garbled[30:]])]) > 0.99


def test_a_long_description_is_compared_by_its_start_and_kept_whole():
    first, second = products(30)
    long = first["description"][0] + " and more" * 3000
    post = link([first.with_columns(first["description"].scatter(0, long)), second], duplicates=False)
    assert "over 10,000 characters, the first in row 0" in str(post)
    assert sm.evaluate(post, "true_id").f1 > 0.97
    assert post.explain(0, 1).filter(field="description")["value_a"].item() == long


def test_things_that_lack_a_blocking_value_stay_unlinked():
    region = pl.when(pl.col("true_id") % 5 > 0).then(pl.col("true_id") % 3)
    twice = pl.concat([companies(200)] * 2).with_columns(region=region)
    sizes = link(twice, block_on="region").clusters().select(pl.len().over("entity")).to_series()
    assert set(sizes.filter(twice["region"].is_null())) == {1}
    assert sizes.filter(twice["region"].is_not_null()).min() == 2


def test_people_keep_their_text_fields_apart():
    assert parts(link(list(two((*CORE, "street"), size=100)))) == {}


def test_names_of_things_are_not_taken_for_peoples():
    vocabulary = words(np.random.default_rng(0), 200)
    names = [
        form.format(*vocabulary[at : at + 2])
        for at in range(60)
        for form in ("{} {}", "The {} {}", "{1} {0}")
    ]
    for header, role in (("name", "title"), ("song_name", "title")):
        assert sm.profile(pl.DataFrame({header: names}))["role"].to_list() == [role]


def test_a_stated_parent_takes_a_field_out_of_the_document():
    model = sm.AdaptiveModel(parents={"artist": "<source>"})
    assert parts(link(songs(100), model=model)) == {"title": "name"}


def test_a_run_of_things_is_saved_explained_reported_and_added_to(tmp_path):
    first, second = products()
    post = link({"first": first, "second": second[10:]}, duplicates=False)
    post.save(tmp_path / "run")
    loaded = sm.load(tmp_path / "run")
    assert_frame_equal(loaded.entities(), post.entities())
    assert_frame_equal(loaded.explain(0, 300), post.explain(0, 300))
    assert post.explain(0, 300).filter(field="description")["level"].item() == "read together with the name"
    loaded.report(tmp_path / "report.html")
    assert "Its words count with the name" in (tmp_path / "report.html").read_text(encoding="utf-8")
    more = loaded.add({"second": second[:10]})
    assert "searching" in more._run.seconds
    assert sm.evaluate(more, "true_id").f1 > 0.97
    assert more.changes().filter(change="grew").height == 10


def test_the_draws_do_not_depend_on_the_threads():
    one, other = (link(patents(40, 60), threads=threads).matching_sets() for threads in (1, 3))
    assert_frame_equal(one, other)


def test_products_of_one_line_are_not_linked_for_sharing_a_price():
    first, second = products()
    line = pl.col("title").str.extract(r"^(\w+ \w+ \w+)").rank("dense")
    first = first.with_columns(price=line * 7.31, weight=line * 13 % 101 + 0.5).with_columns(
        pl.col("title").str.replace(r"(\d+)U", "")
    )
    post = link(
        [first.with_columns(pl.col("title") + " " + pl.col("true_id").cast(pl.String) + "mm"), second]
    )
    a, b = first.with_row_index().filter(pl.len().over("price") > 1).sort("price")["index"][:2]
    parts = dict(post.explain(a, b).select("field", "log_ratio").rows())
    assert parts["price"] + parts["weight"] > 1
    assert parts["price"] + parts["weight"] + parts["<group>"] < math.log(2)
    assert post.explain(a, first.height).filter(field="<group>")["log_ratio"].item() == 0
