"""The log's Merkle tree, as RFC 6962 defines it."""

from collections.abc import Iterable, Iterator, Sequence
from hashlib import sha256

HASH_SIZE = 32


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

    def graft(self, node: bytes, leaves: int) -> None:
        """Add a complete subtree of so many leaves, known only by its root."""
        if leaves.bit_count() != 1 or self.size % leaves:
            raise ValueError(f"no complete subtree of {leaves} leaves starts after {self.size}")
        self.size += leaves
        merges = self.size // leaves
        while not merges & 1:
            node = node_hash(self._roots.pop(), node)
            merges >>= 1
        self._roots.append(node)

    def root(self) -> bytes:
        if not self._roots:
            return sha256().digest()
        node = self._roots[-1]
        for left in reversed(self._roots[:-1]):
            node = node_hash(left, node)
        return node

    def packed(self) -> bytes:
        return b"".join(self._roots)


def subtree_sizes(start: int, end: int) -> Iterator[int]:
    """The sizes of the fewest complete subtrees that cover the leaves from index `start` up to `end`."""
    while start < end:
        fits = 1 << (end - start).bit_length() - 1
        size = min(fits, start & -start or fits)
        yield size
        start += size


def path_ranges(index: int, size: int) -> list[tuple[int, int]]:
    """The leaves, from and up to, under each hash of a leaf's audit path, from the leaf to the root."""
    ranges, width = [], 1
    while width < size:
        start = (index // width ^ 1) * width
        if start < size:
            ranges.append((start, min(start + width, size)))
        width *= 2
    return ranges


def root_by_path(leaf: bytes, index: int, size: int, path: Sequence[bytes]) -> bytes:
    """The root that an audit path leads to."""
    node = leaf
    for (start, _), sibling in zip(path_ranges(index, size), path, strict=True):
        node = node_hash(sibling, node) if start < index else node_hash(node, sibling)
    return node
