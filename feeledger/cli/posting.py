"""The commands that make or upgrade a book, post files, and show the calendar that the book holds."""

import sys
from collections.abc import Iterator
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import click

from feeledger.cli import session as common
from feeledger.cli.session import Session, command
from feeledger.output.wording import line
from ledger.errors import InputError, Problem
from ledger.phrases import coded, filled, phrase

if TYPE_CHECKING:
    from feeledger.readers.options import ReadOptions
    from feeledger.writing.post import Receipt


@command()
@click.option("--currency", metavar="CODE", help="Fees are due in it, and rates are quoted in it.  [default: RUB]")
@click.option("--firm", metavar="NAME", help="The firm that keeps the book.")
@click.option("--time-zone", metavar="ZONE", help="Decides today's date.  [default: Europe/Moscow for RUB, else UTC]")
@click.option("--no-strict", is_flag=True, help="Only warn of likely mistakes, and do not refuse them.")
@common.posted_by
def init(session: Session, no_strict: bool, **settings: Any) -> None:
    """Make an empty book. It is strict: it refuses likely mistakes in what is posted."""
    session.prepare_output()
    position = session.book.init(strict=not no_strict, **settings).position
    if no_strict:
        made = phrase("Made a book at {book}. Position {position}.")
    else:
        made = phrase("Made a strict book at {book}. Position {position}.")
    session.one({"position": position}, [line(filled(made, book=session.book.name, position=position))])


@command()
def upgrade(session: Session) -> None:
    """Move the book to the latest format now. Older releases then cannot read it."""
    session.prepare_output()
    done = session.book.upgrade()
    if done.from_format == done.format:
        said = phrase("The book is in format {format} already.", format=done.format)
    else:
        said = phrase("Moved the book from format {old} to {format}.", old=done.from_format, format=done.format)
    session.one(done, [line(said)])


@command(writes=True)
@click.argument("files", nargs=-1, required=True, metavar="FILE...")
@click.option("--dry-run", is_flag=True, help="Show how the files are understood, and store nothing.")
@click.option("--changes", is_flag=True, help="With --dry-run: show the fees that would move.")
@click.option("--strict", is_flag=True, help="Refuse likely mistakes, as a strict book does.")
@click.option("--accept-warnings", is_flag=True, help="Post likely mistakes with a warning, even to a strict book.")
@click.option("--late", metavar="REASON", help="Post events of a closed period, and keep this reason in the log.")
@click.option("--profile", metavar="FILE", help="Take the options below from a TOML profile; flags outrank it.")
@click.option("--set", multiple=True, metavar="FIELD=VALUE", help="Supply a field that the file lacks.")
@click.option("--map", multiple=True, metavar="COLUMN=FIELD", help="Say which field a column holds.")
@click.option(
    "--ignore",
    multiple=True,
    metavar="COLUMN",
    help="Leave a column out; '*' leaves out all that are untitled or not understood.",
)
@click.option("--columns", metavar="FIELD,...", help="The columns of a table with no header; - leaves one out.")
@click.option("--decimal", metavar="point|comma", help="The decimal mark, where the file leaves it open.")
@click.option("--date-order", metavar="dmy|mdy|ymd", help="The order within dates, where the file leaves it open.")
@click.option("--signed", is_flag=True, help="An amount's sign says which way money moves.")
@click.option("--currency", "currencies", multiple=True, metavar="CODE,...", help="Keep only these currencies' rates.")
@click.option("--shift-days", type=int, metavar="N", help="Move each row's date by so many days.")
@click.option("--month-end", is_flag=True, help="Date each row on the last day of its month.")
@click.option("--decree-days", metavar="off|working", help="How a calendar's non-working days by decree count.")
@click.option("--bank-debits", is_flag=True, help="The fee charges are bank debits, which replace those of `bill`.")
@click.option("--sheet", metavar="NAME", help="Read only this sheet of a workbook.")
@click.option("--section", metavar="TITLE", help="Read only the table under this title in a long report.")
@click.option("--skip", multiple=True, metavar="TEXT", help="Leave out, and count, the rows that hold this text.")
@click.option("--scale", metavar="1|1000|1000000", help="What a table's sums are multiplied by.  [default: as it says]")
@click.option("--encoding", metavar="NAME", help="Such as cp1251.  [default: by content]")
@click.option("--separator", metavar="CHARACTER", help="Such as ; or tab.  [default: by content]")
@click.option(
    "--input-format",
    metavar="NAME",
    help="Admit only json, csv, xlsx, xls, ods, html, spreadsheetml, toml, xml, 1c, zip or gz.  [default: by content]",
)
@common.posted_by
def post(
    session: Session,
    files: tuple[str, ...],
    dry_run: bool,
    changes: bool,
    strict: bool,
    accept_warnings: bool,
    late: str | None,
    posted_by: str | None,
    profile: str | None,
    **flags: Any,
) -> None:
    """Validate files of events, and append them: all, or none. `-` is standard input.

    A file is JSON, JSON Lines, a table in English or Russian (CSV, XLSX, XLS, ODS or HTML), tariffs in TOML,
    the Bank of Russia's rates, an xmlcalendar file or a 1C bank statement. Its content tells which.
    A folder, a .zip or a .gz stands for the files in it.
    """
    options = _options(profile, flags)
    session.prepare_output()
    # SQLite's insert thread needs the interpreter for a moment around each statement, and would wait 5 ms each time.
    session.stack.callback(sys.setswitchinterval, sys.getswitchinterval())
    sys.setswitchinterval(0.0005)
    receipt = session.book.post_files(
        *files,
        options=options,
        posted_by=posted_by,
        dry_run=dry_run,
        strict=strict,
        accept_warnings=accept_warnings,
        late=late,
        changes=changes,
    )
    from feeledger.writing.moves import Move  # Only now: `session.book` loads the product with the collector off.

    for warning in receipt.warnings:
        session.warn(warning)
    session.one(receipt, _page(receipt), (Move, receipt.changes.rows) if receipt.changes else None)


