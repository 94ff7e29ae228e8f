"""Checking a pack with no book: its proofs, its signatures, its completeness, and every fee that it claims."""

import sqlite3
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing
from datetime import date

from ledger.account import Account
from ledger.account.schedule import Schedule
from ledger.errors import BookError, excerpt
from ledger.events import AccountOpening
from ledger.formula.rules import RULES
from ledger.notices import Notices
from ledger.phrases import coded, filled, joined, phrase
from ledger.reference import Reference
from ledger.store.faults import BrokenLogError, Fault, fault
from ledger.store.schema import BOOK_STREAM, stream_of
from replay.audit.check import stray_reversal
from replay.audit.checkpoints import TreeHead, read_checkpoint
from replay.audit.keys import File, read_public_key, reading, shown
from replay.audit.manifest import claim
from replay.audit.notes import PublicKey
from replay.audit.results import Completeness, OpenedPack, first_bad_position, in_order
from replay.audit.unpacking import Seal, Unpacked
from replay.questions.fees import FeeRow, fee_rows

_UNANCHORED = coded(
    "pack_unanchored",
    "neither a public key nor a checkpoint was given, so this shows only that the pack agrees with itself, not that "
    "it comes from the firm's log",
)
_UNATTESTED = coded(
    "pack_unattested",
    "no signature was checked, so the last events of an account, or a whole account, may have been left out",
)


def open_pack(
    file: File,
    accounts: Sequence[str],
    public_key: File | None,
    checkpoint: File | None,
    if_sound: Callable[[Unpacked, OpenedPack], None] | None = None,
) -> OpenedPack:
    """`accounts` must be in the pack; `checkpoint` is one that the auditor got some other way."""
    key = None if public_key is None else read_public_key(public_key)
    held = None if checkpoint is None else read_checkpoint(checkpoint)
    # A database with no name lives in a temporary file, so a pack need not fit in memory.
    with reading(file) as stream, closing(sqlite3.connect("")) as scratch:
        try:
            pack = Unpacked(scratch)
            opened = _judged(pack, pack.read(stream, shown(file)), accounts, key, held)
            if if_sound and opened.ok:
                if_sound(pack, opened)
            return opened
        except BrokenLogError as error:
            found = error.fault
            return OpenedPack(False, None, found.position, None, None, "unproved", None, (), 0, (found,), (), ())
        except sqlite3.OperationalError as error:
            told = coded("no_room_to_unpack", "the pack cannot be unpacked ({error}); free some space in TMPDIR")
            raise BookError(filled(told, error=str(error))) from None


def _judged(
    pack: Unpacked, seal: Seal, accounts: Sequence[str], key: PublicKey | None, held: TreeHead | None
) -> OpenedPack:
    head, manifest, whole = seal.checkpoint, seal.manifest, pack.events == pack.tree.size
    faults = [*_proof_faults(pack, seal, held), *_length_faults(pack, seal, accounts)]
    unsigned = list(_signature_faults(seal, key, whole))
    fees: list[FeeRow] = []
    mended = Notices()
    completeness: Completeness = "unproved"
    if not faults and not unsigned:
        completeness = "proved" if whole else "attested" if key else "unproved"
        faults += _fee_faults(pack, manifest.accounts, manifest.through, fees, mended)
    if pack.digest.hexdigest() != manifest.contents:
        faults.append(fault("edited", phrase("the pack was changed after its manifest was written")))
    faults += unsigned
    warnings = [] if key else [_UNANCHORED] if not held else [] if whole else [_UNATTESTED]
    return OpenedPack(
        ok=not faults,
        position=head.size,
        first_bad_position=first_bad_position(faults),
        root=head.root.hex(),
        signer=key.name if key and not unsigned else None,
        completeness=completeness,
        through=manifest.through,
        accounts=tuple(manifest.accounts),
        events=pack.events,
        faults=in_order(faults),
        warnings=(*warnings, *mended.lines()),
        fees=tuple(fees),
        rules=pack.rules,
    )


def _proof_faults(pack: Unpacked, seal: Seal, held: TreeHead | None) -> Iterator[Fault]:
    head, size = seal.checkpoint, pack.tree.size
    if size < head.size:
        yield fault(
            "cut_short",
            phrase("the pack covers {size} positions of its checkpoint's {whole}", size=size, whole=head.size),
            size + 1,
        )
    elif (size, pack.tree.root()) != (head.size, head.root):
        yield fault("rewritten", phrase("the pack's events and hashes do not lead to the root of its checkpoint"))
    if not seal.manifest.is_of(head.size, head.root):
        yield fault("rewritten", phrase("the pack's manifest is of another checkpoint"))
    if held and held.size != head.size:
        detail = phrase(
            "the pack is of position {size} and {place} of {held}; ask for a pack made with it",
            size=head.size,
            place=held.place,
            held=held.size,
        )
        yield fault("checkpoint", detail)
    elif held and held.root != head.root:
        yield fault("rewritten", phrase("the pack is of another history than {place}", place=held.place))
    if (stray := pack.stray_reversal()) is not None:
        yield stray_reversal(stray)


