"""An account's valuations and movements, arranged by portfolio and day."""

from bisect import bisect_left, bisect_right
from collections.abc import Collection
from decimal import Decimal
from operator import itemgetter
from typing import NamedTuple

from ledger.days import FOREVER, Day
from ledger.events import EVENT_TYPES, MAIN, Deposit, FeeRefund, Movement, Takeover, TaxPayment, Transfer
from ledger.events.history import History, Valued


class Move(NamedTuple):
    """A movement as one portfolio sees it: `sign` is 1 for in, and -1 for out.

    The interest on a fee's refund is one too, and moves as a tax refund does.
    """

    day: Day
    sign: int
    portfolio: str
    event: Movement | FeeRefund
    currency: str
    amount: Decimal
    is_tax: bool

    @property
    def is_interest(self) -> bool:
        return type(self.event) is FeeRefund

    @property
    def field(self) -> str:
        return "interest" if type(self.event) is FeeRefund else "amount"

    @property
    def is_annual_tax(self) -> bool:
        return isinstance(self.event, TaxPayment) and self.event.annual


class Portfolio:
    def __init__(self, name: str, valued: Valued, moves: list[Move], answers_from: Day) -> None:
        self.name = name
        self.valuations, self.valued_days, self.valued_on = valuations, _, _ = valued
        self.moves = moves
        self.moved_days = [move.day for move in moves]
        #: The day on which money first came in.
        self.funded = funded = next((move.day for move in moves if move.sign > 0 and not move.is_tax), FOREVER)
        early = [] if answers_from else valuations[: bisect_left(self.valued_days, funded)]
        #: The first valuation that shows money which no deposit or transfer brought in.
        self.unfunded = next((valuation for valuation in early if valuation.amount), None)
        self.unfunded_from = self.unfunded.date.toordinal() if self.unfunded else FOREVER
        #: Where it was taken over with a value, what it held before its first valuation is not in the book.
        self.known_from = next((day for day in self.valued_days[:1] if day < answers_from), 0)


class Holdings:
    def __init__(self, history: History, currency: str, paid_elsewhere: Collection[str] = ()) -> None:
        """`currency` is the book's. The interest on the refunds with ids `paid_elsewhere` never reaches the account."""
        answers_from = next((takeover.date.toordinal() + 1 for takeover in history.of(Takeover)), 0)
        moves = [
            Move(event.date.toordinal(), kind.sign, event.portfolio, event, event.currency, event.amount, kind.is_tax)
            for kind in EVENT_TYPES.values()
            if issubclass(kind, Movement)
            for event in history.of(kind)
        ]
        moves += [move._replace(sign=1, portfolio=move.event.to) for move in moves if type(move.event) is Transfer]
        refunds = (event for event in history.of(FeeRefund) if event.interest and event.id not in paid_elsewhere)
        moves += [Move(event.date.toordinal(), 1, MAIN, event, currency, event.interest, True) for event in refunds]
        self._moves = sorted(moves, key=itemgetter(0))
        self._days = [move.day for move in self._moves]
        valued = history.valued
        self.portfolios = [
            Portfolio(
                name,
                valued.get(name) or Valued([], [], {}),
                [m for m in self._moves if m.portfolio == name],
                answers_from,
            )
            for name in sorted({MAIN, *valued, *[move.portfolio for move in moves]})
        ]
        self.main = next(portfolio for portfolio in self.portfolios if portfolio.name == MAIN)
        #: The first day on which the book knows the account to hold money.
        self.funded_from = answers_from or next((m.day for m in self._moves if type(m.event) is Deposit), FOREVER)

    def moves(self, first: Day, last: Day, portfolios: Collection[str] | None = None) -> list[Move]:
        """What entered or left these portfolios (default: all). A transfer between two of them cancels."""
        moves = self._moves[bisect_left(self._days, first) : bisect_right(self._days, last)]
        return moves and [
            move
            for move in moves
            if (portfolios is None or move.portfolio in portfolios)
            and not (
                type(move.event) is Transfer
                and (portfolios is None or (move.event.to in portfolios and move.event.portfolio in portfolios))
            )
        ]
