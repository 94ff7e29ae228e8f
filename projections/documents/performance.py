"""How an account's value moved over a range of days, as its client saw it: only fees on record count."""

from decimal import Decimal
from typing import NamedTuple

from ledger.account.holdings import Move
from ledger.days import Day, as_date
from ledger.errors import MissingData
from ledger.money import ZERO, rounded
from projections.documents.scope import Scope
from replay.questions.chart_points import ValuePoint
from replay.questions.returns import Convention, ReturnsRow, returns, values_on_record

# The finest division of a range that keeps its table within a page.
_DIVISIONS = (("month", 2 * 366), ("quarter", 6 * 366))


class ValueChange(NamedTuple):
    """From the opening net asset value to the closing one. What left the account is below 0.

    `fees` count those paid by invoice, which `invoiced` then puts back, as if the client had paid them in.
    """

    opening: Decimal
    deposits: Decimal
    withdrawals: Decimal
    tax: Decimal
    interest: Decimal
    fees: Decimal
    invoiced: Decimal
    closing: Decimal


class Period(NamedTuple):
    """`balance` is None where the returns are blocked."""

    returns: ReturnsRow
    balance: ValueChange | None


class Flow(NamedTuple):
    """A movement with its sign, and the same in the statement's currency, if the book has the rate."""

    move: Move
    amount: Decimal
    converted: Decimal | None


class Performance:
    """`whole` is None where the account held nothing in the range."""

    def __init__(self, scope: Scope) -> None:
        self._values = values_on_record(scope.schedule)
        asked = scope.view, scope.schedule.code, scope.first, scope.last
        self.whole = next(map(self._period, returns(*asked, None, Convention())), None)
        self.currency = self.whole.returns.currency if self.whole else scope.schedule.timeline.on(scope.last).currency
        self.flows = [self._flow(move) for move in scope.schedule.holdings.moves(scope.first, scope.last)]
        self.parts: list[Period] = []
        self.daily: list[ValuePoint] = []
        if self.whole:
            days = range(self.whole.returns.from_.toordinal(), self.whole.returns.to.toordinal() + 1)
            by = next((name for name, longest in _DIVISIONS if len(days) <= longest), "year")
            self.parts = [self._period(row) for row in returns(*asked, by, Convention())]
            if self.whole.balance:
                self.daily = [self._point(day) for day in days]

    def _point(self, day: Day) -> ValuePoint:
        flows = [flow.converted for flow in self.flows if flow.move.day == day and flow.converted]
        inflow, outflow = (sum((sign * each for each in flows if sign * each > 0), ZERO) for sign in (1, -1))
        return ValuePoint(
            as_date(day), self.currency, self._values.net_value(day, self.currency), inflow, outflow, None
        )

    def _period(self, row: ReturnsRow) -> Period:
        if row.status == "blocked":
            return Period(row, None)
        values, first, last, currency = self._values, row.from_.toordinal(), row.to.toordinal(), row.currency
        moves = [(move, values.moved(move, currency)) for move in values.holdings.moves(first, last)]
        invoiced = sum((fee for _, fee in values.fees_for(first, last, currency, invoiced=True)), ZERO)
        figures = (
            values.net_value(first - 1, currency),
            sum((amount for move, amount in moves if not move.is_tax and move.sign > 0), ZERO),
            sum((amount for move, amount in moves if not move.is_tax and move.sign < 0), ZERO),
            sum((amount for move, amount in moves if move.is_tax and not move.is_interest), ZERO),
            sum((amount for move, amount in moves if move.is_interest), ZERO),
            -values.total_fees(first, last, currency) - invoiced,
            invoiced,
            values.net_value(last, currency),
        )
        return Period(row, ValueChange(*map(rounded, figures)))

    def _flow(self, move: Move) -> Flow:
        try:
            converted = rounded(self._values.moved(move, self.currency))
        except MissingData:
            converted = None
        return Flow(move, move.amount * move.sign, converted)
