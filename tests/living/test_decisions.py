"""A decision is about two records, wherever they have moved to since the sheet was made."""

import pickle
from functools import cache

import polars as pl
import pytest

import smered_rs as sm
from living.offices import DE, UK, US, decisions, link, notes, saved_text

pytestmark = pytest.mark.filterwarnings("ignore::smered_rs.SmeredWarning")

SIZE = 40
A, B = UK.table(range(SIZE)), US.table(range(SIZE))
FORMATS = ["csv", "tsv", "xlsx", "parquet"]


@cache
def with_ids():
    return link({"a": A, "b": B})


@cache
def without_ids():
    return link({"a": A.drop("id"), "b": B.drop("id")}, id_column=None)


def sheet_of(post):
    """Some of the pairs that are one person, each answered yes. Person n has the row n in both sources."""
    sheet = post.audit(12, seed=1).filter(pl.col("row_a") == pl.col("row_b"))
    assert sheet.height >= 4
    return sheet.with_columns(decision=pl.lit("yes"))


def answers(post, sheet, path):
    post.write(path, sheet)
    return sm.read_decisions(path)[0]


def joined(post, column="id"):
    """For each `must_link`, what its two records have in a column of `clusters()`."""
    cells = post.clusters()[column]
    return sorted((cells[a], cells[b]) for a, b in decisions(post)[0])


def asked(sheet, column="id"):
    return sorted(sheet.select(f"{column}_a", f"{column}_b").rows())


@pytest.mark.parametrize("suffix", FORMATS)
def test_answers_follow_their_ids_into_a_run_of_the_same_rows_in_another_order(suffix, tmp_path):
    sheet = sheet_of(with_ids())
    must_link = answers(with_ids(), sheet, tmp_path / f"sheet.{suffix}")
    post = link({"b": B.reverse(), "a": A.sample(fraction=1, shuffle=True, seed=1)}, must_link=must_link)
    assert joined(post) == asked(sheet)


def test_answers_follow_their_ids_when_a_source_is_removed_and_added_again(tmp_path):
    old, sheet = with_ids(), sheet_of(with_ids())
    post = old.remove(old.clusters().filter(source="b")).add({"b": B.reverse()})
    assert joined(post.add(must_link=answers(old, sheet, tmp_path / "sheet.csv"))) == asked(sheet)
    assert joined(post.add(must_link=sheet)) == asked(sheet)


def test_answers_follow_a_record_whose_values_were_corrected():
    sheet = sheet_of(with_ids())
    post = with_ids().update({"a": A.with_columns(surname=pl.col("surname") + "e")})
    assert joined(post.add(must_link=sheet)) == asked(sheet)


def test_answers_follow_the_sources_that_a_column_names(tmp_path):
    table = pl.concat([A.with_columns(office=pl.lit(name)) for name in ("north", "-south")])
    old = link(table, source_column="office")
    sheet = sheet_of(old)
    must_link = answers(old, sheet, tmp_path / "sheet.csv")
    post = link(table.sort("surname"), source_column="office", must_link=must_link)
    assert joined(post) == asked(sheet)


def test_a_stale_sheet_withdraws_and_a_stale_table_removes_the_right_records():
    sheet = sheet_of(with_ids())
    post = link({"a": A.reverse(), "b": B}, must_link=sheet)
    assert joined(post.withdraw(sheet[1:])) == asked(sheet[:1])
    left = post.remove(with_ids().clusters().head(2)).clusters().filter(source="a")
    assert left["id"].to_list() == A["id"][2:].reverse().to_list()


def test_an_audit_gives_the_same_figures_after_its_numbers_went_stale():
    sheet = with_ids().audit(30, seed=1)
    sheet = sheet.with_columns(decision=pl.col("id_a") == pl.col("id_b"))
    stale = sheet.with_columns(pl.col("record_a", "record_b", "row_a", "row_b").reverse())
    assert with_ids().quality(stale).equals(with_ids().quality(sheet))


