"""What a fee method is given, and what it gives back."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator
from contextlib import AbstractContextManager
from decimal import Decimal
from typing import NamedTuple, Protocol, TypeVar

from ledger.account.charges import Key
from ledger.account.timeline import Span, Timeline, UncertainDays
from ledger.account.values import Notes, Values
from ledger.days import Day
from ledger.events import Event, Fee, TariffTerms
from ledger.events.history import History
from ledger.formula.calculator import Calculator
from ledger.money import ZERO
from ledger.phrases import Coded, Name, Phrase, phrase
from ledger.reference.calendar import WorkingDays

_T = TypeVar("_T")

#: Every method settles at least once a year, so the next settlement, if any, is within so many days.
LONGEST_PERIOD = 370


class Folding(Protocol):
    """The side of `ledger.account.fold.Fold` that a method sees."""

    calc: Calculator
    notes: Notes
    timeline: Timeline

    @property
    def values(self) -> Values: ...

    def carried(self, carrier: "Carrier", count: int) -> "Carried": ...

    def worked_out(self, key: Key) -> "Formula | None": ...

    def fee_for(self, key: Key) -> Decimal: ...

    def due(self, key: Key) -> Decimal: ...

    def retained(self, key: Key) -> Decimal: ...

    def retained_for(self, first: Day, last: Day, currency: str) -> list[Decimal]: ...

    def at_rate(self, rate: Decimal, read: Callable[[], _T]) -> _T | None: ...

    def aside(self) -> AbstractContextManager[None]: ...


class Loss(NamedTuple):
    """It must be made good before a success fee is due, if that settles no later than `through`."""

    amount: Decimal
    through: Day


class Carried(NamedTuple):
    """What one success date hands on to the next, and why that is provisional, if no row of its own says so."""

    hwm: Decimal = ZERO
    stale: tuple[tuple[tuple[str, str], Coded], ...] = ()
    losses: tuple[Loss, ...] = ()


class Carrier(Protocol):
    def after(self, fold: Folding, index: int) -> Carried:
        """The state after the success date with that index; `fold.carried(self, index)` is the one before it."""


class Mistake(NamedTuple):
    """A formula with one thing done wrong. `what` says which, where the cause alone does not."""

    cause: Name
    formula: "Formula"
    what: str | None = None


class Formula(ABC):
    """The frozen inputs of one settlement, and the arithmetic that turns them into a fee."""

    @abstractmethod
    def amount(self, calc: Calculator) -> Decimal:
        """The fee in the currency that it is measured in: not below 0, and not yet rounded."""

    @abstractmethod
    def under(self, terms: TariffTerms) -> "Formula | None":
        """The same inputs at the rates of other terms; None if those have no such fee."""

    @abstractmethod
    def implied_rate(self, amount: Decimal) -> Decimal | None:
        """The flat rate, in percent, at which the fee would be `amount`."""

    def mistakes(self, fold: Folding) -> Iterable[Mistake]:
        return ()

    def summary(self) -> Iterable[Phrase]:
        """For a client, after a sentence that gives the sum: one or two on what it was charged on, and at what rate."""
        return [phrase("It is worked out by the terms of the tariff.")]

    def vat_rate(self, calc: Calculator) -> Decimal | None:
        """The share of the fee that is added to it as VAT."""
        return None

    def settles(self) -> bool:
        """For a quote: False where the fee was scheduled on a guess that its figures do not bear out."""
        return True

    def with_bounds(self) -> "Formula":
        """For a chart: the same, sure to work out each bound that the profit is held against."""
        return self


class Settlement(NamedTuple):
    """A date on which a fee settles. `first` is the first day it covers; `why` and `causes` say why now."""

    fee: Fee
    day: Day
    first: Day
    currency: str
    measure: Callable[[Folding], Formula]
    why: str
    causes: tuple[Event, ...] = ()
    notes: tuple[str, ...] = ()
    invoiced: bool = False
    #: The day whose terms it is charged under, if not its own.
    terms_on: Day | None = None


class PeriodState(NamedTuple):
    """A method's running figures at the end of a day."""

    period_start: Day | None
    retained_success_fee: Decimal | None = None
    hwm: Decimal | None = None
    inv: Decimal | None = None
    pnl: Decimal | None = None


