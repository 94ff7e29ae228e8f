"""A method is one record: one that is registered from outside works in every command, page and document."""

from dataclasses import dataclass, replace
from datetime import date
from decimal import Decimal
from functools import partial
from io import BytesIO
from typing import Literal

import openpyxl
import pytest
from pydantic import Field
from starlette.testclient import TestClient

from feeledger import InputError
from feeledger.server.app import create_app
from ledger.account.method import METHODS, Breach, Chart, Method, register
from ledger.account.phase import BilledBefore, Formula, Mistake, PeriodState, Phase, Settlement, rate_of
from ledger.days import ends
from ledger.events import InterimSettlement, TariffTerms
from ledger.events.fields import Percent
from ledger.events.terms import TERMS, Terms
from ledger.formula.calculator import Label
from ledger.phrases import coded, name_of, phrase
from tests.conftest import plain_sql
from tests.feeledger.server.visiting import all_rows, see
from tests.story import charge, dues, event, funded, tariff, valued

END = "2023-12-31"
GAIN = Label("G", phrase("Gain of the year"), role="profit")


class TitheTerms(Terms):
    """A share of each year's change in value."""

    method: Literal["tithe"] = "tithe"
    success_fee: Percent = Field(default=Decimal(10), title=phrase("the tithe"))


@dataclass(frozen=True)
class Tithe(Formula):
    terms: TariffTerms
    opening: Decimal
    closing: Decimal

    def amount(self, calc):
        gain = calc.step(GAIN, self.closing - self.opening, currency="RUB")
        return calc.greatest(Decimal(0), gain) * rate_of(calc, self.terms, "success_fee")

    def under(self, terms):
        return replace(self, terms=terms) if isinstance(terms.terms, TitheTerms) else None

    def implied_rate(self, amount):
        return None

    def mistakes(self, fold):
        yield Mistake(name_of("opening_ignored"), replace(self, opening=Decimal(0)))


class Years(Phase):
    def __init__(self, span, planning):
        self.first, self.last, self.uncertain_days = span.first, span.last, []
        self.settlements = [
            Settlement("success", day, self.period_start(day), "RUB", partial(self.tithe, span, day), phrase("the year ends"))
            for day in ends(self.first, min(self.last, planning.horizon), 12)
        ]  # fmt: skip

    def tithe(self, span, day, fold):
        return Tithe(span.terms, fold.values.value(self.period_start(day), "RUB"), fold.values.value(day, "RUB"))

    def period_start(self, day):
        return max(self.first, date.fromordinal(day).replace(month=1, day=1).toordinal())

    def state(self, fold, day):
        return PeriodState(self.period_start(day))


def no_interims(account):
    for interim in account.history.of(InterimSettlement):
        yield Breach(name_of("impatience"), interim.date.toordinal(), coded("impatience", "a tithe waits"))


TITHE = Method(
    name=name_of("tithe"),
    terms=TitheTerms,
    plan=lambda spans, _, planning: ([Years(span, planning) for span in spans], BilledBefore(*[spans[-1].last] * 2)),
    checks=(no_interims,),
    chart=Chart(phrase("Gain to be tithed"), phrase("Nothing")),
    sentences=lambda terms, _: [phrase("The manager takes {rate}% of a year's gain.", rate=terms.success_fee)],
)


@pytest.fixture
def tithed(book):
    register(TITHE)
    book.post([
        tariff("tithe"), tariff("tithe", "double", success_fee=20), *funded("2023-12-20"), valued(END, 1_300_000),
        *funded("2023-12-20", account="B"), valued(END, 1_100_000, "B"), charge("success", END, 110_000, "B"),
        event("interim_settlement", "2023-12-25", "B"),
    ])  # fmt: skip
    yield book
    del METHODS["tithe"], TERMS["tithe"]


def test_it_works_in_every_command(tithed, cli):
    def rows(*arguments):
        return cli(*arguments, "--format", "json").json()

    assert [row["due"] for row in rows("fees")] == [f"{300_000 // 10}.00", f"{100_000 // 10}.00"]
    assert dues(tithed.fees("A", tariff="double")) == {("success", END): 300_000 // 5}
    assert "Gain of the year" in cli("explain", "A", "success", END, "--days").out
    assert [(row["sentences"], row["total"]) for row in rows("tariffs", "double")] == [(["The manager takes 20% of a year's gain."], f"{200_000 // 5}.00")]  # fmt: skip
    assert (rows("state", "A")[0]["method"], rows("quote", "A")[0]["due"]) == ("tithe", "30000.00")
    assert rows("returns", "A")[0]["twr_net"] == "30.000000"
    assert rows("log", "--after", 15)[1]["terms"] == {"method": "tithe", "success_fee": "20"}
    assert {(row["finding"], row["cause"]) for row in rows("verify", "B")} >= {("overcharged", "opening_ignored"), ("impatience", None)}  # fmt: skip
    before = tithed.position()
    tithed.post([valued(END, 1_400_000)])
    assert rows("changes", "--since", before)[0]["after"] == "40000.00"
    assert rows("bill", "--through", END)["total"] == "40000.00"
    assert rows("rebuild")["accounts"] == 2 and rows("fees") == rows("fees", "--replay")
    assert rows("audit", "check")["projections"] == "match"
    assert cli("audit", "pack").status == cli("audit", "open").status == cli("copy", "copy.db").status == 0
    with pytest.raises(InputError, match="has no account on the high_water_mark method"):
        tithed.allocate("A", year=2023, income={"shares": 1})


def test_its_book_asks_an_older_release_to_upgrade(tithed):
    with plain_sql(tithed.name) as sql:
        assert sql.exec_driver_sql("SELECT value FROM book").scalar() == "2"


@pytest.mark.parametrize("lang", ["en", "ru"])
def test_it_works_on_every_page_and_in_every_document(tithed, lang, monkeypatch):
    monkeypatch.setattr("feeledger.server.console.book._PATIENCE_SECONDS", None)
    headers = {"Authorization": f"Bearer {tithed.tokens.create('reader', 'reader')}", "Accept-Language": lang}
    client = TestClient(create_app(tithed), headers=headers)
    assert "Gain to be tithed" in see(client, "/account", account="B").text
    assert "The tithe: 10%" in see(client, "/fee", account="B", fee="success", date=END).text
    assert "a tithe waits" in see(client, "/findings").text
    assert all("tithe" in see(client, page).text.lower() for page in ("/", "/log"))
    assert see(client, "/changes").text and len(all_rows(client, "fees")[0]) == 2
    statement = client.get("/report", params={"account": "A", "kind": "statement", "formulas": "true"}).text
    assert "Gain of the year" in statement and "The tithe" in statement
    workpaper = client.get("/report", params={"account": "A", "kind": "workpaper"}).content
    formulas = [row[3] for row in openpyxl.load_workbook(BytesIO(workpaper)).worksheets[1].iter_rows(values_only=True)]
    assert "MAX(0," in formulas[-1]


@pytest.mark.parametrize(
    ("flaw", "said"),
    [
        ({"name": name_of("hurdle")}, "its name is taken"),
        ({"name": name_of("other")}, "is not its name"),
        ({"chart": Chart("a bare title", phrase("Nothing"))}, "must be phrases"),
        ({"checks": (None,)}, "must be functions"),
        ({"sentences": None}, "must be functions"),
        ({"spread_for_tax": ("custody",)}, "of no kind"),
    ],
)
def test_an_incomplete_record_is_refused(flaw, said):
    with pytest.raises(TypeError, match=said):
        register(replace(TITHE, **flaw))
    assert "tithe" not in METHODS
