"""An existing Dask cluster as the executor of whole-book work."""

import pickle
from collections.abc import Iterator, Mapping
from concurrent.futures import CancelledError, Executor
from contextlib import contextmanager

from ledger.errors import BookError, printable, refusal
from ledger.phrases import Phrase, coded, filled, joined, phrase
from replay.calculation import calculation_version
from replay.workers import errand, unfit

_CONNECT_SECONDS = 10


@contextmanager
def cluster_executor(address: str) -> Iterator[Executor]:
    """Dask reruns the ranges of a worker that dies; each is a pure function of a pinned position."""
    try:
        from distributed import Client, KilledWorker
    except ImportError:
        remedy = phrase("install feeledger with the `cluster` extra")
        raise refusal("--scheduler", coded("needs_dask", "needs Dask"), remedy) from None
    try:
        client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        told = coded("no_scheduler", "the scheduler at {address} cannot be reached ({error}); check the address")
        raise BookError(filled(told, address=printable(address), error=str(error))) from None
    with client:
        try:
            client.wait_for_workers(1, timeout=_CONNECT_SECONDS)
        except TimeoutError:
            told = coded("no_workers", "the scheduler at {address} has no workers; start some")
            raise BookError(filled(told, address=printable(address))) from None
        # Each range is checked too. This stops the work before its first row, and can name the workers.
        _require_fit(client.run(pickle.loads, errand(calculation_version), on_error="return"))
        try:
            yield client.get_executor(pure=False)
        except (KilledWorker, CancelledError):
            raise BookError(
                coded(
                    "cluster_lost",
                    "the cluster lost its scheduler, or workers kept dying; check it, and run this again",
                )
            ) from None


def _require_fit(answers: Mapping[str, object]) -> None:
    """A worker that merely failed to answer may be dying, which Dask makes up for."""
    refusals: list[Phrase] = []
    for address, answer in sorted(answers.items()):
        worker = phrase("{address}: this worker", address=printable(address))
        if isinstance(answer, BookError):
            refusals.append(phrase("{address}: {error}", address=printable(address), error=answer.message))
        elif isinstance(answer, Exception) and (error := unfit(worker, answer)):
            refusals.append(error.message)
    if refusals:
        raise BookError(coded("unfit_worker", "{workers}", workers=joined(refusals, "\n")))
