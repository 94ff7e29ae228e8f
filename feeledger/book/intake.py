"""`Book`'s side for making a book and posting to it, and the calendar that it holds."""

import os
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import ExitStack, closing
from itertools import chain, islice
from typing import IO, TYPE_CHECKING, Any

from feeledger.book.arguments import KnownAt, a_poster, checked
from feeledger.book.base import BookBase
from feeledger.readers.options import ReadOptions
from feeledger.readers.sources import InputFile, from_path, from_stream
from feeledger.writing.post import Receipt, post, start_book
from ledger.events.fields import FIRST_YEAR, read_name
from ledger.logs import log
from ledger.places import before_the_number
from ledger.posting.cautions import Strictness
from ledger.posting.incoming import Sent
from replay.questions.calendar import CalendarDay, calendar_days

if TYPE_CHECKING:
    from feeledger.readers.context import ReadContext


class Intake(BookBase):
    def init(
        self,
        *,
        firm: str | None = None,
        time_zone: str | None = None,
        strict: bool = True,
        posted_by: str | None = None,
    ) -> Receipt:
        """Make an empty book with these settings. Raises `InputError` if there is one already."""
        # The earliest date that there is, so that any settings posted later outrank these.
        dated = {"type": "book_settings", "date": f"{FIRST_YEAR}-01-01"}
        context, poster = _context(None), a_poster(posted_by)
        settings = list(context.events([({**dated, "firm": firm, "time_zone": time_zone, "strict": strict}, "init")]))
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
    ) -> Receipt:
        """Validate and append events in their posted form: all of them, or none and an `InputError`.

        `strict` refuses likely mistakes, as a strict book does. `accept_warnings` only warns of them, in any book.
        """
        name, context = checked(read_name, source, "source"), _context(None)
        items: Iterable[object] = [events] if isinstance(events, Mapping) else events
        copies = (dict(item) if isinstance(item, Mapping) else item for item in items)
        prefix = before_the_number(name, "event")
        records = ((fields, f"{prefix}{number}") for number, fields in enumerate(copies, 1))
        with context.one_input():
            sent, asked = context.with_origins(context.events(records)), Strictness(strict, accept_warnings)
            return self._post(context, sent, lambda: None, a_poster(posted_by), dry_run, asked)

    def post_files(
        self,
        *files: str | os.PathLike[str],
        options: ReadOptions | None = None,
        posted_by: str | None = None,
        dry_run: bool = False,
        strict: bool = False,
        accept_warnings: bool = False,
    ) -> Receipt:
        """The same for files of any known format, all in one commit; `-` is standard input."""
        context, poster = _context(options), a_poster(posted_by)
        with ExitStack() as stack:
            inputs = [from_path(file, stack) for file in files]
            return self._post_inputs(inputs, context, poster, dry_run, Strictness(strict, accept_warnings))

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
    ) -> Receipt:
        """The same for an upload, which `name` stands for in the log and in messages."""
        context, poster = _context(options), a_poster(posted_by)
        with ExitStack() as stack:
            inputs = [from_stream(stream, name, stack)]
            return self._post_inputs(inputs, context, poster, dry_run, Strictness(strict, accept_warnings))

    def calendar(self, year: int, *, known_at: KnownAt = None) -> list[CalendarDay]:
        """The days on which the calendar in force for a year differs from a plain week."""
        with self._viewing(known_at) as view:
            return calendar_days(view, year)

    def _post_inputs(
        self, inputs: Sequence[InputFile], context: "ReadContext", poster: str, dry_run: bool, asked: Strictness
    ) -> Receipt:
        from feeledger.readers.formats import Files

        files = Files(inputs, context, self._workers.progress)
        with closing(files.events()) as events:
            # Reading one event takes the first pass over its file, which need not hold the write lock.
            sent = context.with_origins(events)
            first = list(islice(sent, 1))
            return self._post(context, chain(first, sent), files.show_progress, poster, dry_run, asked)

    def _post(
        self,
        context: "ReadContext",
        events: Iterator[Sent],
        on_batch: Callable[[], None],
        poster: str,
        dry_run: bool,
        asked: Strictness,
    ) -> Receipt:
        receipt = post(self._database, poster, context, events, on_batch, dry_run, asked)
        counts = {"posted": receipt.posted, "skipped": receipt.skipped, "position": receipt.position}
        log("posted", book=self.name, **counts, dry_run=dry_run)
        return receipt


def _context(options: ReadOptions | None) -> "ReadContext":
    from feeledger.readers.context import ReadContext

    return ReadContext(options or ReadOptions())
