"""The routes of `smered serve`. They only read."""

from __future__ import annotations

import json
from typing import Any, Final, Literal

import numpy as np
import polars as pl
from fastapi import Depends, FastAPI, HTTPException
from fastapi.responses import JSONResponse
from fastapi.security import HTTPBearer
from pydantic import BaseModel, ConfigDict, Field

from smered_rs.analysis import review
from smered_rs.core.tables import map_columns
from smered_rs.engine.crate import VERSION
from smered_rs.errors import InputError
from smered_rs.ingest import ReadOptions
from smered_rs.ingest.names import quoted
from smered_rs.service.guard import MOST_BYTES, Guard, explain_errors
from smered_rs.service.runs import Runs, Served
from smered_rs.storage.tables import flatten

MOST_RECORDS: Final = 1000
MOST_CHARACTERS: Final = 10_000
"""In a cell. A list, such as a vector, may have as many items."""
_MOST_COLUMNS: Final = 1000
_Row = dict[str, Any]


class Question(BaseModel):
    model_config = ConfigDict(extra="forbid", strict=True)
    records: list[_Row] = Field(max_length=MOST_RECORDS, description="Rows under the run's headers.")
    top: int = Field(3, ge=1, le=1000, description="The most entities for a row.")
    explain: bool = Field(False, description="Whether to add each entity's best record, and the evidence.")


class Answer(BaseModel):
    model_config = ConfigDict(extra="allow")
    query: int = Field(description="The row's position.")
    entity: int | None = Field(description="Null for nobody known.")
    probability: float


class Answers(BaseModel):
    answers: list[Answer]
    warnings: list[str] = Field([], description="Only if some cells could not be used.")


class Entity(BaseModel):
    entity: int
    records: list[_Row]
    golden_record: _Row


class Resolved(Entity):
    """The entity that an id now is. If it has been split, the part that kept the id, or else the largest."""

    asked: int
    others: list[Entity] = Field(description="The other entities that hold records which the id has had.")


class Health(BaseModel):
    status: Literal["ok", "stale"]
    problem: str | None
    loaded_at: str
    records: int
    entities: int
    version: str


def application(runs: Runs, token: str | None) -> Guard:
    limits = (
        f"A request may have {MOST_BYTES:,} bytes, {MOST_RECORDS:,} records, and {MOST_CHARACTERS:,} "
        "characters in a cell."
    )
    app = FastAPI(title="smered_rs", version=VERSION, description=limits, docs_url=None, redoc_url=None)
    explain_errors(app)
    # The guard checks the token. This only puts it in the description.
    secured = [] if token is None else [Depends(HTTPBearer(auto_error=False))]

    @app.post("/lookup", response_model=Answers, dependencies=secured)
    def lookup(question: Question) -> JSONResponse:
        """Who each row is, the likeliest answer first."""
        _check_size(question.records)
        post = runs.current.post
        table, concerns, unknown = post._lookup.answer(
            post._results, question.records, question.top, question.explain, ReadOptions()
        )
        if unknown:
            raise InputError(
                f"Unknown column {quoted(unknown)}. The fields are {quoted(list(post.fields), 40)}."
            )
        return JSONResponse({"answers": _rows(table)} | ({"warnings": concerns} if concerns else {}))

    @app.get(
        "/entities/{id}",
        dependencies=secured,
        responses={404: {"description": "Never given"}, 410: {"description": "Erased"}},
    )
    def entity(id: int) -> Resolved:
        """An entity's records and its golden record. A retired id leads to what it has become."""
        served = runs.current
        try:
            current = served.post.resolve(id)["current"].drop_nulls().to_list()
        except InputError as error:
            raise HTTPException(404, str(error)) from None
        if not current:
            raise HTTPException(410, f"The records of entity {id} have been erased.")
        found = [_entity(served, each) for each in current]
        first, *others = sorted(found, key=lambda each: (each.entity != id, -len(each.records)))
        return Resolved(**dict(first), asked=id, others=others)

    @app.get("/health")
    async def health() -> Health:
        """The status is "stale" if the newest saved file cannot be read, so that the one before it serves."""
        served, is_stale = runs.current, runs.is_stale
        return Health(
            status="stale" if is_stale else "ok",
            problem="The saved run is damaged or gone, so the earlier one is still served."
            if is_stale
            else None,
            loaded_at=served.loaded_at,
            records=served.records,
            entities=served.entities,
            version=VERSION,
        )

    return Guard(app, token)


def _check_size(records: list[_Row]) -> None:
    if len({name for record in records for name in record}) > _MOST_COLUMNS:
        raise InputError(f"The records may have {_MOST_COLUMNS:,} columns at most.")
    for number, record in enumerate(records):
        for name, cell in record.items():
            if _length(cell) > MOST_CHARACTERS or len(name) > MOST_CHARACTERS:
                raise HTTPException(
                    413, f"Column {name[:80]!r} of record {number} has over {MOST_CHARACTERS:,} characters."
                )


def _length(cell: object) -> int:
    if isinstance(cell, list) and all(isinstance(each, int | float) for each in cell):
        return len(cell)
    return len(cell if isinstance(cell, str) else json.dumps(cell))


def _entity(served: Served, entity: int) -> Entity:
    post = served.post
    records = review.described(post._run.records, np.flatnonzero(post._clusters.entity == entity))
    [golden] = _rows(served.golden_records().filter(pl.col("entity") == entity))
    return Entity(entity=entity, records=_rows(records), golden_record=golden)


def _rows(table: pl.DataFrame) -> list[_Row]:
    """As JSON can hold them, with dates as ISO 8601 text."""
    if not all(dtype.is_numeric() for dtype in table.dtypes):
        table = map_columns(
            flatten(table), lambda cells: cells.cast(pl.String) if cells.dtype.is_temporal() else cells
        )
    rows: list[_Row] = json.loads(table.write_json())
    return rows
