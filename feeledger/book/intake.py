"""`Book`'s side for posting, and the calendar that it holds."""

import os
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import ExitStack, closing
from itertools import chain, islice
from typing import IO, TYPE_CHECKING, Any

from feeledger.book.arguments import KnownAt, a_poster, checked
from feeledger.book.core import Core
from feeledger.readers.options import ReadOptions
from feeledger.readers.sources import Source, from_path, from_stream
from ledger.canonical import posted_form
from ledger.fields import read_name
from ledger.logs import log
from ledger.store.posting import Incoming, posting
from replay.admission import admit
from replay.rows import Receipt
from replay.working_days import CalendarDay, calendar_days

if TYPE_CHECKING:
    from feeledger.readers.reading import Reading

_PREVIEWED = 10


class Intake(Core):
    def post(
        self,
        events: Iterable[Mapping[str, Any]],
        *,
        source: str = "python",
        posted_by: str | None = None,
        dry_run: bool = False,
    ) -> Receipt:
        """Validate and append events in their posted form: all of them, or none and an `InputError`."""
        name, reading = checked(read_name, source, "source"), _reading(None)
        items: Iterable[object] = [events] if isinstance(events, Mapping) else events
        copies = (dict(item) if isinstance(item, Mapping) else item for item in items)
        records = ((fields, f"{name}, event {number}") for number, fields in enumerate(copies, 1))
        with reading.naming():
            return self._post(reading, reading.events(records), lambda: None, a_poster(posted_by), dry_run)

    def post_files(
        self,
        *files: str | os.PathLike[str],
        options: ReadOptions | None = None,
        posted_by: str | None = None,
        dry_run: bool = False,
    ) -> Receipt:
        """The same for files of any known format, all in one commit; `-` is standard input."""
        reading, poster = _reading(options), a_poster(posted_by)
        with ExitStack() as stack:
            return self._post_sources([from_path(file, stack) for file in files], reading, poster, dry_run)

    def post_stream(
        self,
        stream: IO[bytes],
        name: str,
        *,
        options: ReadOptions | None = None,
        posted_by: str | None = None,
        dry_run: bool = False,
    ) -> Receipt:
        """The same for an upload, which `name` stands for in the log and in messages."""
        reading, poster = _reading(options), a_poster(posted_by)
        with ExitStack() as stack:
            return self._post_sources([from_stream(stream, name, stack)], reading, poster, dry_run)

    def calendar(self, year: int, *, known_at: KnownAt = None) -> list[CalendarDay]:
        """The days on which the calendar in force for a year differs from a plain week."""
        with self._viewing(known_at) as view:
            return calendar_days(view, year)

    def _post_sources(self, sources: Sequence[Source], reading: "Reading", poster: str, dry_run: bool) -> Receipt:
        from feeledger.readers.formats import Files

        files = Files(sources, reading, self._sweep.progress)
        with closing(files.events()) as events:
            # Reading one event takes the first pass over its file, which need not hold the write lock.
            first = list(islice(events, 1))
            return self._post(reading, chain(first, events), files.show_progress, poster, dry_run)

    def _post(
        self, reading: "Reading", events: Iterator[Incoming], on_batch: Callable[[], None], poster: str, dry_run: bool
    ) -> Receipt:
        with posting(self._database, poster, create=True, dry_run=dry_run) as work:
            work.problems, work.unread = reading.problems, reading.unread
            first = list(islice(events, _PREVIEWED if dry_run else 0))
            warnings = admit(work, chain(first, events), reading.notices, on_batch)
        position = work.before if dry_run else work.ledger.recorder.position
        log("posted", book=self.name, posted=work.posted, skipped=work.skipped, position=position, dry_run=dry_run)
        preview = tuple(posted_form(event) for event, _ in first)
        understood = tuple(reading.understood)
        return Receipt(work.posted, work.skipped, position, dry_run, tuple(warnings), understood, preview)


def _reading(options: ReadOptions | None) -> "Reading":
    from feeledger.readers.reading import Reading

    return Reading(options or ReadOptions())
