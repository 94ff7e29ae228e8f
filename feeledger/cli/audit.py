"""The commands for auditors, and `copy`."""

import os
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import click

from feeledger.cli import session as common
from feeledger.cli.session import InOrderOfUse, Session, command
from ledger.errors import printable, refusal

if TYPE_CHECKING:
    from replay.audit.results import Audit, OpenedPack, Proof

_DEFAULT_PACK = "audit-pack.jsonl"
_PROJECTIONS = {
    "match": "equal to replay",
    "differ": "not equal to replay",
    "absent": "the book has none",
    "outdated": "not checked",
    "unchecked": "not checked",
}
_COMPLETENESS = {
    "proved": "proved: the pack holds the whole log",
    "attested": "no gaps; the signer attests that each account's last event is here",
    "unproved": "no gaps; that each account's last event is here is not shown",
}
_FEE_COLUMNS = ("account", "fee", "date", "period_start", "due", "charged", "status")

_public_key = click.option("--public-key", metavar="FILE|KEY", help="Require the signature of this key.")


@command(whole_book=True)
@click.option("--checkpoint", multiple=True, metavar="FILE", help="The log must extend this; it may be repeated.")
@_public_key
@click.option("--log-only", is_flag=True, help="Check only hashes, positions and times, which is much quicker.")
@common.known_at
def check(session: Session, **options: Any) -> None:
    """Prove the log whole and the projections true.

    A failed audit has exit status 1, and names the first bad position.
    """
    _spare(session, *options["checkpoint"], options["public_key"])
    audit = session.book.audit_check(**options)
    _verdict(session, audit, _audit_page(audit))


def _audit_page(audit: "Audit") -> Iterator[str]:
    if not audit.ok:
        yield from _failure(audit)
        return
    matched = ", ".join(f"position {position}" for position in audit.checkpoints)
    signed = f", signed by {audit.signer}" if audit.signer else ""
    yield f"The log is whole through position {audit.position}.\n"
    yield f"Root:        {audit.root}\n"
    yield f"Checkpoints: {matched or 'none given, so a log cut short or rewritten whole could pass'}{signed}\n"
    yield f"Projections: {_PROJECTIONS[audit.projections]}\n"


@command()
@click.argument("file")
@click.option("--name", metavar="NAME", help="Names the log, such as example.com/fees.  [default: a random one]")
def keygen(session: Session, file: str, name: str | None) -> None:
    """Make a signing key. The private one goes to FILE, and the public one, for auditors, to FILE.pub."""
    from feeledger.book import Book

    _spare(session, file, f"{file}.pub")
    session.prepare_output()
    made = Book.audit_keygen(file, name=name)
    session.did(f"Made the key {printable(file)}, and {printable(made.public_key_file)}.")
    page = f"Keep {printable(file)} secret. Give auditors {printable(made.public_key_file)}, which holds:\n"
    session.one(made, [page, f"{made.public_key}\n"])


@command()
@click.option("--key", required=True, metavar="FILE", help="The private key, from `audit keygen`.")
@click.option("--checkpoint", multiple=True, metavar="FILE", help="Sign only if the log extends this earlier one.")
@common.known_at
def checkpoint(session: Session, **options: Any) -> None:
    """Sign the log's size and root. Keep the checkpoint where the book's keepers cannot change it."""
    file = _own_output(session)
    signed = session.book.audit_checkpoint(output=file, **options)
    _mind_the_key(session, options["key"])
    session.one(signed, [f"Signed position {signed.position} into {printable(file)}.\n" if file else signed.text])


@command()
@click.argument("id")
@click.option("--checkpoint", metavar="FILE", help="Prove it against this checkpoint's root, not the latest.")
@common.known_at
def prove(session: Session, id: str, **options: Any) -> None:
    """Give the RFC 6962 inclusion proof of the event with this id."""
    _spare(session, options["checkpoint"])
    proof = session.book.audit_prove(id, **options)
    session.one(proof, _proof_page(proof))


def _proof_page(proof: "Proof") -> Iterator[str]:
    yield f"Event {proof.id} is at position {proof.position}: leaf {proof.leaf_index} of {proof.tree_size}.\n\nLeaf:\n"
    yield from (f"  {printable(line)}\n" for line in proof.leaf.split("\n"))
    yield f"Leaf hash:\n  {proof.leaf_hash}\nPath, from the leaf up:\n"
    yield from (f"  {node}\n" for node in proof.path)
    yield f"Root:\n  {proof.root}\n"


