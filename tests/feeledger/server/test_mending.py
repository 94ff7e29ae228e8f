"""Reversing and correcting an event, and changing a tariff, with the fees that would move."""

import pytest

from ledger.events import EVENT_TYPES
from tests.feeledger.server.visiting import confirmed, downloaded, filled, see, sign_in
from tests.story import charge, dues, event, funded, rate, tariff, valued

#: A quarter's fee is the rate / 400 of the value at its end.
QUARTERLY = {"base": "end", "day_count": "period"}
MARCH = "management", "2024-03-31"


@pytest.fixture
def clerk(book, connect):
    terms = [tariff("standard", name, id=name, management={"rate": n, **QUARTERLY}) for n, name in enumerate("TU", 1)]
    book.post([*terms, *funded("2024-01-01"), valued("2024-03-31", 2_000_000, id="v", note="two\nlines")])
    book.post([charge(*MARCH, 2_000_000 // 400, id="bill:1")])
    client = connect(book, None)
    sign_in(client, book.tokens.create("ops", "poster"))
    return client


def posted(book, since):
    return {row.event["type"]: row.event for row in book.log(after=since)}


def test_a_valuation_is_restated_once_the_billed_fee_that_it_moves_has_been_shown(clerk, book):
    since = book.position()
    preview = filled(clerk, see(clerk, "/event?id=v").link("/event/correct"), amount="1 600 000", reason="mispriced")
    assert "Amount: 2,000,000.00 → 1,600,000.00" in preview.text
    assert (
        f"A Management fee 31 Mar 2024 {2_000_000 / 400:,.2f} {1_600_000 / 400:,.2f} -1,000.00 5,000.00" in preview.text
    )
    assert "Already charged" in preview.text and book.position() == since
    assert downloaded(clerk, f"{preview.address}&download=moves.csv")[0]["difference"] == "-1000.00"
    assert confirmed(clerk, preview).link("/changes?") == f"/changes?since={since}"
    assert {type: each["note"] for type, each in posted(book, since).items()} == {"valuation": "two\nlines; mispriced"}
    assert dues(book.fees()) == {MARCH: 1_600_000 / 400}
    assert not [link for link in see(clerk, "/event?id=v").links if "/event/" in link]
    assert "no longer counts" in see(clerk, "/event/correct?id=v", 422).text


def test_one_whose_date_changes_is_reversed_and_posted_anew_in_one_commit(clerk, book):
    since = book.position()
    confirmed(clerk, filled(clerk, "/event/correct?id=v", date="30.03.2024", reason="a day out"))
    events = posted(book, since)
    assert (events["reversal"]["reverses"], events["reversal"]["reason"]) == ("v", "a day out")
    assert (events["valuation"]["date"], book.position(since + 1)) == ("2024-03-30", since)


def test_a_reversal_in_a_closed_period_asks_why_and_says_that_the_fee_is_closed(clerk, book):
    book.post([event("period_close", "2024-03-31", None)])
    assert "Why this goes into a closed period" in filled(clerk, "/event/reverse?id=v", 422, reason="not ours").text
    preview = filled(clerk, "/event/reverse?id=v", reason="not ours", late="found late")
    assert f"fall by {(2_000_000 - 1_000_000) / 400:,.2f} RUB" in preview.text and "period is closed" in preview.text
    confirmed(clerk, preview)
    assert [row.status for row in book.log(ids=["v"])] == ["voided"]


def test_a_preview_cannot_be_confirmed_once_other_fees_would_move(clerk, book):
    preview = filled(clerk, "/event/reverse?id=v", reason="not ours")
    position = book.post([event("deposit", "2024-02-01", amount=400)]).position
    assert "The book has changed since the preview" in confirmed(clerk, preview, 409).text
    assert book.position() == position


def test_every_type_of_event_comes_through_its_form_unchanged(clerk, book):
    day, sum = "2024-05-06", {"amount": "1.125", "currency": "USD", "portfolio": "side"}
    own = {
        **dict.fromkeys(("tax_refund", "valuation"), sum),
        **{type: {"portfolio": "side"} for type in ("portfolio_link", "withdrawal_request")},
        **{type: {} for type in ("interim_settlement", "termination_notice")},
        "portfolio_unlink": {"portfolio": "other"},
        "account_opening": {"account": "B", "client": "C", "currency": "USD"},
        "deposit": sum | {"in_kind": True},
        "withdrawal": sum | {"on_notice": True},
        "transfer": sum | {"to": "main"},
        "tax_payment": sum | {"annual": True},
        "trade": {"amount": 5, "repo": True},
        "tariff_change": {"tariff": "U", "settle": True, "notified_on": "2024-04-01"},
        "strategy_switch": {"account": "B", "strategy": "S"},
        "currency_change": {"currency": "USD"},
        "takeover": {"account": "B", "hwm": 0, "pnl": "-5.5"},
        "account_closing": {"account": "B"},
        "fee_charge": {"fee": "success", "amount": 0, "period_end": "2024-03-31", "correction": True},
        "fee_refund": {"fee": "management", "amount": 1, "interest": "0.5"},
        "tariff_terms": {"account": None, "tariff": "V", "terms": {"method": "tiered", "tiers": [{"rate": 0}]}},
        "calendar": {"account": None, "holidays": ["2024-01-01", "2024-01-02"]},
        "fx_rate": {"account": None, "currency": "EUR", "rate": "99.125"},
        "index_value": {"account": None, "index": "I", "value": 5},
        "book_settings": {"account": None, "strict": False, "details": "one\ntwo"},
    }
    book.post([rate("2024-01-01", 90), *(event(type, day, id=type, **fields) for type, fields in own.items())])
    assert EVENT_TYPES.keys() - own.keys() == {"reversal", "fee_waiver", "review", "market_move", "period_close"}
    for language, said in (("en", "Nothing has been changed"), ("ru", "Ничего не изменено")):
        for type in own:
            assert said in filled(clerk, f"/event/correct?id={type}&lang={language}", 422, reason="none").text, type


def test_what_a_command_worked_out_can_only_be_reversed_and_a_reader_is_offered_neither(clerk, book, connect):
    assert [link for link in see(clerk, "/event?id=bill:1").links if "/event/" in link] == [
        "/event/reverse?id=bill%3A1"
    ]
    see(clerk, "/event/correct?id=bill:1", 422)
    see(clerk, "/event/reverse?id=nothing", 404)
    assert not [link for link in see(connect(book), "/event?id=v").links if "/event/" in link]


def test_a_change_of_tariff_shows_what_it_moves(clerk, book):
    book.post([valued("2024-06-30", 3_000_000)])
    address = see(clerk, "/account?account=A").link("/account/tariff")
    preview = filled(clerk, address, plan="tariff:U", date="01.04.2024", reason="signed so")
    assert f"rise by {3_000_000 * (2 - 1) / 400:,.2f} RUB" in preview.text
    confirmed(clerk, preview)
    assert dues(book.fees()) == {MARCH: 2_000_000 / 400, ("management", "2024-06-30"): 3_000_000 * 2 / 400}


def test_new_terms_give_the_totals_of_many_accounts_and_the_first_rows(clerk, book):
    book.post([each for n in range(30) for each in funded("2024-01-01", 400_000, f"N{n:02}")])
    for address, typed in (("/tariffs/terms?like=T", {"date": "01.01.2024"}), ("/event/correct?id=T", {})):
        text = filled(clerk, address, terms__management__rate="1,5", reason="agreed", **typed).text
        assert f"rise by {(2_000_000 + 30 * 400_000) * (1.5 - 1) / 400:,.2f} RUB" in text
        assert all(part in text for part in ("their accounts: 31", "1–25 of 31", "management fee is 1.5%"))


def test_the_api_tells_a_poster_what_would_move_and_never_a_feeder(clerk, book, connect):
    asked = {"url": "/api/v1/events?dry_run=true&changes=true", "json": [valued("2024-03-31", 1_600_000)]}
    assert connect(book, "poster").post(**asked).json()["changes"]["difference"] == f"{-400_000 / 400:.2f}"
    assert connect(book, "feeder").post(**asked).status_code == 403
