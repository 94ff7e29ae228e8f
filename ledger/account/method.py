"""A fee method is one record. `ledger.fees` registers those that feeledger has, and nothing else lists them."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal
from typing import Any, NamedTuple

from ledger.account.charges import Key
from ledger.account.phase import Formula, Phase, Plan, Planning
from ledger.account.timeline import Span, Timeline
from ledger.days import Day
from ledger.events import FEES, Fee, FeeRecord, Takeover
from ledger.events.history import History
from ledger.events.terms import TERMS, Terms
from ledger.money import ZERO
from ledger.phrases import Coded, Name, Phrase, coded, filled
from ledger.reference.calendar import WorkingDays


class Evidence(NamedTuple):
    """What a contract check may look at. `siblings` gives the timelines of the client's other accounts."""

    history: History
    timeline: Timeline
    calendar: WorkingDays
    phases: Sequence[Phase]
    records: Mapping[Key, list[FeeRecord]]
    #: None where no such fee settles, it is blocked, or it lies past the last date checked.
    formula_of: Callable[[Key], Formula | None]
    siblings: Callable[[], Iterable[Timeline]]


class Breach(NamedTuple):
    """What a contract forbids or leaves unsettled, apart from a wrong sum."""

    finding: Name
    day: Day
    detail: Phrase
    fee: Fee | None = None


Check = Callable[[Evidence], Iterable[Breach]]


class Chart(NamedTuple):
    """The title of the chart of a period's profit, and the name of a line that the profit is held against.

    `bound` may hold `{number}`. Which steps are drawn is told by their labels' `role`.
    """

    title: Phrase
    bound: Phrase


class Example(NamedTuple):
    """What a worked year must hold, beside a deposit and a rise, to show a tariff's terms at work."""

    deposit_above: Decimal = ZERO
    #: In percent.
    return_above: Decimal = ZERO
    #: Money is withdrawn before the account is so many days old.
    withdrawal_within: int | None = None
    index_falls: bool = False
    #: From the sum invested and a lower value, to the figures of the takeover that brings that loss in.
    after_a_loss: Callable[[Decimal, Decimal], Mapping[str, Decimal]] | None = None


def _cannot_be_taken_over(takeover: Takeover, span: Span, planning: Planning) -> Coded:
    template = coded("takeover_not_possible", "an account on {method} cannot be taken over: post its whole history")
    return filled(template, method=span.method)


@dataclass(frozen=True, kw_only=True)
class Method:
    name: Name
    terms: type[Terms]
    plan: Plan
    #: Each is run on every account, for an event may be wrong just because the account is on another method.
    checks: tuple[Check, ...]
    chart: Chart
    #: From its terms and the book's currency to paragraphs that a person can hold against a contract.
    sentences: Callable[[Any, str], Iterable[Phrase]]
    example: Callable[[Any], Example] = lambda terms: Example()
    #: The fees that `allocate` spreads over a client's kinds of income.
    spread_for_tax: tuple[Fee, ...] = ()
    #: Why a takeover, on a day of that span, cannot start the method off; None if it can.
    at_takeover: Callable[[Takeover, Span, Planning], Coded | None] = _cannot_be_taken_over


METHODS: dict[str, Method] = {}


def register(method: Method) -> None:
    name = method.name[:]
    faults = {
        "its name is taken": name in METHODS,
        "the `method` of its terms is not its name": method.terms.model_fields["method"].default != name,
        "its name and its chart's words must be phrases": not all(
            isinstance(words, Phrase) for words in (method.name, *method.chart)
        ),
        "its plan, its sentences and its checks must be functions": not all(
            map(callable, (method.plan, method.at_takeover, method.sentences, method.example, *method.checks))
        ),
        "it spreads a fee that is of no kind": not set(method.spread_for_tax) <= set(FEES),
    }
    if found := [fault for fault, holds in faults.items() if holds]:
        raise TypeError(f"the method {name} is incomplete: {'; '.join(found)}")
    METHODS[name], TERMS[name] = method, method.terms