def _options(profile: str | None, flags: dict[str, Any]) -> "ReadOptions":
    from feeledger.readers.options import ReadOptions

    options = ReadOptions() if profile is None else ReadOptions.from_profile_file(profile)
    flags["format"] = flags.pop("input_format")
    flags["columns"] = flags["columns"] and [name.strip() for name in flags["columns"].split(",")]
    flags["currencies"] = [code for codes in flags["currencies"] for code in codes.split(",") if code.strip()]
    flags["ignore"] += options.ignore
    flags["skip"] += options.skip
    flags["set"] = {**options.set, **dict(_pair("--set", each, "FIELD=VALUE") for each in flags["set"])}
    flags["map"] = {**options.map, **dict(_pair("--map", each, "COLUMN=FIELD") for each in flags["map"])}
    given: dict[str, Any] = {name: value for name, value in flags.items() if value or type(value) is int}
    return replace(options, **given)


def _pair(flag: str, text: str, form: str) -> tuple[str, str]:
    name, equals, value = text.rpartition("=") if flag == "--map" else text.partition("=")
    if not equals:
        cause = coded("not_a_pair", "has no equals sign")
        raise InputError([Problem("", cause, phrase("write it as {form}", form=form), flag, text)])
    return name.strip(), value.strip()


def _page(receipt: "Receipt") -> Iterator[str]:
    if receipt.dry_run:
        from feeledger.output.flat import flat
        from feeledger.output.table import as_table

        yield from map(line, receipt.understood)
        if receipt.preview:
            columns = dict.fromkeys(name for event in receipt.preview for name in event)
            yield "\n" + line(phrase("The first events:"))
            yield from as_table(sorted(columns, key=lambda name: name in ("id", "note")), receipt.preview)
        if moved := receipt.changes:
            yield "\n"
            yield from map(line, moved.in_words())
            rows = [flat(row) | {"closed": row.closed or None} for row in moved.rows]
            yield from as_table(list(rows[0]), rows) if rows else ()
        yield "\n"
        done = phrase("Would post {posted}, skipped {skipped} already in the book. Position {position}.")
    else:
        done = phrase("Posted {posted}, skipped {skipped} already in the book. Position {position}.")
    yield line(filled(done, posted=receipt.posted, skipped=receipt.skipped, position=receipt.position))


@command()
@click.argument("year", type=int)
@common.known_at
def calendar(session: Session, year: int, known_at: str | None) -> None:
    """Show a year's calendar in force: its weekdays off, and its working Saturdays and Sundays."""
    from replay.questions.calendar import CalendarDay

    session.rows(CalendarDay, session.book.calendar(year, known_at=known_at))


COMMANDS = (init, upgrade, post, calendar)
