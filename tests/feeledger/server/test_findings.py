"""Working findings. Each account holds 4,000,000 at 1% a year, so that a quarter costs 10,000."""

import pytest

from feeledger import ConflictError, InputError
from tests.feeledger.server.visiting import confirmed, downloaded, previewed, see, sign_in
from tests.story import charge, funded, tariff, valued

Q1, Q2 = "2024-03-31", "2024-06-30"
DUE = 4_000_000 // 100 // 4
FLAT = {"rate": 1, "base": "end", "day_count": "period"}


def story():
    """A is overcharged by 900 and then undercharged by 1,100; B is undercharged by 100; nothing else is billed."""
    clients = {"A": "Ёлкин 100%", "B": "Берёзкин", "C": "Берёзкина"}
    return [
        *(tariff("standard", name, management=FLAT) for name in ("T", "U")),
        *(e for c, who in clients.items() for e in funded("2024-01-01", 4_000_000, c, "TU"[c == "C"], client=who)),
        *(valued(day, 4_000_000, code) for code in clients for day in (Q1, Q2)),
        charge("management", Q1, DUE + 900),
        charge("management", Q2, DUE - 1100),
        charge("management", Q1, DUE - 100, "B"),
    ]


@pytest.fixture
def clerk(book, connect):
    book.post(story())
    client = connect(book, None)
    sign_in(client, book.tokens.create("ops", "poster"))
    return client


def keys(book):
    return {f"{row.account}{row.date.month // 3}": row.key for row in book.verify()}


def listed(client, query):
    rows = downloaded(client, f"/findings?download=findings.csv&{query}")
    return " ".join(f"{row['account']}{int(row['date'][5:7]) // 3}" for row in rows)


def test_filters_and_orders_on_either_database(any_book, connect):
    any_book.post(story())
    wanted = {
        "": "A1 A2 B1 B2 C1 C2",
        "view=mistakes": "A1 A2 B1",
        "view=unbilled": "B2 C1 C2",
        "finding=undercharged&cause=none": "A2 B1",
        "q=бЕРЁЗ": "B1 B2 C1 C2",
        "q=берёз c": "C1 C2",
        "q=0%25": "A1 A2",
        "q=.": "",
        "q=[(%5C": "",
        "q=%00": "",
        "tariff=U&from=1.04.2024": "C2",
        "to=2024-03-31&fee=management": "A1 B1 C1",
        "fee=success": "",
        "view=mistakes&sort=largest": "A2 A1 B1",
        "view=mistakes&sort=smallest": "B1 A1 A2",
        "sort=newest": "A2 B2 C2 A1 B1 C1",
    }
    client = connect(any_book)
    assert {query: listed(client, query) for query in wanted} == wanted


def test_mistakes_are_apart_from_what_is_not_billed_and_the_totals_tie(clerk, book, monkeypatch):
    book.review(keys(book)["B1"], reason="too small")
    text = see(clerk, "/findings").text
    assert "Mistakes: 2 Not billed yet: 3 Closed ones: 1" in text
    assert f"900.00 − 1,100.00 − {3 * DUE:,}.00 + (-100.00) = {900 - 1100 - 3 * DUE - 100:,}.00" in text
    assert f"{3 * DUE - 300:,}.00 charged, less {6 * DUE:,}.00 due" in text
    assert f"Found: 2, for {2 * DUE:,}.00 RUB" in see(clerk, "/findings", finding="missing", tariff="U").text


def test_a_reader_and_the_past_are_offered_no_form(clerk, book, connect):
    before = book.position()
    book.review(keys(book)["B1"], reason="too small")
    assert "/findings/waive" in clerk.get("/findings").text
    for reply in (clerk.get(f"/findings?known_at={before}"), connect(book).get("/findings")):
        assert "Overcharged" in reply.text and "/findings/" not in reply.text


def test_accepting_the_ticked_rows_listing_them_and_undoing_one(clerk, book):
    own = keys(book)
    preview = previewed(clerk, f"/findings/accept?key={own['A1']}&key={own['B1']}", reason="agreed by phone")
    assert len(keys(book)) == 6 and "Accepted: 2." in confirmed(clerk, preview).text
    closed = see(clerk, "/findings", view="closed", q="ёлкин")
    assert all(part in closed.text for part in ("overcharged Accepted 900.00 ops", "Why: agreed by phone"))
    assert "-100.00" not in closed.text.partition("How it was closed")[2]
    confirmed(clerk, previewed(clerk, closed.link("/findings/undo"), reason="the client objects"))
    assert own.keys() - keys(book).keys() == {"B1"}


