"""A remedy that is followed to the letter gives the right figure."""

import re
import shlex

import pytest

from feeledger import InputError
from tests.feeledger.readers.files import OWN, payment, statement
from tests.story import event, rate

HEAD = "type;date;account;amount;debt;currency;fee;portfolio;to\n"


def value(book, day="2025-02-01"):
    (row,) = book.state("A", on=day)
    return row.value


def test_a_value_below_zero_goes_into_debt(opened, post, refused):
    message = refused(HEAD + "valuation;2025-02-01;A;-500;20")
    assert "give 0 as the amount, and add the shortfall to `debt`" in message and "sign" not in message
    post(HEAD + f"valuation;2025-02-01;A;0;{20 + 500}")
    assert value(opened) == -500 - 20


def test_a_debt_below_zero_goes_into_the_amount(opened, post, refused):
    assert "add what is owed to the client to `amount`" in refused(HEAD + "valuation;2025-02-01;A;500;-20")
    post(HEAD + f"deposit;2025-01-01;A;1\nvaluation;2025-02-01;A;{500 + 20}")
    assert value(opened) == 500 - -20


@pytest.mark.parametrize(
    ("kind", "change"), [("deposit", -30), ("tax_refund", -30), ("withdrawal", 30), ("tax_payment", 30)]
)
def test_a_negative_flow_is_sent_to_its_opposite_type(opened, post, refused, kind, change):
    post(HEAD + "deposit;2025-01-01;A;100")
    (opposite,) = re.findall(r"(?:post it as|what came back is) a (\w+)", refused(HEAD + f"{kind};2025-02-01;A;-30"))
    post(HEAD + f"{opposite};2025-02-01;A;30")
    assert value(opened) == 100 + change


def test_a_fee_in_dollars_is_converted_before_it_loses_its_currency(opened, post, refused):
    advice = "convert the amount at its day's rate, and only then leave this out"
    for message in (
        refused(HEAD + "fee_charge;2025-02-01;A;10;;USD;success"),
        refused(HEAD + "fee_refund;2025-02-01;A;$10;;;success"),
        refused(HEAD + "fee_charge;2025-02-01;A;10;;;success", set={"currency": "USD"}),
    ):
        assert advice in message and "--ignore" not in message
    with pytest.raises(InputError, match=advice):
        opened.post([event("fee_charge", "2025-02-01", fee="success", amount=10, currency="USD")])
    opened.post([rate("2025-01-01", 90)])
    post(HEAD + f"deposit;2025-01-01;A;100;;USD\nfee_charge;2025-02-01;A;{10 * 90};;;success")
    assert value(opened, "2025-02-02") == (100 - 10) * 90


def test_an_opening_balance_becomes_a_deposit(opened, post, refused):
    assert "post the money as a deposit of its own" in refused(HEAD + "account_opening;2025-02-01;N;700")
    post(HEAD + "account_opening;2025-02-01;N\ndeposit;2025-02-01;N;700")
    assert [row.value for row in opened.state("N", on="2025-02-01")] == [700]


def test_the_flags_for_a_column_in_dollars_keep_its_currency(opened, cli):
    text = "type;date;account;Внесено, USD\ndeposit;2025-02-01;A;10"
    flags = re.search(r"with (--map [^;]*);", cli("post", "-", input=text).err)[1].replace("FIELD", "amount")
    opened.post([rate("2025-01-01", 90)])
    assert cli("post", "-", *shlex.split(flags), input=text).status == 0
    assert value(opened) == 10 * 90


@pytest.mark.parametrize(
    "text", ["date;account;amount\n2025-02-01;A;5", "type;account;amount\ndeposit;A;5", "date;rate\n2025-02-01;12"]
)
def test_an_example_that_is_pasted_as_it_stands_posts_nothing(opened, cli, text):
    (setting,) = re.findall(r"--set (\S+)", cli("post", "-", input=text).err)
    assert cli("post", "-", "--set", setting, input=text).status == 2


def test_a_mended_timestamp_counts_once_when_the_warning_is_followed(opened, post):
    (warning,) = post(HEAD + "deposit;2025-12-31T21:00:00Z;A;5").warnings
    wrong = re.search(r'reverse "(.+)" too', warning)[1]
    post(HEAD + "deposit;2026-01-01;A;5")
    opened.post([event("reversal", "2026-01-01", None, reverses=wrong, reason="misdated")])
    assert (value(opened, "2025-12-31"), value(opened, "2026-01-01")) == (0, 5)


def test_a_rule_cannot_add_interest_to_what_the_bank_moved(refused):
    rule = {"type": "fee_refund", "fee": "success", "interest": "5"}
    assert "on top of the sum" in refused(statement(payment(105, "возврат")), payments=[rule], bank_accounts={OWN: "A"})
