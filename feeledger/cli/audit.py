"""The commands for auditors, and `copy`."""

import os
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import click

from feeledger.cli import session as common
from feeledger.cli.report import listing, warn_of
from feeledger.cli.session import FEE_COLUMNS, Session, command
from feeledger.cli.typed import Group
from feeledger.commands import SAMPLE
from feeledger.output.wording import grouped, line, say
from ledger.errors import printable, refusal
from ledger.phrases import coded, filled, phrase

if TYPE_CHECKING:
    from replay.audit.results import Audit, OpenedPack, Proof
    from replay.audit.sample import Sample

_DEFAULT_PACK = "audit-pack.jsonl"
_PROJECTIONS = {
    "match": phrase("equal to replay"),
    "differ": phrase("not equal to replay"),
    "absent": phrase("the book has none"),
    "outdated": phrase("not checked"),
    "unchecked": phrase("not checked"),
}
_COMPLETENESS = {
    "proved": phrase("proved: the pack holds the whole log"),
    "attested": phrase("no gaps; the signer attests that each account's last event is here"),
    "unproved": phrase("no gaps; that each account's last event is here is not shown"),
}
_UNSIGNED = coded(
    "unsigned_pack", "the pack is not signed, so `audit open --public-key` will refuse it; add --key FILE"
)
_lang = click.option(
    "--lang", type=click.Choice(["ru", "en"]), default="ru", show_default=True, help="Of the workpapers."
)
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
    positions = ", ".join(say(phrase("position {position}", position=position)) for position in audit.checkpoints)
    matched = positions or phrase("none given, so a log cut short or rewritten whole could pass")
    signed = phrase("Checkpoints: {matched}, signed by {signer}") if audit.signer else phrase("Checkpoints: {matched}")
    yield line(phrase("The log is whole through position {position}.", position=audit.position))
    yield line(phrase("Root:        {root}", root=audit.root))
    yield line(filled(signed, matched=matched, signer=audit.signer))
    yield line(phrase("Projections: {state}", state=_PROJECTIONS[audit.projections]))


@command()
@click.argument("file")
@click.option("--name", metavar="NAME", help="Names the log, such as example.com/fees.  [default: a random one]")
def keygen(session: Session, file: str, name: str | None) -> None:
    """Make a signing key. The private one goes to FILE, and the public one, for auditors, to FILE.pub."""
    from feeledger.book import Book

    _spare(session, file, f"{file}.pub")
    session.prepare_output()
    made = Book.audit_keygen(file, name=name)
    files = {"private": printable(file), "public": printable(made.public_key_file)}
    session.did(phrase("Made the key {private}, and {public}.", **files))
    page = phrase("Keep {private} secret. Give auditors {public}, which holds:", **files)
    session.one(made, [line(page), f"{made.public_key}\n"])


@command()
@click.option("--key", required=True, metavar="FILE", help="The private key, from `audit keygen`.")
@click.option("--checkpoint", multiple=True, metavar="FILE", help="Sign only if the log extends this earlier one.")
@common.known_at
def checkpoint(session: Session, **options: Any) -> None:
    """Sign the log's size and root. Keep the checkpoint where the book's keepers cannot change it."""
    _spare(session, f"{options['key']}.pub")
    file = _own_output(session)
    signed = session.book.audit_checkpoint(output=file, **options)
    _mind_the_key(session, options["key"])
    done = phrase("Signed position {position} into {file}.", position=signed.position, file=printable(file or ""))
    session.one(signed, [line(done) if file else signed.text])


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
    where = phrase("Event {id} is at position {position}: leaf {leaf} of {size}.")
    yield line(filled(where, id=proof.id, position=proof.position, leaf=proof.leaf_index, size=proof.tree_size)) + "\n"
    parts = {
        phrase("Leaf:"): proof.leaf.split("\n"),
        phrase("Leaf hash:"): [proof.leaf_hash],
        phrase("Path, from the leaf up:"): proof.path,
        phrase("Root:"): [proof.root],
    }
    for title, texts in parts.items():
        yield line(title)
        yield from (f"  {printable(text)}\n" for text in texts)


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
        raise refusal("--output", coded("needs_output_file", "must be a file for a pack"), phrase("name one"))
    _spare(session, options["checkpoint"], options["key"] and f"{options['key']}.pub")
    if (file := _own_output(session)) is None and os.path.lexists(_DEFAULT_PACK):
        cause = coded("pack_exists", "exists, and may be another client's pack")
        raise refusal(_DEFAULT_PACK, cause, phrase("name the file with --output"))
    made = session.book.audit_pack(*accounts, output=file or _DEFAULT_PACK, **options)
    if options["key"] is not None:
        _mind_the_key(session, options["key"])
    elif accounts or not options["checkpoint"]:
        session.warn(_UNSIGNED)
    done = phrase(
        "Packed position {position} into {file}: accounts {accounts}, events {events}, fees {fees} through {through}."
    )
    counts = {"accounts": grouped(made.accounts), "events": grouped(made.events), "fees": grouped(made.fees)}
    done = filled(done, position=made.position, file=printable(made.file), through=made.through, **counts)
    session.one(made, [line(done)])


