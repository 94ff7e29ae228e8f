"""Pages of an answer. Where it is about many accounts, a page replays only those that its rows come from."""

import json
from base64 import b64decode, urlsafe_b64encode
from bisect import bisect_left
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from datetime import date
from itertools import count
from typing import Any, NamedTuple, Self

from feeledger.book.answers import Rows, with_beyond
from ledger.errors import InputError, Problem
from ledger.phrases import coded, phrase
from replay.questions.beyond import Beyond, LeftOut
from replay.workers import RANGE

#: The rows of these accounts, in order. Each has an `account`.
Ask = Callable[[Sequence[str]], Rows[Any]]
FOLLOW_NEXT = phrase("follow a reply's `next` as it is")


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
        raise InputError([Problem("", coded("bad_cursor", "is no cursor"), FOLLOW_NEXT, "cursor", text[:200])])


class Part(NamedTuple):
    """Some rows of an answer, and where the next ones start. Only the last part is short."""

    rows: list[Any]
    following: Cursor | None
    warnings: Sequence[str]


def by_account(codes: Sequence[str], ask: Ask, start: Cursor, limit: int, through: date | None = None) -> Part:
    """An account's warnings come once, with the part that ends it."""
    beyond: list[Beyond] = []
    rows, following = _cut(_numbered(codes[bisect_left(codes, start.account) :], ask, beyond), start, limit)
    left_out = LeftOut(through or date.min)
    for each in beyond:
        if following is None or each.account < following.account:
            left_out.add(each)
    return Part(rows, following, list(left_out.warnings()))


def by_number(answer: Rows[Any], start: Cursor, limit: int) -> Part:
    """For rows that are not one account's. Each part works the answer out anew, and the last has its warnings."""
    rows, following = _cut((("", number, row) for number, row in enumerate(answer)), start, limit)
    return Part(rows, following, () if following else answer.warnings)


def _cut(numbered: Iterable[tuple[str, int, Any]], start: Cursor, limit: int) -> tuple[list[Any], Cursor | None]:
    rows: list[Any] = []
    for account, number, row in numbered:
        if len(rows) == limit:
            return rows, Cursor(start.position, account, number)
        if account != start.account or number >= start.skip:
            rows.append(row)
    return rows, None


def _numbered(codes: Sequence[str], ask: Ask, beyond: list[Beyond]) -> Iterator[tuple[str, int, Any]]:
    """A range at a time, so that nothing is replayed ahead, and no worker process is started for a page."""
    numbers: defaultdict[str, count[int]] = defaultdict(count)
    for first in range(0, len(codes), RANGE):
        for item in with_beyond(ask(codes[first : first + RANGE])):
            if isinstance(item, Beyond):
                beyond.append(item)
            else:
                yield item.account or "", next(numbers[item.account or ""]), item
