"""`Book`'s side for making a book and posting to it, and the calendar that it holds."""

import os
from collections import deque
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import ExitStack, closing, contextmanager, suppress
from dataclasses import replace
from itertools import chain, islice
from typing import IO, TYPE_CHECKING, Any

from feeledger.book.arguments import KnownAt, a_poster, checked
from feeledger.book.base import BookBase
from feeledger.readers.options import ReadOptions
from feeledger.readers.sources import InputFile, from_path, from_stream
from feeledger.readers.tables.seen import SeenTable
from feeledger.writing.post import Reading, Receipt, Request, post, start_book
from feeledger.writing.rereading import Rereadable
from ledger.errors import LedgerError
from ledger.events.fields import FIRST_YEAR, read_name
from ledger.logs import log
from ledger.money import ROUBLE
from ledger.notices import Notices
from ledger.places import before_the_number
from ledger.posting.cautions import Strictness
from ledger.posting.incoming import Sent
from ledger.posting.own_currency import OwnCurrency
from ledger.posting.twins import Reread, warn_of_twins
from ledger.spool import Spool
from replay.questions.calendar import CalendarDay, calendar_days

if TYPE_CHECKING:
    from feeledger.readers.context import ReadContext

_NO_OPTIONS = ReadOptions()


class Intake(BookBase):
    _fixed_currency: str | None = None

    def init(
        self,
        *,
        firm: str | None = None,
        time_zone: str | None = None,
        strict: bool = True,
        posted_by: str | None = None,
        currency: str | None = None,
    ) -> Receipt:
        """Make an empty book with these settings. Raises `InputError` if there is one already.

        Fees are due in `currency`, which is RUB unless it is given.
        """
        # The earliest date that there is, so that any settings posted later outrank these.
        dated = {"type": "book_settings", "date": f"{FIRST_YEAR}-01-01"}
        context, poster = _context(None), a_poster(posted_by)
        given = {"firm": firm, "time_zone": time_zone, "strict": strict, "currency": currency}
        settings = list(context.events([({**dated, **given}, "init")]))
        context.problems.raise_if_any()
        receipt = start_book(self._database, poster, settings)
        log("created", book=self.name, position=receipt.position)
        return receipt

    def post(
        self,
        events: Iterable[Mapping[str, Any]],
        *,
        source: str = "python",
        posted_by: str | None = None,
        dry_run: bool = False,
        strict: bool = False,
        accept_warnings: bool = False,
        late: str | None = None,
        facts_only: bool = False,
        changes: bool = False,
    ) -> Receipt:
        """Validate and append events in their posted form: all of them, or none and an `InputError`.

        `strict` refuses likely mistakes, as a strict book does. `accept_warnings` only warns of them, in any book.
        `late` says why events go into a closed period; without it they are refused.
        `facts_only` raises `ForbiddenError` for whatever a feeder may not post.
        `changes` has a dry run also work out which fees would move.
        """
        prefix = before_the_number(checked(read_name, source, "source"), "event")
        request = Request(a_poster(posted_by), dry_run, Strictness(strict, accept_warnings), late, facts_only, changes)

        @contextmanager
        def begin(_currency: str | None) -> Iterator[Reading]:
            def sent(currency: OwnCurrency) -> Iterator[Sent]:
                copies = items.copies(keep=lambda: not currency.fixed)
                records = ((fields, f"{prefix}{number}") for number, fields in enumerate(copies, 1))
                return context.with_origins(context.events(records))

            with (context := _context(None)).one_input():
                yield Reading(context, sent)

        with Spool[Any]() as spool:
            items = Rereadable([events] if isinstance(events, Mapping) else events, spool)
            return post(self._database, begin, None, request)

    def post_files(
        self,
        *files: str | os.PathLike[str],
        options: ReadOptions | None = None,
        posted_by: str | None = None,
        dry_run: bool = False,
        strict: bool = False,
        accept_warnings: bool = False,
        late: str | None = None,
        facts_only: bool = False,
        changes: bool = False,
    ) -> Receipt:
        """The same for files of any known format, all in one commit; `-` is standard input."""
        request = Request(a_poster(posted_by), dry_run, Strictness(strict, accept_warnings), late, facts_only, changes)
        with ExitStack() as stack:
            return self._post_inputs([from_path(file, stack) for file in files], options, request)

    def post_stream(
        self,
        stream: IO[bytes],
        name: str,
        *,
        options: ReadOptions | None = None,
        posted_by: str | None = None,
        dry_run: bool = False,
        strict: bool = False,
        accept_warnings: bool = False,
        late: str | None = None,
        facts_only: bool = False,
        changes: bool = False,
    ) -> Receipt:
        """The same for an upload, which `name` stands for in the log and in messages."""
        request = Request(a_poster(posted_by), dry_run, Strictness(strict, accept_warnings), late, facts_only, changes)
        with ExitStack() as stack:
            return self._post_inputs([from_stream(stream, name, stack)], options, request)

    def look_at(self, stream: IO[bytes], name: str, *, options: ReadOptions | None = None) -> list[SeenTable]:
        """Each table of an upload as it would be read: its columns, their fields and a few cells. Nothing is posted.

        A file of another kind has none. Raises `InputError` for one that cannot be opened.
        """
        from feeledger.readers.formats import Files

        context = _context(options, self._likely_currency())
        context.seen = seen = list[SeenTable]()
        with ExitStack() as stack, closing(Files([from_stream(stream, name, stack)], context, None).events()) as events:
            deque(events, 0)
        if not seen:
            context.problems.raise_if_any()
        return seen

    def calendar(self, year: int, *, known_at: KnownAt = None) -> list[CalendarDay]:
        """The days on which the calendar in force for a year differs from a plain week."""
        with self._viewing(known_at) as view:
            return calendar_days(view, year)

    def _post_inputs(self, inputs: Sequence[InputFile], options: ReadOptions | None, request: Request) -> Receipt:
        from feeledger.readers.formats import Files

        @contextmanager
        def begin(currency: str | None) -> Iterator[Reading]:
            context = _context(options, currency or ROUBLE)
            reread[:] = [stack.enter_context(Spool[Reread]())]
            context.on_reread = reread[0].append
            files = Files(inputs, context, self._workers.progress)
            with closing(files.events()) as events:
                # Reading one event takes the first pass over its file, which need not hold the write lock.
                sent = context.with_origins(events)
                first = list(islice(sent, 1))
                yield Reading(context, lambda _: chain(first, sent), files.show_progress)

        reread: list[Spool[Reread]] = []
        with ExitStack() as stack:
            receipt = post(self._database, begin, self._likely_currency(), request)
            return self._with_twins(receipt, reread[0]) if len(reread[0]) else receipt

    def _with_twins(self, receipt: Receipt, reread: Iterable[Reread]) -> Receipt:
        before, notices = receipt.position - (0 if receipt.dry_run else receipt.posted), Notices()
        if before > 0:
            with self._viewing() as view:
                warn_of_twins(reread, view.recorder, before, notices)
        return replace(receipt, warnings=(*notices.lines(), *receipt.warnings))

    def _likely_currency(self) -> str:
        """The posting checks it under the lock, and says better what is wrong with a book that cannot be read."""
        if self._fixed_currency:
            return self._fixed_currency
        with suppress(LedgerError), self._viewing() as view:
            if OwnCurrency(view.ledger, view.position).fixed:
                self._fixed_currency = view.settings.currency
            return view.settings.currency
        return ROUBLE


def _context(options: ReadOptions | None, currency: str = ROUBLE) -> "ReadContext":
    from feeledger.readers.context import ReadContext

    return ReadContext(options or _NO_OPTIONS, currency)
