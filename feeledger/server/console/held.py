"""The uploaded files that wait between the steps of a load: a few for each session, and none for long."""

import secrets
import shutil
import threading
import weakref
from typing import IO

from feeledger.readers.options import ReadOptions
from feeledger.server.downloads import spool

MINUTES_HELD = 60
_HELD_A_SESSION, _HELD = 4, 32


class HeldFile:
    """`options` are the last that it was read by. One who reads its `content` holds its `lock`."""

    def __init__(self, name: str, source: IO[bytes], options: ReadOptions) -> None:
        self.name, self.options, self.key = name, options, secrets.token_urlsafe(16)
        self.content, self.lock = spool(), threading.Lock()
        # Not closed when it is dropped, since a request may be reading it then.
        weakref.finalize(self, self.content.close)
        shutil.copyfileobj(source, self.content)


class HeldFiles:
    """By the session's cookie, and the file's key."""

    def __init__(self) -> None:
        self._held: dict[tuple[str, str], tuple[HeldFile, threading.Timer]] = {}
        self._lock = threading.Lock()

    def add(self, cookie: str, file: HeldFile) -> None:
        timer = threading.Timer(MINUTES_HELD * 60, self.drop, (cookie, file.key))
        timer.daemon = True
        with self._lock:
            self._held[cookie, file.key] = file, timer
            stale = {*[key for key in self._held if key[0] == cookie][:-_HELD_A_SESSION]}
            stale.update([key for key in self._held if key not in stale][:-_HELD])
        timer.start()
        for key in stale:
            self.drop(*key)

    def get(self, cookie: str, key: str) -> HeldFile | None:
        found = self._held.get((cookie, key))
        return found[0] if found else None

    def drop(self, cookie: str, key: str) -> None:
        with self._lock:
            if found := self._held.pop((cookie, key), None):
                found[1].cancel()
