"""An existing Dask cluster as the executor of whole-book work."""

import pickle
from collections.abc import Iterator, Mapping
from concurrent.futures import CancelledError, Executor
from contextlib import contextmanager

from ledger.errors import BookError, printable, refusal
from replay.calculation import calculation_version
from replay.workers import errand, unfit

_CONNECT_SECONDS = 10


@contextmanager
def cluster_executor(address: str) -> Iterator[Executor]:
    """Dask reruns the ranges of a worker that dies; each is a pure function of a pinned position."""
    try:
        from distributed import Client, KilledWorker
    except ImportError:
        raise refusal("--scheduler", "needs Dask", "install feeledger with the `cluster` extra") from None
    try:
        client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise BookError(
            f"the scheduler at {printable(address)} cannot be reached ({error}); check the address"
        ) from None
    with client:
        try:
            client.wait_for_workers(1, timeout=_CONNECT_SECONDS)
        except TimeoutError:
            raise BookError(f"the scheduler at {printable(address)} has no workers; start some") from None
        # Each range is checked too. This stops the work before its first row, and can name the workers.
        _require_fit(client.run(pickle.loads, errand(calculation_version), on_error="return"))
        try:
            yield client.get_executor(pure=False)
        except (KilledWorker, CancelledError):
            raise BookError(
                "the cluster lost its scheduler, or workers kept dying; check it, and run this again"
            ) from None


def _require_fit(answers: Mapping[str, object]) -> None:
    """A worker that merely failed to answer may be dying, which Dask makes up for."""
    refusals = []
    for address, answer in sorted(answers.items()):
        if isinstance(answer, BookError):
            refusals.append(f"{printable(address)}: {answer}")
        elif isinstance(answer, Exception) and (error := unfit(f"{printable(address)}: this worker", answer)):
            refusals.append(str(error))
    if refusals:
        raise BookError("\n".join(refusals))
