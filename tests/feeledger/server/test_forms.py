"""The one mechanism of the forms that write, tried on a form of its own."""

import threading
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from datetime import date
from decimal import Decimal

import pytest
from fastapi import APIRouter

from feeledger import InputError
from feeledger.server.console.forms import Done, Field, Form, events_preview, writing
from feeledger.server.console.typed import typed_date, typed_number
from ledger.errors import BookError
from tests.feeledger.server.test_failures import NO_WORKERS, failing
from tests.feeledger.server.visiting import Seen, confirmed, previewed, see, sign_in
from tests.story import funded, tariff, valued

router = APIRouter()
PATIENCE = "feeledger.server.console.book._PATIENCE_SECONDS"
TYPED = {"date": "1.03.2024", "amount": "1 200,50"}


@writing(router, "/deposit")
def deposit(page):
    def preview(entry):
        event = {"type": "deposit", "id": entry.new_id(), "account": "A", "date": entry["date"]}
        made = events_preview(entry, [event | {"amount": entry["amount"]}], Done("It is in."))
        return replace(made, figures=[row.value for row in entry.page.book.state("A")])

    return Form("A deposit", [Field("date", "Day", "date"), Field("amount", "Sum", "number")], preview)


@pytest.fixture
def clerk(book, connect):
    book.post([tariff("hurdle", management_fee=1), *funded("2024-01-01")])
    client = connect(book, None)
    client.app.include_router(router)
    sign_in(client, book.tokens.create("ops", "poster"))
    return client


def deposits(book):
    return [(r.event["amount"], r.event["date"], r.posted_by, r.late) for r in book.log() if "console" in r.source]


def test_a_preview_writes_nothing_and_many_confirmations_write_once(clerk, book):
    preview = previewed(clerk, "/deposit", **TYPED)
    assert "1,200.50" in preview.text and deposits(book) == []
    assert 'value="1 200,50"' in clerk.get(preview.link("edit=1")).text
    with ThreadPoolExecutor(3) as pool:
        assert all("It is in." in page.text for page in pool.map(lambda _: confirmed(clerk, preview), range(3)))
    assert "It is in." in see(clerk, preview.address).text
    assert deposits(book) == [("1200.5", "2024-03-01", "ops", None)]


@writing(router, "/slow")
def slow(page):
    def held(step):
        page.book._workers.progress(step, 7)
        reported, go_on = page.request.app.state.gates[step]
        reported.set()
        go_on.wait()

    def preview(entry):
        made = deposit(page).preview(entry)
        held(1)
        return replace(made, write=lambda: held(2) or made.write(), figures=None)

    return deposit(page)._replace(preview=preview)


def test_a_long_preview_and_a_long_confirmation_show_their_progress_and_write_once(clerk, book, monkeypatch):
    gates = clerk.app.state.gates = {step: (threading.Event(), threading.Event()) for step in (1, 2)}

    def while_held(step, send, told):
        monkeypatch.setattr(PATIENCE, 0)
        address = send()
        gates[step][0].wait()
        reply = clerk.get(address)
        assert told in reply.text and f"{step} of 7" in reply.text and deposits(book) == []
        assert address.endswith(reply.headers["Refresh"].partition("url=")[2])
        gates[step][1].set()
        monkeypatch.setattr(PATIENCE, None)
        return address

    address = while_held(1, lambda: previewed(clerk, "/slow", 202, **TYPED).address, "Nothing has been posted yet")
    preview = see(clerk, address)
    preview.address = address
    while_held(2, lambda: [confirmed(clerk, preview, 202) for _ in range(2)] and address, "even if you leave")
    assert "It is in." in see(clerk, address).text and len(deposits(book)) == 1


def test_a_confirmation_that_found_the_book_busy_may_be_sent_again(clerk, book, monkeypatch):
    preview = previewed(clerk, "/deposit", **TYPED)
    with monkeypatch.context() as patch:
        patch.setattr("feeledger.book.intake.post", failing(BookError(NO_WORKERS)))
        confirmed(clerk, preview, 503)
    assert "Confirm and post" in see(clerk, preview.address).text
    assert "It is in." in confirmed(clerk, preview).text and len(deposits(book)) == 1


