"""Each source is read by one plan, which a batch may fill in and cannot change."""

import json
import warnings
import zipfile
from dataclasses import replace
from functools import cache

import polars as pl
import pytest
import xlsxwriter

import smered_rs as sm
from living.offices import DE, FIELDS, UK, US, Office, link, notes, person, read

pytestmark = pytest.mark.filterwarnings("ignore::smered_rs.SmeredWarning")

FIRST = range(60)
AMBIGUOUS = [101, 103, 105]
"""People whose dates and weights show nothing of how they were written."""
MONTH_FIRST = Office(dates="%m/%d/%Y")
OFFICES = {"uk": UK, "us": US, "de": DE}


@cache
def linked():
    return link({name: office.table(FIRST) for name, office in OFFICES.items()})


def last(post, count):
    return list(zip(*(read(post, name)[-count:] for name in FIELDS), strict=True))


def truth(numbers):
    return [person(number).as_read() for number in numbers]


def births(numbers):
    return [person(number).dob.isoformat() for number in numbers]


def blank(table, *names):
    return table.with_columns(pl.lit(None, pl.String).alias(name) for name in names)


def reloaded(post, tmp_path):
    post.save(tmp_path / "run")
    return sm.load(tmp_path / "run")


def concerns(call):
    """What a call gives, and its warnings about reading."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        result = call()
    return result, [str(each.message) for each in caught if " is read with " in str(each.message)]


def best(answers):
    return answers.unique("query", keep="first", maintain_order=True)["entity"].to_list()


@pytest.mark.parametrize("source", OFFICES)
@pytest.mark.parametrize("verb", ["add", "update"])
def test_a_batch_that_shows_nothing_is_read_by_its_plan(source, verb, tmp_path):
    change = getattr(reloaded(linked(), tmp_path), verb)
    post, said = concerns(lambda: change({source: OFFICES[source].table(AMBIGUOUS)}))
    assert (last(post, 3), said) == (truth(AMBIGUOUS), [])


@pytest.mark.parametrize("stray", [MONTH_FIRST, Office(mark=",")], ids=["month first", "decimal comma"])
def test_a_stray_row_is_named_and_changes_no_plan(stray):
    rows = pl.concat([UK.table([101]), stray.table([102])])
    post, [said] = concerns(lambda: linked().add({"uk": rows}))
    assert "cannot be so in row 1 (record 181, id 'p102')" in said
    assert last(post, 2) == [*truth([101]), person(102).as_read(is_transposed=stray is MONTH_FIRST)]
    assert last(post.add({"uk": UK.table([103])}), 1) == truth([103])
    assert post.update({"uk": UK.table(FIRST[1::2])}).changes().is_empty()


def test_a_stray_date_is_mended_by_sending_it_again_with_its_order():
    stray = {"uk": MONTH_FIRST.table([102])}
    assert last(linked().add(stray).update(stray, date_order="mdy"), 1) == truth([102])


def test_numbers_that_come_as_numbers_are_not_read_with_a_sources_decimal_comma():
    typed = DE.table([101]).with_columns(Gewicht=person(101).grams / 1000)
    post = linked().add({"de": typed, "uk": UK.table([103])}).add({"de": DE.table([105])})
    assert last(post, 3) == truth(AMBIGUOUS)
    assert post.lookup(typed.select("Gewicht")).equals(post.lookup(DE.table([101]).select("Gewicht")))


def test_a_source_keeps_its_sheet_and_may_then_come_in_another_format(tmp_path):
    def workbook(numbers):
        with xlsxwriter.Workbook(tmp_path / "us.xlsx") as book:
            UK.table([0]).write_excel(book, "Notes")
            US.table(numbers).write_excel(book, "People")
        return tmp_path / "us.xlsx"

    post = link({"uk": UK.table(FIRST), "us": workbook(FIRST)}, sheet={"us": "People"})
    US.table([105]).write_csv(tmp_path / "us.csv")
    post = post.add({"us": workbook([101, 103])}).add({"us": tmp_path / "us.csv"})
    assert last(post, 3) == truth(AMBIGUOUS)


def test_a_whole_batch_in_another_order_changes_no_plan():
    post, [said] = concerns(lambda: linked().add({"uk": MONTH_FIRST.table(range(100, 300, 2))}))
    assert "and 90 more" in said
    assert last(post.add({"uk": UK.table(AMBIGUOUS)}), 3) == truth(AMBIGUOUS)


def test_an_option_for_a_new_source_touches_no_other():
    office = Office(dates="%m/%d/%Y", mark=",")
    post = linked().add({"new": office.table([101])}, date_order="mdy", decimal=",")
    post = post.add({"new": office.table([103]), "uk": UK.table([105])})
    assert last(post, 3) == truth(AMBIGUOUS)
    assert post.update({"uk": UK.table(FIRST[1::2])}).changes().is_empty()
    with pytest.raises(sm.InputError, match="more than one way"):
        post.add({"newer": UK.table([107])})


def test_a_spelling_of_nothing_stays_with_the_source_that_it_was_given_for():
    name = person(101).surname
    rows = {"uk": UK.table([101]), "us": US.table([101])}
    post = link({"uk": UK.table(FIRST), "us": US.table(FIRST)}, null_values={"us": name})
    assert read(post.add(rows), "surname")[-2:] == [name.lower(), None]
    post = linked().add({"uk": UK.table([103])}, null_values=name)
    assert read(post.add(rows), "surname")[-2:] == [None, name.lower()]


def test_what_link_was_given_for_all_is_where_a_new_source_starts():
    post = link({"a": MONTH_FIRST.table(FIRST[1::2])}, date_order="mdy")
    post = post.add({"b": MONTH_FIRST.table([101]), "c": UK.table([103])}, date_order={"c": "dmy"})
    assert read(post, "dob")[-2:] == births([101, 103])


def test_each_source_keeps_the_options_for_its_files(tmp_path):
    def written(numbers):
        text = DE.table(numbers).write_csv(separator="|")
        (tmp_path / "de.txt").write_bytes(f"a|b|c|d|e|f\n{text}".encode())
        return tmp_path / "de.txt"

    post = link({"uk": UK.table(FIRST), "de": written(FIRST)}, header_row={"de": 2}, separator={"de": "|"})
    UK.table([105]).write_csv(tmp_path / "uk.csv")
    post = reloaded(post, tmp_path).add({"de": written([101, 103]), "uk": tmp_path / "uk.csv"})
    assert last(post, 3) == truth(AMBIGUOUS)


def test_an_option_against_the_plan_holds_for_one_batch():
    batch = MONTH_FIRST.table([101])
    post, [said] = concerns(lambda: linked().add({"uk": batch}, date_order="mdy"))
    assert "the month first was taken in row 0 (record 180, id 'p101')" in said
    assert last(post.add({"uk": UK.table([103])}), 2) == truth([101, 103])
    assert post.update({"uk": batch}).changes().is_empty()


@pytest.mark.parametrize("further", [{}, {"decimal": {"uk": "."}}], ids=["alone", "beside a keyed one"])
def test_an_option_for_several_sources_gives_way_to_each_plan(further):
    rows = {"uk": UK.table([101]), "us": US.table([103])}
    post, [said] = concerns(lambda: linked().add(rows, date_order="mdy", **further))
    assert "'uk' is read with the day first. That was kept in row 0" in said
    assert last(post, 2) == truth([101, 103])


@pytest.mark.parametrize("given_to", ["link", "add"])
def test_an_option_that_gave_way_can_then_be_given_for_that_source_alone(given_to):
    rows = {"uk": MONTH_FIRST.table([101]), "us": US.table([103])}
    if given_to == "link":
        post = link({"uk": UK.table(FIRST), "us": US.table(FIRST)}, date_order="mdy").add(rows)
    else:
        post = linked().add(rows, date_order="mdy")
    assert read(post, "dob")[-2] != births([101])[0]
    assert last(post.update({"uk": rows["uk"]}, date_order={"uk": "mdy"}), 2) == truth([101, 103])


def test_a_batch_that_was_given_the_wrong_option_can_be_sent_again_with_the_right_one():
    post = link({"uk": UK.table(FIRST)}, date_order="dmy").add({"uk": UK.table([101])}, date_order="mdy")
    assert last(post, 1) != truth([101])
    assert last(post.update({"uk": UK.table([101])}, date_order={"uk": "dmy"}), 1) == truth([101])


@pytest.mark.parametrize("option", ["mdy", {"uk": "mdy"}])
def test_a_job_that_repeats_an_option_which_the_cells_overruled_changes_nothing(option):
    post = link({"uk": UK.table(FIRST)}, date_order=option)
    post = post.update({"uk": UK.table([*FIRST, 101])}, date_order=option)
    assert read(post, "dob") == births([*FIRST, 101])


@pytest.mark.parametrize("option", [{"decimal": "."}, {"null_values": "refused"}])
def test_an_option_about_other_cells_leaves_resent_dates_as_they_were_read(option):
    batch = MONTH_FIRST.table([101])
    post = linked().add({"uk": batch}, date_order="mdy").update({"uk": batch}, **option)
    assert last(post, 1) == truth([101])


def test_rows_that_are_sent_again_with_a_new_spelling_of_nothing_lose_those_cells():
    post = linked().update(
        {"uk": UK.table([0, 1])}, null_values=[person(1).surname, UK.row(person(0))["dob"]]
    )
    assert read(post, "surname")[:2] == [person(0).surname.lower(), None]
    assert read(post, "dob")[:2] == [None, *births([1])]


def test_an_order_that_was_open_is_settled_by_the_first_batch_that_shows_it():
    post = link({"a": Office(dates="%Y-%m-%d").table(FIRST)})
    with pytest.raises(sm.InputError, match="more than one way"):
        post.add({"a": MONTH_FIRST.table([101])})
    post = post.add({"a": MONTH_FIRST.table([100])}).add({"a": MONTH_FIRST.table([101])})
    assert last(post, 2) == truth([100, 101])


@pytest.mark.parametrize("verb", ["link", "add"])
@pytest.mark.parametrize("lacking", [blank, pl.DataFrame.drop], ids=["empty", "absent"])
def test_a_column_that_a_source_lacked_at_first_is_lined_up_later(verb, lacking):
    uk, first = {"uk": UK.table(FIRST)}, {"us": lacking(US.table([0, 1]), "Date of birth", "Gender")}
    post = link(uk | first) if verb == "link" else link(uk).add(first)
    post = post.add({"us": US.table(FIRST[2:])}).add({"us": US.table(AMBIGUOUS)})
    assert last(post, 61) == truth([*FIRST[2:], *AMBIGUOUS])


def test_a_column_that_was_empty_in_every_source_gets_a_note():
    post = link({"uk": blank(UK.table(FIRST), "weight")}).add({"uk": UK.table([101])})
    assert "weight" not in post.fields
    assert "no field for 'weight'" in notes(post)


def test_a_source_that_renames_a_column_keeps_its_order_and_its_codes():
    renamed = US.table(AMBIGUOUS).rename({"Date of birth": "Birth date", "Gender": "Sex"})
    post = linked().add({"us": renamed}).add({"us": US.table([107])})
    assert last(post, 4) == truth([*AMBIGUOUS, 107])


def test_codes_keep_their_meaning_when_the_source_that_they_were_matched_to_is_gone(tmp_path):
    post = link({"uk": UK.table(FIRST), "us": US.table(FIRST)})
    post = reloaded(post.remove(post.clusters().filter(source="uk")), tmp_path)
    assert post.update({"us": US.table(FIRST)}).changes().is_empty()
    assert last(post.add({"us": US.table(range(100, 106))}), 6) == truth(range(100, 106))


def test_a_code_whose_meaning_was_erased_is_named_and_can_be_learned_again():
    women = [number for number in FIRST if person(number).sex == "f"]
    post = link({"uk": UK.table(FIRST), "us": US.table(FIRST)})
    post = post.remove([(source, f"p{number}") for source in ("uk", "us") for number in women])
    assert "the code for 'sex' that 'us' has in row 0" in notes(post.add({"us": US.table(women[:1])}))
    post = post.add({"uk": UK.table(range(100, 160))}).add({"us": US.table(range(100, 160))})
    assert last(post, 60) == truth(range(100, 160))


def test_a_batch_whose_codes_seem_reversed_is_named_and_read_as_before():
    reversed_ = replace(US, sexes=("2", "1")).table(FIRST).with_columns(id="again" + pl.col("id"))
    with pytest.warns(sm.SmeredWarning, match=r"codes for 'sex' seem to mean something else .* row 0 "):
        post = linked().add({"us": reversed_})
    assert read(post, "sex")[-60:] == [{"m": "f", "f": "m"}[person(number).sex] for number in FIRST]
    assert last(post.add({"us": US.table(AMBIGUOUS)}), 3) == truth(AMBIGUOUS)


def test_the_sources_that_a_column_names_each_have_a_plan():
    def both(numbers):
        offices = {"uk": UK, "us": MONTH_FIRST}
        tables = [each.table(numbers).with_columns(office=pl.lit(name)) for name, each in offices.items()]
        return pl.concat(tables).sort("id", maintain_order=True)

    post = link(both(FIRST), source_column="office")
    assert read(post.add(both([101])), "dob")[-2:] == births([101, 101])
    assert post.update(both(FIRST[1::2])).changes().is_empty()
    found = best(post.lookup(both([1]).select("dob", "office")))
    assert found == post.clusters().filter(id="p1")["entity"].to_list()


def test_a_date_that_is_split_into_parts_keeps_its_order():
    born = pl.col("dob").str.to_date("%d/%m/%Y").dt
    parts = UK.table(FIRST).with_columns(birth_year=born.year(), birth_month=born.month()).drop("dob")
    post = link({"a": parts}).add({"us": US.table(FIRST)})
    day_first = replace(US, dates="%d/%m/%Y")
    post, [said] = concerns(lambda: post.add({"us": day_first.table([100])}))
    assert "cannot be so in row 0" in said
    post = post.add({"us": day_first.table([101])}, date_order="dmy").add({"us": US.table([103])})
    post = post.update({"us": day_first.table([101])}, null_values="refused")
    assert list(map(int, read(post, "birth_month")[-2:])) == [person(n).dob.month for n in (101, 103)]


def test_the_manifest_does_not_grow_with_the_batches(tmp_path):
    def homes(numbers):
        towns = pl.col("surname").str.reverse().str.to_titlecase()
        return UK.table(numbers).with_columns(street="12 " + pl.col("first_name") + " Road", town=towns)

    def in_one_line(numbers):
        return (
            homes(numbers).with_columns(address=pl.format("{}, {}", "street", "town")).drop("street", "town")
        )

    def about_reading(post):
        post.save(tmp_path / "run")
        with zipfile.ZipFile(tmp_path / "run") as archive:
            return json.loads(archive.read("manifest.json"))["records"]

    post = link({"a": homes(FIRST), "b": in_one_line(FIRST)}).add({"b": in_one_line([100])})
    before = about_reading(post)
    assert homes([0])["town"].item().lower() in str(before)
    for number in range(102, 110, 2):
        post = post.add({"b": in_one_line([number]).drop("sex")}).update({"b": in_one_line([number, 0])})
    assert about_reading(post) == before


@pytest.mark.parametrize("source", OFFICES)
def test_lookup_reads_a_row_by_the_plan_of_the_source_whose_headers_it_has(source):
    office, numbers = OFFICES[source], [1, 3, 5]
    rows = office.table(numbers).select(office.headers[2:])
    assert best(linked().lookup(rows)) == linked().clusters()["entity"].gather(numbers).to_list()
    as_uk = linked().lookup(UK.table(numbers).select(UK.headers[2:]))
    assert best(as_uk) == best(linked().lookup(rows))


def test_lookup_asks_for_the_order_where_sources_with_the_same_headers_differ():
    post = link({"uk": UK.table(FIRST), "us": MONTH_FIRST.table(FIRST)})
    row = MONTH_FIRST.table([1]).select("dob")
    with pytest.raises(sm.InputError, match="more than one way"):
        post.lookup(row)
    assert best(post.lookup(row, date_order="mdy")) == [post.clusters()["entity"][1]]


def test_lookup_does_not_guess_a_code_that_sources_with_the_same_headers_mean_differently():
    offices = {"uk": UK, "one": US, "other": replace(US, sexes=("2", "1"))}
    post = link({name: office.table(FIRST) for name, office in offices.items()})
    assert read(post, "sex") == [person(number).sex for number in FIRST] * 3
    row = US.table([1]).select("Last name", "Gender")
    with pytest.warns(sm.SmeredWarning, match="mean different things by the codes for 'sex' in the rows 0"):
        found = post.lookup(row)
    assert found.equals(post.lookup(row.drop("Gender")))


def test_lookup_does_not_take_over_the_option_of_one_batch():
    batch = MONTH_FIRST.table([101])
    post = link({"uk": UK.table(FIRST)}).add({"uk": batch}, date_order="mdy")
    by_plan = post.lookup({"dob": person(101).as_read(is_transposed=True)[2]})
    assert post.lookup(batch.select("dob")).equals(by_plan)
    assert not by_plan.equals(post.lookup({"dob": births([101])[0]}))


def test_lookup_names_a_row_that_contradicts_the_plan():
    rows = pl.concat([UK.table([1]), MONTH_FIRST.table([2])]).select("surname", "dob")
    found, [said] = concerns(lambda: linked().lookup(rows))
    assert "cannot be so in the rows 1" in said
    assert best(found) == linked().clusters()["entity"][1:3].to_list()
