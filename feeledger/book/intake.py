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
from feeledger.writing.post import Receipt, admit
from ledger.errors import refusal
from ledger.events.canonical import posted_form
from ledger.events.fields import FIRST_YEAR, read_name
from ledger.logs import log
from ledger.phrases import coded, phrase
from ledger.places import before_the_number
from ledger.posting.cautions import Strictness
from ledger.posting.commit import posting
from ledger.posting.incoming import Sent
from replay.questions.calendar import CalendarDay, calendar_days

if TYPE_CHECKING:
    from feeledger.readers.context import ReadContext

_PREVIEWED = 10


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
        with posting(self._database, poster, create=True, dry_run=False) as work:
            if not work.created:
                remedy = phrase("name another place with --book, or post a book_settings event to change this one")
                raise refusal(self.name, coded("book_exists", "there is a book here already"), remedy)
            work.add(settings)
            work.finish()
        position = work.ledger.recorder.position
        log("created", book=self.name, position=position)
        return Receipt(work.posted, work.skipped, position)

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
        with posting(self._database, poster, create=True, dry_run=dry_run) as work:
            work.problems, work.unread = context.problems, context.unread
            first = list(islice(events, _PREVIEWED if dry_run else 0))
            warnings = admit(work, chain(first, events), context.notices, on_batch, asked)
        position = work.before if dry_run else work.ledger.recorder.position
        log("posted", book=self.name, posted=work.posted, skipped=work.skipped, position=position, dry_run=dry_run)
        preview = tuple(posted_form(item.event) for item, _ in first)
        understood = tuple(context.understood)
        return Receipt(work.posted, work.skipped, position, dry_run, tuple(warnings), understood, preview)


def _context(options: ReadOptions | None) -> "ReadContext":
    from feeledger.readers.context import ReadContext

    return ReadContext(options or ReadOptions())
