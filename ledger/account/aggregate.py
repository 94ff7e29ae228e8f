"""An account, rebuilt from its stream.

Events arrive late, and one from last year moves every mark since. So an account keeps no snapshot: it folds its
whole stream, in the order of business dates, as far as it is asked.
"""

import datetime as dt
from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import dataclass
from decimal import Decimal

from ledger.account.fold import Fold, Outcome, Status
from ledger.account.phase import Course, PeriodState
from ledger.account.schedule import Schedule
from ledger.days import FOREVER, Day, as_date
from ledger.errors import MissingData
from ledger.events import AccountOpening
from ledger.events.history import History, StoredEntry
from ledger.money import exactly, rounded
from ledger.phrases import Phrase, joined
from ledger.reference import Reference


@dataclass(frozen=True, slots=True)
class State:
    """The end of a day, after its settlements. A figure is None where the method has none, or it is blocked."""

    currency: str
    value: Decimal | None
    period_start: dt.date | None
    retained_success_fee: Decimal | None
    hwm: Decimal | None
    inv: Decimal | None
    pnl: Decimal | None
    status: Status
    reason: Phrase | None


class Account:
    def __init__(self, schedule: Schedule) -> None:
        self.code, self.version = schedule.code, schedule.history.version
        self.schedule = schedule
        self.fold = Fold(schedule)

    @classmethod
    def projector(
        cls, reference: Reference, through: Day = 0
    ) -> Callable[[None, Iterable[StoredEntry]], "Account | None"]:
        """How the repository rebuilds one. Saying `through` which day it will be asked spares a second schedule."""

        def project(_: None, entries: Iterable[StoredEntry]) -> Account | None:
            history = History(entries)
            return cls(Schedule(history, reference, through)) if history.of(AccountOpening) else None

        return project

    @exactly
    def fees(self, through: dt.date, since: dt.date = dt.date.min) -> list[Outcome]:
        """What each settlement comes to, in settling order."""
        return self.reaching(through.toordinal()).outcomes(since.toordinal(), through.toordinal())

    @exactly
    def state_on(self, on: dt.date) -> State:
        fold = self.reaching(day := on.toordinal())
        currency, phase = fold.timeline.on(day).currency, fold.schedule.phase_on(day)
        value, period, lacking = None, phase and PeriodState(phase.period_start(day)), []
        with fold.aside():
            try:
                value = fold.values.value(day, currency)
            except MissingData as missing:
                lacking.append(missing.reason)
            try:
                if phase and period:
                    fold.require_certain(period.period_start or day, day)
                    with suppress(MissingData):
                        period = period._replace(inv=phase.invested(fold, day))
                    period = phase.state(fold, day)
                elif (takeover := fold.timeline.takeover) and takeover.date == on:
                    period = PeriodState(None, None, takeover.hwm, takeover.inv, takeover.pnl)
                    lacking += [flaw] if (flaw := fold.schedule.takeover_flaw) and flaw not in lacking else []
            except MissingData as missing:
                lacking.append(missing.reason)
            stale = list(fold.notes.stale.values())
        retained, hwm, inv, pnl = map(_money, period[1:] if period else (None,) * 4)
        start = as_date(period.period_start) if period and period.period_start else None
        status: Status = "blocked" if lacking else "provisional" if stale else "final"
        return State(currency, _money(value), start, retained, hwm, inv, pnl, status, joined(lacking or stale))

    @exactly
    def course_after(self, last: dt.date) -> Course | None:
        """How the running figures go on from a day that no event follows. None unless they are final."""
        fold, since = self.fold, last.toordinal() + 1
        schedule, phase = fold.schedule, fold.schedule.phase_on(since)
        changes = (
            *(day for _, day in schedule.settlements),
            *(each.first for each in schedule.phases if each is not phase),
        )
        until = min(
            schedule.through, fold.timeline.on(since).last, fold.timeline.closed, phase.last if phase else FOREVER
        )
        until = min([until, *(day - 1 for day in changes if day >= since)])
        if since > until or since < fold.timeline.answers_from:
            return None
        if phase is None:
            return Course(since, until, PeriodState(None))
        with fold.aside(), suppress(MissingData):
            fold.require_certain(phase.period_start(since) or since, until)
            course = phase.course(fold, since, until)
            return None if fold.notes.stale else course
        return None

    def ending_on(self, last: dt.date) -> "Account":
        """The account if that were the last day of its terms. Each charge stays with the settlement it was for."""
        real, day = self.reaching(last.toordinal()).schedule, last.toordinal()
        dated = {key: [record for record in own if record.date <= last] for key, own in real.records.items()}
        records = {key: own for key, own in dated.items() if own}
        return Account(Schedule(real.history.dated_through(last), real.reference, day, terms_end=day, records=records))

    def always_on(self, tariff: str) -> "Account":
        """The account if it had always been on that tariff, and nothing had been charged."""
        real, terms = self.schedule, self.schedule.reference.tariffs[tariff]
        return Account(
            Schedule(real.history, real.reference, real.through, always_on=terms, records={}, withheld=real.withheld)
        )

    def reaching(self, day: Day) -> Fold:
        return self.fold if day <= self.schedule.through else Fold(self.schedule.reaching(day))


def _money(value: Decimal | None) -> Decimal | None:
    return None if value is None else rounded(value)