@command("open")
@click.argument("file", default=_DEFAULT_PACK)
@common.accounts
@_public_key
@click.option("--checkpoint", metavar="FILE", help="The pack must be of this checkpoint.")
@click.option("--workpaper", metavar="FILE.xlsx|FOLDER", help="If it is sound, write a workpaper, or one an account.")
@click.option("--from", "from_", metavar="DATE", help="The workpaper's first day.  [default: the account's opening]")
@click.option("--to", metavar="DATE", help="The workpaper's last day.  [default: that of the pack's fees]")
@_lang
def open_(session: Session, file: str, accounts: tuple[str, ...], workpaper: str | None, **options: Any) -> None:
    """Check a pack and recompute every fee in it, with no book. Accounts named must be in it."""
    from feeledger.book import Book
    from replay.questions.fees import FeeRow

    _spare(session, file, options["checkpoint"], options["public_key"], workpaper)
    paper = {name: options.pop(name) for name in ("from_", "to", "lang")}
    if workpaper is None and (paper["from_"] or paper["to"]):
        cause = coded("needs_workpaper", "only set the range of a workpaper")
        raise refusal("--from, --to", cause, phrase("add --workpaper, or leave them out"))
    reports = None if workpaper is None else Book.report_pack(file, workpaper, *accounts, **options, **paper)
    opened = (reports and reports.pack) or Book.audit_open(file, *accounts, **options)
    page = list(_pack_page(opened))
    if reports and opened.ok:
        page += ["\n", *listing(reports, workpaper or "")]
        warn_of(session, reports)
    _verdict(session, opened, iter(page), (FeeRow, opened.fees) if opened.ok else None)


def _pack_page(opened: "OpenedPack") -> Iterator[str]:
    from feeledger.output.flat import flats
    from feeledger.output.table import as_table

    if not opened.ok:
        yield from _failure(opened)
        return
    yield from as_table(FEE_COLUMNS, flats(opened.fees))
    other = sum(row.charged not in (None, row.due and row.due - (row.waived or 0)) for row in opened.fees)
    sound = phrase("The pack is sound: its {events} events are in the log at position {position}.")
    fees = phrase("Fees:         {count} through {through}, each recomputed and as claimed")
    yield "\n" + line(filled(sound, events=grouped(opened.events), position=opened.position))
    yield line(phrase("Root:         {root}", root=opened.root))
    yield line(phrase("Signed by:    {signer}", signer=opened.signer or phrase("not checked")))
    yield line(phrase("Completeness: {state}", state=_COMPLETENESS[opened.completeness]))
    yield line(filled(fees, count=grouped(len(opened.fees)), through=opened.through))
    yield line(phrase("Charged otherwise than due: {count}", count=grouped(other)))


