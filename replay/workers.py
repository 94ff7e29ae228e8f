"""One question put to many accounts: a map over ranges of them, at one pinned position.

Accounts are independent, so the ranges may run in this process, in local processes, or on any other
`concurrent.futures.Executor`. The answers come back in order, and only a few ranges are held at once.
Each range names the calculation that asks it, so a worker with another cannot answer, whenever it joins.
"""

import multiprocessing
import os
import pickle
import platform
import signal
import sys
import threading
import zlib
from collections import deque
from collections.abc import Callable, Generator, Iterator, Sequence
from concurrent.futures import BrokenExecutor, Executor, Future, ProcessPoolExecutor
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field
from functools import cache, partial
from typing import Any, TypeVar

from ledger.errors import BookError, InputError, printable
from ledger.phrases import coded, filled, phrase
from ledger.store.database import Database
from ledger.store.opening import open_database
from ledger.store.schema import stream_of
from replay.calculation import calculation_version, installed_version
from replay.garbage import relax_the_collector
from replay.view import View, ViewCache, viewing

_T = TypeVar("_T")

#: It must pickle: a module's function, or a `partial` of one.
Question = Callable[[View, str], list[_T]]
#: Called with the work done and the work in all, each time that more is done.
Progress = Callable[[int, int], None]
_Answering = Callable[[View, Sequence[str]], Iterator[list[_T]]]

RANGE = 50
#: Below this many accounts, starting processes costs more than it saves.
SMALL_BOOK = 300
_RANGES_AHEAD = 64
_READ_AHEAD = 25
_WINDOWS_PROCESSES = 61  # The most that a pool can wait for there.
_SAME_RELEASE = phrase("install the same release of feeledger here and on every worker, and restart them")


@dataclass
class Workers:
    """`jobs` is the number of local processes (None: one for each core), unless an `executor` is given."""

    database: Database
    jobs: int | None = 1
    executor: Executor | None = None
    progress: Progress | None = None
    cache: ViewCache = field(default_factory=ViewCache)
    #: The questions read each account's whole stream, so those are fetched ahead.
    whole_streams: bool = field(default=True, kw_only=True)

    def over(self, position: int, codes: Sequence[str], question: Question[_T]) -> Iterator[_T]:
        answer = partial(_answers, question=question, whole=self.whole_streams)
        ranges = [codes[start : start + RANGE] for start in range(0, len(codes), RANGE)]
        jobs = self.jobs or (_cores() if len(codes) >= SMALL_BOOK else 1)
        jobs = min(jobs, _WINDOWS_PROCESSES) if sys.platform == "win32" else jobs
        with ExitStack() as stack:
            executor = self.executor
            if executor is None and min(jobs, len(ranges)) > 1:
                context = multiprocessing.get_context("spawn")
                executor = ProcessPoolExecutor(min(jobs, len(ranges)), context, initializer=_become_a_worker)
                stack.callback(executor.shutdown, cancel_futures=True)
            if executor is None:
                view = stack.enter_context(viewing(self.database, position, self.cache))
                answers: Iterator[list[_T]] = answer(view, codes)
                step = 1
            else:
                ahead = _RANGES_AHEAD if self.executor else 3 * jobs
                answers, step = self._submitted(executor, ahead, position, ranges, answer), RANGE
                stack.callback(answers.close)
            for number, rows in enumerate(answers, 1):
                yield from rows
                if self.progress:
                    self.progress(min(number * step, len(codes)), len(codes))

    def _submitted(
        self,
        executor: Executor,
        ahead: int,
        position: int,
        ranges: list[Sequence[str]],
        answer: _Answering[_T],
    ) -> Generator[list[_T], None, None]:
        with viewing(self.database, position) as view:
            pin = Pin(self.database.location, self.database.timeout, position, view.recorder.head.root)
        pending: deque[Future[list[_T]]] = deque()
        try:
            for codes in ranges:
                with _interrupts_held():
                    pending.append(executor.submit(pickle.loads, errand(_answer, pin, codes, answer)))
                if len(pending) >= ahead:
                    yield pending.popleft().result()
            while pending:
                yield pending.popleft().result()
        except BrokenExecutor:
            raise BookError(
                coded("worker_died", "a worker process died, perhaps for lack of memory; try again with --jobs 1")
            ) from None
        except ImportError as error:
            raise unfit(phrase("a worker"), error) or error from None
        finally:
            for future in pending:
                future.cancel()


