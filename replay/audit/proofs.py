"""The inclusion proof of one event."""

from sqlalchemy import select

from ledger.errors import excerpt, not_found
from ledger.phrases import coded, phrase
from ledger.store.merkle import HASH_SIZE, Frontier, path_ranges, root_by_path
from ledger.store.recorder import Recorder
from ledger.store.schema import Row, commits, events, leaf_of
from replay.audit.results import Proof

_LEAVES_A_FETCH = 10_000


def prove(recorder: Recorder, id: str) -> Proof:
    """In the tree of all that the recorder sees. The proof is checked before it is given."""
    size, row = recorder.position, recorder.rows_by_id([id] if id.isprintable() else []).get(id)
    if row is None:
        raise not_found(
            phrase("event {id}", id=excerpt(id)),
            coded("unknown_event", "is not in the book at position {size}", size=size),
            phrase("`feeledger log` lists ids"),
        )
    try:
        leaf = leaf_of(*row[:-1])
        path = [_root_of(recorder, start, end) for start, end in path_ranges(row.position - 1, size)]
        root = root_by_path(leaf, row.position - 1, size, path)
    except (TypeError, ValueError):
        root = None
    if root is None or root != recorder.head.root:
        raise recorder.database.damaged(
            phrase("the event at position {position} does not lead to the log's root", position=row.position)
        )
    hashes = tuple(each.hex() for each in path)
    return Proof(id, row.position, row.position - 1, size, _leaf_text(row), leaf.hex(), hashes, root.hex())


def _leaf_text(row: Row) -> str:
    return "\n".join("" if value is None else str(value) for value in row[:-1])


def _root_of(recorder: Recorder, start: int, end: int) -> bytes:
    """The node over these leaves. A commit that ends among them has stored the subtrees up to its end."""
    head = recorder.head_where(commits.c.position > start, commits.c.position < end)
    known = max(head.position - start, 0)
    tree = Frontier(known, head.frontier[len(head.frontier) - known.bit_count() * HASH_SIZE :])
    query = select(events.c.leaf_hash).where(events.c.position > start + known, events.c.position <= end)
    query = query.order_by(events.c.position).execution_options(yield_per=_LEAVES_A_FETCH)
    with recorder.connection.execute(query) as leaves:
        tree.extend(leaves.scalars())
    return tree.root()
