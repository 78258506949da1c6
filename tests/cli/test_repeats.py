"""An option that is given twice adds up, serves one file each, or is refused. None is dropped in silence."""

import io
from pathlib import Path

import polars as pl
import pytest
import xlsxwriter

import smered_rs as sm
from example import linked
from headers import AWKWARD, registers, renamed
from registers import two
from smered_rs.cli import program
from smered_rs.cli.repeats import Once

MEMBERS, DONORS = two(size=40)[0].drop("true_id"), two(size=30)[1].drop("true_id")
QUICK = "-q --draws 4 --seed 1"


@pytest.fixture
def book(smered):
    with xlsxwriter.Workbook("book.xlsx") as book:
        MEMBERS.write_excel(book, "Members")
        DONORS.write_excel(book, "Donors")


@pytest.mark.usefixtures("book")
@pytest.mark.parametrize(
    ("files", "names"),
    [("a=book.xlsx b=book.xlsx", ["a", "b"]), ("book.xlsx", ["Members", "Donors"])],
)
def test_each_sheet_is_a_source(smered, files, names):
    out, _ = smered(f"link {files} --sheet Members --sheet Donors --with-inputs {QUICK}")
    table = pl.read_csv(io.StringIO(out), infer_schema=False)
    assert table["source"].to_list() == [names[0]] * 40 + [names[1]] * 30
    assert table.select(MEMBERS.columns).equals(pl.concat([MEMBERS, DONORS]))


@pytest.mark.usefixtures("book")
def test_sheets_go_to_the_workbooks_among_other_files(smered, keywords):
    smered(f"link register.csv --ignore id,true_id --save plain.smered {QUICK}")
    smered("add plain.smered book.xlsx --sheet Donors --sheet Members -q -o out.csv")
    assert pl.read_csv("out.csv")["source"][-70:].to_list() == ["Donors"] * 30 + ["Members"] * 40
    given = keywords("--sheet Members --sheet Donors", "a=book.xlsx register.csv b=book.xlsx")
    assert given["sheet"] == {"a": "Members", "b": "Donors"}


@pytest.mark.usefixtures("book")
@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("link a=book.xlsx --sheet Members --sheet Donors", "name the workbook once for each"),
        ("link a=book.xlsx b=book.xlsx --sheet A --sheet B --sheet C", "each of the 2 workbooks"),
        ("lookup run.smered book.xlsx --sheet Members --sheet Donors", "give it once"),
        ("link register.csv --date-order dmy --date-order mdy", "give it once"),
        ("link register.csv --fields born:date --fields born:string", "'born' both"),
        ("link register.csv --parents town=sex --parents town=born", "'town' both"),
        ("link register.csv --model paper --a sex=1 --a sex=2", "'sex' both"),
        ("link register.csv --model paper --a 1 --a sex=2", "takes one value"),
        ("lookup run.smered --record sex=F --record sex=M", "'sex' both"),
    ],
)
def test_repeats_that_cannot_all_hold_are_refused(smered, command, message):
    assert message in smered(command, status=2)[1]


@pytest.mark.parametrize(
    ("option", "first", "second"),
    [
        ("encoding", "cp1252", "cp1250"),
        ("separator", ";", ","),
        ("decimal", ",", "."),
        ("date_order", "dmy", "mdy"),
        ("header_row", 1, 3),
    ],
)
def test_a_way_of_reading_is_for_all_files_or_for_each(keywords, option, first, second):
    flag, files = f"--{option.replace('_', '-')}", "register.csv survey.csv"
    assert keywords(f"{flag} {first} {flag} {second}", files)[option] == {"register": first, "survey": second}
    assert keywords(f"{flag} {first} {flag} {first}", files)[option] == first


