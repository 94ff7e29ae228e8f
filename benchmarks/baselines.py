"""What the product is measured against. Each is run as a process of its own:

python -m benchmarks.baselines write|replay|floor|journals ARGUMENTS
"""

import json
import sqlite3
import sys
import time
from collections import defaultdict
from collections.abc import Iterator
from datetime import date
from decimal import Decimal
from pathlib import Path
from typing import Any
from uuid import NAMESPACE_URL, UUID, uuid5

from eventsourcing.application import Application
from eventsourcing.domain import Aggregate, event

_SAVED_AT_ONCE = 800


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
    """Save 800 events of one aggregate at a time, and print the events a second. Nothing is read back."""
    application, start = _application(book), time.perf_counter()
    by_account = defaultdict(list)
    for fields in _events(file):
        by_account[fields.get("account", "book")].append(fields)
    for code, events in by_account.items():
        account = Schedule(code)
        for fields in events:
            if fields["type"] != "account_opening":
                account.record(fields["type"], fields["id"], fields["date"], Decimal(fields.get("amount", 0)))
            if len(account.pending_events) == _SAVED_AT_ONCE:
                application.save(account)
        application.save(account)
    print(sum(map(len, by_account.values())) / (time.perf_counter() - start))
    Path(f"{book}.codes").write_text("\n".join(by_account))


def replay(book: str) -> None:
    """Rebuild each aggregate, and print the events a second."""
    repository, codes = _application(book).repository, Path(f"{book}.codes").read_text().split("\n")
    start = time.perf_counter()
    accounts: Iterator[Schedule] = (repository.get(Schedule.create_id(code)) for code in codes)
    print(sum(account.version for account in accounts) / (time.perf_counter() - start))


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
