"""`Book`'s side for posting."""

import os
from collections.abc import Callable, Iterable, Iterator, Mapping
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import IO, Any

from feeledger.book.arguments import a_poster, checked
from feeledger.book.core import Core
from feeledger.readers import Record, read_file
from feeledger.readers.options import ReadOptions
from ledger.errors import InputError, Problem, Problems
from ledger.fields import read_name
from ledger.logs import log
from ledger.parsing import parse_event
from ledger.store.posting import Incoming, posting
from replay.backdating import backdating_warnings
from replay.rows import Receipt

# What `log` adds to an event's own fields, and so what is dropped when its output is posted back.
_RECORDED = ("position", "recorded_at", "posted_by", "source", "status", "superseded_by")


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
        name = checked(read_name, source, "source")
        items = [events] if isinstance(events, Mapping) else events
        records = (Record(fields, f"{name}, event {number}") for number, fields in enumerate(items, 1))
        return self._post(lambda _: records, posted_by, dry_run)

    def post_files(
        self,
        *files: str | os.PathLike[str],
        options: ReadOptions | None = None,
        posted_by: str | None = None,
        dry_run: bool = False,
    ) -> Receipt:
        """The same for files, all in one commit; `-` is standard input."""
        return self._post(lambda found: (r for file in files for r in read_file(file, found)), posted_by, dry_run)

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
        with TemporaryDirectory() as folder:
            path = Path(folder, Path(name).name)
            path.write_bytes(stream.read())
            return self.post_files(path, options=options, posted_by=posted_by, dry_run=dry_run)

    def _post(self, read: Callable[[Problems], Iterable[Record]], posted_by: str | None, dry_run: bool) -> Receipt:
        poster = a_poster(posted_by)
        with posting(self._database, poster, create=True, dry_run=dry_run) as work:
            work.add(_parsed(read(work.problems), work.problems))
            work.finish()
            warnings = tuple(backdating_warnings(work))
        position = work.before if dry_run else work.ledger.recorder.position
        log(
            "posted",
            book=self.name,
            posted=work.posted,
            skipped=work.skipped,
            position=position,
            dry_run=dry_run,
        )
        return Receipt(work.posted, work.skipped, position, dry_run, warnings)


def _parsed(records: Iterable[Record], problems: Problems) -> Iterator[Incoming]:
    for fields, place in records:
        if not isinstance(fields, dict | Mapping):
            problems.add(Problem(place, "is not an event", "give an object with `type`, `id` and `date`"))
            continue
        if "position" in fields and "recorded_at" in fields:
            fields = {name: value for name, value in fields.items() if name not in _RECORDED}
        try:
            yield Incoming(parse_event(fields, place), place)
        except InputError as error:
            problems.absorb(error)
