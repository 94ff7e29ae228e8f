"""The money findings and their totals; each contract check, and its near miss."""

import pytest

from tests.story import charge, event, funded, tariff, valued

HURDLE = tariff("hurdle", success_fee=20)
MARK = tariff("high_water_mark", "M", success_fee=20, advisory_fee=1)
MONEY = {"overcharged", "undercharged", "missing", "unexpected"}


def a_year(account):
    return [*funded("2023-01-01", account=account), valued("2023-12-31", 1_100_000, account)]


def test_each_money_finding_and_the_totals(book, cli):
    charged = {"over": 25_000, "under": 0, "right": 20_000}
    book.post([HURDLE, *(each for code in (*charged, "missing") for each in a_year(code))])
    book.post([charge("success", "2024-01-15", amount, code) for code, amount in charged.items()])
    book.post([charge("entry", "2023-03-05", 700, "right"), *funded("2023-01-01", 1, "blocked", currency="USD")])
    findings = book.verify()
    assert [(row.account, row.finding, row.due, row.charged, row.difference) for row in findings] == [
        ("blocked", "blocked", None, None, None),
        ("missing", "missing", 20_000, None, -20_000),
        ("over", "overcharged", 20_000, 25_000, 5_000),
        ("right", "unexpected", None, 700, 700),
        ("under", "undercharged", 20_000, 0, -20_000),
    ]
    assert (findings.totals.checked, findings.totals.owed_to_clients, findings.totals.owed_to_firm) == (
        5,
        5_700,
        40_000,
    )
    run = cli("verify")
    assert run.status == 1 and "Owed to clients:     5,700.00 RUB" in run.out


def test_a_refund_clears_a_finding_and_a_clean_run_says_what_it_checked(book, cli):
    book.post([HURDLE, *a_year("A"), charge("success", "2023-12-31", 25_000), charge("entry", "2023-03-05", 700)])
    book.post([
        event("fee_refund", "2024-02-01", fee="success", amount=5_000),
        event("fee_refund", "2024-02-01", fee="entry", amount=700, period_end="2023-03-05"),
        charge("success", "2024-02-01", 700 // 5, correction=True),  # The year's profit had lacked the 700.
    ])  # fmt: skip
    run = cli("verify")
    assert run.status == 0 and "Settlements checked: 1 " in run.out


def on_the_mark(*events, account="A", client=None):
    return [*funded("2024-01-09", account=account, tariff="M", client=client), *events]


def firm_change(day, notified_on):
    return on_the_mark(event("tariff_change", day, tariff="T", notified_on=notified_on))


def interim(day, final=1_200_000):
    values = [valued(day, 1_100_000), valued("2024-12-31", final)]
    return [*funded("2024-01-09"), *values, event("interim_settlement", day)]


def second_account(first_closes):
    first = on_the_mark(event("account_closing", first_closes), client="C")
    return [*first, *funded("2024-05-06", account="B", tariff="M", client="C")]


def charged(fee, period_end, day):
    return on_the_mark(event("withdrawal_request", "2024-02-12"), charge(fee, day, 1, period_end=period_end))


LINK = event("portfolio_link", "2024-02-01", portfolio="global")
LEAVE = event("tariff_change", "2024-06-03", tariff="T")
OPEN = event("account_opening", "2024-01-09", tariff="T")

CHECKS = [
    ("never_funded", [OPEN, valued("2024-02-01", 1)], [OPEN, valued("2024-02-01", 0)]),
    ("interim_without_effect", interim("2024-09-30"), interim("2024-10-01")),
    ("interim_without_effect", on_the_mark(event("interim_settlement", "2024-11-01")), interim("2024-11-01")),
    ("interim_excess", interim("2024-11-01", "1079999.90"), interim("2024-11-01", 1_080_000)),
    ("second_mark_account", second_account("2024-05-06"), second_account("2024-05-05")),
    ("link_without_mark", [*funded("2024-01-09"), LINK], on_the_mark(LINK)),
    ("link_without_mark", on_the_mark(LINK, LEAVE), on_the_mark(LINK, LEAVE, event("portfolio_unlink", "2024-06-03", portfolio="global"))),
    ("change_not_at_month_start", firm_change("2024-06-04", "2024-05-01"), firm_change("2024-06-03", "2024-05-01")),
    ("short_notice", firm_change("2024-06-03", "2024-05-30"), firm_change("2024-06-03", "2024-05-29")),
    ("charged_late", charged("success", "2024-03-29", "2024-03-30"), charged("success", "2024-03-29", "2024-03-29")),
    ("charged_late", charged("advisory", "2024-02-12", "2024-03-01"), charged("advisory", "2024-02-12", "2024-02-29")),
    ("charged_late", charged("advisory", "2024-02-12", "2024-03-01"), charged("advisory", "2024-02-29", "2024-03-01")),
]  # fmt: skip


@pytest.mark.parametrize(("name", "breach", "near_miss"), CHECKS, ids=[case[0] for case in CHECKS])
@pytest.mark.parametrize("breached", [True, False])
def test_a_contract_check(book, name, breach, near_miss, breached):
    book.post([HURDLE, MARK, *(breach if breached else near_miss)])
    found = [row for row in book.verify(through="2024-12-31") if row.finding not in MONEY]
    assert {row.finding for row in found} == ({name} if breached else set())
    assert all(row.detail and row.difference is None for row in found)


@pytest.mark.parametrize("projected", [False, True])
def test_charges_past_the_last_valuation_are_not_passed_over_in_silence(book, cli, projected):
    book.post([HURDLE, *funded("2023-01-01"), valued("2023-12-29", 1_100_000), charge("success", "2023-12-31", 90_000)])
    if projected:
        book.refresh()
    run = cli("verify")
    assert run.status == 0 and "1 charges are for dates after 2023-12-29" in run.err
    assert cli("verify", "--through", "2023-12-31")[::2] == (1, "")