@dataclass(frozen=True)
class Pin:
    """A book at one position, as a worker is told of it. The root proves that it opened the same book."""

    location: str = field(repr=False)
    timeout: float
    position: int
    root: bytes


@dataclass
class _Opened:
    pin: Pin
    database: Database
    cache: ViewCache


_worker = threading.local()


def errand(function: Callable[..., object], *arguments: object) -> bytes:
    """A call that `pickle.loads` makes on a worker, if that has our calculation.

    To an executor it is plain bytes. So a scheduler needs no feeledger to pass it on, and a worker that
    has none fails the call in the ordinary way.
    """
    # Compressed, or an executor that logs a failed call's arguments would spell out the book's password.
    return pickle.dumps(_Errand(zlib.compress(pickle.dumps((function, arguments)))))


@dataclass(frozen=True)
class _Errand:
    work: bytes

    def __reduce__(self) -> tuple[Callable[..., object], tuple[object, ...]]:
        return run_errand, (calculation_version(), self.work)


def run_errand(calculation: str, work: bytes) -> Any:
    """Releases meet here, so this keeps its place and arguments. One older than the check lacks this module."""
    _require(calculation, calculation_version())
    function, arguments = pickle.loads(zlib.decompress(work))
    _require(calculation, _version_with(len(sys.modules)))
    return function(*arguments)


@cache
def _version_with(modules: int) -> str:
    """The files are read again whenever more code was loaded, for they may have changed since the start."""
    return installed_version()


def _require(asked: str, own: str) -> None:
    if asked != own:
        template = coded(
            "unfit_worker",
            "a worker on {host} calculates by other code ({own}, not {asked}), so its figures could differ; {remedy}",
        )
        raise BookError(filled(template, host=printable(platform.node()), own=own, asked=asked, remedy=_SAME_RELEASE))


def unfit(worker: str, error: BaseException) -> BookError | None:
    """What an errand's failure says of a worker that could not even check its calculation, if it was that."""
    if not isinstance(error, ImportError):
        return None
    if error.name == __name__:
        template = coded(
            "unfit_worker", "{worker} runs an older release of feeledger, so its figures could differ; {remedy}"
        )
    else:
        template = coded("unfit_worker", "{worker} lacks feeledger, or a package that it needs ({error}); {remedy}")
    return BookError(filled(template, worker=worker, error=printable(str(error)), remedy=_SAME_RELEASE))


def _answer(pin: Pin, codes: Sequence[str], answer: _Answering[_T]) -> list[_T]:
    opened: _Opened | None = getattr(_worker, "opened", None)
    if opened is None or opened.pin != pin:
        if opened:
            opened.database.close()
        opened = _worker.opened = _Opened(pin, open_database(pin.location, pin.timeout), ViewCache())
    with ExitStack() as stack:
        try:
            view = stack.enter_context(viewing(opened.database, pin.position, opened.cache))
        except InputError:  # There is no book, or a shorter one.
            view = None
        if view is None or view.recorder.head.root != pin.root:
            raise BookError(
                coded(
                    "worker_sees_another_book",
                    "{name}: a worker sees another book there, or none; give a URL that all share",
                    name=opened.database.name,
                )
            )
        return [row for rows in answer(view, codes) for row in rows]


def _answers(view: View, codes: Sequence[str], question: Question[_T], whole: bool) -> Iterator[list[_T]]:
    for start in range(0, len(codes), _READ_AHEAD):
        some = codes[start : start + _READ_AHEAD]
        view.recorder.read_ahead(map(stream_of, some if whole else ()))
        yield from (question(view, code) for code in some)


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@contextmanager
def _interrupts_held() -> Iterator[None]:
    """A process started meanwhile inherits the mask, so Ctrl-C cannot catch it while it is still importing."""
    if sys.platform == "win32":
        yield
        return
    before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


def _become_a_worker() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is the parent's to handle.
    threading.Thread(target=_die_with_the_parent, daemon=True).start()
    relax_the_collector()


def _die_with_the_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)
