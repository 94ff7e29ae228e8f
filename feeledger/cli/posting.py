"""The command that posts files."""

import click

from feeledger.cli import session as common
from feeledger.cli.session import Session, command


@command()
@click.argument("files", nargs=-1, required=True, metavar="FILE...")
@click.option("--dry-run", is_flag=True, help="Check everything, and store nothing.")
@common.posted_by
def post(session: Session, files: tuple[str, ...], dry_run: bool, posted_by: str | None) -> None:
    """Validate files of events, and append them: all, or none. `-` is standard input."""
    session.prepare_output()
    receipt = session.book.post_files(*files, posted_by=posted_by, dry_run=dry_run)
    for warning in receipt.warnings:
        session.warn(warning)
    verb = "Would post" if dry_run else "Posted"
    summary = f"{verb} {receipt.posted}, skipped {receipt.skipped} already in the book. Position {receipt.position}.\n"
    session.one(receipt, [summary])


COMMANDS = (post,)
