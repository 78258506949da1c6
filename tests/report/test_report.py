import os
from html.parser import HTMLParser

import numpy as np
import polars as pl
import pytest

import smered_rs as sm
from drawn import distinct, doubtful, quiet_link, with_draws
from example import FILES, RECORDS, linked
from smered_rs.display.html.cells import mark_differences
from smered_rs.display.html.markup import percent

QUICK = {"ignore": [], "model": "paper", "draws": 4, "warmup": 1, "chains": 1}


class Page(HTMLParser):
    """The report's text, and the elements and attributes that it uses."""

    def __init__(self, post, folder, truth=None):
        super().__init__()
        post.report(folder / "report.html", truth=truth)
        self.source = (folder / "report.html").read_text(encoding="utf-8")
        self.text, self.tags, self.attributes = "", set(), set()
        self.feed(self.source)

    def handle_starttag(self, tag, attrs):
        self.tags.add(tag)
        self.attributes.update(name for name, _ in attrs)

    def handle_data(self, data):
        self.text += data


def half_linked(post, size):
    """`post` with each run of `size` records linked in three draws of four."""
    records = np.arange(len(post.clusters()))
    return with_draws(post, [[records // size, records, records // size, records // size]])


def test_the_findings_come_first_then_fields_then_doubts(tmp_path):
    post = linked()
    text = Page(post, tmp_path).text
    headline = f"{RECORDS} records describe about {post.quality()['estimate'][3]:.0f} individuals"
    landmarks = [headline, "Verdict: good", "What each field tells", "worth a second look"]
    places = [text.index(landmark) for landmark in landmarks]
    assert places == sorted(places)
    sizes = post.clusters()["entity"].unique_counts()
    assert f"{(sizes > 1).sum()}linked entities" in text
    assert all(field in text[places[2] : places[3]] for field in post.fields)
    assert all(name in text[places[3] :] for name in post.review().select("id_a", "id_b").row(0))
    assert "Links against the truth" not in text


def test_the_report_shows_the_lineup_and_the_largest_entities(tmp_path):
    register, survey = (pl.read_csv(file, infer_schema=False) for file in FILES[:2])
    sources = {"register": register, "survey": survey.rename({"last_name": "Surname"})}
    post = quiet_link(sources, id_column="id", ignore=["exercise", "true_id"], draws=10)
    text = Page(post, tmp_path).text
    assert "last_namelast_name in registerSurname in surveyfamily name" in text
    assert "exercise in survey: " in text.partition("Left out")[2]
    entity, size = post.entities().sort("size", -pl.col("entity").cast(int)).select("entity", "size").row(-1)
    assert (
        f"Entity {entity}{size} records" in text.partition("The largest entities")[2].partition("How far")[0]
    )


def test_a_notebook_shows_the_summary_with_its_text_escaped():
    post = quiet_link({"<img>": FILES[0]}, id_column="id", draws=10)
    markup = post._repr_html_()
    assert f"{post.verdict.level}: " in markup
    assert ("&lt;img&gt; (235)" in markup, "<img" in markup) == (True, False)


def test_the_page_needs_nothing_outside_it(tmp_path):
    page = Page(linked(), tmp_path, "true_id")
    assert "svg" in page.tags
    assert not page.tags & {"script", "link", "img", "iframe"}
    assert not page.attributes & {"src", "href"}
    assert "url(" not in page.source
    assert "@import" not in page.source


@pytest.mark.parametrize("model", ["paper", "adaptive"])
def test_the_truth_adds_scores(tmp_path, model):
    text = Page(doubtful(model), tmp_path, "true_id").text
    assert f"F1 is {sm.evaluate(doubtful(model), 'true_id').f1:.3f}" in text


def test_a_run_that_has_not_converged_says_so_at_the_top(tmp_path):
    post = with_draws(distinct(6), [[[0, 1, 2, 3, 4, 5]] * 8, [[0, 0, 1, 1, 2, 2]] * 8])
    top = Page(post, tmp_path).text.partition("What was found")[0]
    assert "likely to be wrong or missing" in top
    assert "still moved" in top


def test_the_users_text_is_escaped_everywhere(tmp_path):
    odd = "<script>\"'&amp;"
    table = pl.DataFrame({odd: [odd, odd + "x", "<img>", "b"], "<img>": [f"{odd}{n}" for n in range(4)]})
    post = quiet_link(
        {odd: table.with_columns(x=1), "</title><img>": table.drop(odd).with_columns(x=2)},
        fields=[odd, "x"],
        id_column="<img>",
        **QUICK,
    )
    page = Page(half_linked(post, 2), tmp_path)
    assert not page.tags & {"script", "img"}
    assert f"{odd}x" in page.text
    assert f"{odd}0" in page.text


@pytest.mark.parametrize(
    ("text", "other", "marked"),
    [
        ("Jonathon", "Jonathan", "Jonath<mark>o</mark>n"),
        ("Blackfodr", "Blackford", "Blackfo<mark>dr</mark>"),
        ("Ommar", "Omar", "O<mark>m</mark>mar"),
        ("JAMS", "James", "JAM<mark></mark>S"),
        ("Smith", "Oakley", "<mark>Smith</mark>"),
        ("Kestrel Foods of Ayr", "Ayr Kestrel", "Kestrel <mark>Foods</mark> <mark>of</mark> Ayr"),
        ("a<b>c", "a<i>c", "a&lt;<mark>b</mark>&gt;c"),
    ],
)
def test_differences_are_marked(text, other, marked):
    assert mark_differences(text, other) == marked


def test_a_share_is_never_rounded_to_all_or_nothing():
    shares = [0, 0.0004, 0.004, 0.5, 0.996, 0.9996, 1]
    assert list(map(percent, shares)) == ["0%", "<0.1%", "0.4%", "50%", "99.6%", ">99.9%", "100%"]


@pytest.mark.slow
def test_wide_records_with_long_cells_are_cut_and_the_report_says_so(tmp_path):
    cells = ['"' * 200 + f"{record:03}" + '"' * 200 for record in range(480)]
    post = quiet_link(pl.DataFrame({f"field{n}": cells for n in range(128)}), align=False, **QUICK)
    page = Page(half_linked(post, 8), tmp_path)
    assert os.path.getsize(tmp_path / "report.html") < 5_000_000
    assert "Not shown: 2 more records and 108 more fields" in page.text
    assert '"001"' in page.text


def test_a_huge_entity_is_cut(tmp_path):
    assert "Not shown: 4,994 more records" in Page(half_linked(distinct(5000), 5000), tmp_path).text


def test_one_record_makes_a_report(tmp_path):
    text = Page(distinct(1), tmp_path, "true_id").text
    assert "1 record describes about 1 individual" in text
    assert "No records were linked" in text
