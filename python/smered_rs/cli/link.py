"""Find the records that belong to one individual, within and across files."""

from __future__ import annotations

import os
import sys
from argparse import ArgumentParser, Namespace
from contextlib import redirect_stdout
from typing import Any

from smered_rs.api.linking import link
from smered_rs.api.loading import load_model
from smered_rs.cli import columns, inputs, results, values
from smered_rs.cli.repeats import as_dict
from smered_rs.core.models import AdaptiveModel, LearnedPatterns, PaperModel, SavedModel, UniformLabels
from smered_rs.errors import InputError
from smered_rs.ingest.names import name_key


def configure(parser: ArgumentParser) -> None:
    listed = columns.LISTED
    option = columns.configure(parser)
    option("--truth", metavar="C", help="the true individual: scores the result, and is never matched on")

    group = parser.add_argument_group("what is known")
    option = group.add_mutually_exclusive_group().add_argument
    option("--no-duplicates", action="store_true", help="no source holds an individual twice")
    option("--duplicates", **listed, help="the only sources that may")
    group.add_argument(
        "--constraints", metavar="FILE", action="append", default=[], help="a sheet of decided pairs"
    )
    group.add_argument("--must-agree", **listed, help="records that differ here are never linked")
    group.add_argument(
        "--in-order",
        metavar="A,B",
        type=values.names,
        action="append",
        help="no individual has an A after a B; repeat it for each pair",
    )

    results.configure(parser)
    inputs.configure(parser)

    option = parser.add_argument_group("model").add_argument
    option(
        "--model",
        metavar="{adaptive,paper,FILE}",
        default="adaptive",
        help="adaptive (the default), paper, or a file from --save-model",
    )
    option(
        "--parents",
        metavar="FIELD=PARENT",
        type=values.assignments,
        action="extend",
        help="adaptive model: the field that each dependent field follows",
    )
    for name, role in (
        ("a", "distortion's Beta prior"),
        ("b", "the same; inf blocks"),
        ("mu", "Dirichlet prior"),
    ):
        option(f"--{name}", metavar="X", type=values.per_field, help=f"paper model: {role}; X or FIELD=X,...")
    option(
        "--prior", choices=["patterns", "uniform"], help="(default: patterns; uniform for the paper model)"
    )
    option("--population", metavar="M", type=int, help="uniform prior: the number of labels")
    option("--expected-entities", metavar="N", type=float, help="uniform prior: solve M from this mean")

    option = parser.add_argument_group("sampling").add_argument
    option("--seed", metavar="N", type=int, help="(default: drawn, and shown in the summary)")
    option("--draws", metavar="N", type=int, help="draws kept from each chain")
    option(
        "--warmup",
        metavar="N",
        type=int,
        help="sweeps (passes of moves) before the first draw (default: until it settles)",
    )
    option("--thin", metavar="N", type=int, help="sweeps for each draw")
    option("--chains", metavar="N", type=int, help="independent chains")
    option("--threads", metavar="N", type=int, help="(default: every core)")
    option("--proposals", choices=["informed", "uniform"], help="uniform is the paper's sampler alone")
    option("--checkpoint", metavar="FILE", help="keep progress here; the same command resumes from it")
    option("--engine", choices=["local", "ray"], help="ray needs --block-on")
    option(
        "--ray-address", dest="address", metavar="ADDRESS", help="a Ray cluster (default: start a local one)"
    )
    option("--workdir", metavar="FOLDER", help="where Ray's workers write their parts")


def run(arguments: Namespace) -> None:
    files, reading = inputs.sources(arguments, arguments.files)
    options = _columns(arguments, files) | _model(arguments) | _prior(arguments) | reading
    options |= values.given(arguments, "seed", "draws", "warmup", "thin", "chains", "threads", "proposals")
    options |= values.given(arguments, "checkpoint", "engine", "address", "workdir", "must_agree", "in_order")
    if arguments.engine != "ray" and (arguments.address or arguments.workdir):
        raise InputError("--ray-address and --workdir need --engine ray")
    results.check(
        arguments,
        files,
        reading,
        read=[arguments.model] if isinstance(options.get("model"), SavedModel) else [],
        others=[arguments.checkpoint],
    )
    options |= inputs.constraints(arguments)
    with redirect_stdout(sys.stderr):  # Ray reports a dead worker there, where the clusters may go
        post = link(
            files,
            duplicates=arguments.duplicates or not arguments.no_duplicates,
            progress=False if arguments.quiet else None,
            **options,
        )
    results.write(post, arguments)


def _columns(arguments: Namespace, files: inputs.Files) -> dict[str, Any]:
    options = columns.chosen(arguments, files)
    if arguments.truth is not None:
        for flag, key in (
            ("--fields", "fields"),
            ("--block-on", "block_on"),
            ("--identifiers", "identifiers"),
        ):
            if name_key(arguments.truth) in map(name_key, options.get(key, ())):
                raise InputError(f"the --truth column {arguments.truth!r} cannot also be in {flag}")
        options["ignore"] = [*options.get("ignore", ()), arguments.truth]
    return options


def _model(arguments: Namespace) -> dict[str, Any]:
    hyperparameters = values.given(arguments, "a", "b", "mu")
    if arguments.model == "paper":
        if arguments.parents:
            raise InputError("--parents belongs to the adaptive model, not to --model paper")
        return {"model": PaperModel(**hyperparameters)}
    if hyperparameters:
        raise InputError("--a, --b and --mu need --model paper")
    if arguments.model != "adaptive":
        if not os.path.exists(os.path.expanduser(arguments.model)):
            raise InputError(
                f"argument --model: invalid choice: {arguments.model!r} is not adaptive, paper or a file"
            )
        if arguments.parents:
            raise InputError("a saved model has its own --parents")
        return {"model": load_model(arguments.model)}
    return (
        {"model": AdaptiveModel(parents=as_dict(arguments.parents, "--parents"))} if arguments.parents else {}
    )


def _prior(arguments: Namespace) -> dict[str, Any]:
    size = values.given(arguments, "population", "expected_entities")
    if arguments.prior == "patterns":
        if size:
            raise InputError("--population and --expected-entities need --prior uniform")
        return {"prior": LearnedPatterns()}
    return {"prior": UniformLabels(**size)} if arguments.prior or size else {}
