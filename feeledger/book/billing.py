"""`Book`'s side for billing, and for bringing each finding to an end."""

import datetime as dt
from decimal import Decimal

from feeledger.book.arguments import EARLIEST, DateLike, a_date, a_poster, a_range, a_reason, checked, one_of
from feeledger.book.base import BookBase
from feeledger.writing import bill as billing
from feeledger.writing import correct as correcting
from feeledger.writing import waive_unpaid as waiving
from feeledger.writing.bill import Bill
from feeledger.writing.correct import Corrections
from feeledger.writing.drafts import Asked
from feeledger.writing.review import Reviews, post_reviews
from feeledger.writing.waive import Waiver, post_waiver
from feeledger.writing.waive_unpaid import Waivers
from ledger.account.charges import Key
from ledger.errors import refusal
from ledger.events import FEES
from ledger.events.fields import read_number, refuse
from ledger.logs import log
from ledger.money import rounded
from ledger.phrases import coded, phrase


class Billing(BookBase):
    def bill(
        self,
        *accounts: str,
        through: DateLike,
        allow_provisional: bool = False,
        dry_run: bool = False,
        posted_by: str | None = None,
        from_: DateLike | None = None,
        strict: bool = False,
        expect: int | None = None,
        late: str | None = None,
    ) -> Bill:
        """Post a charge for each sure fee that is owed and not on record, and say what is held.

        `expect` is the position of a dry run: the bill is refused unless it would post the same.
        """
        last, asked = a_date(through, "through", EARLIEST), _asked(accounts, posted_by, late, expect)
        first, _ = a_range(from_, last, "through", last)
        with self._viewing() as view:
            codes, position, settings, closed = (
                view.codes(accounts),
                view.position,
                view.settings,
                view.ledger.closed_through(),
            )
        if last > (today := max(dt.date.today(), settings.today())):
            remedy = phrase("bill through {today} or earlier, or use `quote`", today=today)
            raise refusal(f"through {last}", coded("future_date", "is in the future"), remedy)
        drafting = billing.Drafting(first.toordinal(), last.toordinal(), allow_provisional, strict)
        if dry_run:
            bills = [draft.plan for draft in self._workers.over(position, codes, drafting)]
            billing.require_open(bills, closed, asked.late)
            return billing.summary(bills, position, settings.currency, dry_run=True)
        position, codes = (position, codes) if expect is None else self._as_known(expect, accounts)
        bill = billing.post_bill(
            self._database, asked, drafting, self._workers.over(position, codes, drafting), position
        )
        counts = {"posted": bill.posted, "held": bill.held, "position": bill.position}
        log("billed", book=self.name, **counts, posted_by=asked.posted_by)
        return bill

    def correct(
        self,
        *accounts: str,
        through: DateLike,
        reason: str,
        on: DateLike | None = None,
        refunds_only: bool = False,
        dry_run: bool = False,
        expect: int | None = None,
        late: str | None = None,
        posted_by: str | None = None,
    ) -> Corrections:
        """Post the refunds and extra charges that leave no wrong charge open, dated `on` (default: today).

        With `refunds_only`, what an account would have to pay on balance is waived instead.
        """
        last, asked = a_date(through, "through", EARLIEST), _asked(accounts, posted_by, late, expect)
        with self._viewing() as view:
            codes, position, settings, closed = (
                view.codes(accounts),
                view.position,
                view.settings,
                view.ledger.closed_through(),
            )
        day = a_date(on, "on", settings.today())
        if day <= last:
            cause = coded("not_after_through", "is not after {through}, the last date corrected", through=last)
            raise refusal(f"on {day}", cause, phrase("give the later day on which the money moves"))
        drafting = correcting.Drafting(last.toordinal(), day, a_reason(reason), refunds_only)
        if dry_run:
            plans = [draft.plan for draft in self._workers.over(position, codes, drafting)]
            correcting.require_open(plans, day, closed, asked.late)
            return correcting.summary(plans, day, position, settings.currency, dry_run=True)
        position, codes = (position, codes) if expect is None else self._as_known(expect, accounts)
        drafts = self._workers.over(position, codes, drafting)
        done = correcting.post_corrections(self._database, asked, drafting, drafts, position)
        log("corrected", book=self.name, posted=done.posted, position=done.position, posted_by=asked.posted_by)
        return done

    def waive(
        self,
        account: str,
        fee: str,
        date: DateLike,
        *,
        reason: str,
        amount: Decimal | int | str | None = None,
        dry_run: bool = False,
        late: str | None = None,
        posted_by: str | None = None,
    ) -> Waiver:
        """Give up so much of the fee that settles on that date, or all of it. No later fee catches it up."""
        key = one_of(fee, FEES, "fee"), a_date(date, "date", EARLIEST).toordinal()
        poster, why = a_poster(posted_by), a_reason(reason)
        done = post_waiver(self._database, account, key, amount, why, poster, late, dry_run)
        log("waived", book=self.name, posted=done.posted, position=done.position, posted_by=poster, dry_run=dry_run)
        return done

    def waive_unpaid(
        self,
        *fees: tuple[str, str, DateLike],
        reason: str,
        at_most: Decimal | int | str | None = None,
        dry_run: bool = False,
        expect: int | None = None,
        late: str | None = None,
        posted_by: str | None = None,
    ) -> Waivers:
        """Give up what is owed and not charged of each (account, fee, date), or `at_most` so much, in one commit."""
        keys: dict[str, set[Key]] = {}
        for account, fee, day in fees:
            keys.setdefault(account, set()).add((one_of(fee, FEES, "fee"), a_date(day, "date", EARLIEST).toordinal()))
        if not keys:
            raise refusal("fees", coded("empty", "is empty"), phrase("name at least one fee"))
        most = None if at_most is None else checked(_a_sum, at_most, "at_most")
        asked, drafting = _asked(tuple(keys), posted_by, late, expect), waiving.Drafting(keys, a_reason(reason), most)
        with self._viewing(None if dry_run else expect) as view:
            codes, position = view.codes(keys), view.position
            currency, closed = view.settings.currency, view.ledger.closed_through()
        drafts = self._workers.over(position, codes, drafting)
        if dry_run:
            waiving.require_open(plans := [draft.plan for draft in drafts], closed, asked.late)
            return waiving.summary(plans, position, currency, dry_run=True)
        done = waiving.post_waivers(self._database, asked, drafting, drafts, position)
        log("waived", book=self.name, posted=done.posted, position=done.position, posted_by=asked.posted_by)
        return done

    def review(self, *keys: str, reason: str, dry_run: bool = False, posted_by: str | None = None) -> Reviews:
        """Accept findings and suspicions by their keys: all of them, or none."""
        poster, why = a_poster(posted_by), a_reason(reason)
        done = post_reviews(self._database, dict.fromkeys(key.strip().lower() for key in keys), why, poster, dry_run)
        log("reviewed", book=self.name, posted=done.posted, position=done.position, posted_by=poster, dry_run=dry_run)
        return done

    def _as_known(self, position: int, accounts: tuple[str, ...]) -> tuple[int, list[str]]:
        """Where a dry run was made, and the accounts that it took."""
        with self._viewing(position) as then:
            return then.position, then.codes(accounts)


def _a_sum(value: object) -> Decimal:
    if (amount := read_number(value)) <= 0 or amount != rounded(amount):
        refuse(coded("not_a_sum", "is no sum above 0"), phrase("give one with at most two decimal places"))
    return amount


def _asked(accounts: tuple[str, ...], posted_by: str | None, late: str | None, expect: int | None) -> Asked:
    return Asked(accounts, a_poster(posted_by), None if late is None else a_reason(late, "late"), expect is not None)
