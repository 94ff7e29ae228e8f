"""1C statements, and the debit that is the same charge as `bill`'s."""

import io
from dataclasses import replace
from decimal import Decimal

import pytest

from feeledger import ConflictError
from feeledger.readers.options import ReadOptions
from tests.feeledger.readers.files import OTHER, OWN, balances, column, payment, read, statement
from tests.story import ROOT, charge, funded, tariff

PROFILE = ReadOptions.from_profile_file(ROOT / "examples/profiles/bank.toml")
ANY = {"bank_accounts": {OWN: "A", OTHER: "B"}, "payments": [{"type": "deposit"}, {"type": "withdrawal"}]}
FEE = "Вознаграждение за управление"


@pytest.mark.parametrize("encoding", ["cp1251", "cp866", "utf-8"])
def test_the_example_profile_sorts_payments(encoding):
    text = statement(
        balances("1010.50", 363, "747.50", opening=100),
        payment("1000.50", "Передача средств в доверительное управление"),
        payment(-200, "Возврат средств из доверительного\nуправления"),
        payment(-13, "Уплата НДФЛ"),
        payment(10, "Возврат излишне удержанного НДФЛ"),
        payment(-100, "Пополнение брокерского счёта"),
        payment(-50, f"{FEE} с 01.01.2025 по 31.01.2025"),
    )
    events = read(text.encode(encoding), **vars(PROFILE))
    assert [(e["type"], e["amount"], e.get("period_end")) for e in events] == [
        ("deposit", "1000.5", None),
        ("withdrawal", "200", None),
        ("tax_payment", "13", None),
        ("tax_refund", "10", None),
        ("fee_charge", "50", "2025-01-31"),
    ]
    assert {(e["account"], e["date"]) for e in events} == {("A-1", "2025-02-03")}


def test_a_pooled_account_takes_the_ledger_account_from_the_purpose():
    text = statement(payment(5, "Взнос по договору № ДУ-1 от 01.01.2025"), payment(6, "взнос по договору №007."))
    rules = [{"purpose": "по договору*{account}", "type": "deposit"}]
    assert column("account", text, payments=rules) == ["ДУ-1", "007"]


def test_the_account_number_gives_the_currency():
    dollars = "40701840000000000001"
    text = statement(payment(5, "взнос", own=dollars), own=dollars)
    assert column("currency", text, payments=ANY["payments"], set={"account": "A"}) == ["USD"]


@pytest.mark.parametrize("copies", [1, 2])
def test_a_payment_between_two_own_accounts_counts_once_for_each(copies):
    documents = [payment(-5, "перевод", party=OTHER), payment(5, "перевод", own=OTHER, party=OWN)]
    text = statement(balances(0, 5, -5), balances(5, 0, 5, own=OTHER), *documents[:copies])
    assert [(e["account"], e["type"]) for e in read(text, **ANY)] == [("A", "withdrawal"), ("B", "deposit")]


def test_overlapping_statements_post_each_payment_once_whatever_the_profile(post):
    first, second = payment(5, "взнос"), payment(5, "взнос", number=2)
    assert [post(statement(*each), **ANY).posted for each in ([first], [second, first])] == [1, 1]
    with pytest.raises(ConflictError):
        post(statement(first), **ANY | {"payments": [{"type": "tax_refund"}]})


@pytest.mark.parametrize(
    ("text", "options", "words"),
    [
        (statement(balances(7, 0, 7), payment(5, "x")), ANY, "but its payments add up to 5.00"),
        (statement(balances(5, 0, 6), payment(5, "x")), ANY, "is not the opening balance"),
        (statement(balances(0, 0, 0), payment(5, "x", "01.01.2026")), ANY, "its totals do not cover"),
        (statement(payment(5, "x")).removesuffix("КонецФайла\n"), ANY, "cut short"),
        (statement(payment(5, "x").replace("КонецДокумента", ""), payment(5, "x")), ANY, "cut short"),
        (statement(payment(5, "x").replace("ДатаПоступило", "Срок")), ANY, "has not carried it out"),
        (statement(payment("пять", "x")), ANY, 'Сумма: "пять" is not a number'),
        (statement(payment(5, "Проценты")), {}, f'of 5.00 to {OWN}, "Проценты", fits no rule'),
        (statement(payment(5, "x")), {"payments": ANY["payments"]}, "[bank_accounts]"),
        (statement(), {"payments": [{"type": "valuation"}]}, "payment rule 1: does not say what to do"),
        (statement(), {"payments": [{"type": "deposit", "purpos": "x"}]}, '"purpos" is no field'),
    ],
)
def test_refusals(refused, text, options, words):
    assert words in refused(text, **options)


@pytest.fixture
def billable(any_book):
    """An account, and the two first management fees that it owes."""
    any_book.post([tariff("hurdle", management_fee=2), *funded("2025-01-10", account="A-1")])
    days = [f"2025-{month:02}-{day:02}" for month in range(1, 8) for day in (10, 20, 28)]
    any_book.post({"type": "valuation", "account": "A-1", "date": day, "amount": 1_000_000} for day in days)
    return [row for row in any_book.fees(through="2025-07-01") if row.fee == "management"][:2]


def debit(book, amount, day, number=1):
    text = statement(payment(-amount, FEE, f"{day:%d.%m.%Y}", number))
    return book.post_stream(io.BytesIO(text.encode()), "bank.txt", options=PROFILE)


def charged(book, rows):
    return [row.charged for row in book.fees(through=rows[-1].date) if row.fee == "management"]


@pytest.mark.parametrize("bill_first", [True, False])
@pytest.mark.parametrize("paid", ["on time", "early", "after the next settlement"])
def test_a_debit_and_the_billed_charge_are_one_in_either_order(any_book, billable, bill_first, paid):
    first, second = billable
    day = {"on time": first.date, "early": first.date.replace(day=28)}.get(paid, second.date)
    steps = [lambda: any_book.bill(through=second.date), lambda: debit(any_book, first.due, day)]
    for step in (steps if bill_first else steps[::-1]) * 2:
        step()
    assert charged(any_book, billable) == [first.due, second.due]
    assert debit(any_book, first.due, day).posted == 0


def test_a_debit_of_another_sum_replaces_the_charge_aloud_and_the_rest_adds_up(any_book, billable):
    first = billable[0]
    any_book.bill(through=first.date)
    receipt = debit(any_book, first.due - 100, first.date)
    assert any(f"but {first.due} was billed" in warning for warning in receipt.warnings)
    assert [(row.finding, row.difference) for row in any_book.verify(through=first.date)] == [("undercharged", -100)]
    debit(any_book, Decimal(100), first.date, number=2)
    assert charged(any_book, [first]) == [first.due]


def test_a_fee_that_the_bank_really_took_twice_counts_twice(any_book, billable):
    first = billable[0]
    any_book.bill(through=first.date)
    for number in (1, 2):
        debit(any_book, first.due, first.date, number)
    assert charged(any_book, [first]) == [first.due * 2]


def test_a_table_of_charges_replaces_billed_ones_only_when_told_to(any_book, billable):
    first = billable[0]
    any_book.bill(through=first.date)
    receipt = any_book.post(charge("management", first.date, first.due, "A-1"), dry_run=True)
    assert 'looks like "bill:' in receipt.warnings[0]
    table = f"date;account;type;amount\n{first.date};A-1;management fee;{first.due}"
    any_book.post_stream(io.BytesIO(table.encode()), "fees.csv", options=replace(PROFILE, bank_debits=True))
    assert charged(any_book, [first]) == [first.due]
