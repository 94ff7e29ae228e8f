from hashlib import sha256

import pytest

from ledger.store.merkle import Frontier, path_ranges, root_by_path, subtree_sizes
from tests.replay.audit.small_book import position_of, tamper

# Certificate Transparency's test data for RFC 6962: eight leaves, and the roots of the first 0 to 8.
LEAVES = ["", "00", "10", "2021", "3031", "40414243", "5051525354555657", "606162636465666768696a6b6c6d6e6f"]
ROOTS = [
    "e3b0c44298fc1c149afbf4c8996fb92427ae41e4649b934ca495991b7852b855",
    "6e340b9cffb37a989ca544e6bb780a2c78901d3fb33738768511a30617afa01d",
    "fac54203e7cc696cf0dfcb42c92a1d9dbaf70ad9e621f4bd8d98662f00e3c125",
    "aeb6bcfe274b70a14fb067a5e5578264db0fa9b51af5e0ba159158f329e06e77",
    "d37ee418976dd95753c1c73862b9398fa2a2cf9b4ff0fdfe8b30cd95209614b7",
    "4e3bbb1f7b478dcfe71fb631631519a3bca12c9aefca1612bfce4c13a86264d4",
    "76e67dadbcdf1e10e1b74ddc608abd2f98dfb16fbce75277b5232a127f2087ef",
    "ddb89be403809e325750d3d263cd78929c2942b7942a34b77e122c9594a74c8c",
    "5dc9da79a70659a9ad559cb701ded9a2ab9d823aad2f4960cfe370eff4604328",
]
PATH_OF_LEAF_5 = [
    "bc1a0643b12e4d2d7c77918f44e0f4f79a838b6cf9ec5b5c283e1f4d88599e6b",
    "ca854ea128ed050b41b35ffc1b87b8eb2bde461e9e3b5596ece6b9d5975a0ae0",
    "d37ee418976dd95753c1c73862b9398fa2a2cf9b4ff0fdfe8b30cd95209614b7",
]


def leaf_hash(data):
    return sha256(b"\x00" + data).digest()


def split(size):
    return 1 << (size - 1).bit_length() - 1


def plain_root(leaves):
    if len(leaves) == 1:
        return leaves[0]
    k = split(len(leaves))
    return sha256(b"\x01" + plain_root(leaves[:k]) + plain_root(leaves[k:])).digest()


def plain_path(index, leaves):
    if len(leaves) == 1:
        return []
    k = split(len(leaves))
    if index < k:
        return [*plain_path(index, leaves[:k]), plain_root(leaves[k:])]
    return [*plain_path(index - k, leaves[k:]), plain_root(leaves[:k])]


def some_leaves(count):
    return [leaf_hash(bytes([n])) for n in range(count)]


@pytest.mark.parametrize("size", range(9))
def test_the_standards_known_roots(size):
    tree = Frontier()
    tree.extend(leaf_hash(bytes.fromhex(leaf)) for leaf in LEAVES[:size])
    assert tree.root().hex() == ROOTS[size]


def test_the_standards_known_path():
    leaves = [leaf_hash(bytes.fromhex(leaf)) for leaf in LEAVES]
    assert [plain_root(leaves[start:end]).hex() for start, end in path_ranges(5, 8)] == PATH_OF_LEAF_5


def test_a_tree_grown_from_its_stored_frontier_equals_the_recursive_one():
    leaves, tree = some_leaves(130), Frontier()
    for size, leaf in enumerate(leaves, 1):
        tree = Frontier(tree.size, tree.packed())
        tree.extend([leaf])
        assert tree.root() == plain_root(leaves[:size])


def test_every_path_of_every_small_tree_equals_the_recursive_one():
    for size in range(1, 36):
        leaves = some_leaves(size)
        for index, leaf in enumerate(leaves):
            path = [plain_root(leaves[start:end]) for start, end in path_ranges(index, size)]
            assert path == plain_path(index, leaves)
            assert root_by_path(leaf, index, size, path) == plain_root(leaves)
            assert root_by_path(leaf_hash(b"other"), index, size, path) != plain_root(leaves)


def test_any_run_of_leaves_may_be_given_by_its_subtrees():
    leaves = some_leaves(21)
    for start in range(len(leaves)):
        for end in range(start, len(leaves) + 1):
            tree = Frontier()
            tree.extend(leaves[:start])
            for size in subtree_sizes(start, end):
                tree.graft(plain_root(leaves[tree.size : tree.size + size]), size)
            tree.extend(leaves[end:])
            assert tree.root() == plain_root(leaves)


def test_a_subtree_cannot_be_grafted_out_of_line():
    tree = Frontier()
    tree.extend(some_leaves(1))
    with pytest.raises(ValueError, match="no complete subtree"):
        tree.graft(bytes(32), 2)


def test_the_proof_of_every_event_is_the_recursive_one(any_book, ends):
    ids = [row.event["id"] for row in any_book.log()]
    for size in (ends[1], ends[-1]):
        proofs = [any_book.audit_prove(id, known_at=size) for id in ids[:size]]
        leaves = [sha256(b"\x00" + proof.leaf.encode()).digest() for proof in proofs]
        for index, proof in enumerate(proofs):
            assert (proof.leaf_index, proof.tree_size, proof.leaf_hash) == (index, size, leaves[index].hex())
            assert proof.path == tuple(node.hex() for node in plain_path(index, leaves))
            assert proof.root == plain_root(leaves).hex()


def test_a_proof_against_a_checkpoint(cli, any_book, location, ends, key):
    signed = any_book.audit_checkpoint(key=key.key_file, output="old.txt", known_at=ends[1])
    prove = ("audit", "prove", "--book", location, "--checkpoint", "old.txt", "--format", "json")
    proof = cli(*prove, "A/5").json()
    assert (proof["position"], proof["tree_size"], proof["root"]) == (
        position_of(any_book, "A/5"),
        ends[1],
        signed.root,
    )
    later = cli(*prove, "A/charge")
    assert later.status == 2 and f"is not in the book at position {ends[1]}" in later.err


def test_no_proof_is_given_for_an_edited_event(cli, location, ends):
    tamper(location, "UPDATE events SET posted_by = 'someone' WHERE id = 'A/5'")
    run = cli("audit", "prove", "A/5", "--book", location)
    assert run.status == 3 and "does not lead to the log's root" in run.err
