"""The `feeledger` command: thin over `Book`, which is imported only once a command runs."""

import errno
import os
import sys
from typing import Any

import click

from feeledger.cli import audit, compliance, demo, log, posting, regular, report, server
from feeledger.cli.delivery import UndeliveredError
from feeledger.cli.typed import Group
from feeledger.output.wording import say
from ledger.errors import BookError, InputError
from ledger.phrases import Phrase, coded, phrase

EXIT_FOUND, EXIT_INPUT, EXIT_BOOK, EXIT_INTERRUPTED, EXIT_PIPE = 1, 2, 3, 130, 141


class _Commands(Group):
    """Turns every expected failure into a message and a status."""

    def invoke(self, ctx: click.Context) -> Any:
        try:
            return super().invoke(ctx)
        except InputError as error:
            messages, status = error.lines(), EXIT_INPUT
        except BookError as error:
            messages, status = [error.message], EXIT_BOOK
        except UndeliveredError as error:
            messages, status = error.lines, EXIT_PIPE if error.unread else EXIT_BOOK
        except KeyboardInterrupt:
            messages, status = [phrase("interrupted")], EXIT_INTERRUPTED
        except BrokenPipeError:
            _abandon_standard_output()
            ctx.exit(EXIT_PIPE)
        except OSError as error:
            messages, status = [_failed_on_disk(error)], EXIT_BOOK
        try:
            sys.stdout.flush()
        except OSError:
            _abandon_standard_output()
        for line in "\n".join(map(say, messages)).split("\n"):
            click.echo(say(phrase("error: {message}", message=line)), err=True)
        raise click.exceptions.Exit(status)


def _failed_on_disk(error: OSError) -> Phrase:
    if error.errno in (errno.EACCES, errno.EPERM, errno.EBUSY):
        remedy = phrase("check its rights, and that no program has it open")
    else:
        remedy = phrase("check the disk and its space")
    place = error.filename or phrase("a read or write failed")
    return coded("file_failed", "{place}: {error}; {remedy}", place=place, error=error.strerror, remedy=remedy)


def _abandon_standard_output() -> None:
    """Or Python would try it again on the way out, and change the exit status."""
    os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100})
@click.option("--book", metavar="PATH|URL", help="The book; it may also follow the command.")
@click.version_option(package_name="feeledger", prog_name="feeledger")
def main(book: str | None) -> None:
    """A fee ledger: post events, and reconstruct any fee at any date by replay.

    New here? Run `feeledger demo`.

    \b
    Exit status: 0 fine; 1 found something (a finding, a blocked fee, a failed audit);
    2 bad input, and nothing was written; 3 the book cannot be reached or written,
    or the result cannot be: the message then says what was done, and where the result is kept.
    """


for _module in (demo, posting, log, regular, compliance, audit, report, server):
    for _command in _module.COMMANDS:
        main.add_command(_command)
