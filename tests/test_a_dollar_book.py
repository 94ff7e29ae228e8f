"""A book that is kept in dollars says so everywhere, and never speaks of roubles."""

import re
from io import BytesIO

import openpyxl
import pytest
from starlette.testclient import TestClient

from feeledger.cli import main
from feeledger.output import wording
from feeledger.server.app import create_app
from projections.locale import Language
from tests.feeledger.server.visiting import see
from tests.projections.documents import histories
from tests.story import charge, event, funded, rate, tariff, valued


@pytest.fixture
def dollars(book):
    book.post([event("book_settings", "2020-01-01", None, currency="USD", firm="North")])
    book.post(
        [
            tariff("standard", management={"rate": 1, "base": "start", "every": "year"}, success={"rate": 20}),
            rate("2023-12-31", "1.10", "EUR"),
            rate("2024-12-31", "1.05", "EUR"),
            *funded("2024-01-01", currency="USD"),
            valued("2024-12-31", 1_110_000, currency="USD"),
            charge("management", "2024-12-31", 10_500, id="charge"),
            *funded("2024-01-01", 100_000, "E", currency="EUR"),
            valued("2024-12-31", 100_000, "E", currency="EUR"),
        ]
    )
    return book


@pytest.fixture
def client(dollars):
    return TestClient(create_app(dollars), headers={"Authorization": f"Bearer {dollars.tokens.create('r', 'poster')}"})


def test_the_settings_are_read_as_known_at_a_position(dollars, client, cli):
    now = {
        "currency": "USD",
        "time_zone": "UTC",
        "strict": False,
        "firm": "North",
        "details": None,
        "position": dollars.position(),
    }
    assert client.get("/api/v1/settings").json() == cli("settings", "--format", "json").json() == now
    assert (dollars.settings().currency, dollars.settings(known_at=0).currency) == ("USD", "RUB")
    assert client.get("/api/v1/settings?known_at=0").json()["firm"] is None


def test_the_command_line_gives_its_sums_in_dollars(dollars, cli):
    assert "Owed to clients:     500.00 USD" in cli("verify").out  # 10,500 charged, and 1% of 1,000,000 due.
    assert "1,050.00 USD in all" in cli("bill", "E", "--through", "2024-12-31").out  # 1% of €100,000, at 1.05.
    assert "Due:     1,050.00 USD, final" in cli("explain", "E", "management", "2024-12-31").out


ROUBLES = re.compile(r"\bRUB\b|ro?uble|kope[ck]|руб(?:л|\b)|копе[ей]|₽", re.IGNORECASE)


@pytest.fixture
def varied(dollars):
    """Beside those two accounts, one on each other method, and one with VAT that was taken over."""
    hurdle = {"entry_fee": 1, "management_fee": 1, "trade_fee": "0.1", "success_fee": 20, "hurdle": 5}
    dollars.post(
        [
            tariff("hurdle", "H", **hurdle),
            tariff("high_water_mark", "M", success_fee=20, advisory_fee=1, minimum_return={"USD": 1}),
            tariff("tiered", "L", management_fee=1, tiers=histories.TIERS),
            *(each for code in "HML" for each in funded("2024-10-10", 1_000, code, code, "USD")),
            *(valued("2024-12-27", 1_200, code, currency="USD") for code in "HML"),
            event("trade", "2024-11-05", "H", amount=500, currency="USD"),
            tariff("standard", "V", vat=20, success={"rate": 10}),
            event("account_opening", "2021-01-01", "V", tariff="V", currency="USD"),
            event("takeover", "2023-12-31", "V", id="takeover", hwm=1_100),
            *(valued(day, sum, "V", currency="USD") for day, sum in (("2023-12-31", 1_000), ("2024-12-31", 1_500))),
        ]
    )
    return dollars


def one_fee_of_each_kind(book):
    return {(row.account, row.fee): row for row in book.fees(from_="2024-10-01")}.values()


def roubles_in(texts):
    found = {name: ROUBLES.search(text) for name, text in texts.items()}
    return {name: hit.string[max(hit.start() - 60, 0) : hit.end() + 30] for name, hit in found.items() if hit}


@pytest.mark.parametrize("lang", ["en", "ru"])
def test_no_page_or_document_speaks_of_roubles(varied, client, lang):
    pages = ["/?", "/findings?", "/changes?since=0&", "/history?", "/upload?"]
    pages += [f"/log?after={after}&" for after in range(0, varied.position(), 25)]
    pages += [f"/event?id={row.event['id']}&" for row in {row.event["type"]: row for row in varied.log()}.values()]
    pages += [f"/fee?account={row.account}&fee={row.fee}&date={row.date}&" for row in one_fee_of_each_kind(varied)]
    for code in varied.accounts():
        pages += [f"/account?account={code}&", f"/report?account={code}&kind=statement&"]
    texts = {page: see(client, f"{page}lang={lang}").text for page in pages}
    assert all("USD" in text for page, text in texts.items() if page.startswith(("/?", "/fee", "/account", "/report")))
    for code in varied.accounts():
        varied.report(code, paper := BytesIO(), kind="workpaper", lang=lang)
        rows = [row for sheet in openpyxl.load_workbook(paper) for row in sheet.values]
        texts[f"workpaper of {code}"] = " ".join(str(cell) for row in rows for cell in row if cell)
    assert roubles_in(texts) == {}


@pytest.mark.parametrize("lang", ["en", "ru"])
def test_no_command_speaks_of_roubles(varied, cli, monkeypatch, lang):
    monkeypatch.setattr(wording, "language", Language(lang))
    commands = ["fees", "state", "quote", "returns", "verify", "log", "settings", "changes --since 0"]
    commands += ["bill --through 2024-12-31 --dry-run"]
    commands += [f"explain {row.account} {row.fee} {row.date} --days" for row in one_fee_of_each_kind(varied)]
    runs = {command: cli(*command.split()) for command in commands}
    assert {run.status for run in runs.values()} == {0, 1}
    assert roubles_in({command: run.out + run.err for command, run in runs.items()}) == {}


def test_no_help_or_description_speaks_of_roubles(client, cli):
    commands = [[name] for name in main.commands if name != "init"]  # It has no book yet, and names the default.
    commands += [[name, sub] for name, group in main.commands.items() for sub in getattr(group, "commands", ())]
    texts = {" ".join(command): cli(*command, "--help").out for command in ([], *commands)}
    described = client.get("/api/v1/openapi.json").text
    texts["openapi"] = " ".join(re.findall(r'"(?:description|summary)":"((?:[^"\\]|\\.)*)"', described))
    assert "Fees are due in" in texts["openapi"]
    assert roubles_in(texts) == {}


def test_a_pack_of_one_account_recomputes_in_dollars(dollars, cli):
    assert cli("audit", "pack", "E", "--output", "E.pack").status == 0
    opened = cli("audit", "open", "E.pack", "--format", "json")
    assert opened.json()["ok"] and [fee["due"] for fee in opened.json()["fees"]] == ["1050.00", "0.00"]
