"""Initials stand for the given and the middle name, on either side of the surname and in any alphabet."""

import polars as pl
import pytest

import customs
import smered_rs as sm
from drawn import quiet_link

pytestmark = pytest.mark.filterwarnings("ignore::smered_rs.SmeredWarning")

# Many of these letters are spelled with two or more Latin ones.
ALPHABETS = {
    "latin": "abcdefghijklmnopqrstuvwxyz",
    "cyrillic": "ашцжефгхийчлмнопящстувюбыз",
    "greek": "αψξδεφγχιζθλμνοπκρστυβωηάέ",
}


@pytest.mark.parametrize("alphabet", ALPHABETS)
@pytest.mark.parametrize("form", ["{0} {1}.{2}.", "{0} {1}{2}", "{1}.{2}. {0}", "{1}{2} {0}"])
def test_initials_are_matched_to_names(alphabet, form):
    letters = str.maketrans(ALPHABETS["latin"], ALPHABETS[alphabet])

    def written(name):
        return name.lower().translate(letters).title()

    def short(name):
        family, initials = name.split()
        return form.format(written(family), *map(written, initials))

    register, index = customs.bare_initials(0)
    register = register.with_columns(pl.col("^.*_name$").map_elements(written, pl.String))
    index = index.with_columns(pl.col("name").map_elements(short, pl.String))
    post = quiet_link([register, index], ignore=["true_id"], seed=1)
    assert sm.evaluate(post, "true_id").f1 > 0.96
