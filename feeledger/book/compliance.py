"""`Book`'s side for compliance and billing."""

from collections.abc import Mapping
from contextlib import suppress
from datetime import date
from decimal import Decimal
from functools import partial

from feeledger.book.answers import Findings, Rows
from feeledger.book.arguments import EARLIEST, DateLike, KnownAt, a_date, a_moment, a_poster, a_range, checked
from feeledger.book.base import BookBase
from feeledger.writing import bill as billing
from feeledger.writing.bill import Bill
from ledger.errors import BookError, refusal
from ledger.events.fields import FIRST_YEAR, LAST_YEAR, read_name, read_number
from ledger.logs import log
from ledger.phrases import coded, phrase
from projections.sql import queries
from projections.sql.catch_up import Refresh, catch_up
from projections.sql.tracking import Tracker
from replay.controls import verify
from replay.questions import allocate, changes
from replay.questions.allocate import Allocation
from replay.questions.changes import Change
from replay.view import viewing

_FEW_EVENTS, _FEW_ACCOUNTS = 5_000, 100


class Compliance(BookBase):
    def verify(
        self,
        *accounts: str,
        from_: DateLike | None = None,
        through: DateLike | None = None,
        replay: bool = False,
        known_at: KnownAt = None,
    ) -> Findings:
        """One row for each wrong, missing or unexpected charge, blocked fee and breach of contract."""
        with self._viewing(known_at) as view:
            codes, position, latest = view.codes(accounts), view.position, view.latest
            first, last = a_range(from_, through, "through", latest)
        question = partial(verify.verify, first=first.toordinal(), last=last.toordinal(), latest=latest.toordinal())
        produce = partial(self._workers.over, position, codes, question)
        if not (accounts or replay) and known_at is None:
            read = partial(queries.verified, first=first, last=last)
            produce = partial(self._projected, position, last, read, produce)
        return Findings(position, last, produce, by_default=through is None)

    def bill(
        self,
        *accounts: str,
        through: DateLike,
        allow_provisional: bool = False,
        dry_run: bool = False,
        posted_by: str | None = None,
    ) -> Bill:
        """Post a charge for each final settlement above 0 with nothing on record, and say what is held."""
        last, poster = a_date(through, "through", EARLIEST), a_poster(posted_by)
        with self._viewing() as view:
            codes, position, today = view.codes(accounts), view.position, max(date.today(), view.settings.today())
        if last > today:
            remedy = phrase("bill through {today} or earlier, or use `quote`", today=today)
            raise refusal(f"through {last}", coded("future_date", "is in the future"), remedy)
        drafting = billing.Drafting(last.toordinal(), allow_provisional)
        drafts = self._workers.over(position, codes, drafting)
        if dry_run:
            return billing.summary([line for draft in drafts for line in draft.lines], position, dry_run=True)
        bill = billing.post_bill(self._database, list(accounts), drafting, drafts, position, poster)
        log(
            "billed",
            book=self.name,
            posted=bill.posted,
            held=bill.held,
            position=bill.position,
            posted_by=poster,
        )
        return bill

    def changes(
        self,
        *accounts: str,
        since: KnownAt,
        from_: DateLike | None = None,
        through: DateLike | None = None,
        known_at: KnownAt = None,
    ) -> Rows[Change]:
        """The fees that differ between the book as known at `since` and as known now, or at `known_at`."""
        with viewing(self._database, a_moment(since, "since")) as then:
            start, earlier = then.position, then.openings
        with self._viewing(known_at) as view:
            if start > view.position:
                cause = coded("range_reversed", "is later than known_at")
                raise refusal("since", cause, phrase("give the earlier moment as since"))
            # An account whose opening was reversed is gone from the book, and so are its fees.
            codes = view.streams(accounts) or sorted({*earlier, *view.openings})
            position, (first, last) = view.position, a_range(from_, through, "through", view.latest)
        question = partial(changes.changes, since=start, first=first.toordinal(), last=last.toordinal())
        return Rows(position, last, partial(self._workers.over, position, codes, question))

    def allocate(
        self, client: str, *, year: int, income: Mapping[str, Decimal | int | str], known_at: KnownAt = None
    ) -> list[Allocation]:
        """Spread a year's success and advisory fees over kinds of income, in proportion to the positive ones."""
        if not FIRST_YEAR <= year <= LAST_YEAR:
            remedy = phrase("give a year from {first} to {last}", first=FIRST_YEAR, last=LAST_YEAR)
            raise refusal(phrase("year {year}", year=year), coded("year_out_of_range", "is out of range"), remedy)
        incomes = {checked(read_name, kind, "income"): checked(read_number, income[kind], kind) for kind in income}
        with self._viewing(known_at) as view:
            return allocate.allocate(view, client, year, incomes)

    def keep_up(self) -> None:
        """After a write: catch the projections up, if the book has them and that is quickly done."""
        with suppress(BookError):
            with self._viewing() as view:
                tracked = Tracker(view.recorder.connection).tracked()
                near = tracked is not None and view.position - tracked.position <= _FEW_EVENTS
            if near:
                catch_up(self._workers, at_most=_FEW_ACCOUNTS, timeout=0)

    def refresh(self) -> Refresh:
        """Bring the projections up to the log, building them if the book has none."""
        return self._caught_up(rebuild=False)

    def rebuild(self) -> Refresh:
        """Drop the projections' rows and replay them."""
        return self._caught_up(rebuild=True)

    def _caught_up(self, rebuild: bool) -> Refresh:
        refresh = catch_up(self._workers, rebuild=rebuild)
        if refresh is None:
            raise RuntimeError("a catch-up with no limit gave up")
        return refresh
