"""`verify` has no tolerance."""

from decimal import Decimal

import pytest

from tests.story import charge, funded, tariff, valued

KOPECK = Decimal("0.01")


@pytest.mark.parametrize(
    ("off", "found", "to_clients", "to_firm"),
    [(-KOPECK, ["undercharged"], 0, KOPECK), (0, [], 0, 0), (KOPECK, ["overcharged"], KOPECK, 0)],
)
def test_one_kopeck_either_way_is_a_finding(book, off, found, to_clients, to_firm):
    due = 100_000 * 20 // 100
    book.post([
        tariff("hurdle", success_fee=20),
        *funded("2023-01-01"),
        valued("2023-12-31", 1_100_000),
        charge("success", "2023-12-31", due + off),
    ])  # fmt: skip
    findings = book.verify()
    assert [(row.finding, row.due, row.difference) for row in findings] == [(each, due, off) for each in found]
    assert (findings.totals.owed_to_clients, findings.totals.owed_to_firm) == (to_clients, to_firm)
