"""A program written against a release keeps working. Lines are added to interface.txt, and never removed."""

from tests.compatibility.interface import PINNED, promises

OLD, NOW = set(PINNED.read_text(encoding="utf-8").splitlines()), set(promises())


def test_nothing_that_was_offered_is_gone():
    assert {line for line in OLD - NOW if not line.endswith(" required")} == set()


def test_nothing_that_was_offered_demands_more():
    demands = {line for line in NOW - OLD if line.endswith(" required")}
    assert {line for line in demands if any(old.startswith(line.partition(" has ")[0]) for old in OLD)} == set()


def test_all_that_is_offered_is_pinned():
    assert set() == NOW - OLD, "run `python -m tests.compatibility.interface`, and review what it adds"
