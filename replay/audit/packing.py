"""Writing a pack: some accounts' events in the log's order, with only hashes in place of everyone else's."""

import json
from collections.abc import Iterator, Sequence
from datetime import date
from functools import partial
from hashlib import sha256
from itertools import groupby
from operator import attrgetter
from typing import IO, Any, NamedTuple

from ledger.formula.rules import RULES
from ledger.store.merkle import node_hash
from ledger.store.recount import Recount, row_of
from ledger.store.scan import Chunk, whole_log
from ledger.store.schema import BOOK_STREAM, stream_of
from replay.audit.checkpoints import TreeHead, checkpoint_note
from replay.audit.manifest import MARK, VERSION, Manifest, claim
from replay.audit.notes import Note, PrivateKey, base64
from replay.audit.results import Pack
from replay.questions import fees
from replay.view import View
from replay.workers import Workers

_encode = json.JSONEncoder(ensure_ascii=False, separators=(",", ":")).encode
_STREAM_LINE = 4


class Order(NamedTuple):
    """What to pack. No `accounts` means the whole book; `checkpoint` is one that the pack is to carry."""

    accounts: Sequence[str]
    through: date
    key: PrivateKey | None
    checkpoint: TreeHead | None


class _Omitted:
    """A run of events that stay out, as the roots of the fewest complete subtrees that cover it."""

    def __init__(self) -> None:
        self._subtrees: list[tuple[int, bytes]] = []

    def add(self, position: int, leaf: bytes) -> None:
        subtrees, size, node = self._subtrees, 1, leaf
        while subtrees and subtrees[-1][0] == size and not position % (2 * size):
            node, size = node_hash(subtrees.pop()[1], node), 2 * size
        subtrees.append((size, node))

    def lines(self) -> Iterator[dict[str, Any]]:
        if subtrees := self._subtrees:
            self._subtrees = []
            yield {"omitted": sum(size for size, _ in subtrees), "hashes": [node.hex() for _, node in subtrees]}


def write_pack(view: View, workers: Workers, order: Order, stream: IO[bytes], file: str) -> Pack:
    codes, digest, recount, claimed = view.codes(order.accounts), sha256(), Recount(), 0

    def write(line: dict[str, Any]) -> None:
        data = f"{_encode(line)}\n".encode()
        digest.update(data)
        stream.write(data)

    write({MARK: VERSION, "rules": RULES})
    wanted = {name.encode() for name in (BOOK_STREAM, *map(stream_of, codes))} if order.accounts else None
    with whole_log(view.recorder.database, view.recorder.connection, view.position) as (scan, chunks):
        for line in _log_lines(chunks, wanted, recount):
            write(line)
    question = partial(fees.fees, first=0, last=order.through.toordinal())
    for code, rows in groupby(workers.over(view.position, codes, question), attrgetter("account")):
        claims = [claim(row) for row in rows]
        write({"account": code, "fees": claims})
        claimed += len(claims)
    root, key = scan.tree.root(), order.key
    lengths = recount.lengths()
    manifest = Manifest(view.position, base64(root), order.through, digest.hexdigest(), lengths)
    write(
        {
            "checkpoint": str(order.checkpoint.note if order.checkpoint else checkpoint_note(view.position, root, key)),
            "manifest": str(key.sign(str(manifest)) if key else Note(str(manifest))),
            "public_key": str(key.public) if key else None,
        }
    )
    counts = len(manifest.accounts), sum(lengths.values()), claimed
    return Pack(file, view.position, root.hex(), order.through, *counts, key.name if key else None)


def _log_lines(chunks: Iterator[Chunk], wanted: set[bytes] | None, recount: Recount) -> Iterator[dict[str, Any]]:
    omitted, position = _Omitted(), 0
    for chunk in chunks:
        for record, leaf in zip(chunk.records, chunk.leaves, strict=True):
            position += 1
            if wanted is None or record.split(b"\n", _STREAM_LINE + 1)[_STREAM_LINE] in wanted:
                recount.add(row := row_of(record, leaf))
                yield from omitted.lines()
                yield row._asdict() | {"leaf_hash": leaf.hex()}
            else:
                omitted.add(position, leaf)
    yield from omitted.lines()
