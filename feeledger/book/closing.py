"""`Book`'s side for the firm's accounts: its closes, the journal, and revenue."""

import os
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import ExitStack, closing
from datetime import date
from decimal import Decimal
from functools import partial
from itertools import groupby
from typing import TypeVar

from feeledger.book.answers import Rows
from feeledger.book.arguments import EARLIEST, DateLike, KnownAt, a_range, one_of
from feeledger.book.base import BookBase
from feeledger.readers.sources import from_path
from feeledger.readers.text import limits
from feeledger.readers.text.decoding import check_text, encoding_of, head_of
from feeledger.readers.text.toml_text import parse_toml
from feeledger.sorting import Sorter
from ledger.errors import excerpt, printable
from ledger.events.parsing import suggestion
from ledger.money import exactly
from ledger.notices import Notices
from ledger.phrases import coded, phrase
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
    "rests_on_suspect_data": phrase("accounts with suspect data"),
    "close_balance_differs": phrase("balances that differ"),
    "unknown_tariff": phrase("unknown tariffs"),
}


class Remarked(Rows[_T]):
    """Rows of sums in `currency`, whose `warnings` name the fees that are left out or in doubt."""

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
            with closing(Sorter[JournalRow]()) as rows:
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
            with closing(Sorter[Share]()) as shares:
                for item in self._workers.over(position, codes, question):
                    if isinstance(item, Share):
                        shares.add("\t".join(value or "" for value in item.group), item)
                    else:
                        yield item
                groups: Iterable[tuple[Sequence[str | None], Iterable[Share]]]
                groups = groupby(shares, lambda share: share.group) if keys else [((), shares)]
                yield from (revenue.revenue_row(keys, group, own) for group, own in groups)

        return Revenue(position, last, currency, produce)


def _ends_one(row: CloseRow, periods: Iterable[journal.Period]) -> bool:
    return any(period.last == row.date.toordinal() for period in periods)


def _a_chart(chart: ChartLike) -> Chart:
    if chart is None or isinstance(chart, Mapping):
        return Chart.of(chart or {})
    with ExitStack() as stack:
        file = stack.enter_context((found := from_path(chart, stack)).open())
        check_text(file, found.name, encoding := encoding_of(file, found.name))
        return Chart.of(parse_toml(head_of(file, encoding, limits.TOML_BYTES + 1), found.name), found.name)
