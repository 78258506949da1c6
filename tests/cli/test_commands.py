import io
import json
import math
from pathlib import Path

import polars as pl
import pytest
from polars.testing import assert_frame_equal

import smered_rs as sm
from example import RECORDS, linked

OPTIONS = "--id-column id --ignore exercise,pulse --truth true_id --seed 1"
LINK = f"link register.csv survey.csv clinic.csv {OPTIONS}"


def test_link_prints_what_the_library_gives(smered):
    out, err = smered(LINK)
    assert out == linked().clusters().write_csv()
    assert f"F1 {sm.evaluate(linked(), 'true_id').f1:.4f}" in err
    assert "seed 1" in err


def test_link_writes_every_result_and_never_matches_on_the_truth(smered):
    out, _ = smered(f"{LINK} -o out.xlsx --with-inputs --save new.smered --report r.html --review ask.csv")
    assert out == ""
    assert "true_id" not in sm.load("new.smered").fields
    assert pl.read_excel("out.xlsx")["postcode"][0] == "01000"
    assert pl.read_csv("ask.csv").height == linked().review().height
    assert "Links against the truth" in Path("r.html").read_text(encoding="utf-8")


def test_the_point_estimate_is_the_one_asked_for(smered):
    smered(f"{LINK} --method mms --min-probability 0.99 -o out.parquet")
    assert_frame_equal(pl.read_parquet("out.parquet"), linked().clusters("mms", 0.99))


def test_files_can_be_named_and_come_after_options(smered):
    out, err = smered("link wave=survey.csv --ignore true_id,id --duplicates wave clinic.csv --seed 1 -q")
    assert pl.read_csv(io.StringIO(out))["source"].unique(maintain_order=True).to_list() == ["wave", "clinic"]
    assert "Individuals" not in err


def test_standard_output_is_safe_for_a_spreadsheet_unless_raw(smered):
    Path("odd.csv").write_text("name,town\n=1+1,x\nAnn,y\n")
    assert ",'=1+1," in smered("link odd.csv --with-inputs")[0]
    assert ",=1+1," in smered("link odd.csv --with-inputs --raw-csv")[0]


@pytest.mark.parametrize("quiet", ["", "-q"])
def test_a_warning_is_one_plain_line(smered, quiet):
    _, err = smered(f"{LINK} --draws 2 {quiet}")
    [line] = [line for line in err.splitlines() if "Fewer than" in line]
    assert line.startswith("smered: warning: Fewer than")


def test_options_reach_link(keywords):
    passed = keywords(
        "--fields a,born:date,at:home --block-on s --block-on t --no-duplicates --draws 5 --warmup 6 "
        "--thin 7 --chains 3 --threads 1 --proposals uniform --source-column w --checkpoint c "
        "--no-default-nulls --encoding cp1252 --separator ; --decimal , --date-order dmy --header-row 0 "
        "--null-values x,y --sheet S --engine ray --workdir parts"
    )
    assert passed == {
        "fields": {"a": None, "born": "date", "at:home": None},
        "block_on": ["s", "t"],
        "null_values": ["x", "y"],
        **{"duplicates": False, "draws": 5, "warmup": 6, "thin": 7, "chains": 3, "threads": 1},
        **{"proposals": "uniform", "source_column": "w", "checkpoint": "c", "progress": False},
        **{"default_nulls": False, "encoding": "cp1252", "separator": ";", "decimal": ",", "sheet": "S"},
        **{"date_order": "dmy", "header_row": 0, "engine": "ray", "workdir": "parts"},
    }


def test_models_and_priors_are_built(keywords):
    paper = keywords("--model paper --a 2 --b sex=inf,town=50 --population 900")
    assert paper["model"] == sm.PaperModel(a=2, b={"sex": math.inf, "town": 50})
    assert paper["prior"] == sm.UniformLabels(population=900)
    adaptive = keywords("--parents town=postcode --prior patterns")
    assert adaptive["model"] == sm.AdaptiveModel(parents={"town": "postcode"})
    assert adaptive["prior"] == sm.LearnedPatterns()


