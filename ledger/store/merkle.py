"""The log's Merkle tree, as RFC 6962 defines it."""

from collections.abc import Iterable
from hashlib import sha256

HASH_SIZE = 32


def leaf_hash(data: bytes) -> bytes:
    return sha256(b"\x00" + data).digest()


def node_hash(left: bytes, right: bytes) -> bytes:
    return sha256(b"\x01" + left + right).digest()


class Frontier:
    """The roots of a tree's complete subtrees, largest first: all that is needed to grow it."""

    def __init__(self, size: int = 0, packed: bytes = b"") -> None:
        if len(packed) != size.bit_count() * HASH_SIZE:
            raise ValueError(f"a tree of {size} leaves has {size.bit_count()} complete subtrees")
        self.size = size
        self._roots = [packed[start : start + HASH_SIZE] for start in range(0, len(packed), HASH_SIZE)]

    def extend(self, leaves: Iterable[bytes]) -> None:
        roots, size = self._roots, self.size
        for node in leaves:
            size += 1
            merges = size
            while not merges & 1:
                node = sha256(b"\x01" + roots.pop() + node).digest()
                merges >>= 1
            roots.append(node)
        self.size = size

    def root(self) -> bytes:
        if not self._roots:
            return sha256().digest()
        node = self._roots[-1]
        for left in reversed(self._roots[:-1]):
            node = node_hash(left, node)
        return node

    def packed(self) -> bytes:
        return b"".join(self._roots)