@command(whole_book=True)
@common.accounts
@click.option("--key", metavar="FILE", help="Sign the pack with this private key.")
@click.option("--checkpoint", metavar="FILE", help="Pack the book as it was at this checkpoint.")
@common.last_date("--through", "The last date of the fees claimed.")
@common.known_at
def pack(session: Session, accounts: tuple[str, ...], **options: Any) -> None:
    """Write one file for an outside auditor.

    It holds these accounts' events, the book-wide ones, their proofs and the fees, and no other account's
    events. The file is --output, else audit-pack.jsonl.
    """
    if session.output == "-":
        raise refusal("--output", "must be a file for a pack", "name one")
    _spare(session, options["checkpoint"])
    if (file := _own_output(session)) is None and os.path.lexists(_DEFAULT_PACK):
        raise refusal(_DEFAULT_PACK, "exists, and may be another client's pack", "name the file with --output")
    made = session.book.audit_pack(*accounts, output=file or _DEFAULT_PACK, **options)
    if options["key"] is not None:
        _mind_the_key(session, options["key"])
    elif accounts or not options["checkpoint"]:
        session.warn("the pack is not signed, so `audit open --public-key` will refuse it; add --key FILE")
    counts = f"accounts {made.accounts:,}, events {made.events:,}, fees {made.fees:,} through {made.through}"
    session.one(made, [f"Packed position {made.position} into {printable(made.file)}: {counts}.\n"])


@command("open")
@click.argument("file", default=_DEFAULT_PACK)
@common.accounts
@_public_key
@click.option("--checkpoint", metavar="FILE", help="The pack must be of this checkpoint.")
def open_(session: Session, file: str, accounts: tuple[str, ...], **options: Any) -> None:
    """Check a pack and recompute every fee in it, with no book. Accounts named must be in it."""
    from feeledger.book import Book
    from replay.questions.fees import FeeRow

    _spare(session, file, options["checkpoint"], options["public_key"])
    opened = Book.audit_open(file, *accounts, **options)
    _verdict(session, opened, _pack_page(opened), (FeeRow, opened.fees) if opened.ok else None)


def _pack_page(opened: "OpenedPack") -> Iterator[str]:
    from feeledger.output.flat import flats
    from feeledger.output.text import as_table

    if not opened.ok:
        yield from _failure(opened)
        return
    yield from as_table(_FEE_COLUMNS, flats(opened.fees))
    other = sum(row.charged not in (None, row.due) for row in opened.fees)
    yield f"\nThe pack is sound: its {opened.events:,} events are in the log at position {opened.position}.\n"
    yield f"Root:         {opened.root}\n"
    yield f"Signed by:    {opened.signer or 'not checked'}\n"
    yield f"Completeness: {_COMPLETENESS[opened.completeness]}\n"
    yield f"Fees:         {len(opened.fees):,} through {opened.through}, each recomputed and as claimed\n"
    yield f"Charged otherwise than due: {other:,}\n"


@command()
@click.argument("targets", nargs=-1, required=True, metavar="TARGET")
@common.known_at
def copy(session: Session, targets: tuple[str, ...], **options: Any) -> None:
    """Back up a live book, or move it between SQLite and PostgreSQL. TARGET is a new path or a URL."""
    if len(targets) > 1:  # click's own complaint would quote the extra one, password and all.
        raise refusal("copy", "takes one TARGET", "name the book to be copied with --book")
    _spare(session, targets[0])
    session.prepare_output()
    made = session.book.copy(targets[0], **options)
    session.did(done := f"Copied the log through position {made.position} to {made.target}.")
    session.one(made, [f"{done}\nRoot: {made.root}\n"])


def _verdict(session: Session, result: "Audit | OpenedPack", page: Iterator[str], rows: Any = None) -> None:
    for warning in result.warnings:
        session.warn(warning)
    session.one(result, page, rows)
    session.found = not result.ok


def _failure(result: "Audit | OpenedPack") -> Iterator[str]:
    where = "" if result.first_bad_position is None else f" The first bad position is {result.first_bad_position}."
    yield f"The audit FAILED.{where}\n"
    yield from (f"  {each.kind}: {printable(each.detail)}\n" for each in result.faults)


def _own_output(session: Session) -> str | None:
    """Take --output for the document that the command makes; its report then goes to standard output."""
    file, session.output = session.output, None
    session.format = click.get_current_context().params["format"] or "table"
    return None if file == "-" else file


def _spare(session: Session, *files: str | None) -> None:
    """Keep --output off a private key, and off the very files that the command reads or makes."""
    from replay.audit.keys import spare_private_key

    if session.output not in (None, "-"):
        spare_private_key(output := session.output or "")
        if os.path.realpath(output) in {os.path.realpath(file) for file in files if file}:
            raise refusal("--output", "names a file that this command needs", "name another")


def _mind_the_key(session: Session, key: str) -> None:
    if os.name == "posix" and os.path.isfile(key) and os.stat(key).st_mode & 0o077:
        session.warn(f"others can read the private key {printable(key)}; run chmod 600 on it")


audit = InOrderOfUse(
    "audit",
    commands=[check, keygen, checkpoint, prove, pack, open_],
    help="Prove the history whole: check it, sign it, and pack it for an outside auditor.",
)

COMMANDS = (audit, copy)
