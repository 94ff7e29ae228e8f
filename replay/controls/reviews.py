"""The keys of findings and suspicions, and who has accepted which."""

import datetime as dt
from collections.abc import Iterable
from dataclasses import replace
from hashlib import sha256
from typing import Any, ClassVar, Protocol, TypeVar

from ledger.events import Review
from ledger.events.history import History
from replay.view import View

# No vowels, so that a key spells no word, and no spreadsheet reads it as a number with an exponent.
_LETTERS = "bcdfghjkmnpqrstvwxz23456789"
_OF_THE_ACCOUNT, _OF_THE_REST = 3, 7


class Reviewable(Protocol):
    __dataclass_fields__: ClassVar[dict[str, Any]]

    @property
    def key(self) -> str | None: ...


_Row = TypeVar("_Row", bound=Reviewable)


def key_of(account: str | None, *parts: object) -> str:
    """Reviews store it, so it must never change. It starts with `key_prefix`, which tells where to look for it."""
    return key_prefix(account) + _letters("\n".join(map(str, (account or "", *parts))), _OF_THE_REST)


def key_prefix(account: str | None) -> str:
    return _letters(account or "", _OF_THE_ACCOUNT)


def _letters(text: str, count: int) -> str:
    number = int.from_bytes(sha256(text.encode()).digest()[:8])
    return "".join(_LETTERS[number // len(_LETTERS) ** place % len(_LETTERS)] for place in range(count))


def accepted(history: History) -> set[str]:
    """The keys that one stream's reviews accept."""
    return {review.key for review in history.of(Review)}


def with_reviews(view: View, history: History, rows: Iterable[_Row]) -> list[_Row]:
    """The rows, each accepted one with who, when and why. Of several reviews of a key, the first counts."""
    reviews = {review.key: review for review in reversed(history.as_recorded(Review))}
    stored = view.recorder.rows_by_id([review.id for review in reviews.values()]) if reviews else {}

    def reviewed(row: _Row) -> _Row:
        if (review := reviews.get(row.key or "")) is None:
            return row
        by, at = stored[review.id].posted_by, dt.datetime.fromisoformat(stored[review.id].recorded_at)
        return replace(row, reviewed_by=by, reviewed_at=at, review_reason=review.reason)

    return list(map(reviewed, rows))
