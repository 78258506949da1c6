"""The rules' conditions. One task works them out from the few columns that they read, for all records."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import polars as pl

from smered_rs.core.constraints import within
from smered_rs.core.records import Records
from smered_rs.core.rules import Conditions, Rules
from smered_rs.core.run import Constraints, Settings
from smered_rs.core.tables import table_of
from smered_rs.engine.checkpoint import fingerprint
from smered_rs.engine.ray.reading import Register
from smered_rs.ingest.conditions.of_records import constrained, out_of_order
from smered_rs.ingest.lineup.applying import concat_cells
from smered_rs.storage import folder


def write_conditions(register: Register, settings: Settings) -> tuple[str, list[str]]:
    """Gives their fingerprint, and any notes. The decisions are in the folder already."""
    records = _records(register, {*Rules.of(**settings.rules).columns, *settings.block_on})
    conditions = constrained(records, settings, folder.read_constraints(register.parts)).conditions
    values = {str(at): column for at, column in enumerate(conditions.values.T)}
    register.parts.scratch.write("conditions", 0, pl.DataFrame({"first": conditions.first} | values))
    return fingerprint([np.nan_to_num(conditions.values)]), list(out_of_order(records, conditions))


def constraints_of(register: Register, settings: Settings, records: pl.Series) -> Constraints:
    """The decisions and the conditions among the ascending records of some whole blocks."""
    numbers = records.to_numpy()
    decided = within(numbers, folder.read_constraints(register.parts))
    if not settings.rules:
        return decided
    table = register.parts.scratch.scan("conditions", [0]).with_row_index("record")
    own = table.filter(pl.col("record").is_in(records.implode())).drop("record").collect()
    first = np.searchsorted(numbers, own["first"].to_numpy()).astype(np.uint32)
    values = own.drop("first").to_numpy(order="c")
    return replace(decided, conditions=Conditions(Rules.of(**settings.rules), first, values))


def _records(register: Register, names: set[str]) -> Records:
    """All records, with only these fields or columns and their ids."""
    parts, pieces = register.parts, range(register.pieces)
    numbers = [number for number, name in enumerate(register.names) if name in names]
    codes = (
        parts.scan("codes", pieces)
        .select("record", "source", "row", *map(str, numbers))
        .sort("record")
        .collect()
    )
    fields = (
        register.field(n, codes=codes[str(n)].to_numpy(), values=parts.read("fields", n)["value"].alias(""))
        for n in numbers
    )

    def cells(kind: str, wanted: set[str | None]) -> dict[str, pl.Series]:
        found: dict[str, list[pl.Series]] = {}
        for column in (
            column for piece in pieces for column in parts.read(kind, piece) if column.name in wanted
        ):
            found.setdefault(column.name, []).append(column)
        return {name: concat_cells(own) for name, own in found.items()}

    return Records(
        table_of(cells("records", {*names, register.id_column}).items()),
        tuple(register.sources),
        codes["source"].to_numpy(),
        codes["row"].to_numpy(),
        register.id_column,
        None,
        tuple(fields),
        (),
        lineup=register.lineup,
        derived=cells("derived", {*names}) if register.derived else {},
    )
