"""A hospital's master index, on the patients of make_patients.py.

python benches/master_index.py [rules] [precision] [golden] [feeds] [nights] [subgroups] [--people N]
"""

import argparse
import statistics
import time
import warnings
from itertools import pairwise

import numpy as np
import polars as pl
from datasets import tool

import smered_rs as sm

patients = tool("make_patients")
IDENTIFIER = {"ehr": "national_id", "billing": "ssn", "portal": "nid"}


def link(sources, ruled=True, seed=1):
    rules = {"identifiers": "national_id"} if ruled else {}
    return sm.link(sources, id_column=patients.IDS, ignore="true_id", seed=seed, **rules)


def rules(people):
    sources, seconds = patients.make_patients(people)[0], {False: [], True: []}
    for ruled in [False, True] * 5:
        started = time.perf_counter()
        post = link(sources, ruled)
        clusters = post.clusters()
        seconds[ruled].append(time.perf_counter() - started)
    ids = pl.concat(table[IDENTIFIER[name]].str.replace_all("-", "") for name, table in sources.items())
    held = pl.DataFrame({"entity": clusters["entity"], "id": ids}).drop_nulls().unique()
    print(f"{clusters.height:,} records, F1 {sm.evaluate(post, 'true_id').f1:.4f}, {post.verdict.level}")
    print(*(f"{held[name].is_duplicated().sum()} with a repeated {name};" for name in held.columns))
    print("seconds without and with the rule:", *(f"{statistics.median(s):.2f}" for s in seconds.values()))


def precision(people):
    for seed in range(5):
        sources = patients.make_patients(people, seed)[0]
        truth = pl.concat(table["true_id"] for table in sources.values())
        for ruled in (True, False):
            post = link(sources, ruled, seed)
            asked, usual = (sm.evaluate(post.clusters(precision=p), truth) for p in (0.999, None))
            expected = (1 - post.quality()["estimate"][0]) * (usual.true_links + usual.false_links)
            print(
                f"seed {seed}, rule {ruled}: precision {asked.precision:.5f} ({asked.false_links} false), "
                f"recall {asked.recall:.4f}; by default {usual.false_links} false, {expected:.0f} expected"
            )


def golden(people):
    sources, truth = patients.make_patients(people)
    post, parts = link(sources), ["street", "city", "zip"]
    whole = r"^(?<street>.*), (?<city>.*) (?<zip>\d+)$"
    addresses = [
        sources["ehr"].select("true_id", *parts),
        sources["billing"].select("true_id", pl.col("address").str.extract_groups(whole)).unnest("address"),
        sources["portal"].select("true_id", zip="postcode"),
    ]
    plain = pl.col(parts).str.to_lowercase().str.replace_all(" +", " ").str.strip_chars()
    records = pl.concat(addresses, how="diagonal").with_columns(plain, post.clusters()["entity"])
    movers = records.group_by("entity").agg(pl.col("true_id").first(), zips=pl.col("zip").n_unique())
    last = movers.filter(pl.col("zips") > 1).join(truth, on="true_id").select("entity", plain)
    written = last.join(records, on=["entity", *parts], how="semi").height / last.height
    print(f"Some record has the whole last address, with no typo, for {written:.3f} of those with several")
    for rule in ("likeliest", "newest"):
        table = post.golden_records({"street": rule}, "updated_at").select("entity", plain)
        made_up = table.join(records, on=["entity", *parts], how="anti", nulls_equal=True).height
        both = last.join(table, on="entity")
        same = [both[part].eq_missing(both[f"{part}_right"]) for part in parts]
        print(
            f"{rule}: {made_up} addresses that no record had; of {both.height:,} with several, the last "
            f"postcode for {same[2].mean():.3f}, and all parts for {(same[0] & same[1] & same[2]).mean():.3f}"
        )


def feeds(people):
    sources = patients.make_patients(people)[0]
    new, known = sources["ehr"][:1000], sources["ehr"][1000:2000]
    broken = {
        "sound": new,
        "no birth dates": new.with_columns(birth_date=None),
        "names swapped": new.with_columns(given_name="family_name", family_name="given_name"),
        "every field null": new.select("mrn", *(pl.lit(None).alias(name) for name in new.columns[1:])),
        "one national id": new.with_columns(national_id=pl.lit("523456781")),
        "only id and phone": known.select("mrn", "phone"),
        "ids shuffled": known.with_columns(pl.col("mrn").shuffle(1)),
        "empty": new.clear(),
    }
    for ruled in (True, False):
        post = link(sources | {"ehr": sources["ehr"][1000:]}, ruled)
        for name, rows in broken.items():
            summary = post.update({"ehr": rows}).summary()
            notes = [note for note in summary["notes"] if note not in post.summary()["notes"]]
            print(
                f"rule {ruled}, {name}: {summary['verdict']}", *summary["reasons"][:1], *notes[:1], sep=" | "
            )


def nights(people):
    sources, random = patients.make_patients(people)[0], np.random.default_rng(0)
    sizes = random.permutation(np.geomspace(10, 5000, 30).round()) * people / 59_000
    ends = np.append(0, np.cumsum(sizes)) / sum(table.height for table in sources.values())

    def rows(start, end):
        return {
            name: own[round(start * own.height) : round(end * own.height)] for name, own in sources.items()
        }

    post, alarms = link(rows(ends[-1], 1)), 0
    given = set(post.clusters()["entity"])
    for start, end in pairwise(ends):
        post = post.update(rows(start, end), as_of="updated_at")
        alarms += post.verdict.level != "good"
        print(*post.verdict.reasons, end="")
        given |= set(post.clusters()["entity"])
    lost, retired = post.resolve(given)["current"].null_count(), len(given - set(post.clusters()["entity"]))
    scores = [sm.evaluate(each, "true_id").f1 for each in (post, link(sources))]
    print(f"{alarms} alarms; {lost} of {len(given):,} ids lead nowhere, with {retired} retired")
    print("F1 after the nights {:.4f}, and of a new run {:.4f}".format(*scores))


def subgroups(people):
    post = link(patients.make_patients(people)[0])
    print(post.quality(by="city")["city"].drop_nulls().n_unique(), "cities")
    print(post.quality(by="sex").filter(quantity="individuals"), post.population_size(by="sex"))


if __name__ == "__main__":
    parts = {each.__name__: each for each in (rules, precision, golden, feeds, nights, subgroups)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=list(parts))
    parser.add_argument("--people", type=int, default=59_000)
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", sm.SmeredWarning)
    for part in arguments.parts:
        parts[part](arguments.people)
