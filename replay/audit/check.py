"""The check of a book's log, and of all that posting and replay trust beside it."""

from collections.abc import Iterator, Sequence
from contextlib import closing
from itertools import islice

from sqlalchemy import Connection

from ledger.errors import excerpt, refusal
from ledger.phrases import coded, phrase
from ledger.store.database import Database
from ledger.store.faults import BrokenLogError, Fault, fault
from ledger.store.recount import Recount
from ledger.store.scan import Scan
from ledger.store.schema import stored_format, streams
from replay.audit.checkpoints import TreeHead, checkpoint_faults
from replay.audit.notes import PublicKey
from replay.audit.results import FAULTS_SHOWN, Audit, Projections, first_bad_position, in_order
from replay.audit.structure import storage_faults, structure_faults
from replay.workers import Progress

#: The first reversal that does not follow an ordinary event of its own stream. Replay would pass it over.
STRAY_REVERSAL = """
    SELECT min(r.position) FROM events r LEFT JOIN events t ON t.id = r.reverses
    WHERE r.reverses IS NOT NULL
        AND (t.id IS NULL OR t.stream <> r.stream OR t.position > r.position OR t.reverses IS NOT NULL)
"""


class Check:
    """One audit. What it has found so far stands, even if the book then proves too damaged to go on."""

    def __init__(self, heads: Sequence[TreeHead], key: PublicKey | None) -> None:
        if key and not heads:
            raise refusal(
                "public_key", coded("no_checkpoint", "has no checkpoint to check"), phrase("give the checkpoint too")
            )
        self.position = 0
        self.projections: Projections = "unchecked"
        self.warnings: list[str] = []
        self.faults = [
            fault(
                "signature",
                phrase("{place} is not signed by the key {name}, or was edited since", place=head.place, name=key.name),
            )
            for head in heads
            if key and not head.note.is_signed_by(key)
        ]
        self._signer = key.name if key and not self.faults else None
        self._heads = [head for head in heads if not key or head.note.is_signed_by(key)]
        self._matched: list[int] = []
        self._root: bytes | None = None
        if heads and not key:
            warning = coded("signer_unchecked", "no public key was given, so who signed the checkpoint was not checked")
            self.warnings.append(warning)

    def of_book(
        self, database: Database, connection: Connection, through: int | None, deep: bool, progress: Progress | None
    ) -> None:
        """Up to the commit that ends at `through`, or all. `deep` goes beyond hashes, positions and times."""
        last = connection.exec_driver_sql("SELECT max(position) FROM commits").scalar()
        last = last if type(last) is int else 0
        self.position = last if through is None else through
        for head in self._heads:
            if self.position < head.size <= last:
                raise refusal(
                    head.place,
                    coded("later_than_known_at", "is of position {size}, later than known_at", size=head.size),
                    phrase("leave one of them out"),
                )
        if deep:
            self.faults += structure_faults(connection)
        whole, recount = self.position == last, Recount()
        scan = Scan(database, connection, None if whole else through, [head.size for head in self._heads])
        try:
            with closing(scan.chunks()) as chunks:
                for chunk in chunks:
                    if deep:
                        recount.add_chunk(chunk)
                    if progress:
                        progress(scan.tree.size, self.position)
            self._root = scan.tree.root()
        except BrokenLogError as error:
            self.faults.append(error.fault)
        self._against_checkpoints(scan, last if self._root else None)
        if deep and self._root:
            if whole:
                self.faults += islice(_index_faults(connection, recount, last), FAULTS_SHOWN)
            if (marked := int(stored_format(connection) or 0)) < recount.format:
                detail = phrase(
                    "the book is marked as format {marked}, and holds events of format {format}",
                    marked=marked,
                    format=recount.format,
                )
                self.faults.append(fault("structure", phrase("{detail}; `feeledger copy` mends it", detail=detail)))
            self.faults += storage_faults(connection)
            stray = connection.exec_driver_sql(STRAY_REVERSAL).scalar()
            if stray is not None and stray <= self.position:
                self.faults.append(stray_reversal(stray))

    def _against_checkpoints(self, scan: Scan, end: int | None) -> None:
        self._matched = sorted({head.size for head in self._heads if scan.roots.get(head.size) == head.root})
        # Where the scan has named the very place, a checkpoint's wider guess would only blur it.
        exact = first_bad_position(self.faults)
        heads = [head for head in self._heads if exact is None or head.size < exact]
        self.faults += checkpoint_faults(heads, scan.roots, end)

    def result(self) -> Audit:
        return Audit(
            ok=not self.faults,
            position=self.position,
            first_bad_position=first_bad_position(self.faults),
            root=self._root.hex() if self._root else None,
            checkpoints=tuple(self._matched),
            signer=self._signer,
            projections=self.projections,
            faults=in_order(self.faults),
            warnings=tuple(self.warnings),
        )


def stray_reversal(position: int) -> Fault:
    return fault(
        "malformed",
        phrase("the reversal at position {position} voids no earlier event of its stream", position=position),
        position,
    )


def _index_faults(connection: Connection, recount: Recount, end: int) -> Iterator[Fault]:
    due = {row[0]: row for row in recount.rows()}
    stored = {row[0]: tuple(row) for row in connection.execute(streams.select())}
    lengths = {name: stream.version for name, stream in recount.streams.items()}
    if any(type(row[2]) is int and row[2] > lengths.get(name, 0) for name, row in stored.items()):
        detail = phrase(
            "the table `streams` counts events that the log lacks: it was edited, or the log cut at {end}", end=end
        )
        yield fault("cut_short", detail, end + 1)
        return
    for name in sorted(due.keys() | stored.keys(), key=str):
        if due.get(name) != stored.get(name):
            account = (due.get(name) or stored[name])[1]
            whose = (
                phrase("account {account}", account=excerpt(account))
                if account
                else phrase("stream {name}", name=excerpt(name))
            )
            yield fault(
                "index",
                phrase("the table `streams` disagrees with the log on {whose}; `feeledger copy` mends it", whose=whose),
            )
