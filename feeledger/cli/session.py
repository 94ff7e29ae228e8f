"""What all commands share: their common options, the book, and where and how results are written."""

import logging
import shutil
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from datetime import date, datetime
from functools import cached_property, wraps
from typing import IO, TYPE_CHECKING, Any

import click

from feeledger.cli import typed
from feeledger.cli.delivery import Delivery
from feeledger.cli.progress import ProgressBar
from feeledger.output import FORMATS, TABLE_ROWS_MEASURED, Flat, wording
from feeledger.output.rows import write_rows
from feeledger.output.wording import say
from ledger.errors import InputError, refusal
from ledger.phrases import Phrase, coded, phrase

if TYPE_CHECKING:
    from feeledger.book import Book

_Callback = Callable[..., Any]
_Decorator = Callable[[_Callback], _Callback]

accounts = click.argument("accounts", nargs=-1, metavar="[ACCOUNT]...")
known_at = click.option("--known-at", metavar="POSITION|TIME", help="See only what had been recorded by then.")
posted_by = click.option("--posted-by", metavar="NAME", help="Who posts.  [default: FEELEDGER_POSTED_BY, else you]")
#: Of a short table of fees, within a page.
FEE_COLUMNS = ("account", "fee", "date", "period_start", "due", "waived", "charged", "status")


def last_date(flag: str, meaning: str) -> _Decorator:
    return click.option(flag, metavar="DATE", help=f"{meaning}  [default: the latest valuation's]")


_COMMON = (
    click.option("--book", metavar="PATH|URL", help="The book.  [default: FEELEDGER_BOOK, else book.db]"),
    click.option("--output", "-o", metavar="FILE", help="Write the result here, not to standard output."),
    click.option(
        "--timeout",
        type=float,
        default=60,
        envvar="FEELEDGER_TIMEOUT",
        metavar="SECONDS",
        show_default=True,
        help="How long a writer waits for its turn.",
    ),
    click.option("--verbose", "-v", is_flag=True, envvar="FEELEDGER_VERBOSE", help="Log to standard error."),
)
_WHOLE_BOOK = (
    click.option("--jobs", type=click.IntRange(1, 256), metavar="N", help="Processes.  [default: a core each]"),
    click.option("--scheduler", metavar="ADDRESS", help="Run on this Dask cluster, which must reach the book."),
)


