"""The chart of accounts, and the journal as the real hledger reads it."""

import csv
import gzip
import shutil
import subprocess
from decimal import Decimal
from urllib.parse import unquote

import pytest

from feeledger import InputError
from tests.conftest import lacking
from tests.replay.accounting.books import TERMS, a_year, an_account, balances, waiver
from tests.story import ROOT, charge, tariff, valued

RUSSIAN = ROOT / "examples/charts/russian.toml"


def hledger(journal, *arguments):
    command = [shutil.which("hledger") or lacking("hledger"), "-f", "-", *arguments]
    text = "".join(journal.as_hledger())
    done = subprocess.run(command, input=text, capture_output=True, encoding="utf-8", env={"LC_ALL": "C.UTF-8"})
    assert done.returncode == 0, done.stderr
    return done.stdout


def hledgers_balances(journal):
    """Under `--strict`, which makes the checks of `hledger check --strict` first."""
    _, *rows = csv.reader(hledger(journal, "balance", "--strict", "--no-total", "-O", "csv").splitlines())
    return {name: Decimal(amount.removesuffix(" RUB")) for name, amount in rows}


def test_the_most_particular_line_of_a_chart_decides(book):
    book.post(
        [*a_year(), tariff("standard", "U", **TERMS), *an_account("B", tariff="U"), charge("entry", "2024-02-01", 1)]
    )
    chart = {
        "cash": "any", "vat": "any", "revenue": "any", "receivable": "any",
        "fee": {"management": {"vat": "fee", "revenue": "fee", "receivable": "fee"}},
        "tariff": {"U": {"revenue": "tariff", "receivable": "tariff", "fee": {"management": {"receivable": "both"}}}},
    }  # fmt: skip
    assert [(row.account, row.debit, row.credit) for row in book.journal(to="2024-03-31", chart=chart)] == [
        ("A", "any", "any"),
        ("A", "fee", "fee"),
        ("A", "fee", "fee"),
        ("B", "both", "tariff"),
        ("B", "both", "fee"),
    ]


def test_a_tariff_that_the_book_lacks_is_warned_of(book):
    book.post(a_year())
    journal = book.journal(to="2024-03-31", chart={"tariff": {"t": {"revenue": "x"}}})
    assert [warning.code for warning in journal.warnings] == ["unknown_tariff"]
    assert "revenue" in balances(journal)


@pytest.mark.parametrize(
    ("text", "code", "field"),
    [
        ('revenu = "90"', "unknown_ledger_account", "revenu"),
        ("cash = 51", "not_text", "cash"),
        ('cash = "a  b"', "bad_ledger_account", "cash"),
        ('cash = "(51)"', "bad_ledger_account", "cash"),
        ('cash = "51\\ninclude x"', "bad_ledger_account", "cash"),
        ('cash = ""', "bad_ledger_account", "cash"),
        ('fee = "success"', "not_a_table", "fee"),
        ('[fee.sucess]\ncash = "1"', "unknown_fee", "fee.sucess"),
        ('[fee.success.tariff.T]\ncash = "1"', "unknown_ledger_account", "fee.success.tariff"),
        ("cash = ", "not_toml", None),
    ],
)
def test_a_wrong_chart_is_refused_by_its_line(book, tmp_path, text, code, field):
    (file := tmp_path / "chart.toml").write_text(text)
    with pytest.raises(InputError) as caught:
        book.journal(to="2024-03-31", chart=file)
    assert [(each.place, each.code, each.field) for each in caught.value.problems] == [("chart.toml", code, field)]


def test_the_command_takes_a_chart_and_tells_hledger_by_the_ending(book, cli, tmp_path):
    book.post(a_year())
    assert cli("journal", "--to", "2024-03-31", "--chart", "absent.toml").status == 2
    assert cli("journal", "--to", "2024-03-31", "--chart", RUSSIAN, "-o", "q1.hledger").status == 0
    assert "    62.01  3000.00 RUB\n    90.01.1  -3000.00 RUB\n" in (tmp_path / "q1.hledger").read_text()


@pytest.mark.parametrize("chart", [None, RUSSIAN, {"revenue": "Доходы:Вознаграждение (чистое)", "vat": "receivable"}])
def test_hledger_accepts_the_journal_and_gives_its_balances(book, chart):
    book.post([*a_year(), *an_account("B", currency="USD"), waiver(600), charge("management", "2024-04-05", 3_000)])
    book.close_period(through="2024-03-31", reason="r")
    book.post([valued("2024-03-31", 900_000)], late="restated")
    journal = book.journal(to="2024-05-31", accruals=True, chart=chart)
    hledger(journal, "check", "--strict", "ordereddates")
    assert hledgers_balances(journal) == balances(journal)


def test_users_text_stays_text_in_hledger(book):
    codes = ["a  b", "a;b", "a%3Bb", "x, date:2030-01-01", "[2030-13-45]", "(a) | b", "* Иванов: И.", "type:Q"]
    book.post([tariff("standard", **TERMS), *(each for code in codes for each in an_account(code, client=code))])
    journal = book.journal(to="2024-03-31")
    hledger(journal, "check", "--strict")
    assert hledger(journal, "tags").split() == ["account", "client", "entry", "event", "fee", "period_end", "tariff"]
    assert sorted(map(unquote, hledger(journal, "tags", "^client$", "--values").splitlines())) == sorted(codes)
    postings = list(csv.DictReader(hledger(journal, "register", "-O", "csv").splitlines()))
    assert {(row["date"], unquote(row["description"])) for row in postings} == {
        ("2024-03-31", f"fee management {code}") for code in codes
    }


def test_hledgers_balances_of_the_market_book_equal_its_revenue(book, shared):
    with gzip.open(shared / "cases/market/events.jsonl.gz") as events:
        book.post_stream(events, "market")
    journal, (total,) = book.journal(to="2023-01-31"), book.revenue(to="2023-01-31")  # After its last charge.
    assert journal.sound
    assert hledgers_balances(journal) == {"revenue": -total.due, "cash": total.charged, "receivable": total.outstanding}
    assert total.due > 0
