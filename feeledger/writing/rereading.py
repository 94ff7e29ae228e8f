"""A caller's events as input that can be read again, though they may come from an iterator."""

import pickle
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from itertools import chain
from typing import Any

from ledger.spool import Spool

_AT_ONCE = 1000


class Rereadable:
    def __init__(self, items: Iterable[object], spool: Spool[Any]) -> None:
        self._items = items if isinstance(items, Sequence) else iter(items)
        self._spool = spool
        self._keeping = False
        #: What is not in the spool yet. A number stands for one of `_unpickled`.
        self._latest: list[bytes | int] = []
        self._unpickled: list[object] = []

    def copies(self, keep: Callable[[], bool]) -> Iterator[object]:
        """From the first. An iterator can be read again only if its first reading was told to `keep` its items."""
        if isinstance(self._items, Sequence):
            return map(_copy, self._items)
        kept = chain(chain.from_iterable(self._spool), self._latest)
        again = (_copy(self._unpickled[each]) if isinstance(each, int) else pickle.loads(each) for each in kept)
        self._keeping = self._keeping or keep()
        return chain(again, map(self._kept if self._keeping else _copy, self._items))

    def _kept(self, item: object) -> object:
        item = _copy(item)
        try:
            self._latest.append(pickle.dumps(item, pickle.HIGHEST_PROTOCOL))
        except Exception:  # A caller's own class may fail in any way.
            self._latest.append(len(self._unpickled))
            self._unpickled.append(_copy(item))
        if len(self._latest) == _AT_ONCE:
            self._spool.append(self._latest)
            self._latest = []
        return item


def _copy(item: object) -> object:
    return dict(item) if isinstance(item, Mapping) else item
