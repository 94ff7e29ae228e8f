"""The days on which many accounts of a strategy jump alike, which is what a market's move looks like."""

import datetime as dt
import json
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from decimal import Decimal
from statistics import median_low

from ledger.errors import excerpt
from ledger.money import HUNDRED, exactly, rounded
from ledger.phrases import Coded, coded, filled
from replay.controls.reviews import key_of
from replay.controls.screen.mistakes import moves_in
from replay.controls.screen.suspicion import UNUSUAL, Suspicion

#: Many are three or more, and one in so many of the strategy's: three missing deposits in a large book are no market.
_MANY, _ONE_IN = 3, 10


@dataclass(frozen=True, slots=True)
class Crowd:
    """So many `accounts` jump by about `percent`. `market_move` is the event that would clear them, as JSON."""

    date: dt.date
    strategy: str | None
    accounts: int
    percent: Decimal
    market_move: str

    @property
    def advice(self) -> Coded:
        if self.strategy is None:
            template = coded(
                "many_jump_alike",
                "on {day}, {count} accounts with no strategy jump alike, by about {percent}%; if that was the market, "
                "post this, which clears that day for every account:",
            )
        else:
            template = coded(
                "many_jump_alike",
                "on {day}, {count} accounts of the strategy {strategy} jump alike, by about {percent}%; if that was "
                "the market, post this:",
            )
        named = {"strategy": excerpt(self.strategy)} if self.strategy else {}
        return filled(template, day=self.date, count=self.accounts, percent=self.percent, **named)


class Tally:
    """Show it each row, and then ask for the `crowds`."""

    def __init__(self) -> None:
        self._moves: dict[tuple[dt.date, str, bool], dict[str | None, Decimal]] = {}

    @exactly
    def add(self, row: Suspicion) -> None:
        if row.suspicion == "jump" and row.grade == UNUSUAL and row.reviewed_at is None:
            for day, move in moves_in(row.detail, row.date):
                self._moves.setdefault((day, row.strategy or "", move > 0), {})[row.account] = move

    def crowds(self, accounts_of: Callable[[str | None, dt.date], int]) -> Iterator[Crowd]:
        """`accounts_of` counts a strategy's accounts on a day. Alike is within a factor of two of the median."""
        for (day, name, _), moves in sorted(self._moves.items()):
            usual, strategy = median_low(moves.values()), name or None
            alike = sum(abs(usual) <= 2 * abs(move) <= 4 * abs(usual) for move in moves.values())
            if alike >= _MANY and alike * _ONE_IN >= accounts_of(strategy, day):
                yield Crowd(day, strategy, alike, rounded(usual * HUNDRED, Decimal("0.1")), _market_move(day, strategy))


def _market_move(day: dt.date, strategy: str | None) -> str:
    event = {"type": "market_move", "id": f"market:{day}:{key_of(None, strategy)}", "date": str(day)}
    named = {"strategy": strategy} if strategy else {}
    return json.dumps(event | named | {"reason": "the market moved"}, ensure_ascii=False)