class Drift(NamedTuple):
    """How a mark and a profit follow the working days: each is a straight line in the day before, and in its value."""

    portfolios: frozenset[str]
    eve: Day
    mark_a_day: Decimal
    profit_less_value: Decimal

    def on(self, state: PeriodState, eve: Day, value: Decimal) -> PeriodState:
        """`state` is that of the working day after this drift's own `eve`."""
        mark = (state.hwm or ZERO) + self.mark_a_day * (eve - self.eve)
        return state._replace(hwm=mark, pnl=value + self.profit_less_value)


class Course(NamedTuple):
    """A method's running figures on the days `since..until`, as long as nothing happens but valuations."""

    since: Day
    until: Day
    state: PeriodState
    drift: Drift | None = None


class Phase(ABC):
    """Days billed as one whole: a `high_water_mark` product, or a stretch of another method."""

    first: Day
    last: Day
    settlements: list[Settlement]
    uncertain_days: list[UncertainDays]

    @abstractmethod
    def period_start(self, day: Day) -> Day | None: ...

    @abstractmethod
    def state(self, fold: Folding, day: Day) -> PeriodState: ...

    def invested(self, fold: Folding, day: Day) -> Decimal | None:
        """The `inv` of `state`. It needs less than a mark does, so it may be known where that is blocked."""
        return None

    def formula_on(self, fold: Folding, settlement: Settlement, day: Day) -> Formula | None:
        """For a chart: that of a success fee, had it settled on an earlier day. With none, PnL and HWM are drawn."""
        return None

    def course(self, fold: Folding, since: Day, until: Day) -> Course | None:
        """For some of these days, on which nothing settles and no event is dated. With none, each is replayed."""
        return None

    def hands_over(self, fold: Folding, day: Day) -> bool:
        """Whether a takeover on that day, with the figures of `state`, would lose nothing that later fees need."""
        return False

    def portfolios(self, day: Day) -> frozenset[str] | None:
        """The portfolios billed on a day; None for all."""
        return None

    def withheld_ahead(self, fee: Fee, day: Day) -> Day | None:
        """The later settlement, if any, that a charge with this date and no `period_end` is for."""
        return None


class BilledBefore(NamedTuple):
    """How far earlier methods reach: the last day whose value they bill, and their last settlement."""

    valued_through: Day
    settled_on: Day


class Planning(NamedTuple):
    """`values` take no fees off; settlements need be listed only through `horizon`. A quote sets `terms_end`."""

    history: History
    timeline: Timeline
    calendar: WorkingDays
    values: Values
    horizon: Day
    terms_end: Day


#: From consecutive spans under one method to its phases.
Plan = Callable[[list[Span], BilledBefore, Planning], tuple[list[Phase], BilledBefore]]


def terms_of(span: Span, kind: type[_T]) -> tuple[TariffTerms, _T]:
    if span.terms is None or not isinstance(span.terms.terms, kind):
        raise TypeError(f"a span under {span.method} was handed to the method of {kind.__name__}")
    return span.terms, span.terms.terms


def rate_of(calc: Calculator, terms: TariffTerms, field: str) -> Decimal:
    """A rate of the terms as a fraction; 0 if they have no such rate."""
    return calc.percent(calc.given(getattr(terms.terms, field, Decimal(0)), terms, f"terms.{field}"))


def periods(first: Day, ends: Iterable[Day]) -> Iterator[tuple[Day, Day]]:
    """The first and last day of each period, given the first day of all and the days that end one."""
    for last in sorted(ends):
        yield first, last
        first = last + 1