class Session:
    """One run of one command. `options` are its own. Set `found` to end with exit status 1."""

    def __init__(self, stack: ExitStack, options: dict[str, Any], formats: Sequence[str] = FORMATS) -> None:
        typed.choose_language(options)
        self.stack = stack
        self.location: str | None = options.pop("book")
        if self.location is None:
            self.location = click.get_current_context().find_root().params.get("book")
        self.output: str | None = options.pop("output")
        ending = (self.output or "").rpartition(".")[2].lower()
        self.format: str = options.pop("format") or (ending if ending in formats else "table")
        self.timeout: float = options.pop("timeout")
        self.jobs: int | None = options.pop("jobs", None)
        self.scheduler: str | None = options.pop("scheduler", None)
        self.options = options
        self.found = False
        self._bar: ProgressBar | None = None
        self._closing = stack.enter_context(ExitStack())
        self.dry_run = bool(options.get("dry_run"))
        self._delivery: Delivery | None = None
        if options.pop("verbose"):
            self.show_logs()
        if self.file is None and sys.stdout.isatty():
            stack.callback(setattr, wording, "width", wording.width)
            wording.width = shutil.get_terminal_size().columns
        typed.read_dates(options, self._today)

    @property
    def file(self) -> str | None:
        """Where the result goes, unless that is standard output."""
        return None if self.output == "-" else self.output

    def show_logs(self) -> None:
        logger, handler = logging.getLogger("feeledger"), logging.StreamHandler()
        self.stack.callback(logger.setLevel, logger.level)
        self.stack.callback(logger.removeHandler, handler)
        logger.setLevel(logging.INFO)
        logger.addHandler(handler)

    def _today(self) -> date:
        from zoneinfo import ZoneInfo

        try:
            return datetime.now(ZoneInfo(self.book.settings().time_zone)).date()
        except InputError:  # The command needs no book, or will say that there is none.
            return date.today()

    @cached_property
    def book(self) -> "Book":
        from replay.garbage import relaxed_imports

        with relaxed_imports():
            from feeledger.book import Book

        executor = None
        if self.scheduler is not None:
            from feeledger.cluster import cluster_executor

            executor = self.stack.enter_context(cluster_executor(self.scheduler))
        book = Book(self.location, timeout=self.timeout, jobs=self.jobs, executor=executor, progress=self.progress)
        self.stack.enter_context(book)
        if self.file is not None and book.path:
            from feeledger.output.files import spare_book

            spare_book(self.file, book.path)
        return book

    @cached_property
    def progress(self) -> Callable[[int, int], None] | None:
        """A bar on a terminal, once the work has proved long."""
        if not sys.stderr.isatty():
            return None
        self._bar = ProgressBar()
        self.stack.callback(self._bar.stop)
        return self._bar

    @cached_property
    def stream(self) -> IO[bytes]:
        if self.file is not None:
            from feeledger.output.files import replacing

            return self._closing.enter_context(replacing(self.file))
        if self.format == "xlsx" and sys.stdout.isatty():
            cause = coded("needs_output_file", "cannot be shown on a terminal")
            raise refusal("--format xlsx", cause, phrase("add --output FILE.xlsx"))
        self._closing.callback(sys.stdout.buffer.flush)
        return sys.stdout.buffer

    def prepare_output(self) -> None:
        """For a command that writes to the book or makes a secret: a bad --output must stop it before it does.

        Its result is then held until it is whole, so that an output which fails after all cannot lose it.
        """
        target = self.stream
        if not self.dry_run:
            self._delivery = Delivery(target, self._closing, self.file, self.format)
            self.stream = self._delivery.held

    def end_output(self) -> None:
        """Complete the output: a file takes its name only now."""
        if self._delivery:
            self._delivery.send()
        self._closing.close()

    def did(self, what: Phrase) -> None:
        """Say what is now done for good, should the result not arrive. By default, the last line of its page."""
        if self._delivery:
            self._delivery.done = what

    @contextmanager
    def delivering(self) -> Iterator[None]:
        """Around a command's work. Once that has done something for good, no failure may hide it."""
        try:
            yield
            self.end_output()
        except (Exception, KeyboardInterrupt) as error:
            if self._delivery and self._delivery.done:
                self._clear_progress()
                raise self._delivery.failed(error) from None
            raise

    def say(self, pieces: Iterable[str]) -> None:
        self._clear_progress()
        for piece in pieces:
            self.stream.write(piece.encode())

    def warn(self, message: str) -> None:
        self._clear_progress()
        click.echo(say(phrase("warning: {message}", message=message)), err=True)

    def rows(self, kind: type, rows: Iterable[Any]) -> None:
        """Write an answer's rows; a blocked one is something found. Their type may narrow a table's columns."""
        from feeledger.output.flat import columns_of, flats, table_columns

        columns = getattr(kind, "table_columns", None) or table_columns(kind)
        shown = columns if self.format == "table" else columns_of(kind)
        self.flat_rows(shown, flats(rows))

    def flat_rows(self, columns: Sequence[str], rows: Iterable[Flat]) -> None:
        write_rows(self.format, self.stream, columns, self._watched(rows))

    def one(self, result: Any, page: Iterable[str], rows: tuple[type, Iterable[Any]] | None = None) -> None:
        """Write a result that is one object: as `page` for people, and in CSV or XLSX as `rows`, or one row."""
        from feeledger.output.flat import flat
        from feeledger.output.text import to_json

        if self._delivery:
            page = list(page)
            self._delivery.note(result, page)
        if self.format == "table":
            self.say(page)
        elif self.format in ("json", "jsonl"):
            self.say([to_json(result), "\n"])
        elif rows:
            self.rows(*rows)
        else:
            fields = result if isinstance(result, dict) else flat(result)
            self.flat_rows(list(fields), [fields])

    def _watched(self, rows: Iterable[Flat]) -> Iterator[Flat]:
        # Rows that scroll by on the terminal are their own sign of progress; a table's come in bulk.
        quiet_rows = (TABLE_ROWS_MEASURED - 1 if self.format == "table" else 0) if self.stream.isatty() else None
        for number, row in enumerate(rows):
            if number == quiet_rows:
                self._clear_progress()
            self.found |= row.get("status") == "blocked"
            yield row
        self._clear_progress()

    def _clear_progress(self) -> None:
        if self._bar:
            self._bar.stop()


def command(
    name: str | None = None, *, whole_book: bool = False, writes: bool = False, formats: Sequence[str] = ()
) -> Callable[[_Callback], click.Command]:
    """Make a command of a function that takes a `Session` and its own options.

    `whole_book` marks one that may work through the whole book, and so takes --jobs and --scheduler.
    After one that `writes` events, the projections are kept up. `formats` are its own, beside the usual.
    """
    formats = (*FORMATS, *formats)
    format = click.option("--format", type=click.Choice(formats), help="[default: by --output's ending, else table]")

    def decorate(function: _Callback) -> click.Command:
        @wraps(function)
        def run(**options: Any) -> None:
            with ExitStack() as stack:
                session = Session(stack, options, formats)
                with session.delivering():
                    function(session, **options)
                if writes and not session.dry_run:
                    session.book.keep_up()
            if session.found:
                click.get_current_context().exit(1)

        made = click.command(name, cls=typed.Command)(run)
        for option in (format, *_COMMON, *(_WHOLE_BOOK if whole_book else ())):
            option(made)
        return made

    return decorate
