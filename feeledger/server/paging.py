"""Pages of an answer about many accounts. A page replays only the accounts that its rows come from."""

import json
from base64 import b64decode, urlsafe_b64encode
from bisect import bisect_left
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from itertools import groupby
from operator import attrgetter
from typing import Any, NamedTuple, Self

from ledger.errors import InputError, Problem
from replay.workers import RANGE

#: The rows of these accounts, in order. Each has an `account`.
Ask = Callable[[Sequence[str]], Iterable[Any]]


class Cursor(NamedTuple):
    """A row of the answer at `position`: the one that follows `skip` others of its account."""

    position: int
    account: str
    skip: int

    def __str__(self) -> str:
        return urlsafe_b64encode(json.dumps(self, ensure_ascii=False).encode()).decode().rstrip("=")

    @classmethod
    def read(cls, text: str) -> Self:
        with suppress(ValueError, RecursionError):
            match json.loads(b64decode(text + "=" * (-len(text) % 4), "-_", validate=True)):
                case [int(position), str(account), int(skip)]:
                    return cls(position, account, skip)
        raise InputError([Problem("", "is no cursor", "follow a reply's `next` as it is", "cursor", text[:200])])


def page(codes: Sequence[str], ask: Ask, start: Cursor, limit: int) -> tuple[list[Any], Cursor | None]:
    """The rows from `start`, and where the next page starts. Only the last page is short."""
    rows: list[Any] = []
    for account, own in groupby(_in_ranges(codes[bisect_left(codes, start.account) :], ask), attrgetter("account")):
        for number, row in enumerate(own):
            if len(rows) == limit:
                return rows, Cursor(start.position, account, number)
            if account != start.account or number >= start.skip:
                rows.append(row)
    return rows, None


def _in_ranges(codes: Sequence[str], ask: Ask) -> Iterator[Any]:
    """A range at a time, so that nothing is replayed ahead, and no worker process is started for a page."""
    for first in range(0, len(codes), RANGE):
        yield from ask(codes[first : first + RANGE])
