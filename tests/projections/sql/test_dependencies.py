"""A new calendar reaches the projections of every account that counts working days, whatever its method."""

from tests.story import dues, event, funded, tariff, valued

A_DAY = 1_000_000 * 365 // 10_000 // 365


def test_a_new_calendar_moves_the_last_fee_after_a_termination_notice(book):
    book.post([
        tariff("tiered", management_fee="3.65"),
        *funded("2024-04-01"),
        event("termination_notice", "2024-04-01"),
        valued("2024-04-30", 1_000_000),
    ])  # fmt: skip
    book.refresh()
    assert dues(book.fees()) == {("management", "2024-04-15"): 15 * A_DAY}
    book.post([event("calendar", "2024-01-01", None, holidays=["2024-04-03"])])
    assert dues(book.fees()) == dues(book.fees(replay=True)) == {("management", "2024-04-16"): 16 * A_DAY}
    assert book.audit_check().projections == "match"


def test_a_new_calendar_moves_the_day_on_which_the_currency_changes(book):
    book.post([
        tariff("hurdle", management_fee="3.65"),
        *funded("2023-04-01"),
        event("currency_change", "2023-04-12", currency="USD"),
        valued("2023-05-31", 1_000_000),
    ])  # fmt: skip
    book.refresh()
    assert dues(book.fees()) == {("management", "2023-05-01"): (30 + 1) * A_DAY}
    book.post([event("calendar", "2023-01-01", None, holidays=["2023-05-01", "2023-05-02"])])
    assert dues(book.fees()) == {("management", "2023-05-02"): (30 + 2) * A_DAY}
