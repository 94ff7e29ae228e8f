"""`Book`'s side for the firm's accounts: closing a period, the journal, and revenue."""

import os
import pickle
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import ExitStack, closing
from datetime import date
from decimal import Decimal
from functools import partial
from itertools import groupby
from typing import TypeVar

from feeledger.book.answers import Rows
from feeledger.book.arguments import EARLIEST, DateLike, KnownAt, a_date, a_poster, a_range, a_reason, one_of
from feeledger.book.base import BookBase
from feeledger.readers.sources import from_path
from feeledger.readers.text import limits
from feeledger.readers.text.decoding import check_text, encoding_of, head_of
from feeledger.readers.text.toml_text import parse_toml
from feeledger.writing import close
from feeledger.writing.close import Closing
from feeledger.writing.drafts import Asked
from ledger.errors import excerpt, printable
from ledger.events.parsing import suggestion
from ledger.logs import log
from ledger.money import exactly
from ledger.notices import Notices
from ledger.phrases import coded, phrase
from ledger.posting.derived_ids import scratch_table
from projections.documents.journal import Chart, as_hledger
from replay.accounting import closes, journal, revenue
from replay.accounting.closes import CloseRow
from replay.accounting.entries import JournalRow, Remark, add_balances
from replay.accounting.journal import Replayed
from replay.accounting.revenue import RevenueRow, Share

_T = TypeVar("_T")

ChartLike = str | os.PathLike[str] | Mapping[str, object] | None

_KINDS = {
    "blocked_fee_left_out": phrase("blocked fees"),
    "provisional_fee_counted": phrase("provisional fees"),
    "close_balance_differs": phrase("balances that differ"),
    "unknown_tariff": phrase("unknown tariffs"),
}


class Remarked(Rows[_T]):
    """Rows of sums in `currency`, whose `warnings` name the fees that are left out or provisional."""

    def __init__(
        self, position: int, through: date, currency: str, produce: Callable[[], Iterator[_T | Remark]]
    ) -> None:
        super().__init__(position, through, self._rows, by_default=True)
        self.currency = currency
        self._remarked = produce
        self._sound = True

    def _rows(self) -> Iterator[_T]:
        notices = Notices()
        for item in self._remarked():
            if isinstance(item, Remark):
                notices.add(item.line, _KINDS[item.line.code])
                self._sound &= not item.grave
            else:
                yield item
        self._warnings = notices.lines()

    @property
    def sound(self) -> bool:
        """No fee is blocked, and every close used still has its balances. Free after a pass; before, it makes one."""
        if self._warnings is None:
            deque(self, 0)
        return self._sound


class Journal(Remarked[JournalRow], Rows[JournalRow]):
    """The rows of `journal`, by date and then by account."""

    chart = Chart()

    def as_hledger(self) -> Iterator[str]:
        """The same as the text of an hledger journal, in pieces. Its warnings follow as comments."""
        yield from as_hledger(self, self.chart, self.currency)
        yield from (f"\n; warning: {printable(warning)}\n" for warning in self.warnings)


class Revenue(Remarked[RevenueRow], Rows[RevenueRow]):
    """The rows of `revenue`, in the order of their keys."""


