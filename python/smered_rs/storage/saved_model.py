"""A model as readable JSON, with names of columns and numbers, and no cell's value."""

from __future__ import annotations

import json
import math
import os
from pathlib import Path
from typing import Any, Final, get_args

from smered_rs.core.correction import MOST_FIELDS, Correction
from smered_rs.core.fields import Kind
from smered_rs.core.models import SavedModel
from smered_rs.core.run import Run
from smered_rs.errors import InputError
from smered_rs.storage.checks import require
from smered_rs.storage.files import StrPath, atomic_write, check_writable

FORMAT: Final = "smered_rs model"
VERSION: Final = 1
_LARGEST_FILE: Final = 10_000_000
_LARGEST_WEIGHT: Final = 100


def save(run: Run, path: StrPath) -> None:
    if not run.settings.is_default_model:
        raise InputError(
            "Only the default model, with its default prior and proposals, can be saved by itself."
        )
    check_writable([path], run.records.paths)
    model, parts = run.settings.model, run.fields_by_part()
    feeds = [feed for layout in run.records.lineup.layouts for feed in layout.feeds]

    def columns(shown: list[str]) -> list[str]:
        own = (feed for feed in feeds if not set(shown).isdisjoint(feed.fields.values()))
        return sorted({name for feed in own for name in (*feed.inputs, *feed.echoes)})

    fields = {
        field.name: {
            "columns": columns(field.shown),
            "kind": field.kind,
            "role": field.role,
            "part": next(part for part, names in parts.items() if field.name in names),
            "text": model["text"].get(field.name),
        }
        for field in sorted(run.records.fields, key=lambda field: field.name)
    }
    stored = {
        "format": FORMAT,
        "version": VERSION,
        "fields": fields,
        "identity_is_stated": bool(model.get("is_stated")),
        "parents": model["parents"],
        "answers": model.get("answers_before", 0) + run.fit.answers.height,
        "correction": model.get("correction"),
    }
    with atomic_write(path) as file:
        file.write(json.dumps(stored, indent=2, ensure_ascii=False).encode() + b"\n")


def load(path: StrPath) -> SavedModel:
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"A saved model is named by its path, not by a {type(path).__name__}.")
    label = repr(os.fspath(path))
    try:
        with Path(path).expanduser().open("rb") as file:
            stored = json.loads(file.read(_LARGEST_FILE))
    except OSError as error:
        raise InputError(f"Cannot read the model {label}: {error.strerror}.") from None
    except (ValueError, RecursionError) as error:
        raise InputError(f"The file {label} is not JSON, as a model from save_model is ({error}).") from None
    if not isinstance(stored, dict) or stored.get("format") != FORMAT:
        raise InputError(f"The file {label} is not a model from save_model.")
    try:
        if stored["version"] > VERSION:
            raise InputError(
                f"The model {label} has format version {stored['version']}, and this release reads up to "
                f"version {VERSION}. Upgrade smered_rs."
            )
        return _checked(stored)
    except InputError:
        raise
    except (AttributeError, KeyError, OverflowError, TypeError, ValueError) as error:
        cause = f"it lacks {error}" if isinstance(error, KeyError) else error
        raise InputError(f"The model {label} is damaged ({cause}).") from None


def _checked(stored: dict[str, Any]) -> SavedModel:
    fields = stored["fields"]
    for name, field in fields.items():
        is_sound = (
            field["kind"] in get_args(Kind)
            and field["part"] in ("identity", "context", "unused")
            and field["text"] in (None, "name", "code", "detail")
            and isinstance(field["columns"], list)
            and all(isinstance(column, str) for column in field["columns"])
        )
        require(is_sound, f"the field {name!r} is not described properly")
    require(any(field["part"] == "identity" for field in fields.values()), "no field is identity")
    text = [field["text"] for field in fields.values() if field["text"]]
    require(not text or text.count("name") == 1, "a text needs one name")
    require(type(stored["answers"]) is int, "its answers are not a count")
    correction = stored["correction"] and Correction.from_json(stored["correction"])
    if correction:
        require(set(correction.fields) <= set(fields), "it has a weight for an unknown field")
        require(len(correction.fields) <= MOST_FIELDS, f"it has weights for over {MOST_FIELDS} fields")
        is_bounded = all(math.fabs(weight) <= _LARGEST_WEIGHT for weight in correction.weights)
        require(is_bounded and correction.trust > 0, "a weight is out of range")
    return SavedModel(
        fields,
        bool(stored["identity_is_stated"]),
        dict(stored["parents"]),
        stored["answers"],
        correction or None,
    )