def test_all_that_a_filter_matched_is_what_it_matched_at_the_preview(clerk, book):
    preview = previewed(clerk, "/findings/accept?scope=all&view=mistakes&q=берёз", reason="small")
    book.post([charge("management", Q1, DUE - 1, "C")])
    confirmed(clerk, preview)
    assert list(keys(book)) == ["A1", "A2", "B2", "C1", "C2"]


def test_several_waivers_are_one_commit_of_what_is_unpaid(clerk, book):
    before, preview = book.position(), previewed(clerk, "/findings/waive?scope=all", reason="goodwill")
    assert f"posted: 5, for {1100 + 100 + 3 * DUE:,}.00 RUB" in preview.text and "as they are: 1." in preview.text
    confirmed(clerk, preview)
    assert [(each.position, each.events, each.posted_by) for each in book.at().commits(1)] == [(before + 5, 5, "ops")]
    assert (list(keys(book)), book.verify().totals.waived) == (["A1"], 1100 + 100 + 3 * DUE)


def test_a_part_of_one_fee_is_waived_and_a_closed_one_needs_its_reason(clerk, book):
    book.close_period(through=Q1, reason="it is time")
    address, typed = f"/findings/waive?key={keys(book)['C1']}", {"reason": "a discount", "at_most": "1 200,50"}
    assert "no sum above 0" in previewed(clerk, address, 422, **typed | {"at_most": "0"}).text
    assert "say why below" in previewed(clerk, address, 422, **typed).text
    confirmed(clerk, previewed(clerk, address, **typed, late="promised in March"))
    assert [row.waived for row in book.fees("C", through=Q1)] == [1200.5]


def test_a_waiver_that_would_differ_from_its_dry_run_is_refused(book):
    book.post(story())
    fees = ("C", "management", Q1), ("B", "management", Q2)
    dry = book.waive_unpaid(*fees, reason="goodwill", dry_run=True)
    after = book.post([charge("management", Q1, 1, "C")]).position
    with pytest.raises(ConflictError):
        book.waive_unpaid(*fees, reason="goodwill", expect=dry.position)
    for wrong in ((), (*fees, ("C", "management", "2024-03-30"))):
        with pytest.raises(InputError):
            book.waive_unpaid(*wrong, reason="goodwill")
    assert (dry.total, book.position()) == (2 * DUE, after)
    assert [book.waive_unpaid(*fees, reason="goodwill").total for _ in "12"] == [2 * DUE - 1, 0]


def test_a_later_fee_is_waived_as_the_earlier_waiver_leaves_it(book):
    terms = tariff("high_water_mark", success_fee=20)
    book.post([terms, *funded("2024-01-01"), valued("2024-03-28", 1_100_000), valued("2024-06-27", 1_200_000)])
    book.post([valued("2024-06-30", 1_200_000)])
    fees = [("A", "success", row.date) for row in book.fees() if row.fee == "success"]
    book.post([charge("success", str(day), 1000) for *_, day in fees])
    assert book.waive_unpaid(*fees, reason="goodwill").posted == 2
    assert list(book.verify()) == []


def test_a_correction_shows_all_that_it_posts_for_the_account(clerk, book):
    address = f"/findings/correct?key={keys(book)['A1']}"
    whole = previewed(clerk, address, reason="June's check")
    for part in ("clients: 1, for 900.00", "Extra charges: 1, for 1,100.00", "beyond those chosen: 1"):
        assert part in whole.text
    kind = previewed(clerk, address, reason="June's check", refunds_only="on", on="05.07.2024")
    assert "Extra charges: 1, for 900.00" in kind.text and f"posted: 1, for {1100 - 900}.00" in kind.text
    assert "posted: 3, dated 5 Jul 2024" in confirmed(clerk, kind).text
    assert "changed since the preview" in confirmed(clerk, whole, 409).text
    rows = downloaded(clerk, "/findings?view=closed&download=findings.csv")
    closed = [(row["ending"], row["amount"]) for row in rows]
    assert closed == [("waived", "200.00"), ("corrected", "900.00"), ("corrected", "-900.00")]
    assert list(keys(book)) == ["B1", "B2", "C1", "C2"]


def test_an_empty_choice_never_means_the_whole_book(clerk, book):
    assert "No row is ticked" in see(clerk, "/findings/correct?scope=ticked", 422).text
    assert "is a wrong charge" in previewed(clerk, f"/findings/correct?key={keys(book)['C1']}", 422, reason="x").text
    assert "open no longer" in previewed(clerk, "/findings/waive?scope=all&q=nobody", 404, reason="x").text
    assert "no review, waiver" in previewed(clerk, f"/findings/undo?id={story()[2]['id']}", 404, reason="x").text
