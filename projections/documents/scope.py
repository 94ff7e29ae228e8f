"""What a document is about: one account over a range of days, as known at one position."""

import datetime as dt
from decimal import Decimal
from functools import cached_property
from typing import NamedTuple

from ledger.account.charges import Key, fee_name, in_order, net
from ledger.days import as_date, months_later
from ledger.errors import MissingData, printable, refusal
from ledger.events import TariffTerms
from ledger.events.own_ids import NOT_DEBITED
from ledger.money import ROUBLE, exactly, rounded
from ledger.phrases import coded, phrase
from projections.documents import Report
from projections.documents.cautions import cautions
from projections.locale import Language
from projections.locale.terms import Term, terms_listed
from replay.audit.pack_view import PackView
from replay.controls.screen import BOOK_WIDE
from replay.controls.verify import Finding, verify
from replay.questions.fees import ChargeRow, charge_rows, fee_row
from replay.questions.returns import values_on_record
from replay.view import View

# Every day of a range is worked out, so a mistyped year would take all of a machine's memory.
_YEARS_AHEAD = 3


def is_billed(id: str) -> bool:
    """Whether `bill` or `correct` posted this charge or refund, so that it does not show that money moved."""
    return id.startswith(NOT_DEBITED)


class FeeLine(NamedTuple):
    """A settlement, or a sum on record where none is: that one has no `due`, and the status `unexpected`.

    `billed` and `debited` are the two parts of `charged`.
    """

    key: Key
    period_start: dt.date | None
    due: Decimal | None
    charged: Decimal | None
    status: str
    reason: str | None
    vat: Decimal | None = None
    invoiced: bool = False
    waived: Decimal | None = None
    billed: Decimal | None = None
    debited: Decimal | None = None

    @property
    def date(self) -> dt.date:
        return as_date(self.key[1])


class Scope:
    @exactly
    def __init__(self, view: View, code: str, first: dt.date, last: dt.date, lang: str) -> None:
        self.view = view
        self.pack = view if isinstance(view, PackView) else None
        self.language = Language(lang)
        #: The book's, in which fees are due.
        self.currency = view.reference.currency
        account = view.account(code, last.toordinal())
        self.schedule, self.fold = account.schedule, account.fold
        timeline = self.schedule.timeline
        if last.toordinal() < timeline.opened:
            cause = coded(
                "opened_later",
                "was opened on {date}, after the range's last day, {last}",
                date=timeline.opening.date,
                last=last,
            )
            raise refusal(phrase("account {code}", code=printable(code)), cause, phrase("give a later `to`"))
        if timeline.takeover and last <= timeline.takeover.date:
            cause = coded(
                "taken_over_later",
                "was taken over on {date}, and the book answers for it only from the next day",
                date=timeline.takeover.date,
            )
            raise refusal(phrase("account {code}", code=printable(code)), cause, phrase("give a later `to`"))
        known = max(view.latest.toordinal(), self.schedule.last_event)
        if min(last.toordinal(), timeline.closed) > months_later(known, 12 * _YEARS_AHEAD):
            end, years = as_date(known), _YEARS_AHEAD
            cause = coded(
                "too_far_ahead",
                "{last} is over {years} years past what the book knows, which ends on {end}",
                last=last,
                years=years,
                end=end,
            )
            raise refusal("to", cause, phrase("give an earlier date"))
        self.first, self.last = max(first.toordinal(), timeline.opened, timeline.answers_from), last.toordinal()
        self.head = view.recorder.head
        keys = {
            key for key in (*self.schedule.settlements, *self.schedule.records) if self.first <= key[1] <= self.last
        }
        lines = [self.line(key) for key in sorted(keys, key=in_order)]
        self.fees = [line for line in lines if line.period_start or line.charged]
        self.spans = timeline.between(self.first, min(self.last, timeline.closed))

    def line(self, key: Key) -> FeeLine:
        invoiced, records = key in self.schedule.invoiced, self.schedule.records.get(key, [])
        parts = ([each for each in records if is_billed(each.id) == billed] for billed in (True, False))
        billed, debited = (rounded(net(part)) if part else None for part in parts)
        if key not in self.schedule.settlements:
            charged = rounded(net(self.schedule.records[key]))
            reason = coded("no_settlement", "no such fee settles on this date")
            return FeeLine(key, None, None, charged, "unexpected", reason, None, invoiced, None, billed, debited)
        row = fee_row(self.fold, self.fold.outcome(key))
        head = key, row.period_start, row.due, row.charged, row.status, row.reason
        return FeeLine(*head, row.vat, invoiced, row.waived, billed, debited)

    @cached_property
    def findings(self) -> list[Finding]:
        """What `verify` gives for the range, reviewed ones too, and for the rates and indices that the account uses."""
        code, days = self.schedule.code, (self.first, self.last, self.view.latest.toordinal())
        found = [*verify(self.view, BOOK_WIDE, *days, [code]), *verify(self.view, code, *days)]
        return [finding for each in found for finding in each.findings]

    @exactly
    def is_empty(self) -> bool:
        """No fee, charge or flow falls in the range, and the account holds nothing in it."""
        schedule, last = self.schedule, min(self.last, self.schedule.timeline.closed)
        if any(line.due != 0 for line in self.fees) or self.charges() or schedule.holdings.moves(self.first, self.last):
            return False
        values, currency = values_on_record(schedule), schedule.timeline.on(last).currency
        try:
            return last < self.first or not any(values.net_value(d, currency) for d in range(self.first - 1, last + 1))
        except MissingData:
            return False

    def charges(self) -> list[ChargeRow]:
        """Each charge and refund that is dated in the range, or is for a date in it."""
        first, last = as_date(self.first), as_date(self.last)
        rows = charge_rows(self.schedule, self.schedule.records)
        return [row for row in rows if first <= row.date <= last or first <= row.period_end <= last]

    @property
    def terms(self) -> list[TariffTerms]:
        """Those in force on some day of the range, in order."""
        return list({span.terms.id: span.terms for span in self.spans if span.terms}.values())

    def listed(self, terms: TariffTerms, every: bool) -> list[Term]:
        roubles = ROUBLE in (self.currency, *(span.currency for span in self.schedule.timeline.spans))
        return list(terms_listed(self.language, terms.terms, every, roubles))

    def report(self, kind: str, also_blocked: tuple[str, ...] = (), warnings: tuple[str, ...] = ()) -> Report:
        blocked = [
            phrase("{what}: {reason}", what=fee_name(line.key), reason=line.reason)
            for line in self.fees
            if line.status == "blocked"
        ]
        head = self.schedule.code, kind, as_date(self.first), as_date(self.last), self.head.position
        warnings = (*cautions(self.findings, [line.status for line in self.fees]), *warnings)
        return Report(*head, self.head.root.hex(), (*blocked, *also_blocked), warnings)