def _length_faults(pack: Unpacked, seal: Seal, accounts: Sequence[str]) -> Iterator[Fault]:
    stated = seal.manifest.lengths
    held = pack.recount.lengths()
    for code in sorted(stated.keys() | held.keys(), key=lambda code: code or ""):
        if (has := held.get(code, 0)) != (listed := stated.get(code, 0)):
            whose = (
                phrase("book-wide events") if code is None else phrase("events of account {code}", code=excerpt(code))
            )
            detail = phrase(
                "the pack holds {has} {whose}, and its manifest lists {listed}", has=has, whose=whose, listed=listed
            )
            yield fault("missing" if has < listed else "inserted", detail)
    for code in sorted({*accounts, *seal.manifest.accounts}):
        if code not in held and not stated.get(code):
            yield fault("missing", phrase("account {code} is not in the pack", code=excerpt(code)))


def _signature_faults(seal: Seal, key: PublicKey | None, whole: bool) -> Iterator[Fault]:
    if key and not seal.checkpoint.note.is_signed_by(key):
        yield fault(
            "signature",
            phrase("the pack's checkpoint is not signed by the key {name}, or was edited since", name=key.name),
        )
    # The manifest's word is needed only for what the hashes cannot show.
    signer = key if key and (seal.manifest_note.signatures or not whole) else seal.key
    if signer and not seal.manifest_note.is_signed_by(signer):
        detail = phrase(
            "the pack's manifest is not signed by the key {name}, so events may have been left out", name=signer.name
        )
        yield fault("signature", phrase("{detail}; ask for a pack made with --key", detail=detail))


def _fee_faults(
    pack: Unpacked, accounts: list[str], through: date, fees: list[FeeRow], mended: Notices
) -> Iterator[Fault]:
    """Recompute each account's fees into `fees`. The claims must hold by the rules that the pack names."""
    reference, last = Reference(pack.history(BOOK_STREAM)), through.toordinal()
    for code in sorted(pack.claimants().difference(accounts)):
        yield fault(
            "fee", phrase("the pack claims fees of account {code}, and holds no events of it", code=excerpt(code))
        )
    for code in accounts:
        history, by_rules = pack.history(stream_of(code)), {}
        try:
            for rules in {pack.rules, RULES}:
                schedule = Schedule(history, reference, last, rules=rules) if history.of(AccountOpening) else None
                by_rules[rules] = fee_rows(Account(schedule), 0, last) if schedule else []
        except (ArithmeticError, LookupError, ValueError, TypeError, AttributeError, RuntimeError):
            # The formulas count on the rules between events, which only posting enforces.
            yield fault(
                "malformed", phrase("the events of account {code} make a history that no book would take", code=code)
            )
            continue
        fees += by_rules[RULES]
        then, now = ([claim(row) for row in by_rules[rules]] for rules in (pack.rules, RULES))
        yield from _differences(code, pack.claims(code), then)
        for difference in _differences(code, then, now):
            template = coded(
                "older_rules", "{detail}; the pack was made by fee rules {then}, which rules {now} have corrected"
            )
            line = filled(template, detail=difference.detail, then=pack.rules, now=RULES)
            mended.add(line, phrase("fees that today's rules give otherwise"))


def _differences(code: str, claims: list[dict[str, str | None]], due: list[dict[str, str | None]]) -> Iterator[Fault]:
    claimed, found = ({(each.get("fee"), each.get("date")): each for each in side} for side in (claims, due))
    if len(claimed) < len(claims):
        yield fault("fee", phrase("account {code}: a fee is claimed twice", code=code))
    for key in {**found, **claimed}:
        said, real = claimed.get(key), found.get(key)
        if said is None or real is None:
            what = phrase("is not among the claims") if real else phrase("is claimed, and there is no such settlement")
        elif said != real:
            names = [name for name in {**real, **said} if said.get(name, "") != real.get(name, "")]
            template = phrase("has {field} claimed as {claimed}, recomputed as {found}")
            fields = ((excerpt(name), excerpt(said.get(name)), excerpt(real.get(name))) for name in names[: len(real)])
            what = joined(filled(template, field=a, claimed=b, found=c) for a, b, c in fields) or template
        else:
            continue
        yield fault(
            "fee",
            phrase(
                "account {code}: the {fee} fee of {day} {what}",
                code=code,
                fee=excerpt(key[0]),
                day=excerpt(key[1]),
                what=what,
            ),
        )
