"""Describes the public interface of whichever release is installed: names, arguments, flags and columns."""

import contextlib
import inspect
import io
import re

import polars as pl

import smered_rs as sm
from example import FILES
from smered_rs.cli import main

COMMANDS = ("link", "add", "evaluate", "report", "simulate")
COMMANDS += ("profile", "lookup", "update", "remove", "withdraw", "quality", "regress")
EVALUATION_TABLES = ("draws", "confusion", "pattern_errors", "thresholds", "calibration", "baselines")


def describe(folder_posterior):
    """`folder_posterior` is a run on Ray, which has methods of its own."""
    post = sm.link(FILES[:2], id_column="id", ignore=["exercise", "true_id"], draws=20, seed=1)
    scores = sm.evaluate(post, "true_id")
    objects = {
        "Posterior": post,
        "FolderPosterior": folder_posterior,
        "plot": post.plot,
        "Evaluation": scores,
    }
    calls = {name: _arguments(getattr(sm, name)) for name in sm.__all__ if name != "Posterior"}
    for owner, instance in objects.items():
        for name in dir(instance):
            if not name.startswith("_"):
                member = inspect.getattr_static(instance, name)
                calls[f"{owner}.{name}"] = _arguments(member) if inspect.isfunction(member) else []
    return {
        "calls": calls,
        "flags": {command: _flags(command) for command in COMMANDS},
        "columns": _columns(post, scores),
    }


def _arguments(function):
    """Each argument's name, whether it may be given by position, and its default."""
    if isinstance(function, type) and issubclass(function, BaseException):
        return [[base.__name__, "base", ""] for base in function.__mro__]
    return [
        [name, each.kind.name.lower(), "required" if each.default is each.empty else repr(each.default)]
        for name, each in inspect.signature(function).parameters.items()
    ]


def _flags(command):
    """Each flag in the command's help, and each choice as `--flag=choice`."""
    with contextlib.redirect_stdout(io.StringIO()) as shown, contextlib.suppress(SystemExit):
        main([command, "--help"])
    heads = " ".join(re.findall(r"^  (-.*?)(?:  |$)", shown.getvalue(), re.MULTILINE))
    choices = re.findall(r"(--[a-z-]+) \{(.*?)\}", heads)
    flags = re.findall(r"(?<![\w-])--?[a-z][a-z-]*", heads)
    return sorted({*flags, *(f"{flag}={each}" for flag, listed in choices for each in listed.split(","))})


def _columns(post, scores):
    plain = ("clusters", "pairs", "matching_sets", "most_probable_sets", "patterns", "parameters", "entities")
    plain += ("distortions", "population_size", "review", "diagnostics", "changes")
    plain += ("columns", "confidence", "quality", "audit")
    tables = {name: getattr(post, name)() for name in plain}
    tables |= {f"Evaluation.{name}": getattr(scores, name) for name in EVALUATION_TABLES}
    tables |= {
        "lookup": post.lookup(FILES[0]),
        "profile": sm.profile(FILES[:2]),
        "pairs(ids, stuck)": post.pairs(ids=True, stuck=True),
        "explain": post.explain(0, 1),
        "map": post.map(lambda table: table, draws=1)[0],
        "pool": post.pool(lambda table: (table["entity"].n_unique(), 1.0), draws=2),
        "simulate": sm.simulate(sizes=[5], seed=1)["source_1"],
        "Evaluation": pl.DataFrame([dict(scores)]),
        "Evaluation.posterior_mean": pl.DataFrame([dict(scores.posterior_mean)]),
    }
    return {name: [f"{c}: {dtype}" for c, dtype in table.schema.items()] for name, table in tables.items()}