def test_a_posted_preview_that_is_no_longer_kept_does_not_say_that_nothing_was_posted(clerk):
    confirmed(clerk, preview := previewed(clerk, "/deposit", **TYPED))
    for _ in range(8):
        previewed(clerk, "/deposit", **TYPED)
    text = see(clerk, preview.address, 422).text
    assert "whether it was posted" in text and "Nothing was posted" not in text


def test_each_problem_stands_beside_its_field_and_what_was_typed_is_kept(clerk):
    page = previewed(clerk, "/deposit", 422, date="31.02.2024", amount='"><b>')
    wrong = {named["name"]: named["value"] for _, named in page.tags if "aria-invalid" in named}
    assert wrong == {"date": "31.02.2024", "amount": '"><b>'}
    assert 'Day "31.02.2024" is no day of the calendar' in page.text
    assert 'Sum "-5" is negative' in previewed(clerk, "/deposit", 422, **TYPED | {"amount": "-5"}).text


def test_a_closed_period_asks_for_its_reason(clerk, book):
    book.close_period(through="2024-03-31", reason="it is time")
    assert "late" not in [named.get("name") for _, named in see(clerk, "/deposit").tags]
    page = previewed(clerk, "/deposit", 422, **TYPED)
    assert "say why below" in page.text and "late" in [named.get("name") for _, named in page.tags]
    confirmed(clerk, previewed(clerk, "/deposit", **TYPED, late="it was mislaid"))
    assert deposits(book) == [("1200.5", "2024-03-01", "ops", "it was mislaid")]
    assert "posted late it was mislaid" in see(clerk, "/event", id=list(book.log())[-1].event["id"]).text


def test_only_a_change_in_the_previewed_figures_stops_the_confirmation(clerk, book):
    preview = previewed(clerk, "/deposit", **TYPED)
    book.post([valued("2024-02-01", 1_010_000)])
    assert "has changed since the preview" in confirmed(clerk, preview, 409).text and deposits(book) == []
    preview = previewed(clerk, "/deposit", **TYPED)
    book.post([tariff("hurdle", "other", management_fee=2)])
    assert "It is in." in confirmed(clerk, preview).text


def test_another_site_another_session_a_reader_and_the_past_cannot_write(clerk, book):
    preview = previewed(clerk, "/deposit", **TYPED)
    sent = {name: preview.hidden[name] for name in ("form_key", "ticket")}
    assert clerk.post("/deposit", data=sent | {"form_key": "0"}).status_code == 403
    assert clerk.post("/deposit", data=sent, headers={"Sec-Fetch-Site": "cross-site"}).status_code == 403
    assert "past cannot be changed" in Seen(clerk.post("/deposit?known_at=1", data=sent)).text
    for role, status in (("poster", 422), ("reader", 403)):
        clerk.cookies.clear()
        sign_in(clerk, book.tokens.create(role, role))
        key = see(clerk, "/log").hidden["form_key"]
        assert clerk.post("/deposit", data=sent | {"form_key": key}).status_code == status
    assert deposits(book) == []


@pytest.mark.parametrize("text", ["1 200,50", "1\N{NO-BREAK SPACE}200.5", "1200,5", "1,200.50"])
def test_a_sum_may_be_typed_in_either_way(text):
    assert typed_number(text, "sum", "ru") == typed_number(text, "sum", "en") == Decimal("1200.5")


@pytest.mark.parametrize(("text", "language"), [("1,200", "en"), ("1.200", "ru"), ("12 00", "ru"), ("1e3", "en")])
def test_a_doubtful_sum_is_refused(text, language):
    with pytest.raises(InputError):
        typed_number(text, "sum", language)


def test_a_date_may_be_typed_in_either_way_but_not_with_slashes():
    assert typed_date("1.2.2024", "day") == typed_date("2024-02-01", "day") == date(2024, 2, 1)
    with pytest.raises(InputError):
        typed_date("01/02/2024", "day")
