"""Sorting more items than memory should hold."""

import pickle
from collections.abc import Iterable, Iterator
from typing import TypeVar

from ledger.posting.derived_ids import scratch_table

_T = TypeVar("_T")


class Sorter(Iterable[_T]):
    """Gives items back by key, and equal ones as they came. They wait in a temporary file."""

    def __init__(self) -> None:
        self._table = scratch_table("items (key TEXT, number INTEGER, item BLOB, PRIMARY KEY (key, number))")
        self._count = 0

    def add(self, key: str, item: _T) -> None:
        self._count += 1
        self._table.execute("INSERT INTO items VALUES (?, ?, ?)", (key, self._count, pickle.dumps(item)))

    def __iter__(self) -> Iterator[_T]:
        return (pickle.loads(item) for (item,) in self._table.execute("SELECT item FROM items ORDER BY key, number"))

    def close(self) -> None:
        self._table.close()
