"""What waits on the server between the steps of a job: a few previews and uploaded files for each session."""

import secrets
import shutil
import threading
import weakref
from typing import IO, Generic, TypeVar

from feeledger.readers.options import ReadOptions
from feeledger.server.downloads import spool

_T = TypeVar("_T")

MINUTES_HELD = 60


class HeldFile:
    """`options` are the last that it was read by. One who reads its `content` holds its `lock`."""

    def __init__(self, name: str, source: IO[bytes], options: ReadOptions) -> None:
        self.name, self.options, self.key = name, options, secrets.token_urlsafe(16)
        self.content, self.lock = spool(), threading.Lock()
        # Not closed when it is dropped, since a request may be reading it then.
        weakref.finalize(self, self.content.close)
        shutil.copyfileobj(source, self.content)


class Held(Generic[_T]):
    """By a session's cookie and a key: the latest so many of `a_session` and `in_all`, for `seconds` if given."""

    def __init__(self, a_session: int, in_all: int, seconds: float | None = None) -> None:
        self._a_session, self._in_all, self._seconds = a_session, in_all, seconds
        self._held: dict[tuple[str, str], tuple[_T, threading.Timer]] = {}
        self._lock = threading.Lock()

    def add(self, cookie: str, key: str, item: _T) -> None:
        timer = threading.Timer(self._seconds or 0, self.drop, (cookie, key))
        timer.daemon = True
        with self._lock:
            self._held[cookie, key] = item, timer
            stale = {*[each for each in self._held if each[0] == cookie][: -self._a_session]}
            stale.update([each for each in self._held if each not in stale][: -self._in_all])
        if self._seconds is not None:
            timer.start()
        for each in stale:
            self.drop(*each)

    def get(self, cookie: str, key: str) -> _T | None:
        found = self._held.get((cookie, key))
        return found[0] if found else None

    def drop(self, cookie: str, key: str) -> None:
        with self._lock:
            if found := self._held.pop((cookie, key), None):
                found[1].cancel()


def held_files() -> Held[HeldFile]:
    return Held(a_session=4, in_all=32, seconds=MINUTES_HELD * 60)
