"""What one event may hold, and the words in which the rest is refused."""

import json
from datetime import date, datetime
from decimal import Decimal

import msgspec
import pytest

from feeledger import InputError
from ledger.events import EVENT_TYPES, Valuation
from ledger.events.canonical import payload, posted_form
from ledger.events.forms import form_of
from ledger.events.light import LightValuation
from ledger.events.parsing import parse_event
from ledger.phrases import Phrase
from ledger.store.mapper import decode
from projections.locale import Language
from tests.story import charge, event, rate, tariff, valued

DAY = "2024-03-01"
ONE_OF_EACH = [
    tariff("tiered", tiers=[{"up_to": "10.50", "rate": 5}, {"rate": 20}]),
    event("calendar", DAY, None, holidays=["2024-03-08"], workdays=["2024-04-27"]),
    rate(DAY, "0.0061234"),
    event("reversal", DAY, None, reverses="x", reason="twice"),
    event("account_opening", DAY, client="К-1", tariff="T", strategy="s", currency="USD", note="a\nb"),
    event("deposit", DAY, amount="12345678901234567.89", in_kind=True),
    event("withdrawal_request", DAY, portfolio="global"),
    event("withdrawal", DAY, amount=1, on_notice=True),
    event("transfer", DAY, amount=1, to="global"),
    event("tax_payment", DAY, amount=1, annual=True),
    event("tax_refund", DAY, amount=1),
    event("trade", DAY, amount=1, repo=True),
    valued(DAY, 0, debt=1, reserved=2, after_fees=True),
    event("tariff_change", DAY, settle=True, notified_on="2024-02-20"),
    event("strategy_switch", DAY, strategy="s"),
    event("currency_change", DAY, currency="EUR"),
    event("portfolio_link", DAY, portfolio="global"),
    event("portfolio_unlink", DAY, portfolio="global"),
    event("interim_settlement", DAY),
    event("termination_notice", DAY),
    event("account_closing", DAY),
    charge("success", DAY, 0, period_end=DAY),
    event("fee_refund", DAY, fee="entry", amount=1, interest="0.50"),
    event("book_settings", DAY, None, strict=False, time_zone="Asia/Omsk", firm="Firm", details="a\nb"),
    event("book_settings", DAY, None, currency="USD"),
    event("index_value", DAY, None, index="IMOEX", value="2154.12"),
    event("takeover", DAY, hwm=0, inv="-5.50"),
    event("fee_waiver", DAY, fee="exit", period_end=DAY, reason="goodwill", amount=1),
    event("review", DAY, None, key="k", reason="seen"),
    event("market_move", DAY, None, reason="a crash"),
    event("period_close", DAY, None, balances=[{"name": "income", "amount": "-1.50"}]),
]


def test_every_type_survives_the_store_and_is_frozen():
    assert {fields["type"] for fields in ONE_OF_EACH} == set(EVENT_TYPES)
    for fields in ONE_OF_EACH:
        parsed = parse_event(fields, "here")
        assert decode(form_of(parsed).topic, payload(parsed)) == parsed == parse_event(posted_form(parsed), "there")
        with pytest.raises(ValueError, match="frozen"):
            parsed.id = "another"


def test_a_light_valuation_is_a_valuation_in_every_field_and_default():
    assert {*LightValuation.__struct_fields__, "type"} == set(Valuation.model_fields)
    for fields in (valued(DAY, 1), valued(DAY, 1, debt=2, reserved=3, currency="USD", after_fees=True, note="n")):
        valuation = parse_event(fields, "")
        stored = msgspec.json.decode(payload(valuation), type=LightValuation)
        assert (stored, stored.event()) == (LightValuation.of(valuation), valuation)


def test_a_payload_is_spelled_as_the_standard_library_would():
    parsed = parse_event(valued(DAY, 1, note="".join(map(chr, range(300))) + "\u2028я😀"), "")
    assert payload(parsed).decode() == json.dumps(
        posted_form(parsed), ensure_ascii=False, sort_keys=True, separators=(",", ":")
    )


@pytest.mark.parametrize("amount", [100, "100", "100.00", "1E+2", Decimal("100.0")])
def test_one_meaning_has_one_payload(amount):
    fields = event("deposit", date(2024, 3, 1), id="d", amount=amount, currency="RUB", in_kind=False, note=None)
    assert (
        payload(parse_event(fields, ""))
        == b'{"account":"A","amount":"100","date":"2024-03-01","id":"d","type":"deposit"}'
    )


