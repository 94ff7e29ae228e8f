"""`Book`'s side for auditors. Its modules load on first use, so that other work does not pay for cryptography."""

import os
import secrets
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager
from dataclasses import replace
from functools import partial
from io import BytesIO
from typing import IO, TYPE_CHECKING

from feeledger.book.arguments import DateLike, File, KnownAt, a_date, a_range, checked
from feeledger.book.reporting import Reporting
from feeledger.output.files import replacing
from ledger.errors import refusal
from ledger.events.fields import read_name
from ledger.logs import log
from ledger.phrases import coded, phrase
from ledger.store.application import Ledger
from ledger.store.copy import Copy, copy_book
from ledger.store.database import DamagedBookError
from ledger.store.faults import fault
from ledger.store.opening import open_database
from ledger.store.recorder import Recorder
from projections.sql.audit import compare_projections
from replay.audit.results import Audit, Checkpoint, KeyPair, OpenedPack, Pack, Proof
from replay.audit.sample import LARGEST, Sample, SampledFee, drawn
from replay.questions.fees import fees_and_beyond
from replay.view import View, ViewCache

if TYPE_CHECKING:
    from replay.audit.checkpoints import TreeHead


class Auditing(Reporting):
    def audit_check(
        self,
        *,
        checkpoint: File | Sequence[File] = (),
        public_key: File | None = None,
        log_only: bool = False,
        known_at: KnownAt = None,
    ) -> Audit:
        """Recompute every hash, and hold the log against its indexes, the projections and any checkpoints.

        Tampering and damage are the answer's `faults`, not errors. `log_only` stops at hashes, positions and times.
        """
        from replay.audit.check import Check
        from replay.audit.keys import read_public_key

        check = Check(_checkpoints(checkpoint), None if public_key is None else read_public_key(public_key))
        try:
            through = self._end_of_audit(known_at)
            with self._database.reading() as connection:
                check.of_book(self._database, connection, through, not log_only, self._workers.progress)
                if not log_only and not check.faults:
                    view = View(Ledger(Recorder(self._database, connection, check.position)))
                    # A cache of its own: aggregates kept from earlier questions may predate the tampering.
                    workers = replace(self._workers, cache=ViewCache())
                    check.projections, faults, warning = compare_projections(view, workers)
                    check.faults += faults
                    check.warnings += [warning] if warning else []
        except DamagedBookError as error:
            check.faults.append(fault("damaged", coded("damaged", "the book is damaged ({cause})", cause=error.cause)))
        audit = check.result()
        log("audited", book=self.name, ok=audit.ok, position=audit.position, faults=len(audit.faults))
        return audit

    @staticmethod
    def audit_keygen(file: File, *, name: str | None = None) -> KeyPair:
        """Write a new private key to `file`, for its owner's eyes only, and the public key to `file`.pub."""
        from replay.audit.keys import make_key

        return make_key(file, name)

    def audit_checkpoint(
        self,
        *,
        key: File,
        output: File | None = None,
        checkpoint: File | Sequence[File] = (),
        known_at: KnownAt = None,
    ) -> Checkpoint:
        """Check the log's hashes, and that it extends each earlier `checkpoint`; then sign its size and root."""
        from replay.audit.checkpoints import sign_checkpoint
        from replay.audit.keys import read_private_key, spare_private_key

        signer, earlier = read_private_key(key), _checkpoints(checkpoint)
        with self._viewing(known_at) as view:
            signed = sign_checkpoint(view.recorder, known_at is None, signer, earlier, self._workers.progress)
        if output is not None:
            spare_private_key(output)
            with replacing(output) as stream:
                stream.write(signed.text.encode())
        log("checkpoint_signed", book=self.name, position=signed.position, origin=signed.origin)
        return signed

    def audit_prove(self, id: str, *, checkpoint: File | None = None, known_at: KnownAt = None) -> Proof:
        """The RFC 6962 inclusion proof of an event, in the log as it is, as known then, or as at a checkpoint."""
        from replay.audit.proofs import prove

        with self._viewing_at(checkpoint, known_at) as (view, _):
            return prove(view.recorder, id)

    def audit_pack(
        self,
        *accounts: str,
        output: File,
        key: File | None = None,
        checkpoint: File | None = None,
        through: DateLike | None = None,
        known_at: KnownAt = None,
    ) -> Pack:
        """Write the accounts' events and fees, the book-wide events and the proof of them all to one file."""
        from replay.audit.keys import read_private_key, spare_private_key
        from replay.audit.packing import Order, write_pack

        signer = None if key is None else read_private_key(key)
        spare_private_key(output)
        with replacing(output) as stream, self._viewing_at(checkpoint, known_at) as (view, head):
            if head and signer and not head.note.is_signed_by(signer.public):
                cause = coded("wrong_key", "is not signed by this key")
                raise refusal(head.place, cause, phrase("give the key that signed it"))
            order = Order(accounts, a_date(through, "through", view.latest), signer, head)
            pack = write_pack(view, self._workers, order, stream, os.fspath(output))
        log("packed", book=self.name, position=pack.position, accounts=pack.accounts, events=pack.events)
        return pack

    @staticmethod
    def audit_open(
        pack: File, *accounts: str, public_key: File | None = None, checkpoint: File | None = None
    ) -> OpenedPack:
        """Check a pack and recompute its fees, with no book. The accounts named must be in it."""
        from replay.audit.opening import open_pack

        return open_pack(pack, accounts, public_key, checkpoint)

    def audit_sample(
        self,
        *accounts: str,
        size: int = 25,
        seed: str | int | None = None,
        from_: DateLike | None = None,
        through: DateLike | None = None,
        known_at: KnownAt = None,
    ) -> Sample:
        """Draw `size` of the fees that have something due or charged. The same seed and position give the same ones.

        With no `seed` one is made up, and the answer says which.
        """
        if type(size) is not int or not 1 <= size <= LARGEST:
            remedy = phrase("give 1 to {most} fees", most=LARGEST)
            raise refusal("size", coded("out_of_range", "is out of range"), remedy)
        text = str(secrets.randbelow(10**9)) if seed is None else checked(read_name, seed, "seed")
        with self._viewing(known_at) as view:
            codes, head = view.codes(accounts), view.recorder.head
            first, last = a_range(from_, through, "through", view.latest)
        named, start = tuple(codes) if accounts else (), None if from_ is None else first
        asked = Sample(head.position, head.root.hex(), text, size, named, start, last)
        question = partial(fees_and_beyond, first=first.toordinal(), last=last.toordinal(), tariff=None)
        return drawn(asked, self._workers.over(head.position, codes, question), by_default=through is None)

    def audit_workpapers(self, sample: Sample, output: IO[bytes] | File, *, lang: str = "ru") -> None:
        """Write a workpaper for the period of each sampled fee, and their list, whole or not at all.

        A stream, or a path that ends in .zip, gets one zip. Any other path is a new folder.
        """
        from feeledger.output.bundles import write_bundle

        with self._viewing(sample.position) as view:
            if view.recorder.head.root.hex() != sample.root:
                cause = coded("another_book", "was drawn from another book")
                raise refusal("sample", cause, phrase("draw it again, from this one"))
        write_bundle(self._workpapers(sample, lang), output)

    def copy(self, target: File, *, known_at: KnownAt = None) -> Copy:
        """Make a new book with the same positions, times and hashes. Projections and tokens stay behind."""
        with (
            closing(open_database(os.fspath(target), self._database.timeout)) as database,
            self._viewing(known_at) as view,
        ):
            made = copy_book(view.recorder, database, known_at is None, self._workers.progress)
        log("copied", book=self.name, target=made.target, position=made.position)
        return made

    def _workpapers(self, sample: Sample, lang: str) -> Iterator[tuple[str, bytes]]:
        from feeledger.output.bundles import in_a_name
        from feeledger.output.flat import columns_of, flats
        from feeledger.output.rows import write_rows
        from feeledger.output.text import to_json

        yield "sample.json", f"{to_json(sample)}\n".encode()
        write_rows("xlsx", listing := BytesIO(), columns_of(SampledFee), flats(sample.fees))
        yield "sample.xlsx", listing.getvalue()
        width = len(str(len(sample.fees)))
        for row in sample.fees:
            paper, first = BytesIO(), min(row.period_start, row.date)
            self.report(
                row.account, paper, kind="workpaper", from_=first, to=row.date, lang=lang, known_at=sample.position
            )
            yield f"{row.number:0{width}}-{in_a_name(row.account)}-{row.fee}-{row.date}.xlsx", paper.getvalue()
            if self._workers.progress:
                self._workers.progress(row.number, len(sample.fees))

    def _end_of_audit(self, known_at: KnownAt) -> int | None:
        """None for the whole log, as also where `commits` is too damaged to tell what was known when."""
        try:
            return None if known_at is None else self.position(known_at)
        except (DamagedBookError, TypeError):
            return None

    @contextmanager
    def _viewing_at(self, checkpoint: File | None, known_at: KnownAt) -> Iterator[tuple[View, "TreeHead | None"]]:
        if checkpoint is not None and known_at is not None:
            cause = coded("position_given_twice", "and a checkpoint each fix the position")
            raise refusal("known_at", cause, phrase("give only one of them"))
        head = None if checkpoint is None else _checkpoints(checkpoint)[0]
        with self._viewing(known_at) as latest:
            view = latest.at(head.size) if head else latest
            if head and (view.position, view.recorder.head.root) != (head.size, head.root):
                raise head.foreign()
            yield view, head


def _checkpoints(files: File | Sequence[File]) -> "list[TreeHead]":
    from replay.audit.checkpoints import read_checkpoint

    return [read_checkpoint(file) for file in ([files] if isinstance(files, str | os.PathLike) else files)]
