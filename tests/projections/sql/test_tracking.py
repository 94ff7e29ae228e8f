"""Projections that are not of this log, or not of this release."""

import pytest

from feeledger import BookError
from tests.replay.audit.small_book import cut, tamper
from tests.story import funded, tariff, valued

START = [tariff("hurdle", success_fee=20), *funded("2023-01-09", 1_000_000), valued("2023-12-31", 1_100_000)]


def due(book, **options):
    return [row.due for row in book.fees(**options)]


@pytest.fixture
def end(any_book, location):
    """Where the log ends, having lost a commit that the projections hold."""
    end = any_book.post(START).position
    any_book.post([valued("2023-12-31", 1_500_000)])
    any_book.refresh()
    cut(location, end)
    return end


def test_projections_past_the_logs_end_are_kept_as_evidence_and_not_read(any_book, end):
    assert due(any_book) == [100_000 * 20 // 100]
    with pytest.raises(BookError, match=f"position {end + 1}, and the log ends at {end}.*feeledger rebuild"):
        any_book.refresh()
    assert [fault.kind for fault in any_book.audit_check().faults] == ["cut_short"]
    assert any_book.rebuild().position == end
    assert any_book.audit_check().projections == "match"


@pytest.mark.parametrize("more", [[], [*funded("2023-12-31", account="B")]], ids=["to the position", "past it"])
def test_a_log_that_grows_back_does_not_make_them_current(any_book, end, more):
    any_book.post([valued("2023-12-31", 1_200_000)])
    any_book.post(more)
    for ask in (lambda: due(any_book), any_book.refresh):
        with pytest.raises(BookError, match=r"made from other events.*feeledger rebuild"):
            ask()
    assert not any_book.audit_check().ok
    assert due(any_book, replay=True)[0] == 200_000 * 20 // 100
    any_book.rebuild()
    assert due(any_book)[0] == 200_000 * 20 // 100


@pytest.mark.parametrize(
    "change",
    [
        "ALTER TABLE projection_reach DROP next_row",
        "ALTER TABLE projected_settlements DROP due",
        "ALTER TABLE projected_settlements ADD mine TEXT",
        "ALTER TABLE projected_settlements RENAME account TO code",
        "DROP TABLE projected_findings",
    ],
)
def test_projections_of_another_shape_are_no_damage(any_book, location, change):
    any_book.post(START)
    any_book.refresh()
    tamper(location, change)
    audit = any_book.audit_check()
    assert (audit.ok, audit.projections) == (True, "outdated")
    assert due(any_book) == [100_000 * 20 // 100]
    assert any_book.audit_check().projections == "match"
