"""Record what the installed release stores and exposes, in a new folder named after its commit.

    PYTHONPATH=tests python tests/released/record.py tests/released/COMMIT

A folder is never made again: it stands for the files and programs that users of that release have.
"""

import json
import sys
import warnings
from pathlib import Path

import polars as pl

import smered_rs as sm
from people import link, people
from released import surface
from released.contents import contents


def sources():
    """Households, a filler, day-first dates in one source, and one individual with very many records."""
    table = people(150, households=0.4, seed=4)
    table = pl.concat([table, *[table.drop_nulls().head(1)] * 40]).with_row_index("id")
    table = table.with_columns(code=pl.when(pl.col("id") % 5 == 4).then(pl.lit("unknown")).otherwise("code"))
    first, second = table.gather_every(2), table.gather_every(2, 1)
    return {"a": first, "b": second.with_columns(pl.col("born").str.to_date().dt.strftime("%d/%m/%Y"))}


def clinic(table):
    """A source with other headers, whole names, codes for sex, and the month first."""
    return table.select(
        "id",
        "who",
        patient=pl.format("{}, {}", "family", "given"),
        gender=pl.col("sex").replace({"m": "1", "f": "2"}),
        dob=pl.col("born").str.to_date().dt.strftime("%m/%d/%Y"),
    )


def changed(tables, options):
    """A run that has been added to, updated and removed from."""
    third = clinic(tables["a"])
    post = link(tables | {"c": third.head(-10)}, null_values=["refused"], **options)
    post = post.add({"c": third.tail(10)}, must_link=[(2, 3)])
    return post.update({"c": third.head(2).with_columns(dob=None)}).remove([("a", 10), ("c", 10)])


def record(folder):
    folder.mkdir(parents=True, exist_ok=True)
    tables, options = sources(), {"id_column": "id", "draws": 20}
    earlier = link({"a": tables["a"], "b": tables["b"].head(-10)}, cannot_link=[(0, 1)], **options)
    runs = {
        "adaptive.smered": link(tables, **options),
        "paper.smered": link(tables, model="paper", **options),
        "added.smered": earlier.add({"b": tables["b"].tail(10)}, must_link=[(2, 3)], cannot_link=[(4, 5)]),
        "changed.smered": changed(tables, options),
        "column.smered": link(
            [table.with_columns(office=pl.lit(name)) for name, table in tables.items()],
            source_column="office",
            **options,
        ),
    }
    for name, post in runs.items():
        post.save(folder / name)
    on_ray = {"engine": "ray", "block_on": "sex", "workdir": folder / "ray", "cannot_link": [(0, 1)]}
    runs["ray"] = link(tables, **on_ray, **options)
    for name, found in (
        ("contents", {name: contents(post) for name, post in runs.items()}),
        ("surface", surface.describe(sm.load(folder / "ray"))),
    ):
        text = json.dumps(found, indent=1)
        compact = " ".join(text.split()).replace("[ ", "[").replace(" ]", "]").replace('], "', '],\n"')
        (folder / f"{name}.json").write_text(compact.replace("}, ", "},\n") + "\n")


if __name__ == "__main__":
    warnings.simplefilter("ignore", sm.SmeredWarning)
    record(Path(sys.argv[1]))
