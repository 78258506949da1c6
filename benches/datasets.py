"""Finds the benchmark files, which are not part of the project.

SMERED_DATA names their folder. The generator of person files is in `tools` beside it.
"""

from __future__ import annotations

import importlib
import os
import subprocess
import sys
from pathlib import Path
from types import ModuleType

import polars as pl

PROJECT = Path(__file__).resolve().parents[1]
DATA = Path(os.environ.get("SMERED_DATA", PROJECT.parent / "shared" / "data"))
MADE = PROJECT / "target" / "bench-data"
TRUTH = "true_id"


class Absent(Exception):
    """A benchmark's files are not on this machine."""


def public(name: str) -> list[Path]:
    """The CSV files of a public set, one for each source."""
    paths = sorted((DATA / name).glob("*.csv"))
    if not paths:
        raise Absent(f"no CSV file in {DATA / name}; set SMERED_DATA")
    return paths


def shuffled(name: str) -> list[Path]:
    """Copies of a public set's files with their rows in random order, since the order gives links away."""
    (MADE / name).mkdir(parents=True, exist_ok=True)
    for seed, path in enumerate(public(name)):
        table = pl.read_csv(path, infer_schema=False).sample(fraction=1, shuffle=True, seed=seed)
        table.write_csv(MADE / name / path.name)
    return [MADE / name / path.name for path in public(name)]


def people(records: int) -> Path:
    """A Parquet file of so many synthetic records, made on first use."""
    path, generator = MADE / f"people-{records}.parquet", DATA.parent / "tools" / "make_people.py"
    if not path.exists():
        if not generator.exists():
            raise Absent(f"{generator} is missing; set SMERED_DATA")
        MADE.mkdir(parents=True, exist_ok=True)
        partial = path.with_suffix(".partial")
        subprocess.run([sys.executable, generator, str(records), partial], check=True)
        partial.rename(path)
    return path


def tool(name: str) -> ModuleType:
    """One of the generators beside the data."""
    if not (DATA.parent / "tools" / f"{name}.py").exists():
        raise Absent(f"{name}.py is not in {DATA.parent / 'tools'}; set SMERED_DATA")
    sys.path.append(str(DATA.parent / "tools"))
    return importlib.import_module(name)
