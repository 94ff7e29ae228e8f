"""The command line as a person at a terminal uses it."""

import os
import subprocess
import sys
from datetime import datetime
from zoneinfo import ZoneInfo

import pytest

from feeledger.cli import main
from tests.story import event, funded, tariff, valued


@pytest.fixture
def year(book):
    book.post([tariff("hurdle", success_fee=20), *funded("2024-01-09", account="AB-100", client="Acme"), valued("2024-12-31", 1_100_000, "AB-100")])  # fmt: skip
    return book


def on_a_terminal(book, columns, *arguments):
    pty = pytest.importorskip("pty")
    ours, theirs = pty.openpty()
    command, said = [sys.executable, "-m", "feeledger", *arguments, "--book", book.name], b""
    with (
        subprocess.Popen(command, stdout=theirs, env=os.environ | {"COLUMNS": str(columns)}),
        open(ours, "rb", 0) as screen,
    ):
        os.close(theirs)
        try:
            while some := screen.read(4096):
                said += some
        except OSError:  # The other end has closed.
            pass
    return said.decode().splitlines()


@pytest.mark.parametrize(("columns", "lang"), [(80, "en"), (50, "en"), (80, "ru")])
def test_a_table_fits_a_terminal_and_loses_nothing(sample, cli, columns, lang):
    lines = on_a_terminal(sample, columns, "verify", "--lang", lang)
    table, piped = lines[: lines.index("")], cli("verify", "--lang", lang).out.partition("\n\n")[0]
    assert max(map(len, table)) <= columns < max(map(len, piped.splitlines()))
    words = {word.strip(";:") for word in " ".join(table).split()}
    assert {word.strip(";:") for line in piped.splitlines()[2:] for word in line.split()} <= words


def test_a_russian_table_has_russian_headings_names_and_figures(year, cli):
    headings, _, row = cli("fees", "--lang", "ru").out.splitlines()
    assert headings.startswith("Счёт") and "31.12.2024" in row and "20 000,00" in row and "success" not in row
    assert cli("fees", "--lang", "ru", "--format", "csv").out == cli("fees", "--format", "csv").out


@pytest.mark.parametrize(
    ("typed", "meant"),
    [
        ("fees --from 1.12.2024 --to 31.12.2024", "fees --from 2024-12-01 --through 2024-12-31"),
        ("returns --through 30.06.2024", "returns --to 2024-06-30"),
        ("explain AB-100 success 31.12.2024", "explain AB-100 success 2024-12-31"),
        ("log --known-at 01.01.2020", "log --known-at 2020-01-01"),
    ],
)
def test_dates_may_be_typed_either_way(year, cli, typed, meant):
    assert cli(*typed.split()) == cli(*meant.split()) and cli(*typed.split()).status == 0


@pytest.mark.parametrize("zone", ["Pacific/Kiritimati", "Pacific/Pago_Pago"])
def test_today_is_the_books(year, cli, zone):
    year.post([event("book_settings", "2024-01-01", None, time_zone=zone)])
    before, (row,), after = datetime.now(ZoneInfo(zone)), cli("state", "--on", "today", "--format", "json").json(), datetime.now(ZoneInfo(zone))  # fmt: skip
    assert row["on"] in (str(before.date()), str(after.date()))


def test_a_day_that_does_not_exist_is_refused(year, cli):
    run = cli("fees", "--to", "12.31.2024")
    assert run.status == 2 and "is no day of the calendar" in run.err


@pytest.mark.parametrize("typed", ["ab-100", "АВ-100", "AB100", "AB-10", "Acme"])
def test_an_unknown_account_gets_a_suggestion(year, cli, typed):
    assert "AB-100" in cli("fees", typed).err.partition("; ")[2]
    assert "AB-100" not in cli("fees", "other").err


@pytest.mark.parametrize("group", [[], ["audit"], ["token"]])
def test_no_summary_is_cut_off(cli, group):
    said = " ".join(cli(*group, "--help").out.partition("Commands:")[2].split())
    for command in (main.commands[group[0]] if group else main).commands.values():
        assert " ".join(command.help.partition("\n\n")[0].split()).partition(". ")[0] in said


def test_a_shell_can_complete_commands_and_flags():
    def offered(words):
        asked = {"_FEELEDGER_COMPLETE": "bash_complete", "COMP_WORDS": words, "COMP_CWORD": str(words.count(" "))}
        run = "from feeledger.cli import main; main(prog_name='feeledger')"
        return subprocess.run(
            [sys.executable, "-c", run], env=os.environ | asked, capture_output=True, text=True
        ).stdout

    assert offered("feeledger ver").split() == ["plain,verify"]
    assert offered("feeledger fees --th").split() == ["plain,--through"]
