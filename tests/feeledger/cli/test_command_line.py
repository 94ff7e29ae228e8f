import csv
import io
import json
import subprocess
import sys

import pytest

from tests.story import charge, funded, tariff, valued

EVENTS = [tariff("hurdle", success_fee=20), *funded("2023-01-10"), valued("2023-12-31", 1_100_000)]
LINES = "".join(json.dumps(each) + "\n" for each in EVENTS)


def test_post_and_fees_speak_the_contracts_json(cli):
    posted = cli("post", "-", "--format", "json", input=LINES)
    assert (posted.status, posted.json()["posted"], posted.json()["skipped"], posted.err) == (0, 4, 0, "")
    assert cli("fees", "--format", "json").json() == [
        {
            "account": "A",
            "fee": "success",
            "date": "2023-12-31",
            "period_start": "2023-01-10",
            "due": "20000.00",
            "charged": None,
            "status": "final",
            "reason": None,
            "vat": None,
            "waived": None,
            "client": None,
            "tariff": "T",
            "strategy": None,
        }
    ]
    (returns,) = cli("returns", "--format", "json").json()
    assert (returns["from"], returns["twr_net"]) == ("2023-01-10", "10.000000")


def test_a_json_number_never_passes_through_a_float(cli):
    deposit = '{"type":"deposit","id":"d","account":"A","date":"2023-02-01","amount":12345678901234567.89}\n'
    cli("post", "-", input=LINES + deposit)
    assert cli("log", "--id", "d", "--format", "json").json()[0]["amount"] == "12345678901234567.89"


@pytest.mark.parametrize(
    "arguments",
    [
        "log H-001",
        "fees",
        "state",
        "quote",
        "returns --by year",
        "explain T-001 success 2024-12-31 --days",
        "verify",
        "changes --since 7000 H-002",
        "allocate C04 --year 2024 --income coupons=1",
    ],
)
def test_every_reading_command_has_every_format_and_known_at(sample, cli, tmp_path, arguments):
    position = sample.position()
    runs = {format: cli(*arguments.split(), "--format", format) for format in ("table", "json", "csv")}
    assert {run.status for run in runs.values()} == {1 if arguments == "verify" else 0}
    rows = runs["json"].json()
    assert (
        len(list(csv.DictReader(io.StringIO(runs["csv"].out))))
        == len(rows["days"] if isinstance(rows, dict) else rows)
        > 0
    )
    sample.post([valued("2024-12-31", 1, "T-001"), valued("2026-01-12", 1, "H-001"), valued("2024-03-01", 1, "M-001")])
    assert cli(*arguments.split(), "--known-at", position).out == runs["table"].out
    cli(*arguments.split(), "--output", "result.xlsx")
    assert (tmp_path / "result.xlsx").read_bytes().startswith(b"PK")


def test_a_blocked_fee_is_exit_1_with_every_row_still_printed(book, cli):
    book.post([*EVENTS, *funded("2023-01-10", account="B", currency="USD")])
    run = cli("fees", "--format", "json")
    assert (run.status, [row["status"] for row in run.json()]) == (1, ["final", "blocked"])
    assert cli("explain", "B", "success", "2023-12-31").status == 1


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("fees --book missing.db", "no book here"),
        ("--book missing.db fees", "no book here"),
        ("fees B", "account B: is not in the book"),
        ("fees --through 12/31/2023", "YYYY-MM-DD"),
        ("fees --from 2024-01-01", "is after through"),
        ("fees --known-at 999", "past the book's last"),
        ("fees --output book.db", "would be overwritten"),
        ("fees --output no/such/folder.csv", "cannot be written"),
        ("fees --book mysql://localhost/x", "only SQLite and PostgreSQL"),
        ("explain A sucess 2023-12-31", "did you mean success?"),
        ("bill --through 2023-12-31 --output no/such/folder.csv", "cannot be written"),
        ("allocate A --year 2023 --income coupons", "KIND=AMOUNT"),
        ("demo", "never writes to one"),
    ],
)
def test_bad_usage_is_exit_2_and_writes_nothing(book, cli, tmp_path, arguments, words):
    position = book.post(EVENTS).position
    run = cli(*arguments.split())
    assert (run.status, run.out) == (2, "") and words in run.err
    assert (book.position(), [file.name for file in tmp_path.iterdir()]) == (position, ["book.db"])


def test_the_book_comes_from_the_environment_unless_named(cli, monkeypatch, tmp_path):
    monkeypatch.setenv("FEELEDGER_BOOK", "there.db")
    cli("post", "-", input=LINES)
    cli("post", "-", "--book", f"sqlite:///{tmp_path}/named.db", input=LINES)
    assert sorted(file.name for file in tmp_path.iterdir()) == ["named.db", "there.db"]


def test_logs_are_quiet_unless_asked_for_and_never_on_standard_output(cli):
    run = cli("post", "-", "--verbose", "--format", "json", input=LINES)
    assert (json.loads(run.err)["event"], run.json()["posted"]) == ("posted", 4)


def test_a_note_cannot_steer_the_terminal(book, cli):
    book.post([*EVENTS, charge("success", "2023-12-31", 1, note="\x1b[2Jall\nis well")])
    assert "note=\\x1b[2Jall\\nis well" in cli("log").out


def test_the_demo_shows_its_planted_mistakes_and_its_suggestions_run(cli):
    run = cli("demo")
    assert run.status == 0
    for words in ("duplicate", "day_count", "high_water_mark_ignored", "late_data", "rounding", "missing", "kopecks"):
        assert words in run.out
    assert len(run.out.splitlines()) <= 2 * 24
    suggestions = [line.partition("#")[0].split()[1:] for line in run.out.partition("== Try next\n")[2].splitlines()]
    assert {cli(*arguments).status for arguments in suggestions if arguments != ["serve"]} == {0}


def test_help_loads_none_of_the_heavy_libraries():
    code = "import sys, feeledger.cli; print({'pydantic', 'sqlalchemy', 'fastapi', 'structlog'} & set(sys.modules))"
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout == "set()\n"