@pytest.mark.parametrize(
    ("options", "keyword", "value"),
    [
        *(
            (f"--{name.replace('_', '-')} a,b --{name.replace('_', '-')} c", name, ["a", "b", "c"])
            for name in ("ignore", "block_on", "duplicates", "null_values")
        ),
        ("--fields a,b:date --fields a:text", "fields", {"a": "text", "b": "date"}),
        ("--columns f=a --columns g=c --columns f=b", "columns", {"f": ["a", "b"], "g": ["c"]}),
        ("--equivalents f=a,b --equivalents f=c,d", "equivalents", {"f": [["a", "b"], ["c", "d"]]}),
        ("--parents a=b --parents c=b", "model", sm.AdaptiveModel(parents={"a": "b", "c": "b"})),
        ("--model paper --b x=1 --b y=2", "model", sm.PaperModel(b={"x": 1, "y": 2})),
        ("--id-column id --id-column id", "id_column", "id"),
    ],
)
def test_lists_and_assignments_add_up(keywords, options, keyword, value):
    assert keywords(options)[keyword] == value


def test_the_other_commands_lists_add_up(smered):
    smered("simulate -o made --sizes 5 --sizes 7 --fields a=2 --fields b=3 -q")
    assert [pl.read_csv(path).shape for path in sorted(Path("made").iterdir())] == [(5, 3), (7, 3)]
    for apart, together in {
        "lookup run.smered --record sex=F --record last_name=Langwick": "--record last_name",
        "regress run.smered --y pulse --x exercise --x sex": "--x sex",
    }.items():
        assert smered(apart)[0] == smered(apart.replace(f" {together}", f",{together.split()[1]}"))[0]
    truth = "evaluate run.smered --json --truth true_id --truth-from register.csv"
    assert smered(f"{truth} --truth-from survey.csv clinic.csv") == smered(f"{truth} survey.csv clinic.csv")
    smered("remove run.smered --records clinic=C001 --records clinic=C002 -q -o left.csv")
    assert set(linked().clusters()["id"]) - set(pl.read_csv("left.csv")["id"]) == {"C001", "C002"}


EFFORT = ["--seed", "--draws", "--warmup", "--thin", "--chains", "--threads"]


@pytest.mark.parametrize("flag", EFFORT)
def test_the_last_word_on_effort_counts_with_a_warning(smered, monkeypatch, flag):
    calls = []
    monkeypatch.setattr("smered_rs.cli.link.link", lambda *_, **named: calls.append(named) or linked())
    assert f"{flag} is given twice" in smered(f"link register.csv -q {flag} 2 {flag} 3")[1]
    assert calls[0][flag[2:]] == 3


@pytest.mark.parametrize("command", program._COMMANDS)
def test_every_other_option_with_a_value_adds_up_or_refuses_a_second(command):
    parser = program._Parser()
    program._COMMANDS[command].configure(parser)
    options = [each for each in parser._actions if each.option_strings and each.nargs != 0]
    assert {type(each).__name__ for each in options} <= {"Once", "_AppendAction", "_ExtendAction"}
    for each in options:
        flag, is_list = each.option_strings[0], each.nargs == "+" or each.dest == "sizes"
        if isinstance(each, Once) and flag not in EFFORT and not is_list:
            first, second = list(each.choices or ["1", "0" if each.metavar == "P" else "2"])[:2]
            with pytest.raises(sm.InputError, match="takes one value"):
                parser.parse_args([flag, first, flag, second])


@pytest.mark.parametrize("header", AWKWARD)
def test_any_header_can_be_the_truth_or_the_id(smered, header):
    def run(names):
        renamed(pl.concat(registers()), names).write_parquet("a.parquet")
        columns = ["--truth", names.get("true_id", "true_id"), "--id-column", names.get("key", "key")]
        out, err = smered([*f"link a.parquet --fields surname,dob --with-inputs {QUICK}".split(), *columns])
        return out.splitlines()[1:], [line for line in err.splitlines() if "F1" in line]

    plain = run({})
    assert len(plain[1]) == 2
    assert run({"true_id": header}) == run({"key": header}) == plain


def test_a_profile_never_replaces_a_file_of_its_pattern(smered):
    assert "overwrite the input" in smered("profile reg*.csv -o register.csv", status=2)[1]