@pytest.mark.parametrize(
    ("fields", "field", "words"),
    [
        (event("deposite", DAY), "type", "did you mean deposit?"),
        (event("deposit", DAY), "amount", "is missing"),
        (event("deposit", DAY, amount=1, curency="USD"), "curency", "did you mean currency?"),
        (event("deposit", DAY, amount=0.1), "amount", "binary float"),
        (event("deposit", DAY, amount=True), "amount", "not a number"),
        (event("deposit", DAY, amount="1,5"), "amount", "not a number"),
        (event("deposit", DAY, amount="1_000"), "amount", "not a number"),
        (event("deposit", DAY, amount="NaN"), "amount", "not a number"),
        (event("deposit", DAY, amount=Decimal("Infinity")), "amount", "not a number"),
        (event("deposit", DAY, amount="1e999999999"), "amount", "18 digits"),
        (event("deposit", DAY, amount="1e-999999999"), "amount", "50 digits"),
        (event("deposit", DAY, amount=-1), "amount", "negative"),
        (event("deposit", DAY, amount=0), "amount", "is zero"),
        (event("deposit", "01.03.2024", amount=1), "date", "YYYY-MM-DD"),
        (event("deposit", "2023-02-29", amount=1), "date", "no day of the calendar"),
        (event("deposit", "9999-01-01", amount=1), "date", "1900 to 2199"),
        (event("deposit", datetime(2024, 3, 1, 23), amount=1), "date", "not a date"),
        (event("deposit", DAY, amount=1, currency="руб"), "currency", "capital letters"),
        (event("deposit", DAY, amount=1, in_kind="perhaps"), "in_kind", "true or false"),
        (event("deposit", DAY, "A\u200b", amount=1), "account", "invisible"),
        (event("transfer", DAY, amount=1, to="main"), "to", "the money went to"),
        (event("tax_refund", DAY, amount=1, annual=True), "annual", "tax_payment only"),
        (valued(DAY, 1, portfolio="global", after_fees=True), "after_fees", "`main` only"),
        (charge("custody", DAY, 1), "fee", "'management'"),
        (charge("entry", DAY, "1.005"), "amount", "two decimal places"),
        (event("portfolio_link", DAY, portfolio="main"), "portfolio", "always billed"),
        (event("calendar", DAY, None, holidays=["2024-03-09"]), "holidays", "Saturday"),
        (event("calendar", DAY, None, workdays=["2025-03-09"]), "workdays", "not in 2024"),
        (event("period_close", DAY, None, balances=[{"name": "a", "amount": 1, "x": 1}]), "balances.0.x", "no field"),
        (tariff("flat"), "terms", "no known method"),
        (tariff("hurdle", success_fee=120), "terms.success_fee", "0 and 100"),
        (tariff("high_water_mark", grace_months=True), "terms.grace_months", "whole number"),
        (tariff("hurdle", advisory_fee=1), "terms.advisory_fee", "no term of this method"),
        (tariff("tiered", tiers=[{"up_to": 5, "rate": 1}]), "terms.tiers", "on all but the last"),
        (tariff("tiered", tiers=[{"up_to": 5, "rate": 1}] * 2 + [{"rate": 1}]), "terms.tiers", "do not rise"),
    ],
)
def test_a_bad_field_is_named_with_its_cause_and_remedy(fields, field, words):
    with pytest.raises(InputError) as refused:
        parse_event(fields, "march.jsonl, line 3")
    (problem,) = refused.value.problems
    assert str(problem).startswith(f"march.jsonl, line 3, {field}: ")
    assert words in str(problem) and problem.remedy
    assert problem.code and isinstance(problem.remedy, Phrase)
    assert Language("en").say(problem.remedy) == problem.remedy != Language("ru").say(problem.remedy)


@pytest.mark.parametrize(
    ("fields", "code", "parameters"),
    [
        (event("deposit", DAY), "missing", {}),
        (event("deposit", DAY, amount=-1), "negative", {}),
        (event("deposit", DAY, amount="1,5"), "not_a_number", {}),
        (event("deposit", "2023-02-29", amount=1), "no_such_day", {}),
        (event("deposit", DAY, amount=1, rate=1), "unknown_field", {"type": "deposit"}),
        (charge("entry", DAY, "1.005"), "finer_than_hundredths", {}),
        (event("deposit", "9999-01-01", amount=1), "year_out_of_range", {"first": 1900, "last": 2199}),
        (
            event("calendar", DAY, None, workdays=["2025-03-09"]),
            "day_of_another_year",
            {"day": date(2025, 3, 9), "year": 2024},
        ),
        (tariff("tiered", tiers=[{"rate": "1e-60"}]), "too_many_places", {"places": 50}),
    ],
)
def test_a_cause_keeps_its_code_and_parameters_through_pydantic(fields, code, parameters):
    with pytest.raises(InputError) as refused:
        parse_event(fields, "")
    assert (refused.value.problems[0].code, refused.value.problems[0].parameters) == (code, parameters)