class Accounting(BookBase):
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
        last, poster = a_date(through, "through", EARLIEST), a_poster(posted_by)
        why = None if reason is None else a_reason(reason)
        with self._viewing() as view:
            close.require_closable(view, last)
        with self._viewing(None if dry_run else expect) as view:
            codes, position = view.codes(()), view.position
        drafts = list(self._workers.over(position, codes, close.Drafting(last.toordinal())))
        with self._viewing(position) as view:
            done = close.summary(view, (draft.plan for draft in drafts), last, why, dry_run)
        if (done.closed or expect is not None) and not dry_run:
            done = close.post_close(
                self._database, Asked((), poster, expects=expect is not None), last, why, drafts, position
            )
            log("closed", book=self.name, posted=done.posted, position=done.position, posted_by=poster)
        return done

    def closes(self, *, known_at: KnownAt = None) -> Rows[CloseRow]:
        """The closes in force, earliest first. The answer's `through` is the last closed day, if there is one."""
        with self._viewing(known_at) as view:
            rows = closes.closes(view)
            return Rows(view.position, rows[-1].date if rows else None, partial(iter, rows))

    def journal(
        self,
        *accounts: str,
        from_: DateLike | None = None,
        to: DateLike,
        accruals: bool = False,
        chart: ChartLike = None,
        known_at: KnownAt = None,
    ) -> Journal:
        """The firm's double entry for its fees. That of a closed period never changes.

        `chart` is the path of a chart of accounts, or its tables as a mapping.
        """
        own, (first, last) = _a_chart(chart), a_range(from_, to, "to", EARLIEST)
        with self._viewing(known_at) as view:
            codes = view.streams(accounts) or journal.ever_opened(view)
            position, currency, tariffs = view.position, view.settings.currency, set(view.reference.tariffs)
            periods = journal.periods(view, first.toordinal(), last.toordinal())
            # A close keeps the balances of the whole book.
            used = [] if accounts else [row for row in closes.closes(view) if _ends_one(row, periods)]
        question = partial(
            journal.journal, periods=periods, first=first.toordinal(), last=last.toordinal(), accrue=accruals
        )

        def produce() -> Iterator[JournalRow | Remark]:
            replayed: dict[int, dict[str, Decimal]] = {row.position: {} for row in used}
            with closing(_Sorter[JournalRow]()) as rows:
                for item in self._workers.over(position, codes, question):
                    if isinstance(item, JournalRow):
                        rows.add(str(item.date), own.applied(item) if own.accounts else item)
                    elif isinstance(item, Replayed):
                        exactly(add_balances)(replayed.setdefault(item.position, {}), item.balances)
                    else:
                        yield item
                yield from rows
            yield from (remark for row in used for remark in closes.differences(row, replayed[row.position]))
            for name in sorted(own.tariffs() - tariffs):
                line = coded(
                    "unknown_tariff",
                    "the chart's tariff {name} is not in the book; {remedy}",
                    name=excerpt(name),
                    remedy=suggestion(name, tariffs),
                )
                yield Remark(line, grave=False)

        made = Journal(position, last, currency, produce)
        made.chart = own
        return made

    def revenue(
        self,
        *accounts: str,
        from_: DateLike | None = None,
        to: DateLike,
        by: str | Sequence[str] = (),
        known_at: KnownAt = None,
    ) -> Revenue:
        """The sums of the settlements, as known now, whatever is closed. With no `by` there is one row."""
        first, last = a_range(from_, to, "to", EARLIEST)
        keys = list(dict.fromkeys(one_of(key, revenue.KEYS, "by") for key in ([by] if isinstance(by, str) else by)))
        with self._viewing(known_at) as view:
            codes, position, currency = view.codes(accounts), view.position, view.settings.currency
        question = partial(revenue.revenue, first=first.toordinal(), last=last.toordinal(), by=keys)

        def produce() -> Iterator[RevenueRow | Remark]:
            with closing(_Sorter[Share]()) as shares:
                for item in self._workers.over(position, codes, question):
                    if isinstance(item, Share):
                        shares.add("\t".join(value or "" for value in item.group), item)
                    else:
                        yield item
                groups: Iterable[tuple[Sequence[str | None], Iterable[Share]]]
                groups = groupby(shares, lambda share: share.group) if keys else [((), shares)]
                yield from (revenue.revenue_row(keys, group, own) for group, own in groups)

        return Revenue(position, last, currency, produce)


class _Sorter(Iterable[_T]):
    """Gives items back by key, and equal ones as they came. They wait in a temporary file."""

    def __init__(self) -> None:
        self._table = scratch_table("items (key TEXT, number INTEGER, item BLOB, PRIMARY KEY (key, number))")
        self._count = 0

    def add(self, key: str, item: _T) -> None:
        self._count += 1
        self._table.execute("INSERT INTO items VALUES (?, ?, ?)", (key, self._count, pickle.dumps(item)))

    def __iter__(self) -> Iterator[_T]:
        return (pickle.loads(item) for (item,) in self._table.execute("SELECT item FROM items ORDER BY key, number"))

    def close(self) -> None:
        self._table.close()


def _ends_one(row: CloseRow, periods: Iterable[journal.Period]) -> bool:
    return any(period.last == row.date.toordinal() for period in periods)


def _a_chart(chart: ChartLike) -> Chart:
    if chart is None or isinstance(chart, Mapping):
        return Chart.of(chart or {})
    with ExitStack() as stack:
        file = stack.enter_context((found := from_path(chart, stack)).open())
        check_text(file, found.name, encoding := encoding_of(file, found.name))
        return Chart.of(parse_toml(head_of(file, encoding, limits.TOML_BYTES + 1), found.name), found.name)