@command(whole_book=True)
@click.option("--workpapers", metavar="FOLDER", help="Write each fee's workpaper into this new folder, or FILE.zip.")
@_lang
@common.known_at
def sample(session: Session, workpapers: str | None, lang: str, **given: Any) -> None:
    """Draw a sample of fees, with their workpapers.

    It is of those that have something due or charged. The same seed and position give the same sample on any machine.
    """
    from replay.audit.sample import SampledFee

    _spare(session, workpapers)
    session.prepare_output()
    drawn = SAMPLE.ask(session.book, given)
    page = list(_sample_page(drawn))
    if workpapers is not None:
        session.book.audit_workpapers(drawn, workpapers, lang=lang)
        session.did(done := phrase("Wrote the workpapers to {place}.", place=printable(workpapers)))
        page.append(line(done))
    session.one(drawn, page, (SampledFee, drawn.fees))
    if session.format in ("csv", "xlsx"):  # Rows alone do not say how to draw them again.
        click.echo(_how_drawn(drawn), err=True, nl=False)
    for warning in drawn.warnings:
        session.warn(warning)
    session.found = any(row.status == "blocked" for row in drawn.fees)


sample.params[:0] = SAMPLE.parameters


def _sample_page(drawn: "Sample") -> Iterator[str]:
    from feeledger.output.flat import flats
    from feeledger.output.table import as_table

    if drawn.fees:
        yield from as_table(("number", *FEE_COLUMNS), flats(drawn.fees))
        yield "\n"
    yield _how_drawn(drawn)


def _how_drawn(drawn: "Sample") -> str:
    told = phrase("Fees drawn: {count} of {population}, through {through}, with seed {seed} at position {position}.")
    counts = {"count": grouped(len(drawn.fees)), "population": grouped(drawn.population)}
    return line(filled(told, through=drawn.through, seed=drawn.seed, position=drawn.position, **counts))


@command()
@click.argument("targets", nargs=-1, required=True, metavar="TARGET")
@common.known_at
def copy(session: Session, targets: tuple[str, ...], **options: Any) -> None:
    """Back up a live book, or move it between SQLite and PostgreSQL. TARGET is a new path or a URL."""
    if len(targets) > 1:  # click's own complaint would quote the extra one, password and all.
        cause = coded("too_many_targets", "takes one TARGET")
        raise refusal("copy", cause, phrase("name the book to be copied with --book"))
    _spare(session, targets[0])
    session.prepare_output()
    made = session.book.copy(targets[0], **options)
    done = phrase("Copied the log through position {position} to {target}.", position=made.position, target=made.target)
    session.did(done)
    session.one(made, [line(done), line(phrase("Root: {root}", root=made.root))])


def _verdict(session: Session, result: "Audit | OpenedPack", page: Iterator[str], rows: Any = None) -> None:
    for warning in result.warnings:
        session.warn(warning)
    session.one(result, page, rows)
    session.found = not result.ok


def _failure(result: "Audit | OpenedPack") -> Iterator[str]:
    if result.first_bad_position is None:
        yield line(phrase("The audit FAILED."))
    else:
        yield line(
            phrase("The audit FAILED. The first bad position is {position}.", position=result.first_bad_position)
        )
    yield from (f"  {each.kind}: {printable(say(each.detail))}\n" for each in result.faults)


def _own_output(session: Session) -> str | None:
    """Take --output for the document that the command makes; its report then goes to standard output."""
    file, session.output = session.file, None
    session.format = click.get_current_context().params["format"] or "table"
    return file


def _spare(session: Session, *files: str | None) -> None:
    """Keep --output off a private key, and off the very files that the command reads or makes."""
    from replay.audit.keys import spare_private_key

    if (output := session.file) is not None:
        spare_private_key(output)
        if os.path.realpath(output) in {os.path.realpath(file) for file in files if file}:
            cause = coded("output_is_input", "names a file that this command needs")
            raise refusal("--output", cause, phrase("name another"))


def _mind_the_key(session: Session, key: str) -> None:
    if os.name == "posix" and os.path.isfile(key) and os.stat(key).st_mode & 0o077:
        warning = coded("exposed_key", "others can read the private key {file}; run chmod 600 on it")
        session.warn(filled(warning, file=printable(key)))


audit = Group(
    "audit",
    commands=[check, keygen, checkpoint, prove, pack, open_, sample],
    help="Prove the history whole: check it, sign it, pack it for an outside auditor, and sample its fees.",
)

COMMANDS = (audit, copy)
