"""What the product is measured against. Each is run as a process of its own:

python -m benchmarks.baselines write|replay|floor|journals ARGUMENTS
"""

import json
import sqlite3
import sys
from collections import defaultdict
from collections.abc import Iterator
from datetime import date
from decimal import Decimal
from itertools import groupby
from pathlib import Path
from typing import Any
from uuid import NAMESPACE_URL, UUID, uuid5

from eventsourcing.application import Application
from eventsourcing.domain import Aggregate, event


class Schedule(Aggregate):
    """`eventsourcing` as its tutorial uses it, with a trivial fold."""

    @event("Opened")
    def __init__(self, code: str) -> None:
        self.code = code
        self.total = Decimal(0)

    @staticmethod
    def create_id(code: str) -> UUID:
        return uuid5(NAMESPACE_URL, code)

    @event("Recorded")
    def record(self, kind: str, key: str, day: str, amount: Decimal) -> None:
        self.total += amount


def _application(book: str) -> Application[UUID]:
    return Application(env={"PERSISTENCE_MODULE": "eventsourcing_sqlalchemy", "SQLALCHEMY_URL": f"sqlite:///{book}"})


def _events(file: str) -> Iterator[dict[str, Any]]:
    with open(file, encoding="utf-8") as lines:
        yield from map(json.loads, lines)


def write(file: str, book: str) -> None:
    """One save for each day's events. The aggregates stay in memory, so nothing is read back."""
    application, accounts = _application(book), dict[str, Schedule]()
    for _, events in groupby(_events(file), key=lambda fields: fields["date"]):
        for fields in events:
            code = fields.get("account", "book")
            if code not in accounts:
                accounts[code] = Schedule(code)
            if fields["type"] != "account_opening":
                accounts[code].record(fields["type"], fields["id"], fields["date"], Decimal(fields.get("amount", 0)))
        application.save(*accounts.values())
    Path(f"{book}.codes").write_text("\n".join(accounts))


def replay(book: str) -> None:
    repository, codes = _application(book).repository, Path(f"{book}.codes").read_text().split("\n")
    accounts: Iterator[Schedule] = (repository.get(Schedule.create_id(code)) for code in codes)
    print(sum(account.total for account in accounts))


def floor(book: str) -> None:
    """The least that any reader of this book must do: scan the rows, validate each payload, and add."""
    from pydantic import BaseModel

    class Stored(BaseModel):
        type: str
        id: str
        date: date
        account: str = ""
        amount: Decimal = Decimal(0)

    totals: dict[str, Decimal] = defaultdict(Decimal)
    for (payload,) in sqlite3.connect(book).execute("SELECT payload FROM events ORDER BY position"):
        stored = Stored.model_validate_json(payload)
        totals[stored.account] += stored.amount
    print(sum(totals.values()))


def journals(file: str, beancount: str, hledger: str) -> None:
    """One two-legged transaction for each event, for the plain-text accounting tools."""
    with open(beancount, "w") as beans, open(hledger, "w") as journal:
        beans.write("2000-01-01 open Income:Gain\n2000-01-01 open Equity:Client\n")
        opened = set()
        for fields in _events(file):
            account, day = f"Assets:{fields.get('account', 'Book')}", fields["date"]
            if account not in opened:
                opened.add(account)
                beans.write(f"2000-01-01 open {account}\n")
            other, amount = ("Equity:Client", 100_000) if fields["type"] == "deposit" else ("Income:Gain", 10)
            postings = f"  {account}  {amount} RUB\n  {other}\n"
            beans.write(f'{day} * "{fields["id"]}"\n{postings}')
            journal.write(f"{day} {fields['id']}\n{postings}\n")


if __name__ == "__main__":
    jobs: dict[str, Any] = {"write": write, "replay": replay, "floor": floor, "journals": journals}
    jobs[sys.argv[1]](*sys.argv[2:])
