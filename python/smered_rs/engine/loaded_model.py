"""A saved model's settings for a new run's fields."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Any, Final

import numpy as np

from smered_rs.core.correction import SIGNS, Correction
from smered_rs.core.fields import Field
from smered_rs.core.models import SavedModel
from smered_rs.errors import InputError
from smered_rs.ingest.names import quoted

_UNMISTAKABLE: Final = ("date", "vector")
"""Any other kind may be inferred otherwise from another number of rows."""


def settings_of(saved: SavedModel, fields: Sequence[Field], find: Callable[[str], str]) -> dict[str, Any]:
    """`find` gives the field that a name means. A field may be absent only if nothing rests on it."""
    names, kinds = _counterparts(saved, find), {field.name: field.kind for field in fields}
    if lacking := [
        name for name, field in saved.fields.items() if name not in names and field["part"] != "unused"
    ]:
        raise InputError(
            f"The model does not fit these columns: it needs {quoted(lacking)}, and the files give "
            f"{quoted(list(kinds), 40)}. If a column has another header now, name it in `columns`."
        )
    for name, own in names.items():
        both = {saved.fields[name]["kind"], kinds[own]}
        if len(both) > 1 and not both.isdisjoint(_UNMISTAKABLE) and saved.fields[name]["part"] != "unused":
            raise InputError(
                f"The model does not fit these columns: it takes {name!r} for a "
                f"{saved.fields[name]['kind']}, and here that is read as a {kinds[own]}. State its kind in "
                "`fields`."
            )
    correction = saved.correction and _renamed(saved.correction, names).as_json()
    return {
        "text": {own: part for name, own in names.items() if (part := saved.fields[name]["text"])},
        "identity": [own for name, own in names.items() if saved.fields[name]["part"] == "identity"],
        "is_stated": saved.is_identity_stated,
        "correction": correction,
        "loaded": correction,
        "answers_before": saved.answers,
    }


def _counterparts(saved: SavedModel, find: Callable[[str], str]) -> dict[str, str]:
    """Each field's name here. That depends on which source comes first, so its columns are tried too."""
    names: dict[str, str] = {}
    for name, field in saved.fields.items():
        for alias in (name, *field["columns"]):
            with suppress(InputError):
                if name not in names and find(alias) not in names.values():
                    names[name] = find(alias)
    return names


def _renamed(correction: Correction, names: dict[str, str]) -> Correction:
    is_kept = np.array([True] * len(SIGNS) + [name in names for name in correction.fields])
    weights = correction.weights[np.concatenate([[True], is_kept, is_kept])]
    return Correction([names[name] for name in correction.fields if name in names], weights)
