"""A seeded firm: its events in the order in which they would arrive, day by day.

There are 300 distinct histories, and the accounts take them in turn. The product keeps nothing from
one account to the next, so this saves only the generator's time. One charge in a hundred is wrong.
"""

import csv
import io
import json
from collections import defaultdict
from collections.abc import Iterator, Sequence
from datetime import date
from decimal import Decimal
from pathlib import Path
from random import Random
from typing import Any

from ledger import fees  # noqa: F401 - The methods bring the models of their terms.
from ledger.account.fold import Fold
from ledger.account.schedule import Schedule
from ledger.days import as_date
from ledger.events.history import Entry, History
from ledger.events.parsing import parse_event
from ledger.money import exactly, rounded
from ledger.reference import Reference
from ledger.reference.calendar import WorkingDays
from ledger.reference.official_calendar import official_calendars

FIRST, LAST = date(2023, 1, 9), date(2025, 12, 30)
HISTORIES = 300
COLUMNS = (
    "type",
    "id",
    "date",
    "account",
    "amount",
    "currency",
    "fee",
    "period_end",
    "client",
    "tariff",
    "rate",
    "terms",
)
TARIFFS: dict[str, dict[str, Any]] = {
    "hurdle": {"method": "hurdle", "entry_fee": "1", "management_fee": "1.5", "success_fee": "20", "hurdle": "8"},
    "mark": {"method": "high_water_mark", "success_fee": "20", "advisory_fee": "1.2"},
    "tiered": {"method": "tiered", "management_fee": "2", "tiers": [{"up_to": "10", "rate": "10"}, {"rate": "20"}]},
    "standard": {
        "method": "standard",
        "vat": "22",
        "entry": {"rate": "1"},
        "management": {"bands": [{"up_to": "10000000", "rate": "1.5"}, {"rate": "1"}], "minimum": "12000"},
        "success": {"rate": "20", "hurdle": "8", "on_withdrawal": "settle"},
    },
}
_CODE = "@@"
#: A value's drift and its greatest move in a day, in hundredths of a percent.
_DAILY = 6, 150

Fields = dict[str, Any]


def code_of(number: int) -> str:
    return f"A{number:06}"


def tariff_of(number: int) -> str:
    return list(TARIFFS)[number % HISTORIES % len(TARIFFS)]


