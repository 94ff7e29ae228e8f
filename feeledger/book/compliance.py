"""`Book`'s side for compliance."""

from collections.abc import Mapping
from contextlib import suppress
from decimal import Decimal
from functools import partial

from feeledger.book.answers import Findings, Rows
from feeledger.book.arguments import DateLike, KnownAt, a_moment, a_range, checked
from feeledger.book.base import BookBase
from ledger.errors import BookError, refusal
from ledger.events.fields import FIRST_YEAR, LAST_YEAR, read_name, read_number
from ledger.phrases import coded, phrase
from projections.sql import queries
from projections.sql.catch_up import Refresh, catch_up
from projections.sql.tracking import Tracker
from replay.controls import verify
from replay.controls.screen import BOOK_WIDE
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
        all: bool = False,
    ) -> Findings:
        """One row for each wrong, missing or unexpected charge, blocked fee, breach of contract and grave suspicion.

        `all` adds those that were reviewed.
        """
        with self._viewing(known_at) as view:
            codes, position, latest = view.codes(accounts), view.position, view.latest
            (first, last), currency = a_range(from_, through, "through", latest), view.settings.currency
        question = partial(
            verify.verify,
            first=first.toordinal(),
            last=last.toordinal(),
            latest=latest.toordinal(),
            users=codes if accounts else (),
        )
        produce = partial(self._workers.over, position, [BOOK_WIDE, *codes], question)
        if not (accounts or replay) and known_at is None:
            read = partial(queries.verified, first=first, last=last)
            produce = partial(self._projected, position, last, read, produce)
        return Findings(position, last, produce, by_default=through is None, reviewed=all, currency=currency)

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
