"""The demo's book: nine invented accounts over three years, posted and billed month by month as in life."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import date, timedelta
from decimal import Decimal
from random import Random
from typing import Any

from feeledger.book import Book
from ledger.days import as_date, ends
from ledger.errors import InputError, refusal
from ledger.money import ZERO, exactly, rounded
from ledger.phrases import coded, phrase
from ledger.reference.calendar import WorkingDays
from ledger.reference.official_calendar import official_calendars

FIRST, LAST = date(2023, 1, 9), date(2025, 12, 31)
POSTER = "demo"
#: The id of the valuation that came a hundred times too large, and was then sent again.
BAD_VALUATION = "M-003/in-hundredths"

Fields = dict[str, Any]

TARIFFS: dict[str, Fields] = {
    "classic": {
        "method": "hurdle", "entry_fee": "1", "management_fee": "1.5", "trade_fee": "0.05",
        "success_fee": "20", "hurdle": "8",
    },
    "advisory": {"method": "high_water_mark", "success_fee": "20", "advisory_fee": "1.2"},
    "ladder": {
        "method": "tiered", "management_fee": "2",
        "tiers": [{"up_to": "10", "rate": "10"}, {"up_to": "25", "rate": "20"}, {"rate": "30"}],
    },
    "ladder-quarterly": {
        "method": "tiered", "management_fee": "1", "schedule": "quarterly",
        "tiers": [{"up_to": "5", "rate": "15"}, {"rate": "25"}],
    },
}  # fmt: skip


@dataclass
class _Client:
    """An account, and what its custodian holds. `story` is what happens to it, by date."""

    code: str
    tariff: str
    deposit: int
    currency: str = "RUB"
    story: dict[str, list[Fields]] = field(default_factory=dict)
    held: Decimal = ZERO
    closed: bool = False


def _clients() -> list[_Client]:
    def event(type: str, **fields: object) -> list[Fields]:
        return [{"type": type, **fields}]

    return [
        _Client("H-001", "classic", 5_000_000, story={
            "2023-06-15": event("deposit", amount=1_500_000), "2024-02-12": event("trade", amount=2_400_000),
            "2024-11-15": event("interim_settlement"), "2025-08-04": event("withdrawal", amount=600_000),
        }),
        _Client("H-002", "classic", 12_000_000, story={"2024-01-29": event("tax_payment", amount=91_000, annual=True)}),
        _Client("H-003", "classic", 80_000, "USD", {"2024-09-02": event("deposit", amount=20_000, currency="USD")}),
        _Client("M-001", "advisory", 3_000_000, story={
            "2024-04-10": event("withdrawal_request"), "2024-04-11": event("withdrawal", amount=500_000),
        }),
        _Client("M-002", "advisory", 8_000_000, story={"2023-10-02": event("deposit", amount=2_000_000)}),
        _Client("M-003", "advisory", 6_500_000, story={"2024-07-18": event("currency_change", currency="USD")}),
        _Client("T-001", "ladder", 10_000_000, story={"2025-03-03": event("deposit", amount=2_500_000)}),
        _Client("T-002", "ladder", 4_000_000, story={
            "2024-05-16": event("strategy_switch", strategy="growth", tariff="ladder-quarterly"),
        }),
        _Client("T-003", "ladder", 2_000_000, story={
            "2025-04-14": event("termination_notice"), "2025-05-20": event("account_closing"),
        }),
    ]  # fmt: skip


@exactly
def build_sample(book: Book) -> int:
    """Fill a new book. Returns its position before the late correction that ends the story."""
    _require_new(book)
    market = _Market()
    book.post(market.opening(), source="onboarding", posted_by=POSTER)
    # Fees leave the account before the next valuation, so the book is billed on every day that has any.
    stops = {as_date(day) for day in ends(FIRST.toordinal(), LAST.toordinal(), 1)}
    stops |= {date(2024, 4, 10), date(2024, 5, 15), date(2024, 8, 1), date(2024, 11, 15), date(2025, 4, 28)}
    for stop in sorted(stops):
        book.post(market.through(stop), source="custodian", posted_by=POSTER)
        if stop == LAST:
            book.post(_mistakes(book), source="billing system", posted_by=POSTER)
            _send_a_bad_valuation(book)
        forgotten = "T-002" if stop == LAST else None
        billed = [client.code for client in market.clients if client.code != forgotten]
        for charge in book.bill(*billed, through=stop, posted_by=POSTER).charges:
            market.withhold(charge.account, charge.amount or ZERO)
    before = book.position()
    last = next(row.event for row in reversed(list(book.log("H-002"))) if row.event["type"] == "valuation")
    correction = {"id": f"{last['id']}/corrected", "amount": Decimal(last["amount"]) - 180_000}
    book.post([{**last, **correction, "note": "a bond was priced wrongly"}], source="custodian", posted_by=POSTER)
    book.refresh()
    return before


def _send_a_bad_valuation(book: Book) -> None:
    right = next(row.event for row in reversed(list(book.log("M-003"))) if row.event["date"] == "2025-12-29")
    wrong = {"id": BAD_VALUATION, "amount": Decimal(right["amount"]) * 100}
    book.post([{**right, **wrong}], source="custodian", posted_by=POSTER)
    book.post([{**right, "id": f"{right['id']}/again"}], source="custodian", posted_by=POSTER)


def _require_new(book: Book) -> None:
    try:
        book.position()
    except InputError:
        return
    cause = coded("book_exists", "a book is already there, and the demo never writes to one")
    raise refusal(book.name, cause, phrase("pass --book with a new name"))


class _Market:
    def __init__(self) -> None:
        self.clients = _clients()
        self._random = Random(3)
        self._calendar = WorkingDays(official_calendars())
        self._day = FIRST
        self._dollar = Decimal(70)

    def opening(self) -> Iterator[Fields]:
        for name, terms in TARIFFS.items():
            yield {
                "type": "tariff_terms",
                "id": f"tariff/{name}",
                "date": "2023-01-01",
                "tariff": name,
                "terms": terms,
            }
        for number, client in enumerate(self.clients, 1):
            fields = {"tariff": client.tariff, "currency": client.currency, "strategy": "balanced"}
            yield self._event(client, {"type": "account_opening", "client": f"C{number:02}", **fields})
            deposit = {"type": "deposit", "amount": client.deposit, "currency": client.currency}
            client.story[str(FIRST)] = [deposit]

    def through(self, last: date) -> Iterator[Fields]:
        while self._day <= last:
            if self._calendar.works(self._day.toordinal()) or self._day == LAST:
                self._dollar = rounded(self._dollar * self._move(2, 60), Decimal("0.0001"))
                rate = {"currency": "USD", "rate": self._dollar}
                yield {"type": "fx_rate", "id": f"USD/{self._day}", "date": self._day, **rate}
                market = self._move(9, 110)
                for client in self.clients:
                    yield from self._trading_day(client, market) if not client.closed else ()
            self._day += timedelta(1)

    def withhold(self, code: str, roubles: Decimal) -> None:
        client = next(client for client in self.clients if client.code == code)
        client.held -= roubles if client.currency == "RUB" else rounded(roubles / self._dollar)

    def _trading_day(self, client: _Client, market: Decimal) -> Iterator[Fields]:
        client.held = rounded(client.held * market * self._move(1, 50))
        for fields in client.story.get(str(self._day), []):
            sign = {"deposit": 1, "withdrawal": -1, "tax_payment": -1}.get(fields["type"], 0)
            client.held += sign * fields.get("amount", 0)
            if fields["type"] == "account_closing":
                yield self._event(client, {"type": "withdrawal", "amount": client.held})
                client.held, client.closed = ZERO, True
            yield self._event(client, fields)
        yield self._event(client, {"type": "valuation", "amount": client.held, "currency": client.currency})

    def _move(self, drift: int, spread: int) -> Decimal:
        """A day's growth factor, from whole hundredths of a percent."""
        return 1 + Decimal(drift + self._random.randint(-spread, spread)) / 10_000

    def _event(self, client: _Client, fields: Fields) -> Fields:
        id = f"{client.code}/{fields['type']}/{self._day}"
        return {"id": id, "date": self._day, "account": client.code, **fields}


def _mistakes(book: Book) -> list[Fields]:
    """The year's last charges, as a careless billing system would make them."""

    def figures(account: str, fee: str, day: str) -> dict[str, Decimal]:
        return {step.symbol: step.value for step in book.explain(account, fee, day).steps}

    advisory = figures("M-001", "advisory", "2025-12-30")["due"]
    charges = [
        ("H-001", "management", "2025-12-31", figures("H-001", "management", "2025-12-31")["MF"] * 365 / 360),
        ("M-001", "advisory", "2025-12-30", advisory),
        ("M-001", "advisory", "2025-12-30", advisory),
        ("M-002", "success", "2025-12-30", figures("M-002", "success", "2025-12-30")["PnL(2025-12-30)"] / 5),
        ("T-001", "management", "2025-12-31", figures("T-001", "management", "2025-12-31")["due"] // 1),
    ]
    return [
        {"type": "fee_charge", "id": f"invoice/{number}", "account": account, "fee": fee, "date": day,
         "period_end": day, "amount": rounded(amount)}
        for number, (account, fee, day, amount) in enumerate(charges, 1)
    ]  # fmt: skip
