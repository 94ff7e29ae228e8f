"""The commands of `feeledger.commands`, on the command line."""

from collections.abc import Iterable, Iterator
from typing import Any

import click

from feeledger import commands
from feeledger.cli import session as common
from feeledger.cli.session import Session, command
from feeledger.commands import Command


def command_of(entry: Command) -> click.Command:
    def run(session: Session, **given: Any) -> None:
        if entry.writes:
            session.prepare_output()
        _show(session, entry, entry.ask(session.book, given))

    run.__doc__ = entry.help
    last = common.posted_by if entry.writes else common.known_at
    made = command(entry.name, whole_book=entry.whole_book, writes=entry.writes, formats=entry.formats)(last(run))
    made.params[:0] = entry.parameters
    return made


def _show(session: Session, entry: Command, result: Any) -> None:
    from feeledger.book.answers import result_type, row_type
    from feeledger.cli.pages import page, sheet

    def watched(rows: Iterable[Any]) -> Iterator[Any]:
        for row in rows:
            session.found |= entry.found(row)
            yield row

    if session.format in entry.formats:
        session.say(getattr(result, f"as_{session.format}")())
    elif kind := row_type(result_type(entry.method_of(session.book))):
        session.rows(kind, watched(result))
        if session.format == "table":
            session.say(page(result))
    else:
        session.one(result, page(result), sheet(result, session) if session.format in ("csv", "xlsx") else None)
        session.found = entry.found(result)
    session.found |= not getattr(result, "sound", True)
    for warning in getattr(result, "warnings", ()):
        session.warn(warning)


COMMANDS = tuple(map(command_of, commands.COMMANDS))
