"""The connection to SQLite, which can add rows on another core while its caller prepares the next."""

import sqlite3
from collections.abc import Sequence
from concurrent.futures import Future
from threading import Thread
from typing import Any

Statement = tuple[str, list[object]]
_SERIALIZED = 3


class Driver(sqlite3.Connection):
    """Whatever uses it after `execute_meanwhile` first waits for those statements, and raises their failure.

    So does the end of the transaction. No statement can then run after a rollback, where it would commit by itself.
    """

    _pending: Future[None] | None = None

    def execute_meanwhile(self, statements: Sequence[Statement]) -> None:
        """It pays only for long statements: SQLite works without the interpreter's lock, but needs it between them."""
        self._wait()
        self._pending = pending = Future[None]()
        if sqlite3.threadsafety != _SERIALIZED:
            return self._run(statements, pending)
        try:
            Thread(target=self._run, args=(statements, pending), name="feeledger-insert").start()
        except RuntimeError:  # The process may have no more threads.
            self._run(statements, pending)

    def cursor(self, *arguments: Any) -> Any:
        self._wait()
        return super().cursor(*arguments)

    def execute(self, statement: str, values: Any = (), /) -> sqlite3.Cursor:
        self._wait()
        return super().execute(statement, values)

    def commit(self) -> None:
        self._wait()
        super().commit()

    def rollback(self) -> None:
        self._abandon()
        super().rollback()

    def close(self) -> None:
        self._abandon()
        super().close()

    def _run(self, statements: Sequence[Statement], pending: Future[None]) -> None:
        if pending.set_running_or_notify_cancel():
            try:
                cursor = sqlite3.Cursor(self)
                for statement in statements:
                    cursor.execute(*statement)
            except BaseException as error:
                pending.set_exception(error)
            else:
                pending.set_result(None)

    def _wait(self) -> None:
        """A failure stays until the rollback, so that nothing is built on rows that are not there."""
        if self._pending:
            self._pending.result()
            self._pending = None

    def _abandon(self) -> None:
        if self._pending and not self._pending.cancel():
            self._pending.exception()
        self._pending = None