IDS = {
    "formulas": [f"{'-=+@'[n % 4]}x{n}" for n in range(SIZE)],
    "apostrophes": [f"{chr(39) * (n % 2)}{'-' * (n % 4 // 2)}x{n // 4}" for n in range(SIZE)],
    "zeros": ["0" * (n % 4) + str(n // 4 + 1) for n in range(SIZE)],
    "null words": ["NA", "null", "None", "N/A", "-", "nan", *map(str, range(SIZE - 6))],
    "quotes and commas": [f'"{n}", é;' for n in range(SIZE)],
    "line breaks": [f"x\n{n}" for n in range(SIZE)],
    "case": [("ab", "AB")[n % 2] + str(n // 2) for n in range(SIZE)],
    "long numbers": [2**62 + n for n in range(SIZE)],
    "negative numbers": [-n for n in range(SIZE)],
    "floats": [n / 4 for n in range(SIZE)],
    "dates": pl.int_range(SIZE, eager=True).cast(pl.Date),
    "uuids": [bytes([n] * 16) for n in range(SIZE)],
}


@pytest.mark.parametrize("ids", IDS.values(), ids=IDS)
def test_an_id_survives_the_trip_through_a_file(ids, tmp_path):
    post = link({name: A.with_columns(id=pl.Series(ids)) for name in "ab"})
    sheet = post.audit(4 * SIZE, seed=1).filter("linked").with_columns(decision=pl.lit("yes"))
    expected = set(sheet.select("record_a", "record_b").rows())
    assert len(expected) == SIZE
    for suffix in FORMATS:
        bare = sheet.drop("record_a", "record_b", "row_a", "row_b")
        must_link = answers(post, bare, tmp_path / f"sheet.{suffix}")
        assert decisions(post.add(must_link=must_link))[0] == expected, suffix


def test_ids_that_a_spreadsheet_took_for_numbers_are_told_apart_by_the_values():
    post = link({name: A.with_columns(id=pl.Series(IDS["zeros"])) for name in "ab"})
    sheet = sheet_of(post)
    damaged = sheet.with_columns(pl.col("id_a", "id_b").cast(pl.Int64)).drop("row_a", "row_b")
    assert joined(post.add(must_link=damaged.drop("record_a", "record_b"))) == asked(sheet)


def test_an_id_that_lost_its_zeros_does_not_pass_to_another_record_when_its_own_is_erased():
    table = A.with_columns(id=pl.Series(["007", "7", *A["id"][2:]]))
    post = link({"a": table, "b": table})
    sheet = post.audit(4 * SIZE, seed=1).filter("linked", id_a="007").with_columns(decision=pl.lit("yes"))
    damaged = sheet.with_columns(pl.col("id_a", "id_b").cast(pl.Int64))
    with pytest.warns(sm.SmeredWarning, match="Skipped row"):
        assert joined(post.remove(("a", "007")).add(must_link=damaged)) == []


def test_an_erased_records_id_brings_its_answers_back_for_the_same_person_and_for_no_other():
    sheet = sheet_of(with_ids())[:1]
    id_, row = sheet.select("id_a", "row_a").row(0)
    post = with_ids().remove(("a", id_))
    corrected = A[row].with_columns(surname=pl.lit("Newname"))
    assert joined(post.add({"a": corrected}, must_link=sheet)) == asked(sheet)
    stranger = UK.table([100]).with_columns(id=pl.lit(id_))
    with pytest.warns(sm.SmeredWarning, match="Skipped row"):
        assert joined(post.add({"a": stranger}, must_link=sheet)) == []


@pytest.mark.parametrize("linked", [with_ids, without_ids])
def test_a_row_about_an_erased_record_is_skipped_with_a_note(linked, tmp_path):
    sheet = sheet_of(linked())
    must_link = answers(linked(), sheet, tmp_path / "sheet.csv")
    with pytest.warns(sm.SmeredWarning, match=r"Skipped row\(s\) 2 of the sheet"):
        post = linked().remove(sheet["record_a"][1]).add(must_link=must_link)
    assert joined(post, "row") == asked(pl.concat([sheet[:1], sheet[2:]]), "row")
    assert "Skipped row(s) 2" in notes(post)
    assert "Skipped" not in notes(post.remove(0))


def test_a_sheet_about_an_erased_source_decides_nothing_and_leaves_no_id_behind(tmp_path):
    old = link({"a": A, "b": B.with_columns(id="secret-" + pl.col("id"))})
    with pytest.warns(sm.SmeredWarning, match="Skipped row"):
        post = old.remove(old.clusters().filter(source="b")).add(must_link=sheet_of(old))
    assert decisions(post) == [set(), set()]
    assert "secret-" not in saved_text(post, tmp_path / "run")


def test_a_new_run_skips_the_rows_whose_records_have_left_its_files():
    sheet = sheet_of(with_ids())
    with pytest.warns(sm.SmeredWarning, match=r"Skipped row\(s\) 1 .* no longer in the sources"):
        post = link({"a": A.filter(pl.col("id") != sheet["id_a"][0]), "b": B}, must_link=sheet)
    assert joined(post) == asked(sheet[1:])


@pytest.mark.parametrize(
    ("column", "cause"), [("id_a", "no record with id 'nobody'"), ("source_a", "no source 'nobody'")]
)
def test_a_record_that_never_was_is_refused(column, cause):
    sheet = sheet_of(with_ids()).drop("record_a", "record_b")
    with pytest.raises(sm.InputError, match=cause):
        with_ids().add(must_link=sheet.with_columns(pl.lit("nobody").alias(column)))


def test_a_source_under_another_name_is_found_by_number_while_the_ids_agree():
    sheet = sheet_of(with_ids())
    assert joined(link({"renamed": A, "b": B}, must_link=sheet)) == asked(sheet)
    with pytest.raises(sm.InputError, match="it shows the id"):
        link({"renamed": A.reverse(), "b": B}, must_link=sheet)


@pytest.mark.parametrize("suffix", FORMATS)
def test_without_ids_a_sheet_binds_only_while_its_values_are_in_their_places(suffix, tmp_path):
    old, sheet = without_ids(), sheet_of(without_ids())
    must_link = answers(old, sheet, tmp_path / f"sheet.{suffix}")
    assert joined(old.add(must_link=must_link), "row") == asked(sheet, "row")
    moved = old.remove(old.clusters().filter(source="b")).add({"b": B.drop("id").reverse()})
    with pytest.raises(sm.InputError, match=r"Row 1 of the sheet is not about row \d+ of 'b': it shows"):
        moved.add(must_link=must_link)


def test_a_sheet_with_numbers_alone_is_checked_against_its_values():
    sheet = sheet_of(with_ids()).drop(pl.selectors.matches("^(source|row|id)_"))
    assert decisions(with_ids().add(must_link=sheet))[0] == set(sheet.select("record_a", "record_b").rows())
    with pytest.raises(sm.InputError, match="is not about row"):
        with_ids().remove(0).add(must_link=sheet)


def test_values_that_a_spreadsheet_respelled_are_no_mismatch():
    sheet = sheet_of(without_ids())
    respelled = sheet.with_columns(
        pl.col("dob_a").str.to_date("%d/%m/%Y"),
        pl.col("dob_b").str.to_date("%m/%d/%Y").dt.strftime("%-m/%-d/%y"),
        pl.col("weight_a").cast(pl.Float64),
        pl.col("weight_b").str.replace(".", ",", literal=True),
    )
    assert joined(without_ids().add(must_link=respelled), "row") == asked(sheet, "row")


def test_what_read_decisions_gives_unpacks_as_plain_numbers_and_ids():
    sheet = sheet_of(with_ids())
    must_link, cannot_link = sm.read_decisions(sheet)
    assert (must_link, cannot_link) == (sheet.select("record_a", "record_b").rows(), [])
    plain = [(int(a), int(b)) for a, b in must_link]
    assert joined(with_ids().add(must_link=plain)) == asked(sheet)
    by_id, _ = sm.read_decisions(sheet.drop("record_a", "record_b"))
    assert by_id == [(("a", one), ("b", other)) for one, other in sheet.select("id_a", "id_b").rows()]


def test_answers_keep_their_records_when_they_are_sliced_joined_and_pickled():
    sheet = sheet_of(with_ids())
    must_link, _ = sm.read_decisions(sheet)
    passed_on = pickle.loads(pickle.dumps(must_link[:2] + [(b, a) for a, b in must_link[2:]]))
    assert joined(link({"a": A.reverse(), "b": B}, must_link=passed_on)) == asked(sheet)


def test_two_sheets_from_different_runs_disagree_by_their_ids():
    sheet = sheet_of(with_ids()).head(1)
    later = sheet.with_columns(pl.col("record_a", "row_a") + 1, decision=pl.lit("no"))
    with pytest.raises(sm.InputError, match="Rows 1 and 2 below the header disagree"):
        sm.read_decisions(pl.concat([sheet, later]))


@pytest.mark.parametrize("kind", ["csv", "tsv"])
@pytest.mark.parametrize("mark", ",;")
def test_a_sheet_whose_cells_have_several_lines_is_read_back(kind, mark, tmp_path):
    address = A["surname"] + f"\nFlat 2{mark} The Elms\nHigh Street{mark} Leeds\nYorkshire{mark} England"
    post = link({"a": A.with_columns(address=address), "b": B.with_columns(address=address)})
    sheet = sheet_of(post)
    assert sheet["address_a"].str.count_matches("\n").min() == 3
    decided = post.add(must_link=answers(post, sheet, tmp_path / f"sheet.{kind}"))
    assert joined(decided) == sorted(sheet.select("id_a", "id_b").rows())


def rows_only(sources, **options):
    return link({name: table.drop("id") for name, table in sources.items()}, id_column=None, **options)


@pytest.mark.parametrize("restyle", [str.upper, str.title, lambda name: name.replace("_", " ")])
def test_values_are_checked_under_headers_that_were_restyled(restyle):
    sheet = sheet_of(without_ids())
    must_link, _ = sm.read_decisions(sheet.rename(restyle))
    assert joined(rows_only({"a": A, "b": B}, must_link=must_link), "row") == asked(sheet, "row")
    with pytest.raises(sm.InputError, match="is not about row"):
        rows_only({"a": A.reverse(), "b": B}, must_link=must_link)


def test_values_are_checked_when_another_source_gives_the_fields_their_names():
    german = DE.table(range(SIZE))
    sheet = sheet_of(rows_only({"a": german, "b": B}))
    post = rows_only({"b": B, "a": german}, must_link=sheet)
    assert "Vorname_a" in sheet
    assert "Vorname" not in post.fields
    assert joined(post, "row") == asked(sheet, "row")
    with pytest.raises(sm.InputError, match="is not about row"):
        rows_only({"b": B.reverse(), "a": german}, must_link=sheet)


def test_values_are_checked_in_columns_that_are_no_longer_matched_on():
    sheet = sheet_of(rows_only({"a": A, "b": A}, fields=["first_name", "surname"]))
    post = rows_only({"a": A, "b": A}, fields=["dob", "weight"], must_link=sheet)
    assert joined(post, "row") == asked(sheet, "row")
    with pytest.raises(sm.InputError, match="is not about row"):
        rows_only({"a": A, "b": A.reverse()}, fields=["dob", "weight"], must_link=sheet)


def test_a_sheet_whose_values_cannot_be_checked_is_refused():
    german = DE.table(range(SIZE))
    with pytest.raises(sm.InputError, match=r"shows 'first_name'.*cannot be checked"):
        rows_only({"a": german, "b": german.reverse()}, must_link=sheet_of(without_ids()))


def test_ids_that_have_passed_to_strangers_bring_a_warning():
    sheet = sheet_of(with_ids())
    with pytest.warns(sm.SmeredWarning, match=r"Row\(s\) 1, 2.* were applied by their ids"):
        post = link({"a": A, "b": B.reverse().with_columns(B["id"])}, must_link=sheet)
    assert joined(post) == asked(sheet)
    assert "applied by their ids" not in notes(link({"a": A, "b": B.reverse()}, must_link=sheet))