class Firm:
    @exactly
    def __init__(self, seed: int, first: date = FIRST) -> None:
        self._random, self._first = Random(seed), first
        calendar = WorkingDays(official_calendars())
        self.days = [as_date(day) for day in range(first.toordinal(), LAST.toordinal() + 1) if calendar.works(day)]
        self._book_wide = list(self._tariffs_and_rates())
        reference = Reference(_history(self._book_wide, official_calendars()))
        self._histories = [self._billed(list(self._account(number)), reference) for number in range(HISTORIES)]

    def write(self, path: Path, accounts: int, through: date = LAST, after: date = date.min) -> int:
        """As JSON Lines or CSV, by the file's ending. Returns the number of events."""
        line, count = _csv_line if path.suffix == ".csv" else _json_line, 0
        book_wide, histories = _by_day(self._book_wide), [_by_day(history) for history in self._histories]
        with path.open("w", encoding="utf-8", newline="") as file:
            file.write(",".join(COLUMNS) + "\r\n" if path.suffix == ".csv" else "")
            days = {day for history in (book_wide, *histories) for day in history if str(after) < day <= str(through)}
            for day in sorted(days):
                texts = ["".join(map(line, history[day])) for history in histories]
                lines = [*map(line, book_wide[day])]
                lines += [texts[number % HISTORIES].replace(_CODE, code_of(number)) for number in range(accounts)]
                count += sum(text.count("\n") for text in lines)
                file.writelines(lines)
        return count

    def write_days(self, paths: Sequence[Path], accounts: int, after: date) -> None:
        """The next working days, one to a file: their rates, and valuations that move on with no flow."""
        rates, days = _by_day(self._book_wide), (day for day in self.days if day > after)
        last = [
            next(each for each in reversed(history) if each["type"] == "valuation" and each["date"] <= str(after))
            for history in self._histories
        ]
        for path, day in zip(paths, days, strict=False):
            amounts = (rounded(Decimal(each["amount"]) * self._move(*_DAILY)) for each in last)
            last = [each | _event("valuation", day, amount=amount) for each, amount in zip(last, amounts, strict=True)]
            lines = [_json_line(last[number % HISTORIES]).replace(_CODE, code_of(number)) for number in range(accounts)]
            path.write_text("".join([*map(_json_line, rates[str(day)]), *lines]), encoding="utf-8")

    def _tariffs_and_rates(self) -> Iterator[Fields]:
        for name, terms in TARIFFS.items():
            yield {
                "type": "tariff_terms",
                "id": name,
                "date": f"{self._first.year}-01-01",
                "tariff": name,
                "terms": terms,
            }
        for currency, rate in (("USD", Decimal(70)), ("EUR", Decimal(75))):
            for day in self.days:
                rate = rounded(rate * self._move(2, 80), Decimal("0.0001"))
                yield {
                    "type": "fx_rate",
                    "id": f"{day}/{currency}",
                    "date": str(day),
                    "currency": currency,
                    "rate": str(rate),
                }

    def _account(self, number: int) -> Iterator[Fields]:
        random = self._random
        money = {"currency": random.choice(["USD", "EUR"])} if random.random() < 0.15 else {}
        held = Decimal(random.randint(100, 5_000) * (100 if money else 10_000))
        yield _event("account_opening", self._first, tariff=tariff_of(number), client=f"client {_CODE}", **money)
        yield _event("deposit", self._first, amount=held, **money)
        for day in self.days:
            held = rounded(held * self._move(*_DAILY))
            if day > self._first and random.random() < 1 / 60:
                kind, amount = (
                    random.choice(["deposit", "withdrawal", "tax_payment"]),
                    rounded(held / random.randint(5, 50)),
                )
                held += amount if kind == "deposit" else -amount
                yield _event(kind, day, amount=amount, **money)
            yield _event("valuation", day, amount=held, **money)

    def _billed(self, events: list[Fields], reference: Reference) -> list[Fields]:
        """A fee with nothing on record counts as charged, so one replay gives every charge."""
        fold = Fold(Schedule(_history(events), reference, LAST.toordinal()))
        for settlement, due, *_ in fold.outcomes(0, LAST.toordinal()):
            if due:
                amount = rounded(due * Decimal("1.013")) if self._random.random() < 0.01 else due
                day = as_date(settlement.day)
                charge = _event("fee_charge", day, fee=settlement.fee, amount=amount, period_end=day)
                events.append(charge | {"id": f"{day}/{settlement.fee}/{_CODE}"})
        return events

    def _move(self, drift: int, spread: int) -> Decimal:
        return 1 + Decimal(drift + self._random.randint(-spread, spread)) / 10_000


def _event(type: str, day: date, **fields: object) -> Fields:
    head = {"type": type, "id": f"{day}/{type}/{_CODE}", "date": str(day), "account": _CODE}
    return head | {name: str(value) for name, value in fields.items()}


def _history(events: list[Fields], parsed: tuple[Any, ...] = ()) -> History:
    return History(Entry("", 0, 0, event) for event in (*parsed, *(parse_event(each, "") for each in events)))


def _by_day(events: list[Fields]) -> dict[str, list[Fields]]:
    days = defaultdict(list)
    for event in events:
        days[event["date"]].append(event)
    return days


def _json_line(fields: Fields) -> str:
    return json.dumps(fields) + "\n"


def _csv_line(fields: Fields) -> str:
    cells = [json.dumps(cell) if isinstance(cell, dict) else cell for cell in map(fields.get, COLUMNS)]
    csv.writer(buffer := io.StringIO()).writerow(cells)
    return buffer.getvalue()
