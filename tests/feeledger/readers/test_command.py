"""`post` on the command line, and output that posts back."""

import csv
import re
import subprocess
import sys
from datetime import datetime

import openpyxl
import pytest

from feeledger import Book
from tests.story import ROOT, event

NOTES = ["=1+1", "@SUM(A1)", " -2", "'quoted", "  spaced ; ", 'a "b" , c\r\nd', "<r>x</r>", "_x0041_", "Итого", "#N/A"]


@pytest.mark.parametrize(
    ("profile", "expected"),
    [
        ("valuations", [("valuation", "2025-01-31", "1250000.4")]),
        ("signed-flows", [("deposit", "2025-02-03", "50000"), ("tax_payment", "2025-02-04", "650")]),
    ],
)
def test_an_example_profile_reads_the_rows_in_its_comment(cli, opened, profile, expected):
    path = ROOT / f"examples/profiles/{profile}.toml"
    table = "\n".join(re.findall(r"^#   (.*)", path.read_text("utf-8"), re.M))
    preview = cli("post", "-", "--profile", path, "--dry-run", "--format", "json", input=table).json()["preview"]
    assert [(each["type"], each["date"], each["amount"]) for each in preview] == expected


def test_a_dry_run_shows_how_the_file_was_understood_and_flags_outrank_the_profile(cli, opened, tmp_path):
    (tmp_path / "p.toml").write_text('decimal = "point"\n[set]\ntype = "deposit"\naccount = "A"')
    (tmp_path / "f.csv").write_text("Дата;Остаток\n31.01.2025;50.000\n", "cp1251")
    before = opened.position()
    flags = ("--profile", "p.toml", "--set", "Тип=Оценка", "--map", "Остаток=amount", "--decimal", "comma")
    out = cli("post", "f.csv", "--dry-run", *flags).out
    assert "f.csv: cp1251 text parted by semicolons, header in row 1, decimal comma" in out
    assert "Дата → date, Остаток → amount" in out
    assert re.search(r"valuation +2025-01-31 +A +50000 ", out)
    assert opened.position() == before


@pytest.mark.parametrize(
    "flags",
    [
        *(("--set", "type"), ("--set", "colour=red"), ("--set", "date=06/07/2023"), ("--map", "a=b")),
        *(("--encoding", "hex"), ("--separator", "ab"), ("--decimal", "x"), ("--currency", "dollars?!x")),
        *(("--profile", "absent.toml"), ("--shift-days", "999"), ("--input-format", "pdf"), ("missing.csv",), (".",)),
    ],
)
def test_a_bad_option_creates_no_book(cli, tmp_path, flags):
    run = cli("post", "-", *flags, input="[]")
    assert (run.status, run.err[:7]) == (2, "error: ")
    assert not list(tmp_path.iterdir())


def test_every_fault_of_a_profile_is_named(cli, tmp_path):
    (tmp_path / "p.toml").write_text('decimel = ","\nsigned = "yes"\n')
    errors = cli("post", "-", "--profile", "p.toml", input="[]").err
    assert "p.toml, decimel: is no setting of a profile; did you mean decimal?" in errors
    assert "p.toml, signed: is not a flag" in errors


def test_the_source_is_the_file_name_without_its_folder(opened, tmp_path):
    path = tmp_path / "line\nbreak.csv"
    path.write_text("date;account;type;amount\n\n2025-02-03;A;deposit;5")
    opened.post_files(path)
    assert list(opened.log())[-1].source == "line\\nbreak.csv, row 3"


def test_progress_rises_to_the_size_of_the_input(opened, tmp_path):
    path, seen = tmp_path / "long.csv", []
    path.write_text("date;account;type;amount\n" + "2025-02-03;A;trade;5\n" * 6000)
    with Book(tmp_path / "book.db", progress=lambda *report: seen.append(report)) as book:
        book.post_files(path)
    size = path.stat().st_size
    assert 0 < seen[0][0] < size
    assert seen[-1] == (size, size)


@pytest.mark.parametrize("format", ["csv", "jsonl", "json", "xlsx"])
def test_a_log_posts_back_into_a_new_book_and_adds_nothing_to_its_own(cli, book, tmp_path, format):
    book.post_files(*(ROOT / "examples/tariffs").glob("*.toml"))
    book.post(
        [
            event("account_opening", "2024-01-09", "-007", tariff="Balanced", client="=cmd"),
            event("tariff_terms", "2024-01-01", None, tariff="Total Return", terms={"method": "hurdle"}),
            event("fx_rate", "2024-01-09", None, currency="USD", rate="90.125"),
            event("valuation", "2024-03-29", "-007", amount="123456789012345678.91"),
            event("valuation", "2024-03-29", "-007", amount="1000.005", portfolio="Main"),
            event("valuation", "2024-03-29", "-007", amount="20000", id="1,5E+10"),
            *(event("deposit", "2024-01-09", "-007", amount=1000, note=note) for note in NOTES),
            event("deposit", "2024-01-09", "-007", amount=5, id="+wrong"),
            event("reversal", "2024-02-01", None, reverses="+wrong", reason="-"),
        ]
    )
    assert book.bill(through="2024-03-31").posted
    assert cli("log", "-o", f"log.{format}").status == 0
    assert cli("post", f"log.{format}", "--format", "json").json()["posted"] == 0
    assert cli("post", f"log.{format}", "--book", "new.db").status == 0
    with Book(tmp_path / "new.db") as new:
        old_log, new_log = ({r.event["id"]: (r.event, r.status) for r in each.log()} for each in (book, new))
        assert new_log == old_log
        assert list(new.fees()) == list(book.fees())


def test_a_users_text_never_becomes_a_formula(cli, opened, tmp_path):
    opened.post(event("deposit", "2025-02-03", amount="5.25", note=note) for note in NOTES)
    cli("log", "A", "-o", "log.xlsx")
    header, _, *rows = openpyxl.load_workbook(tmp_path / "log.xlsx").active.iter_rows()
    cells = [{title.value: cell for title, cell in zip(header, row, strict=True)} for row in rows]
    assert {row["note"].data_type for row in cells} == {"s"}
    assert {(row["amount"].value, row["date"].value) for row in cells} == {(5.25, datetime(2025, 2, 3))}
    notes = [row["note"] for row in csv.DictReader(cli("log", "A", "--format", "csv").out.splitlines())]
    assert notes[1:4] == ["'=1+1", "'@SUM(A1)", "' -2"]


def test_a_receipt_and_a_calendar_are_workbooks_too(cli, tmp_path):
    for command in (("post", ROOT / "examples/tariffs/hurdle.toml"), ("calendar", 2024)):
        assert cli(*command, "-o", f"{command[0]}.xlsx").status == 0
    first = {
        name: openpyxl.load_workbook(tmp_path / f"{name}.xlsx").active["A2"].value for name in ("post", "calendar")
    }
    assert first == {"post": 1, "calendar": datetime(2024, 1, 1)}


def test_a_table_is_posted_without_the_workbook_and_xml_libraries(opened, tmp_path):
    (tmp_path / "f.csv").write_text("date;account;type;amount\n2025-02-03;A;deposit;5")
    code = "import sys, feeledger; feeledger.Book('book.db').post_files('f.csv'); print(*sys.modules)"
    modules = subprocess.run([sys.executable, "-c", code], cwd=tmp_path, capture_output=True, check=True, text=True)
    assert not {"openpyxl", "defusedxml", "babel"} & set(modules.stdout.split())
