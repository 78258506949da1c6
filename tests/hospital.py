"""Two systems with their own headers and ids. Half of the rows have a national id, which is never wrong."""

from datetime import datetime, timedelta
from functools import cache

import numpy as np
import polars as pl

from drawn import quiet_link
from people import people

IDS = {"ehr": "mrn", "billing": "account_no"}


@cache
def sources(individuals=1200):
    table, rng = people(individuals, households=0.3), np.random.default_rng(1)
    national = rng.choice(8 * 10**8, individuals, replace=False) + 10**8
    table = table.select(
        true_id="who",
        given_name=pl.col("given").str.to_titlecase(),
        family_name=pl.col("family").str.to_titlecase(),
        birth_date=pl.col("born").str.to_date(),
        sex=pl.col("sex").str.to_uppercase(),
        city=pl.col("town").str.to_titlecase(),
        postcode=pl.col("code").str.to_uppercase(),
        national_id=pl.Series([str(national[who]) if rng.random() < 0.5 else None for who in table["who"]]),
        updated_at=pl.Series(
            [datetime(2020, 1, 1) + timedelta(hours=int(each)) for each in rng.permutation(len(table))]
        ),
    ).with_row_index("number")
    ehr, billing = table.gather_every(2), table.gather_every(2, 1)
    return {
        "ehr": ehr.with_columns(mrn=pl.format("M{}", "number")).drop("number"),
        "billing": billing.select(
            "true_id",
            "updated_at",
            account_no="number",
            first=pl.col("given_name").str.to_uppercase(),
            surname=pl.col("family_name").str.to_uppercase(),
            dob=pl.col("birth_date").dt.strftime("%m/%d/%Y"),
            town=pl.col("city").str.to_uppercase(),
            postcode="postcode",
            ssn=pl.col("national_id").str.replace(r"(...)(..)", "${1}-${2}-"),
        ),
    }


def link(tables=None, **options):
    return quiet_link(
        tables or sources(), **{"id_column": IDS, "identifiers": "national_id", "draws": 30} | options
    )


@cache
def index():
    """Without the last 200 rows of the first system, which are `tonight`."""
    return link(sources() | {"ehr": sources()["ehr"][:-200]})


def tonight():
    return sources()["ehr"][-200:]


def entity_of(post, source, own):
    return post.clusters().filter(source=source, id=str(own))["entity"].item()
