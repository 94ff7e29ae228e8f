"""An account's settlement dates, as its methods plan them, and what is on record for each."""

from bisect import bisect_right
from collections.abc import Mapping
from functools import cached_property
from itertools import groupby
from operator import attrgetter

from ledger.account.charges import Charges, Key, Withheld, corrections_among, in_order
from ledger.account.holdings import Holdings
from ledger.account.method import METHODS
from ledger.account.phase import BilledBefore, Phase, Planning, Settlement
from ledger.account.takeover import lacking_value
from ledger.account.timeline import Timeline, UncertainDays
from ledger.account.values import Values
from ledger.days import FOREVER, Day
from ledger.errors import MissingData
from ledger.events import FEES, Decision, Fee, FeeCharge, FeeRecord, FeeRefund, FeeWaiver, Takeover, TariffTerms
from ledger.events.history import History
from ledger.formula.rules import FIRST_RULES, RULES
from ledger.money import exactly
from ledger.phrases import Coded, coded
from ledger.reference import Dated, Reference

# The last success fee of a high-water-mark product settles on the first working day after its end.
_LOOKAHEAD = 62


class Schedule:
    """Settlements are scheduled at least through `through`, and through the account's last event.

    The rest is for an account that might have been. `terms_end` cuts all terms off after that day, and
    `always_on` and `period_from` are as for `Timeline`. `records` and `withheld` stand in place of those that the
    history gives; with `withheld`, nothing is waived either.
    """

    @exactly
    def __init__(
        self,
        history: History,
        reference: Reference,
        through: Day,
        *,
        terms_end: Day = FOREVER,
        always_on: Dated[TariffTerms] | None = None,
        records: Mapping[Key, list[FeeRecord]] | None = None,
        withheld: Withheld | None = None,
        rules: int = RULES,
        period_from: Day | None = None,
    ) -> None:
        self.rules = rules
        self._always_on, self._period_from = always_on, period_from
        self.history = history
        self.reference = reference
        self.timeline = Timeline(history, reference, always_on, period_from)
        self.code = self.timeline.opening.account
        self.holdings = Holdings(history, reference.currency)
        self._records: list[FeeRecord] = [*history.of(FeeCharge), *history.of(FeeRefund)]
        self.last_event = max(
            *(events[-1].date for events in history.but_valuations() if not isinstance(events[0], Decision)),
            *(waiver.period_end for waiver in history.of(FeeWaiver)),
            *(valuation.date for valuation in history.valuations[-1:]),
            *(record.period_end or record.date for record in self._records),
            self.timeline.opening.date,
        ).toordinal()
        self.through = max(through, self.last_event)
        self._terms_end = terms_end
        self.phases: list[Phase] = []
        self.settlements: dict[Key, Settlement] = {}
        self._given = records, withheld
        self.waivers: dict[Key, list[FeeWaiver]] = {}
        for waiver in history.of(FeeWaiver) if withheld is None else ():
            self.waivers.setdefault((waiver.fee, waiver.period_end.toordinal()), []).append(waiver)
        self._attach()
        self._schedule()
        if self.withheld.paid_elsewhere and any(refund.interest for refund in history.of(FeeRefund)):
            self.holdings = Holdings(history, reference.currency, self.withheld.paid_elsewhere)
            self._schedule()
        elif self._records and any(map(attrgetter("after_fees"), history.valuations)):
            # The 85% test adds back fees on record, and which date those are for follows from the schedule.
            self._schedule()

    def reaching(self, day: Day) -> "Schedule":
        """The same, scheduled through a later day."""
        records, withheld = self._given
        return Schedule(
            self.history, self.reference, day, terms_end=self._terms_end, always_on=self._always_on,
            records=records, withheld=withheld, rules=self.rules, period_from=self._period_from,
        )  # fmt: skip

    @cached_property
    def uncertain_days(self) -> list[UncertainDays]:
        own = [*self.timeline.uncertain_days, *(days for each in self.phases for days in each.uncertain_days)]
        flaw = self.takeover_flaw
        return [UncertainDays(self.timeline.answers_from, FOREVER, MissingData(flaw)), *own] if flaw else own

    def uncertain(self, first: Day, last: Day) -> MissingData | None:
        """What the book lacks, if it cannot tell on which of these days fees settle."""
        return next((days.missing for days in self.uncertain_days if days.first <= last and first <= days.last), None)

    def phase_on(self, day: Day) -> Phase | None:
        return next((each for each in self.phases if each.first <= day <= each.last), None)

    def _schedule(self) -> None:
        values = Values(self.holdings, self.reference, Charges({}, self.withheld))  # No fee comes off.
        horizon = self.through + _LOOKAHEAD
        planning = Planning(self.history, self.timeline, self.reference.calendar, values, horizon, self._terms_end)
        #: Why no fee can be worked out from the account's takeover.
        self.takeover_flaw = self._flaw_of(self.timeline.takeover, planning) if self.timeline.takeover else None
        earlier, self.phases = BilledBefore(0, 0), []
        for method, group in groupby(self.timeline.spans, key=lambda span: span.method):
            spans = [span for span in group if span.first <= min(self._terms_end, self.timeline.closed)]
            if method and spans:
                spans[-1] = spans[-1]._replace(last=min(spans[-1].last, self._terms_end))
                phases, earlier = METHODS[method].plan(spans, earlier, planning)
                self.phases += phases
        planned = {(each.fee, each.day): each for part in self.phases for each in part.settlements}
        self.settlements = {key: planned[key] for key in sorted(planned, key=in_order)}
        self._attach()

    def _attach(self) -> None:
        records, withheld = self._given
        self.records: Mapping[Key, list[FeeRecord]] = self._attached() if records is None else records
        corrections = corrections_among(self.records) if self.rules > FIRST_RULES else []
        #: The fees and dates, settled or merely on record, that the client pays from elsewhere.
        self.invoiced: set[Key] = set()
        if any(span.is_invoiced for span in self.timeline.spans):
            self.invoiced = {key for key, settlement in self.settlements.items() if settlement.invoiced}
            unsettled = self.records.keys() - self.settlements.keys()
            self.invoiced.update(key for key in unsettled if self.timeline.on(key[1]).is_invoiced)
        own = Withheld(self.records, corrections, self.reference.currency, self.invoiced)
        self.withheld: Withheld = withheld or own

    def _attached(self) -> dict[Key, list[FeeRecord]]:
        """A charge is for its `period_end`, else the latest settlement or takeover up to its date, else that date."""
        dates: Mapping[Fee, list[Day]] = {fee: [] for fee in FEES}
        for fee in FEES if self.timeline.takeover else ():
            dates[fee].append(self.timeline.answers_from - 1)
        for fee, day in self.settlements:
            dates[fee].append(day)
        attached: dict[Key, list[FeeRecord]] = {}
        for record in self._records:
            day = (record.period_end or record.date).toordinal()
            if record.period_end is None:
                early = (each.withheld_ahead(record.fee, day) for each in self.phases)
                index = bisect_right(dates[record.fee], day)
                day = next(filter(None, early), dates[record.fee][index - 1] if index else day)
            attached.setdefault((record.fee, day), []).append(record)
        return attached

    def _flaw_of(self, takeover: Takeover, planning: Planning) -> Coded | None:
        span = self.timeline.on(day := takeover.date.toordinal())
        # A mark is a profit under one method and a value under another.
        if self._always_on and Timeline(self.history, self.reference).on(day).method != span.method:
            takeover = Takeover(id=takeover.id, date=takeover.date, account=takeover.account)
        flaw = METHODS[span.method].at_takeover(takeover, span, planning) if span.method else None
        if flaw and self._always_on:
            return coded("taken_over_otherwise", "this tariff needs the account's history from before its takeover")
        valued = any(portfolio.known_from for portfolio in self.holdings.portfolios)
        return flaw or (None if valued else lacking_value(day))
