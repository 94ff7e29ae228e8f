"""An account's value and running figures at the end of a day."""

from decimal import Decimal

from ledger.days import Day, as_date
from ledger.fold import Fold
from ledger.methods.protocol import Standing
from ledger.money import exactly, rounded
from ledger.phrases import Gap, joined
from replay.rows import StateRow
from replay.view import View


def state(view: View, code: str, day: Day) -> list[StateRow]:
    account = view.account(code, day)
    return [state_row(Fold(account), day)] if account.timeline.opened <= day else []


@exactly
def state_row(fold: Fold, day: Day) -> StateRow:
    span, engagement = fold.timeline.on(day), fold.account.engagement_on(day)
    value, standing, currency, gaps = None, None, span.currency, []
    with fold.aside():
        try:
            value = fold.values.value(day, currency)
        except Gap as gap:
            gaps.append(gap.reason)
        if engagement:
            standing = Standing(engagement.period_start(day))
            try:
                fold.require_certain(standing.period_start, day)
                standing = engagement.standing(fold, day)
            except Gap as gap:
                gaps.append(gap.reason)
        carried = list(fold.values.carried.values())
    retained, hwm, inv, pnl = map(_money, standing[1:]) if standing else (None,) * 4
    return StateRow(
        account=fold.account.code,
        on=as_date(day),
        client=fold.timeline.opening.client,
        tariff=span.tariff,
        method=span.method,
        strategy=span.strategy,
        currency=currency,
        value=_money(value),
        period_start=as_date(standing.period_start) if standing else None,
        retained_success_fee=retained,
        hwm=hwm,
        inv=inv,
        pnl=pnl,
        status="blocked" if gaps else "provisional" if carried else "final",
        reason=joined(gaps or carried),
    )


def _money(value: Decimal | None) -> Decimal | None:
    return None if value is None else rounded(value)
