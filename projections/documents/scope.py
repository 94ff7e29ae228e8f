"""What a document is about: one account over a range of days, as known at one position."""

import datetime as dt
from decimal import Decimal
from typing import NamedTuple

from ledger.account.charges import Key, fee_name, in_order, net
from ledger.days import as_date, months_later
from ledger.errors import printable, refusal
from ledger.events import TariffTerms
from ledger.money import ROUBLE, exactly, rounded
from ledger.phrases import coded, phrase
from projections.documents import Report
from projections.locale import Language
from projections.locale.terms import Term, terms_listed
from replay.questions.fees import ChargeRow, charge_rows, fee_row
from replay.view import View

# Every day of a range is worked out, so a mistyped year would take all of a machine's memory.
_YEARS_AHEAD = 3


class FeeLine(NamedTuple):
    """A settlement, or a sum on record where none is: that one has no `due`, and the status `unexpected`."""

    key: Key
    period_start: dt.date | None
    due: Decimal | None
    charged: Decimal | None
    status: str
    reason: str | None
    vat: Decimal | None = None
    invoiced: bool = False

    @property
    def date(self) -> dt.date:
        return as_date(self.key[1])


class Scope:
    @exactly
    def __init__(self, view: View, code: str, first: dt.date, last: dt.date, lang: str) -> None:
        self.view = view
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
        invoiced = key in self.schedule.invoiced
        if key not in self.schedule.settlements:
            charged = rounded(net(self.schedule.records[key]))
            reason = coded("no_settlement", "no such fee settles on this date")
            return FeeLine(key, None, None, charged, "unexpected", reason, None, invoiced)
        row = fee_row(self.fold, self.fold.outcome(key))
        return FeeLine(key, row.period_start, row.due, row.charged, row.status, row.reason, row.vat, invoiced)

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

    @property
    def recorded_at(self) -> dt.datetime:
        return dt.datetime.fromisoformat(self.head.recorded_at)

    def report(self, kind: str, also_blocked: tuple[str, ...] = ()) -> Report:
        blocked = [
            phrase("{what}: {reason}", what=fee_name(line.key), reason=line.reason)
            for line in self.fees
            if line.status == "blocked"
        ]
        dates = as_date(self.first), as_date(self.last)
        return Report(
            self.schedule.code, kind, *dates, self.head.position, self.head.root.hex(), (*blocked, *also_blocked)
        )
