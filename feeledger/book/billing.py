"""`Book`'s side for billing, for bringing each finding to an end, and for closing a period."""

import datetime as dt
from decimal import Decimal

from feeledger.book.arguments import EARLIEST, DateLike, a_date, a_moment, a_poster, a_range, a_reason, checked, one_of
from feeledger.book.base import BookBase
from feeledger.writing.bill import Bill, Charging
from feeledger.writing.close import Closer, Closing
from feeledger.writing.correct import Correcting, Corrections
from feeledger.writing.drafts import Asked, carry_out
from feeledger.writing.review import Reviewing, Reviews
from feeledger.writing.waive import Waiver, WaivingOne
from feeledger.writing.waive_unpaid import Waivers, WaivingMany
from ledger.account.charges import Key
from ledger.errors import refusal
from ledger.events import FEES
from ledger.events.fields import read_number, refuse
from ledger.events.of_account import in_hundredths
from ledger.logs import log
from ledger.phrases import coded, phrase
from ledger.posting.closed import late_reason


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
        last, asked = a_date(through, "through", EARLIEST), _asked(accounts, posted_by, dry_run, late, expect)
        first, _ = a_range(from_, last, "through", last)
        if last > (today := max(dt.date.today(), self._today())):
            remedy = phrase("bill through {today} or earlier, or use `quote`", today=today)
            raise refusal(f"through {last}", coded("future_date", "is in the future"), remedy)
        done = carry_out(self._workers, Charging(first.toordinal(), last.toordinal(), allow_provisional, strict), asked)
        self._log("billed", asked, posted=done.posted, held=done.held, position=done.position)
        return done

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
        last, asked = a_date(through, "through", EARLIEST), _asked(accounts, posted_by, dry_run, late, expect)
        day = a_date(on, "on", self._today())
        if day <= last:
            cause = coded("not_after_through", "is not after {through}, the last date corrected", through=last)
            remedy = phrase("give the later day on which the money moves, or correct through an earlier date")
            raise refusal(f"on {day}", cause, remedy)
        done = carry_out(self._workers, Correcting(last.toordinal(), day, a_reason(reason), refunds_only), asked)
        self._log("corrected", asked, posted=done.posted, position=done.position)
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
        unpaid: bool = False,
    ) -> Waiver:
        """Give up so much of the fee that settles on that date, or all of it. No later fee catches it up.

        With `unpaid`, no more is given up than is owed and not charged, so that no refund falls due.
        """
        fees, asked = {account: [_a_fee(fee, date)]}, _asked((account,), posted_by, dry_run, late)
        done = carry_out(self._workers, WaivingOne(fees, a_reason(reason), _a_sum(amount, "amount"), unpaid), asked)
        self._log("waived", asked, posted=done.posted, position=done.position)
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
        """`waive` with `unpaid`, for each (account, fee, date) and in one commit. `at_most` is its `amount`."""
        keys: dict[str, set[Key]] = {}
        for account, fee, day in fees:
            keys.setdefault(account, set()).add(_a_fee(fee, day))
        if not keys:
            raise refusal("fees", coded("empty", "is empty"), phrase("name at least one fee"))
        waiving = WaivingMany(keys, a_reason(reason), _a_sum(at_most, "at_most"), unpaid=True)
        done = carry_out(self._workers, waiving, asked := _asked(tuple(keys), posted_by, dry_run, late, expect))
        self._log("waived", asked, posted=done.posted, position=done.position)
        return done

    def review(self, *keys: str, reason: str, dry_run: bool = False, posted_by: str | None = None) -> Reviews:
        """Accept findings and suspicions by their keys: all of them, or none."""
        reviewing = Reviewing(dict.fromkeys(key.strip().lower() for key in keys), a_reason(reason))
        done = carry_out(self._workers, reviewing, asked := _asked((), posted_by, dry_run))
        self._log("reviewed", asked, posted=done.posted, position=done.position)
        return done

    def close_period(
        self,
        *,
        through: DateLike,
        reason: str | None = None,
        dry_run: bool = False,
        expect: int | None = None,
        posted_by: str | None = None,
    ) -> Closing:
        """Close the book through a day, if nothing stands in the way or there is a `reason`; and list what does.

        `expect` is the position of a dry run: the close is refused if its obstacles or balances have changed since.
        """
        closer = Closer(a_date(through, "through", EARLIEST), None if reason is None else a_reason(reason))
        with self._viewing() as view:
            closer.require_closable(view)
        done = carry_out(self._workers, closer, asked := _asked((), posted_by, dry_run, None, expect))
        self._log("closed", asked, posted=done.posted, position=done.position)
        return done

    def _today(self) -> dt.date:
        with self._viewing() as view:
            return view.settings.today()

    def _log(self, deed: str, asked: Asked, **counts: int) -> None:
        if not asked.dry_run:
            log(deed, book=self.name, **counts, posted_by=asked.posted_by)


def _a_fee(fee: str, day: DateLike) -> Key:
    return one_of(fee, FEES, "fee"), a_date(day, "date", EARLIEST).toordinal()


def _a_sum(given: object, name: str) -> Decimal | None:
    def read(value: object) -> Decimal:
        if (amount := read_number(value)) <= 0:
            refuse(coded("not_a_sum", "is no sum above 0"), phrase("give the sum to be waived, or none for all of it"))
        return in_hundredths(amount)

    return None if given is None else checked(read, given, name)


def _asked(
    accounts: tuple[str, ...], posted_by: str | None, dry_run: bool, late: str | None = None, expect: int | None = None
) -> Asked:
    return Asked(accounts, a_poster(posted_by), dry_run, late_reason(late), a_moment(expect, "expect"))
