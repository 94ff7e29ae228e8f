"""A log's size and root in the C2SP tlog-checkpoint form, and what one says about a book."""

import re
from base64 import b64decode
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple, Self

from ledger.errors import InputError, refusal
from ledger.phrases import coded, phrase
from ledger.store.faults import Fault, fault
from ledger.store.recorder import Recorder
from ledger.store.scan import whole_log
from replay.audit.keys import File, shown, small_text
from replay.audit.notes import Note, PrivateKey, base64
from replay.audit.results import Checkpoint
from replay.workers import Progress

_BODY = re.compile(r"([^\n]+)\n(0|[1-9][0-9]{0,17})\n([A-Za-z0-9+/]{43}=)\n(?:[^\n]+\n)*").fullmatch
_UNSIGNED_ORIGIN = "feeledger/unsigned"


class TreeHead(NamedTuple):
    """A checkpoint as read: nothing about it is known to be true. `place` names it in messages."""

    place: str
    origin: str
    size: int
    root: bytes
    note: Note

    @classmethod
    def parse(cls, text: str, place: str) -> Self:
        note = Note.parse(text)
        if not (body := _BODY(note.text)):
            raise ValueError(phrase("it does not start with an origin, a size and a root"))
        return cls(place, body[1], int(body[2]), b64decode(body[3]), note)

    def foreign(self) -> InputError:
        remedy = phrase("check that it is this book's, then run `feeledger audit check --checkpoint` with it")
        return refusal(self.place, coded("foreign_checkpoint", "does not match this book"), remedy)


def read_checkpoint(file: File) -> TreeHead:
    # Mail and version control turn line ends into CRLF; the signature covers the text with plain ones.
    text = small_text(file).replace("\r\n", "\n").rstrip("\n") + "\n"
    try:
        return TreeHead.parse(text, shown(file))
    except ValueError as error:
        remedy = phrase("give a file that `feeledger audit checkpoint` wrote")
        raise refusal(
            shown(file), coded("not_a_checkpoint", "is no checkpoint ({value})", value=error.args[0]), remedy
        ) from None


def checkpoint_note(size: int, root: bytes, key: PrivateKey | None) -> Note:
    text = f"{key.name if key else _UNSIGNED_ORIGIN}\n{size}\n{base64(root)}\n"
    return key.sign(text) if key else Note(text)


def sign_checkpoint(
    recorder: Recorder, whole: bool, key: PrivateKey, earlier: Sequence[TreeHead], progress: Progress | None
) -> Checkpoint:
    """Sign only a root that was recomputed from the events, and that extends the `earlier` checkpoints."""
    through, marks = None if whole else recorder.position, [head.size for head in earlier]
    with whole_log(recorder.database, recorder.connection, through, marks) as (scan, chunks):
        for _ in chunks:
            if progress:
                progress(scan.tree.size, recorder.position)
    for head in earlier:
        if scan.roots.get(head.size) != head.root:
            raise head.foreign()
    size, root = scan.tree.size, scan.tree.root()
    return Checkpoint(key.name, size, root.hex(), str(checkpoint_note(size, root, key)))


def checkpoint_faults(heads: Sequence[TreeHead], roots: Mapping[int, bytes], end: int | None) -> Iterator[Fault]:
    """`roots` are the log's own, as far as it could be read; `end` is its size, if that was all the way."""
    vouched = 0
    for head in sorted(heads, key=lambda each: each.size):
        if roots.get(head.size) == head.root:
            vouched = head.size
        elif head.size in roots:
            first = min(vouched + 1, head.size)
            detail = phrase(
                "the log does not match {place}: an event from position {first} to {size} was rewritten with fresh "
                "hashes, or the checkpoint is another book's",
                place=head.place,
                first=first,
                size=head.size,
            )
            yield fault("rewritten", detail, first, head.size)
        elif end is not None:
            detail = phrase(
                "the log was cut short: it ends at position {end}, and {place} is of {size} events",
                end=end,
                place=head.place,
                size=head.size,
            )
            yield fault("cut_short", detail, end + 1, head.size)