@pytest.mark.parametrize(
    ("command", "cause"),
    [
        ("link absent.csv", "absent.csv"),
        ("link survey.csv --fields nmae", "nmae"),
        ("link survey.csv --fields born:dat", "unknown kind"),
        ("link survey.csv --truth nobody", "nobody"),
        ("link survey.csv --truth true_id --fields True_ID,born", "--truth"),
        ("link survey.csv --truth true_id --block-on true_id", "--truth"),
        ("link survey.csv --draws many", "--draws"),
        ("link survey.csv --draws 0", "draws"),
        ("link survey.csv --min-probability 2", "from 0 to 1"),
        ("link survey.csv --a 1", "--model paper"),
        ("link survey.csv --model paper --a -1", "-1"),
        ("link survey.csv --workdir parts", "--engine ray"),
        ("link survey.csv --constraints clinic.csv", "decision"),
        ("link survey.csv --colour", "--colour"),
        ("link a=survey.csv a=clinic.csv", "both named"),
        ("add run.smered", "nothing to add"),
        ("add run.smered survey.csv --save run.smered", "overwrite"),
        ("add run.smered survey.csv --truth town", "matches on"),
        ("evaluate survey.csv --truth true_id", "entity"),
        ("report survey.csv", "survey.csv"),
        ("report run.smered -o run.smered", "overwrite"),
        ("simulate -o made --sizes 5,x", "whole number"),
        ("simulate -o survey.csv", "folder"),
        ("merge", "merge"),
    ],
)
def test_bad_input_is_status_2_and_one_message(smered, command, cause):
    out, err = smered(command, status=2)
    assert out == ""
    assert err.startswith("smered: error: ")
    assert err.count("\n") == 1
    assert cause in err


@pytest.mark.parametrize("option", ["-o", "--save", "--report", "--review", "--checkpoint"])
@pytest.mark.parametrize("path", ["survey.csv", "absent/out.csv"])
def test_outputs_are_checked_before_sampling(smered, monkeypatch, option, path):
    monkeypatch.setattr("smered_rs.cli.link.link", lambda *_, **__: pytest.fail("sampling began"))
    assert f"cannot write {path}" in smered(f"link survey.csv {option} {path}", status=2)[1]


def test_too_many_records_for_a_sheet_are_refused_before_sampling(smered, monkeypatch):
    monkeypatch.setattr("smered_rs.cli.link.link", lambda *_, **__: pytest.fail("sampling began"))
    pl.select(n=pl.int_range(1_100_000)).write_parquet("big.parquet")
    assert "1,100,000" in smered("link big.parquet -o out.xlsx", status=2)[1]


def test_a_filled_in_review_binds_link_and_add(smered):
    smered("report run.smered --review ask.csv")
    sheet = pl.read_csv("ask.csv").head(1)
    sheet.with_columns(decision=~pl.col("linked")).write_csv("ask.csv")
    a, b, was_linked = sheet.select("record_a", "record_b", "linked").row(0)
    for command in (LINK, "add run.smered --seed 1"):
        smered(f"{command} --constraints ask.csv --save new.smered")
        assert sm.load("new.smered").match_probability(a, b) == (0 if was_linked else 1)


def test_add_extends_a_named_source_or_makes_a_new_one(smered):
    before = Path("run.smered").read_bytes()
    again = pl.read_csv("survey.csv", infer_schema=False).drop_nulls().head(3)
    again.with_columns(id="new" + pl.col("id")).write_csv("today.csv")
    for name, source in (("clinic=today.csv", "clinic"), ("today.csv", "today")):
        _, err = smered(f"add run.smered {name} --seed 1 -o out.parquet --changes changes.csv")
        clusters = pl.read_parquet("out.parquet")
        assert clusters["source"][RECORDS:].to_list() == [source] * 3
        entity = dict(clusters.select("id", "entity").rows())
        assert all(entity[f"new{name}"] == entity[name] for name in again["id"])
        assert "grew" in pl.read_csv("changes.csv")["change"]
        assert "Added 3 records" in err
    assert Path("run.smered").read_bytes() == before


def test_evaluate_scores_a_run_or_a_table_alike(smered):
    expected = sm.evaluate(linked(), "true_id")
    smered("report run.smered --clusters full.csv --with-inputs")
    linked().clusters().sort("probability").write_csv("sorted.csv")
    for result in ("run.smered", "full.csv", "sorted.csv --truth-from register.csv survey.csv clinic.csv"):
        scores = json.loads(smered(f"evaluate {result} --truth true_id --json")[0])
        assert {name: scores[name] for name in expected} == pytest.approx(dict(expected))
    assert f"{expected.posterior_mean.f1:.4f}" in smered("evaluate run.smered --truth true_id")[0]
    assert (
        smered("evaluate run.smered --truth true_id --table baselines")[0] == expected.baselines.write_csv()
    )
    assert "mean nothing" in smered("evaluate run.smered --truth town")[1]


def test_report_prints_the_summary_and_writes_the_page(smered):
    out, _ = smered("report run.smered -o report.html")
    assert out == f"{linked()}\n"
    assert f"{RECORDS} records" in Path("report.html").read_text(encoding="utf-8")


