"""What a fee method is given, and what it gives back."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator
from contextlib import AbstractContextManager
from decimal import Decimal
from typing import NamedTuple, Protocol, TypeVar

from ledger.calendar import WorkingDays
from ledger.charges import Key
from ledger.days import Day
from ledger.events import Event, Fee, TariffTerms
from ledger.history import History
from ledger.timeline import Doubt, Span, Timeline
from ledger.values import Values
from ledger.working import Working

_T = TypeVar("_T")

OTHER_YEAR_LENGTHS = (360, 365, 366)
#: Every method settles at least once a year, so the next settlement, if any, is within so many days.
LONGEST_PERIOD = 370


class Folding(Protocol):
    """The side of `ledger.fold.Fold` that a method sees."""

    working: Working
    values: Values
    timeline: Timeline
    memory: dict[object, object]

    def fee_for(self, key: Key) -> Decimal: ...

    def due(self, key: Key) -> Decimal: ...

    def at_rate(self, rate: Decimal, read: Callable[[], _T]) -> _T | None: ...

    def aside(self) -> AbstractContextManager[None]: ...


class Mistake(NamedTuple):
    """A basis with one thing done wrong. `what` says which, where the cause alone does not."""

    cause: str
    basis: "Basis"
    what: str | None = None


class Basis(ABC):
    """The frozen inputs of one settlement, and the formula that turns them into a fee."""

    @abstractmethod
    def amount(self, w: Working) -> Decimal:
        """The fee in the currency that it is measured in: not below 0, and not yet rounded."""

    @abstractmethod
    def under(self, terms: TariffTerms) -> "Basis | None":
        """The same inputs at the rates of other terms; None if those have no such fee."""

    @abstractmethod
    def implied_rate(self, amount: Decimal) -> Decimal | None:
        """The flat rate, in percent, at which the fee would be `amount`."""

    def mistakes(self, fold: Folding) -> Iterable[Mistake]:
        return ()


class Settlement(NamedTuple):
    """A date on which a fee settles. `first` is the first day it covers; `why` and `causes` say why now."""

    fee: Fee
    day: Day
    first: Day
    currency: str
    measure: Callable[[Folding], Basis]
    why: str
    causes: tuple[Event, ...] = ()
    notes: tuple[str, ...] = ()


class Standing(NamedTuple):
    """A method's running figures at the end of a day."""

    period_start: Day
    retained_success_fee: Decimal | None = None
    hwm: Decimal | None = None
    inv: Decimal | None = None
    pnl: Decimal | None = None


class Engagement(ABC):
    """Days billed as one whole: a stretch of `hurdle` or `tiered`, or a `high_water_mark` product."""

    first: Day
    last: Day
    settlements: list[Settlement]
    doubts: list[Doubt]

    @abstractmethod
    def period_start(self, day: Day) -> Day: ...

    @abstractmethod
    def standing(self, fold: Folding, day: Day) -> Standing: ...

    def portfolios(self, day: Day) -> frozenset[str] | None:
        """The portfolios billed on a day; None for all."""
        return None

    def withheld_ahead(self, fee: Fee, day: Day) -> Day | None:
        """The later settlement, if any, that a charge with this date and no `period_end` is for."""
        return None


class Handover(NamedTuple):
    """How far earlier methods reach: the last day whose value they bill, and their last settlement."""

    valued_through: Day
    settled_on: Day


class Planning(NamedTuple):
    """`values` take no fees off; settlements need be listed only through `horizon`."""

    history: History
    timeline: Timeline
    calendar: WorkingDays
    values: Values
    horizon: Day


#: From consecutive spans under one method to its engagements.
Plan = Callable[[list[Span], Handover, Planning], tuple[list[Engagement], Handover]]


def terms_of(span: Span, kind: type[_T]) -> tuple[TariffTerms, _T]:
    if span.terms is None or not isinstance(span.terms.terms, kind):
        raise TypeError(f"a span under {span.method} was handed to the method of {kind.__name__}")
    return span.terms, span.terms.terms


def rate_of(w: Working, terms: TariffTerms, field: str) -> Decimal:
    """A rate of the terms as a fraction; 0 if they have no such rate."""
    return w.percent(w.given(getattr(terms.terms, field, Decimal(0)), terms, f"terms.{field}"))


def periods(first: Day, ends: Iterable[Day]) -> Iterator[tuple[Day, Day]]:
    """The first and last day of each period, given the first day of all and the days that end one."""
    for last in sorted(ends):
        yield first, last
        first = last + 1
