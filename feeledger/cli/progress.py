"""A progress bar on standard error, which stays away from short work."""

import time
from typing import TYPE_CHECKING

from feeledger.output.wording import say
from ledger.phrases import phrase

if TYPE_CHECKING:
    from rich.progress import Progress

_PATIENCE_SECONDS = 1.0


class ProgressBar:
    def __init__(self) -> None:
        self._started = time.monotonic()
        self._bar: Progress | None = None
        self._stopped = False

    def __call__(self, done: int, total: int) -> None:
        if self._stopped or time.monotonic() - self._started < _PATIENCE_SECONDS:
            return
        if self._bar is None:
            from rich.console import Console
            from rich.progress import Progress

            self._bar = Progress(console=Console(stderr=True), transient=True, redirect_stdout=False)
            self._bar.add_task(say(phrase("working")))
            self._bar.start()
        self._bar.update(self._bar.task_ids[0], completed=done, total=total)

    def stop(self) -> None:
        self._stopped = True
        if self._bar:
            self._bar.stop()