def test_simulate_writes_what_the_library_makes(smered):
    smered("simulate -o made/deep --sizes a=30,b=20 --fields x=5,y=9 --distortion 0.2 --seed 4")
    expected = sm.simulate(sizes={"a": 30, "b": 20}, fields={"x": 5, "y": 9}, distortion=0.2, seed=4)
    for name, table in expected.items():
        assert_frame_equal(pl.read_csv(f"made/deep/{name}.csv"), table, check_dtypes=False)
    pl.read_csv("survey.csv").drop("true_id").write_csv("mine.csv")
    smered("simulate mine.csv -o made --fields town --missing 1 --format parquet")
    made = pl.read_parquet("made/source_1.parquet")
    assert (made["town"].count(), made["id"].count()) == (0, 75)


def test_an_audit_goes_from_its_sheet_to_its_figures(smered):
    _, summary = smered(
        f"{LINK} --audit audit.csv --audit-size 30 --confidence sure.parquet --pairs pairs.parquet"
    )
    assert summary.splitlines()[1].split()[:2] == ["Verdict", "good:"]
    assert_frame_equal(pl.read_parquet("sure.parquet"), linked().confidence())
    assert_frame_equal(pl.read_parquet("pairs.parquet"), linked().pairs(ids=True, stuck=True))
    sheet = pl.read_csv("audit.csv", infer_schema=False).with_columns(decision="linked")
    assert sheet.height == 30
    sheet.write_csv("audit.csv")
    smered("quality run.smered --audit audit.csv --by source -o quality.parquet")
    assert_frame_equal(pl.read_parquet("quality.parquet"), linked().quality(sheet, "source"))
    assert smered("quality run.smered")[0].split()[:6] == [
        "quantity",
        "estimate",
        "lower",
        "upper",
        "basis",
        "precision",
    ]


def test_regress_gives_the_librarys_table(smered):
    smered("regress run.smered --y pulse --x exercise -o fit.parquet")
    assert_frame_equal(pl.read_parquet("fit.parquet"), linked().regress("pulse", "exercise"))
    assert "needs an outcome" in smered("regress run.smered --y pulse --x exercise --family logistic", 2)[1]


def test_lookup_gives_the_librarys_answers(smered):
    assert smered("lookup run.smered survey.csv")[0] == linked().lookup("survey.csv").write_csv()
    row = pl.read_csv("register.csv", infer_schema=False).select(
        linked().fields.keys() & {"first_name", "last_name"}
    )
    named = ",".join(f"{name}={cell}" for name, cell in row.row(0, named=True).items())
    smered(f"lookup run.smered --record {named} --top 1 -o one.parquet")
    assert_frame_equal(pl.read_parquet("one.parquet"), linked().lookup(row[0], top=1))
    assert "either a file" in smered("lookup run.smered", 2)[1]


def test_update_remove_and_withdraw_follow_each_other(smered):
    register = pl.read_csv("register.csv", infer_schema=False)
    first, second, third = register["id"][:3]
    register[5].with_columns(id=pl.lit(first)).write_csv("fixed.csv")
    Path("gone.csv").write_text(f"source,id\nregister,{second}\n")
    Path("sheet.csv").write_text("decision,record_a,record_b\nno,0,3\n")
    assert "of 1 records" in smered("update run.smered register=fixed.csv --save a --changes changes.csv")[1]
    assert "updated" in Path("changes.csv").read_text()
    assert "a still holds them" in smered(f"remove a gone.csv --records register={third} --save b")[1]
    assert {second, third}.isdisjoint(sm.load("b").clusters().filter(source="register")["id"])
    smered("add b --constraints sheet.csv --save c")
    smered("withdraw c sheet.csv --save d")
    assert [sm.load(name).match_probability(0, 3) for name in "bcd"] == [1, 0, 1]
    assert "nothing to remove" in smered("remove run.smered", 2)[1]


@pytest.mark.parametrize("broken", ["save", "report", "review"])
def test_one_failed_output_costs_no_other(smered, monkeypatch, broken):
    def fail(*_, **__):
        raise sm.InputError("the disk is full")

    monkeypatch.setattr(sm.Posterior, broken, fail)
    monkeypatch.setattr("smered_rs.cli.link.link", lambda *_, **__: linked())
    names = {"save": "out.smered", "report": "out.html", "review": "out.csv", "confidence": "out.tsv"}
    out, err = smered("link register.csv " + " ".join(f"--{flag} {name}" for flag, name in names.items()), 2)
    assert ("the disk is full" in err, out.count("\n")) == (True, RECORDS + 1)
    assert {path.name for path in Path().glob("out.*")} == set(names.values()) - {names[broken]}


def test_the_pages_of_a_review_and_an_audit(smered):
    smered("report run.smered --review-page review.html --audit-page audit.html --audit-size 7 -q")
    review, audit = (Path(f"{name}.html").read_text("utf-8") for name in ("review", "audit"))
    assert [page.count('class="question"') for page in (review, audit)] == [linked().review().height, 7]
    assert ["a chance of" in page for page in (review, audit)] == [True, False]
    assert "register.csv" in smered(f"{LINK} --review-page register.csv", status=2)[1]
