"""An account's valuations and movements, arranged by portfolio and day."""

from bisect import bisect_left, bisect_right
from collections.abc import Collection
from decimal import Decimal
from typing import NamedTuple

from ledger.days import FOREVER, Day
from ledger.events import EVENT_TYPES, MAIN, Deposit, FeeRefund, Movement, Takeover, TaxPayment, Transfer
from ledger.events.history import History
from ledger.events.light import LightValuation


class Move(NamedTuple):
    """A movement as one portfolio sees it: `sign` is 1 for in, and -1 for out.

    The interest on a fee's refund is one too, and moves as a tax refund does.
    """

    day: Day
    sign: int
    portfolio: str
    event: Movement | FeeRefund
    currency: str

    @property
    def is_interest(self) -> bool:
        return isinstance(self.event, FeeRefund)

    @property
    def field(self) -> str:
        return "interest" if self.is_interest else "amount"

    @property
    def amount(self) -> Decimal:
        return self.event.interest if isinstance(self.event, FeeRefund) else self.event.amount

    @property
    def is_tax(self) -> bool:
        return isinstance(self.event, FeeRefund) or self.event.is_tax

    @property
    def is_annual_tax(self) -> bool:
        return isinstance(self.event, TaxPayment) and self.event.annual


class Portfolio:
    def __init__(self, name: str, valuations: list[LightValuation], moves: list[Move], answers_from: Day) -> None:
        self.name = name
        self.valuations = valuations
        self.valued_days = [valuation.date.toordinal() for valuation in valuations]
        self.valued_on = dict(zip(self.valued_days, valuations, strict=True))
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
            Move(event.date.toordinal(), kind.sign, event.portfolio, event, event.currency)
            for kind in EVENT_TYPES.values()
            if issubclass(kind, Movement)
            for event in history.of(kind)
        ]
        moves += [Move(event.date.toordinal(), 1, event.to, event, event.currency) for event in history.of(Transfer)]
        refunds = (event for event in history.of(FeeRefund) if event.interest and event.id not in paid_elsewhere)
        moves += [Move(event.date.toordinal(), 1, MAIN, event, currency) for event in refunds]
        self._moves = sorted(moves, key=lambda move: move.day)
        self._days = [move.day for move in self._moves]
        valuations = history.valuations
        names = {MAIN, *[valuation.portfolio for valuation in valuations], *[m.portfolio for m in moves]}
        self.portfolios = [
            Portfolio(
                name,
                [each for each in valuations if each.portfolio == name] if len(names) > 1 else valuations,
                [move for move in self._moves if move.portfolio == name],
                answers_from,
            )
            for name in sorted(names)
        ]
        self.main = next(portfolio for portfolio in self.portfolios if portfolio.name == MAIN)
        #: The first day on which the book knows the account to hold money.
        self.funded_from = answers_from or next((m.day for m in self._moves if type(m.event) is Deposit), FOREVER)

    def moves(self, first: Day, last: Day, portfolios: Collection[str] | None = None) -> list[Move]:
        """What entered or left these portfolios (default: all). A transfer between two of them cancels."""
        return [
            move
            for move in self._moves[bisect_left(self._days, first) : bisect_right(self._days, last)]
            if (portfolios is None or move.portfolio in portfolios)
            and not (
                type(move.event) is Transfer
                and (portfolios is None or (move.event.to in portfolios and move.event.portfolio in portfolios))
            )
        ]
