"""`Book`'s questions about fees, state, returns and the log."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial

from feeledger.book.answers import Rows
from feeledger.book.arguments import EARLIEST, DateLike, KnownAt, a_date, a_range, one_of
from feeledger.book.base import BookBase
from feeledger.book.tariffs import require_tariff
from feeledger.writing.holds import doubted
from ledger.events import FEES
from ledger.phrases import joined
from projections.sql import queries
from replay.controls.doubts import Doubts
from replay.questions import explain, fees, log, returns, state
from replay.questions.explain import Explanation
from replay.questions.fees import FeeRow
from replay.questions.leaving import Leaving, leaving
from replay.questions.log import LogRow
from replay.questions.returns import ReturnsRow
from replay.questions.state import StateRow


class Questions(BookBase):
    def accounts(self, *, known_at: KnownAt = None) -> list[str]:
        """The codes of the book's accounts, in order."""
        with self._viewing(known_at) as view:
            return list(view.openings)

    def log(self, *accounts: str, after: int = 0, ids: Sequence[str] = (), known_at: KnownAt = None) -> Rows[LogRow]:
        """The events as recorded, from the position that follows `after`; with `ids`, only those."""
        with self._viewing(known_at) as view:
            codes, position = view.streams(accounts), view.position

        def produce() -> Iterator[LogRow]:
            with self._viewing(position) as pinned:
                yield from log.log(pinned, codes, min(max(after, 0), position), ids)

        return Rows(position, None, produce)

    def fees(
        self,
        *accounts: str,
        from_: DateLike | None = None,
        through: DateLike | None = None,
        tariff: str | None = None,
        replay: bool = False,
        known_at: KnownAt = None,
    ) -> Rows[FeeRow]:
        """One row for each settlement. With `tariff`: as if always on it, and nothing had been charged.

        `replay` leaves the projections alone, as naming accounts or `known_at` does too.
        """
        with self._viewing(known_at) as view:
            codes, position = view.codes(accounts), view.position
            first, last = a_range(from_, through, "through", view.latest)
            require_tariff(view, tariff)
        question = partial(fees.fees_and_beyond, tariff=tariff, first=first.toordinal(), last=last.toordinal())
        produce = partial(self._workers.over, position, codes, question)
        if not (accounts or replay or tariff) and known_at is None:
            produce = partial(self._projected, position, last, partial(queries.fees, first=first, last=last), produce)
        return Rows(position, last, produce, by_default=through is None)

    def explain(
        self,
        account: str,
        fee: str,
        date: DateLike,
        *,
        days: bool = False,
        known_at: KnownAt = None,
        quote: DateLike | None = None,
    ) -> Explanation:
        """The derivation of one settlement; with `days`, its day-by-day rows too.

        With `quote`, that of a fee which `quote` gives for that last day.
        """
        last = None if quote is None else a_date(quote, "quote", EARLIEST).toordinal()
        name, day = one_of(fee, FEES, "fee"), a_date(date, "date", EARLIEST)
        with self._viewing(known_at) as view:
            return explain.explain(view, view.codes([account])[0], name, day.toordinal(), days, last)

    def state(self, *accounts: str, on: DateLike | None = None, known_at: KnownAt = None) -> Rows[StateRow]:
        """Value, period, retained fee, HWM, INV and PnL, after the settlements of the day `on`."""
        with self._viewing(known_at) as view:
            codes, position, day = view.codes(accounts), view.position, a_date(on, "on", view.latest)
        question = partial(state.state, day=day.toordinal())
        return Rows(position, day, partial(self._workers.over, position, codes, question))

    def quote(self, *accounts: str, on: DateLike | None = None, known_at: KnownAt = None) -> Rows[FeeRow]:
        """The fees that would settle if `on` were the last day of each account's terms."""
        with self._viewing(known_at) as view:
            codes, position, day = view.codes(accounts), view.position, a_date(on, "on", view.latest)
        question = partial(fees.quote, day=day.toordinal())
        return Rows(position, day, partial(self._workers.over, position, codes, question))

    def leaving(self, account: str, *, on: DateLike | None = None, known_at: KnownAt = None) -> Leaving:
        """The fees of one account's `quote` in words, with their total and what would be left to pay out."""
        with self._viewing(known_at) as view:
            code, day = view.codes([account])[0], a_date(on, "on", view.latest).toordinal()
            found, doubts = leaving(view, code, day), Doubts(view.account(code, day).fold)
        # Money is paid out by this answer, so what would hold a bill leaves it in doubt too.
        since = min((fee.period_start for fee in found.fees), default=found.on).toordinal()
        doubt = next(doubts.between(since - 1, day), None)
        if doubt and doubt.grade == "grave" and found.status != "blocked":
            return replace(found, status="provisional", reason=joined(filter(None, (doubted(doubt), found.reason))))
        return found

    def returns(
        self,
        *accounts: str,
        from_: DateLike | None = None,
        to: DateLike | None = None,
        by: str | None = None,
        skip_first_day: bool = False,
        inflows_at_start: bool = False,
        known_at: KnownAt = None,
    ) -> Rows[ReturnsRow]:
        """Absolute, time-weighted and money-weighted returns: of the range, or `by` month, quarter or year."""
        with self._viewing(known_at) as view:
            codes, position = view.codes(accounts), view.position
            first, last = a_range(from_, to, "to", view.latest)
        question = partial(
            returns.returns,
            first=first.toordinal(),
            last=last.toordinal(),
            by=None if by is None else one_of(by, returns.MONTHS, "by"),
            convention=returns.Convention(skip_first_day, inflows_at_start),
        )
        return Rows(position, last, partial(self._workers.over, position, codes, question))
