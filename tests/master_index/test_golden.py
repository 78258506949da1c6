"""Golden records: their types and formats, and which record gives each value."""

from datetime import date, datetime
from functools import cache

import polars as pl
import pytest

import smered_rs as sm
from drawn import quiet_link
from hospital import index

CRM = pl.read_csv(
    b"""true_id,key,first_name,last_name,dob,street,city,zip,phone,note,seen
0,k7,Jon,McDonald,1980-04-23,1 Elm St,Salem,01970,(978) 555-0141,a,2019-01-01 10:00
0,k7,Jon,McDonald,1980-04-23,1 Elm St,Salem,01970,978-555-0141,,2020-01-01 10:00
0,k7,Jonathan,McDonald,,9 Oak Ave,Boston,02134,,,2021-05-01 09:00
1,k8,Ada,Quill,1975-01-30,4 Ash Rd,Lynn,01901,781-555-0102,b,2018-01-01 10:00""",
    infer_schema=False,
)
SHOP = pl.read_csv(
    b"""true_id,key,first_name,last_name,dob,street,city,zip,phone,seen
0,k7,JON,MCDONALD,04/24/1980,,,02134,+1 978 555 0199,2021-05-01 17:00
2,k9,BEA,VANE,12/25/1990,7 FIR LN,SALEM,01970,+1 978 555 0177,2017-01-01 10:00""",
    infer_schema=False,
)


@cache
def post():
    return quiet_link({"crm": CRM, "shop": SHOP}, identifiers="key", ignore=["true_id", "note", "seen"])


def jon(*arguments, **options):
    return post().golden_records(*arguments, **options).row(0, named=True)


def test_values_are_typed_and_in_one_format():
    table = post().golden_records()
    assert table["entity"].to_list() == [0, 1, 2]
    assert table.drop("key").row(2) == (
        2,
        "Bea",
        "Vane",
        date(1990, 12, 25),
        "7 Fir Ln",
        "Salem",
        "01970",
        "9785550177",
    )
    assert jon(["shop"])["last_name"] == "McDonald"


def test_each_rule_chooses_its_record():
    assert (jon()["first_name"], jon()["dob"]) == ("Jon", date(1980, 4, 23))
    rules = {"first_name": "longest", "dob": ["shop", "crm"], "phone": "newest", "note": "newest"}
    found = jon(rules, "seen", provenance=True)
    assert [found[name] for name in rules] == ["Jonathan", date(1980, 4, 24), "9785550199", "a"]
    assert [found[f"{name}_record"] for name in rules] == [2, 4, 4, 0]


def test_the_newest_address_is_taken_whole_from_the_fullest_record_that_has_it():
    found = jon({"zip": "newest"}, "seen", provenance=True)
    assert [found[name] for name in ("street", "city", "zip", "zip_record")] == [
        "9 Oak Ave",
        "Boston",
        "02134",
        2,
    ]


def test_no_address_is_made_up():
    table, records = index().golden_records(provenance=True), index()._run.records
    assert table["entity"].equals(index().entities()["entity"])
    assert table.schema["birth_date"] == pl.Date
    assert isinstance(table["updated_at"][0], datetime)
    both = table.drop_nulls(["city", "postcode"])
    assert (both["city_record"] == both["postcode_record"]).all()
    assert (records.cells("city").gather(both["city_record"]).str.to_titlecase() == both["city"]).all()


@pytest.mark.parametrize(
    ("rules", "message"),
    [
        ({"zip": "newest"}, "needs `as_of`"),
        ({"zip": "oldest"}, "must be 'likeliest'"),
        ({"zip": ["bank"]}, "list of the sources"),
        ({"zipp": "longest"}, "Did you mean 'zip'"),
        ({"zip": "longest", "city": ["crm"]}, "one address"),
    ],
)
def test_a_rule_that_cannot_be_followed_is_refused(rules, message):
    with pytest.raises(sm.InputError, match=message):
        post().golden_records(rules)
